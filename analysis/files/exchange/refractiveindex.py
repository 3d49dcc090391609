"""The material files of the refractiveindex.info database, which hold one temperature each."""

import html
import re
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from ...errors import InputError
from ...table import Table
from ...writing import printable
from ..cells import limits
from ..cells.numbers import NumericCell
from ..sample import SIMULATED_MARK, SIMULATED_NOTICE, Sample
from ..tables.inputs import RawTable

__all__: list[str] = []

_FILE, _REMEDY = "a refractiveindex.info file", "Write ThermoML, xlsx or CSV."
_ISOTHERM_GAP_K = 0.25
_ISOTHERM_WIDTH_K = 0.5
_FORMULA_POINTS = 50
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # Builds only text, lists and mappings.


def read_refractiveindex(text: str) -> RawTable:
    document = _load(text.replace("\N{NO-BREAK SPACE}", " "))
    entries = document.get("DATA")
    if not isinstance(entries, list):
        raise InputError("not a refractiveindex.info file: it has no DATA list.")
    entries = [e for e in entries if re.match("tabulated n|formula", str(_mapping(e).get("type")))]
    if len(entries) != 1:
        raise InputError(f"DATA must hold one table or formula for n, and holds {len(entries)}.")
    notes: list[str] = []
    table = _tabulated(entries[0]) if entries[0]["type"].startswith("tab") else _sampled(entries[0], notes)
    count, warnings = len(table["n"]), list(notes)
    conditions = {**_mapping(document.get("SPECS")), **_mapping(document.get("CONDITIONS"))}
    if temperature := str(conditions.get("temperature", "")).strip():
        table["T/K" if re.fullmatch(r"[\d.]+", temperature) else "temperature"] = [temperature] * count
    absolute = str(conditions.get("n_is_absolute", conditions.get("n_absolute"))).lower()
    if str(conditions.get("wavelength_is_vacuum", conditions.get("wavelength_vacuum"))).lower() == "false":
        notes.append("The file's wavelengths are in air, and are kept as they are.")
    name = re.search(r"^Name: (.*)", comments := str(document.get("COMMENTS")), re.MULTILINE)
    # The flags are given by wavelength, as several points may have been averaged.
    flags = re.findall(r"^Flagged at .*", html.unescape(comments), re.MULTILINE)
    notes, warnings = notes + flags, warnings + flags
    raw = RawTable(list(table), list(table.values()), list(range(1, count + 1)), notes, place="point")
    raw.index_reference, raw.warnings = {"true": "vacuum", "false": "air"}.get(absolute), warnings
    raw.simulated, raw.sample = SIMULATED_MARK in comments, Sample(html.unescape(name[1]) if name else "")
    raw.fixed_units = True
    return raw


