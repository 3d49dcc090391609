"""Makes one table from the data sets of a ThermoML file that belong together."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from functools import partial

from ...errors import InputError
from ..cells import limits
from ..cells.numbers import NumericCell
from ..cells.text import ChoiceNeededError
from ..sample import SIMULATED_MARK, SODIUM_LINE_NM, Sample
from ..tables.inputs import RawTable
from ._thermoml_names import FRACTIONS
from ._thermoml_parser import FLAG, DataSet, Document, Values, parse_thermoml

__all__: list[str] = []

_TITLES = {"nD": "nD", "n": "n", "w_m_s": "speed of sound", "rho_kg_m3": "density"}
_AMBIENT_KPA = (80.0, 110.0)
_READ_AS_HEADING = re.compile(
    r"(u_(common_)?)?(n|w_m_s)|nD|T_K|p_kPa|wavelength_nm|rho_kg_m3|(x|w|phi)\d|phase|flags"
    r"|molality_mol_kg|molarity_mol_L"
)
_Conditions = tuple[tuple[str, float], ...]


def read_thermoml(text: str, choice: str | None) -> RawTable:
    document = parse_thermoml(text)
    return _table(document, _choose(document, choice))


def each_data_set(text: str) -> dict[str, Callable[[], RawTable]]:
    """A reader for each choice of `read_thermoml`. The text is parsed only once."""
    document = parse_thermoml(text)
    return {str(number): partial(_table, document, sets) for number, sets in enumerate(_systems(document), 1)}


def _table(document: Document, data_sets: list[DataSet]) -> RawTable:
    present = {compound for data_set in data_sets for compound in data_set.compounds}
    compounds = sorted(present, key=lambda key: [*document.names, key].index(key))
    notes = []
    if data_sets[0].is_boundary:
        # The fraction that the file reports stays the first.
        reported = [key.partition(":")[2] for key in data_sets[0].points[0] if ":" in key]
        compounds.sort(key=lambda key: key not in reported)
    elif len(compounds) > 1 and (pure := _pure_liquids(document, data_sets, compounds)):
        data_sets = data_sets + pure
        notes.append("The file's values for the pure components are included.")
    names = tuple(document.names.get(key, key) for key in compounds)
    limits.check(len(compounds), 9, "components")
    rows = _join(sorted(data_sets, key=lambda data_set: data_set.is_further), compounds)
    listed = ", ".join(f"{name} ({number})" for number, name in enumerate(names, 1))
    notes.insert(0, f"Components: {listed}." if len(names) > 1 else f"The liquid is {''.join(names)}.")
    labels = list(dict.fromkeys(key for row in rows for key in row if not key.startswith(FLAG)))
    cells: list[list[str]] = [[NumericCell(row[key]) if key in row else "" for row in rows] for key in labels]
    final = _final_labels(labels, rows, compounds)
    for key in labels:
        if "@" in key and len(names) > 1 and not key.startswith(("u_", "expanded")):
            owner = document.names.get(key.partition("@")[2], "an unnamed component")
            notes.append(f"{final[key]} is that of {owner}.")
    measured = tuple(dict.fromkeys(final[s.quantity] for s in data_sets if s.is_further and not s.is_gas))
    labels = list(final.values())
    flags = ["; ".join(key.removeprefix(FLAG) for key in row if key.startswith(FLAG)) for row in rows]
    if any(flags):
        labels, cells = [*labels, "flags"], [*cells, flags]
    methods = " ".join(data_set.methods for data_set in data_sets)
    references = set(re.findall(r"relative to (air|vacuum)", methods))
    cas = document.cas.get(compounds[0], "") if len(names) == 1 else ""
    raw = RawTable(labels, cells, list(range(1, len(rows) + 1)), notes, place="point")
    raw.index_reference = references.pop() if len(references) == 1 else None
    raw.sample = Sample(" + ".join(names), cas, components=names if len(names) > 1 else ())
    if data_sets[0].is_gas:
        raw.warn("These are values of a gas.")
    raw.properties = measured
    raw.kept_labels = tuple(label for label in labels if not _READ_AS_HEADING.fullmatch(label))
    formulas = tuple(document.formulas.get(key, "") for key in compounds)
    raw.formulas = formulas if all(formulas) else ()
    raw.simulated = SIMULATED_MARK in methods
    return raw


def _final_labels(keys: list[str], rows: list[Values], compounds: list[str]) -> dict[str, str]:
    """Of several molalities, the one with the most values has the plain name, and the others a number."""
    final = {key: key for key in keys}
    own = [key for key in keys if "@" in key and not key.startswith(("u_", "expanded"))]
    taken = set()
    for key in sorted(own, key=lambda key: -len({row[key] for row in rows if key in row})):
        pattern, _, compound = key.partition("@")
        is_numbered = pattern in taken or re.fullmatch(r"solvent_(x|w|phi)\{\}", pattern)
        number = compounds.index(compound) + 1 if compound in compounds else 0
        label = pattern.format(number if is_numbered else "")
        taken.add(pattern)
        forms = ("{}", "u_{}", "u_common_{}", "expanded uncertainty of {}, k not stated")
        final |= {form.format(key): form.format(label) for form in forms if form.format(key) in final}
    return final


def _systems(document: Document) -> list[list[DataSet]]:
    """The data sets of each liquid or mixture. A phase boundary is apart from its other properties."""
    systems: dict[tuple[frozenset[str], bool, bool], list[DataSet]] = defaultdict(list)
    for data_set in sorted(document.data_sets, key=lambda data_set: (data_set.is_gas, data_set.is_further)):
        if not data_set.compounds:
            raise InputError("a data set names no component.")
        systems[frozenset(data_set.compounds), data_set.is_boundary, data_set.is_gas].append(data_set)
    if not systems:
        others = "; ".join(dict.fromkeys(document.unused)) or "no data"
        raise InputError(f"no liquid's property or phase boundary. It holds: {others}.")
    return list(systems.values())


def _choose(document: Document, choice: str | None) -> list[DataSet]:
    numbered = {str(number): sets for number, sets in enumerate(_systems(document), 1)}
    choices = {number: _describe(sets, document) for number, sets in numbered.items()}
    if choice is None:
        liquids = [sets for sets in numbered.values() if not sets[0].is_gas]
        if not liquids:
            raise ChoiceNeededError("this file holds no liquid's property, only a gas's", "data_set", choices)
        systems = [sets for sets in liquids if not sets[0].is_further] or liquids
        # The pure liquids of a file's only mixture belong to that mixture, and are not a separate choice.
        mixtures = [sets for sets in systems if len(set(sets[0].compounds)) > 1]
        if len(mixtures) == 1 and all(set(s[0].compounds) <= set(mixtures[0][0].compounds) for s in systems):
            return mixtures[0]
        if len(systems) > 1:
            raise ChoiceNeededError("this file holds several data sets", "data_set", choices)
        choice = "1"
    wanted = list(dict.fromkeys(part.strip() for part in choice.split(",")))
    if not set(wanted) <= set(numbered):
        raise ChoiceNeededError(f"there is no data set {choice!r}", "data_set", choices)
    chosen = [data_set for number in wanted for data_set in numbered[number]]
    if len({(data_set.is_boundary, data_set.is_gas) for data_set in chosen}) > 1:
        raise InputError("a phase boundary or a gas cannot share a table with other data sets.")
    return chosen


def _describe(data_sets: list[DataSet], document: Document) -> str:
    counts = Counter[str]()
    for each in data_sets:
        title = _TITLES.get(each.quantity) or each.quantity.partition("{")[0]
        counts["phase boundary" if each.is_boundary else title] += len(each.points)
    names = " + ".join(document.names.get(key, key) for key in data_sets[0].compounds)
    names += ", as a gas" if data_sets[0].is_gas else ""
    return f"{names}: " + ", ".join(f"{what} ({n} point{'s' if n > 1 else ''})" for what, n in counts.items())


def _pure_liquids(document: Document, chosen: list[DataSet], compounds: list[str]) -> list[DataSet]:
    quantities = {data_set.quantity for data_set in chosen}
    pure = [s for s in document.data_sets if len(s.compounds) == 1 and s.compounds[0] in compounds]
    pure = [s for s in pure if s.is_gas == chosen[0].is_gas]
    pure = [s for s in pure if s.quantity in quantities and not any(s is other for other in chosen)]
    # Beside a molality or a mixed solvent's own fractions, a pure component has no place.
    whole = [s for s in chosen if sum(":" in key for key in s.points[0]) >= len(s.compounds) - 1 > 0]
    return pure if _fraction_letters(whole) else []


def _fraction_letters(data_sets: list[DataSet]) -> list[str]:
    used = {key.partition(":")[0] for data_set in data_sets for key in data_set.points[0] if ":" in key}
    return [letter for letter in FRACTIONS.values() if letter in used]


def _join(data_sets: list[DataSet], compounds: list[str]) -> list[Values]:
    """Values of different properties at the same conditions share a row."""
    letters = _fraction_letters(data_sets)
    if not letters and all(len(data_set.compounds) == 1 for data_set in data_sets):
        letters = ["x"]
    mixed_lines = {"n", "nD"} <= {data_set.quantity for data_set in data_sets}
    rows: list[Values] = []
    at_state: dict[_Conditions, list[Values]] = defaultdict(list)
    for data_set in data_sets:
        quantity = "n" if mixed_lines and data_set.quantity == "nD" else data_set.quantity
        lacking: dict[_Conditions, deque[Values]] = {}
        for point in data_set.points:
            row = _with_fractions(point, data_set.compounds, compounds, letters if len(compounds) > 1 else [])
            if quantity != data_set.quantity:
                row |= {"n": row.pop("nD"), "wavelength_nm": SODIUM_LINE_NM}
            state = _state(row, quantity)
            if state not in lacking:
                lacking[state] = deque(other for other in at_state[state] if quantity not in other)
            if lacking[state] and not data_set.is_boundary:
                partner = lacking[state].popleft()
                partner |= row | partner
            else:
                rows.append(row)
                at_state[state].append(row)
    return rows


def _state(row: Values, quantity: str) -> _Conditions:
    keys = (
        key
        for key in row.keys() - {quantity, "wavelength_nm", "frequency_MHz"}
        if not key.startswith(("u_", "expanded", FLAG))
    )
    state = {key: round(row[key], 6) for key in keys}
    if _AMBIENT_KPA[0] <= state.get("p_kPa", 0) <= _AMBIENT_KPA[1]:
        del state["p_kPa"]  # Authors write 100, 101 or 101.325 kPa for the same open vessel.
    return tuple(sorted(state.items()))


def _with_fractions(point: Values, own: tuple[str, ...], compounds: list[str], letters: list[str]) -> Values:
    row = {key: value for key, value in point.items() if key.partition(":")[0] not in FRACTIONS.values()}
    for letter in letters:
        stated = {key: point[f"{letter}:{key}"] for key in own if f"{letter}:{key}" in point}
        unstated = [key for key in own if key not in stated]
        if len(unstated) == 1:
            stated[unstated[0]] = max(round(1 - sum(stated.values()), 12), 0.0)
        for number, key in enumerate(compounds, 1):
            if key in stated or key not in own:
                row[f"{letter}{number}"] = stated.get(key, 0.0)
    return row