def _load(text: str) -> dict[str, Any]:
    limits.check(len(text), limits.YAML_BYTES)
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, _LOADER)):
            if isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None):
                raise InputError("holds YAML tags or aliases, which are never executed or expanded.")
            if isinstance(event, yaml.CollectionStartEvent | yaml.CollectionEndEvent):
                depth += 1 if isinstance(event, yaml.CollectionStartEvent) else -1
            limits.check(depth, limits.NESTING, "levels")
            limits.check(count, limits.YAML_NODES, "items")
        return _mapping(yaml.load(text, _LOADER))
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split()):.300}") from None


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _tabulated(entry: dict[str, Any]) -> dict[str, list[str]]:
    labels = {"tabulated n": ["λ/µm", "n"], "tabulated nk": ["λ/µm", "n", "k"]}.get(entry["type"].strip())
    if labels is None:
        raise InputError(f"DATA of type {entry['type']!r:.40} is not a refractive index.")
    rows = [line.split() for line in str(entry.get("data", "")).splitlines() if line.strip()]
    if not rows:
        raise InputError("the table in DATA is empty.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(labels):
            raise InputError(f"point {number} has {len(row)} numbers; {entry['type']} needs {len(labels)}.")
    return {label: [row[i] for row in rows] for i, label in enumerate(labels)}


def _sampled(entry: dict[str, Any], notes: list[str]) -> dict[str, list[str]]:
    try:
        number = int(entry["type"].split()[1])
        low, high = map(float, str(entry.get("wavelength_range", entry.get("range"))).split())
        coefficients = [float(word) for word in str(entry.get("coefficients")).split()]
    except (ValueError, IndexError):
        raise InputError("a formula needs a number, a wavelength_range and numeric coefficients.") from None
    if not 0 < low < high < np.inf or not 1 <= number <= 9 or not 0 < len(coefficients) <= 17:
        raise InputError("a formula needs a number from 1 to 9, a valid range, and 1 to 17 coefficients.")
    wavelengths = np.geomspace(low, high, _FORMULA_POINTS)
    with np.errstate(all="ignore"):
        indices = _formula(number, np.pad(coefficients, (0, 17 - len(coefficients))), wavelengths)
    if not np.all(np.isfinite(indices)):
        raise InputError(f"formula {number} has no real value in part of its stated range.")
    notes.append(
        f"Not measured points: the file's formula {number}, evaluated at {_FORMULA_POINTS} wavelengths. "
        "The residuals and uncertainties of a fit to them say nothing about the measurement."
    )
    columns = {"λ/µm": wavelengths, "n": indices}
    return {label: [NumericCell(value) for value in values.tolist()] for label, values in columns.items()}


def _formula(number: int, c: NDArray[np.float64], um: NDArray[np.float64]) -> NDArray[np.float64]:
    """The database's dispersion formulas, with λ in µm."""
    square, base = um**2, np.full_like(um, c[0])
    pairs = [(c[i], c[i + 1]) for i in range(1, 17, 2) if c[i]]
    match number:
        case 1:
            return np.sqrt(1 + base + sum(b * square / (square - d**2) for b, d in pairs))
        case 2:
            return np.sqrt(1 + base + sum(b * square / (square - d) for b, d in pairs))
        case 3:
            return np.sqrt(base + sum(b * um**d for b, d in pairs))
        case 4:
            poles = sum(c[i] * um ** c[i + 1] / (square - c[i + 2] ** c[i + 3]) for i in (1, 5) if c[i])
            return np.sqrt(base + poles + sum(c[i] * um ** c[i + 1] for i in range(9, 17, 2)))
        case 5:
            return base + sum(b * um**d for b, d in pairs)
        case 6:
            return 1 + base + sum(b / (d - 1 / square) for b, d in pairs)
        case 7:
            pole = 1 / (square - 0.028)
            return base + c[1] * pole + c[2] * pole**2 + c[3] * square + c[4] * square**2 + c[5] * square**3
        case 8:
            ratio = base + c[1] * square / (square - c[2]) + c[3] * square
            return np.sqrt((1 + 2 * ratio) / (1 - ratio))
        case _:
            return np.sqrt(base + c[1] / (square - c[2]) + c[3] * (um - c[4]) / ((um - c[4]) ** 2 + c[5]))


class _Dumper(yaml.SafeDumper):
    """Writes text of several lines as a block, as the database does."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Dumper.add_representer(str, _Dumper.represent_text)


def refractiveindex_texts(table: Table, sample: Sample) -> dict[str, str]:
    """Each file's text, keyed by what its name ends in: "" for the only one, or "-20.0C" and the like."""
    columns = table.columns
    if "n" not in columns or "wavelength_nm" not in columns:
        raise InputError(f"{_FILE} needs n and the wavelength. {_REMEDY}")
    usable = np.ones(table.n_rows, bool)
    for name in {"n", "wavelength_nm", "T_K"} & set(columns):
        usable &= np.isfinite(columns[name])
    rows = np.flatnonzero(usable)
    if not rows.size:
        raise InputError("no row has both n and its conditions.")
    state = {}
    for name, values in columns.items():
        if re.fullmatch(r"(x|w|phi)\d|mass_fraction|p_MPa", name):
            if not np.ptp(values[rows]) <= (0.01 if name == "p_MPa" else 0):
                raise InputError(f"the rows differ in {name}, but {_FILE} holds one material. {_REMEDY}")
            state[name] = float(values[rows].mean())
    if "T_K" not in columns:
        return {"": _document(table, rows, sample, state)}
    rows = rows[np.argsort(columns["T_K"][rows], kind="stable")]
    isotherms = np.split(rows, np.flatnonzero(np.diff(columns["T_K"][rows]) > _ISOTHERM_GAP_K) + 1)
    if any(np.ptp(columns["T_K"][isotherm]) > _ISOTHERM_WIDTH_K for isotherm in isotherms):
        raise InputError(f"{_FILE} needs isotherms within {_ISOTHERM_WIDTH_K} K. {_REMEDY}")
    ends = [f"-{columns['T_K'][i].mean() - 273.15:z.1f}C" for i in isotherms] if len(isotherms) > 1 else [""]
    return {end: _document(table, i, sample, state) for end, i in zip(ends, isotherms, strict=True)}


def _document(table: Table, rows: NDArray[np.intp], sample: Sample, state: dict[str, float]) -> str:
    columns = {name: values[rows] for name, values in table.columns.items()}
    wavelengths, which, counts = np.unique(columns["wavelength_nm"], return_inverse=True, return_counts=True)
    comments = [SIMULATED_NOTICE] if table.simulated else []
    comments += [f"{heading}: {' '.join(text.split())}" for heading, text in sample.facts().items()]
    comments += [f"{name} = {value:.6g}" for name, value in state.items()]
    conditions, specifications = {}, {}
    if (kelvin := columns.get("T_K")) is not None:
        conditions["temperature"] = round(float(kelvin.mean()), 4)
        if np.ptp(kelvin):
            comments.append(f"Points lie between {kelvin.min():.3f} and {kelvin.max():.3f} K.")
    if table.index_reference:
        specifications["n_absolute"] = table.index_reference == "vacuum"
        comments.append(f"n is relative to {table.index_reference}.")
    if np.isfinite(columns.get("u_n", np.nan)).any():
        comments.append(f"Expanded uncertainty of n (k = 2): up to {2 * np.nanmax(columns['u_n']):.2g}.")
    if counts.max() > 1:
        comments.append("Repeated points at one wavelength are averaged.")
    for flag, flagged in table.rows_by_flag().items():
        if places := np.unique(columns["wavelength_nm"][np.isin(rows, flagged)]).tolist():
            comments.append(f"Flagged at {', '.join(f'{nm:.10g}' for nm in places)} nm: {flag}")
    kind, values = "tabulated n", [wavelengths / 1000, np.bincount(which, columns["n"]) / counts]
    if "k" in columns and np.isfinite(columns["k"]).all():
        kind, values = "tabulated nk", [*values, np.bincount(which, columns["k"]) / counts]
    data = "".join(" ".join(f"{value:.10g}" for value in row) + "\n" for row in zip(*values, strict=True))
    document = {
        "REFERENCES": "Written by Liquidbench. Add the citation here.\n",
        # The database shows these fields as HTML.
        "COMMENTS": printable(html.escape("".join(f"{line}\n" for line in comments), quote=False)),
        "CONDITIONS": conditions,
        "DATA": [{"type": kind, "data": data}],
        "SPECS": specifications,
    }
    filled = {key: value for key, value in document.items() if value}
    return yaml.dump(filled, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
