"""The conditions and concentrations that vary among a fit's rows, and which of them repeat each other."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from ..table import Table
from .columns import columns_of
from .linear import linear_residuals
from .model import bad_option
from .rows import (
    Array,
    FitRows,
    accepted_rows,
    find_levels,
    has_column,
    is_composition,
    is_fraction,
    take_rows,
)

__all__: list[str] = []

# Readings round one set value span at most this, or this share of their value. 0.2 MPa changes a liquid's
# index by 3e-5 to 1e-4.
_JITTER = {"p_MPa": 0.2}
_JITTER_SHARE = 0.01
_SAME_FRACTION = 1e-4
# A molarity changes by a few per cent with the temperature, in one and the same solution.
_SAME_SOLUTION = 0.05
# A refractometer's Brix reading changes by less than this per K, with or without its compensation.
_BRIX_PER_K = 0.004
_NO_EFFECT_ON = {"wavelength_nm": ("w_m_s", "rho_kg_m3"), "frequency_MHz": ("n", "rho_kg_m3")}


def only_jitters(name: str, values: Array) -> bool:
    """Whether the readings scatter round one set value."""
    values = values[np.isfinite(values)]
    if not values.size or (name in ("T_K", "wavelength_nm") and len(find_levels(name, values)) == 1):
        return True
    size = float(np.mean(np.abs(values)))
    if is_fraction(name):
        minor = min(size, 1 - size, 0.2)
        return bool(np.ptp(values) <= max(min(_SAME_FRACTION, 0.2 * minor), _JITTER_SHARE * minor, 1e-9))
    share = 0.0 if name in ("T_K", "wavelength_nm") else _JITTER_SHARE
    return bool(np.ptp(values) <= max(_JITTER.get(name, 0.0), share * size))


def composition_columns(table: Table, response: str) -> list[str]:
    """Those that most mixtures with a value of `response` have. Other properties may use another kind."""
    names = columns_of(table, "composition")
    if not names or response not in table.columns:
        return names
    rows = np.isfinite(table.columns[response]) & accepted_rows(table)
    values = np.column_stack([table.columns[name] for name in names])
    # A pure liquid has every kind of fraction, so it says nothing about the mixtures' kind.
    pure = np.any(values[:, [is_fraction(name) for name in names]] == 1, axis=1)
    known = np.isfinite(values[rows & ~pure if np.any(rows & ~pure) else rows])
    patterns = Counter(map(tuple, known.tolist())).most_common(1)
    return [name for name, has in zip(names, patterns[0][0], strict=True) if has] if patterns else names


def other_variables(rows: FitRows) -> list[str]:
    """The known conditions and concentrations that vary among the used rows, and that are no inputs."""
    composition = [name for name in rows.inputs if is_composition(name)]
    found = []
    for name in columns_of(rows.table, "composition", "condition"):
        values = rows.column(name)
        if name in rows.inputs or name == rows.response or rows.response in _NO_EFFECT_ON.get(name, ()):
            continue
        if not is_composition(name):
            found += [] if only_jitters(name, values) else [name]
        elif rows.response == "T_K" and not composition:
            continue  # Critical compositions beside critical temperatures are results.
        elif only_jitters(name, values):
            # Some rows state a second solute, and the others do not.
            partly = np.isnan(values).any() and np.any(np.nan_to_num(values) > 0)
            found += [name] if partly and not (is_fraction(name) and composition) else []
        elif not (_follows(rows, name, composition) or _is_brix_reading(rows, name)):
            found.append(name)
    return found


def _follows(rows: FitRows, name: str, composition: Sequence[str]) -> bool:
    """Whether the column only gives the same composition in another way."""
    known = np.isfinite(rows.column(name))
    values, by = rows.column(name)[known], [rows[each][known] for each in composition]
    family = [each for each in composition if _family(each) == _family(name)]
    if not by or (family and not is_fraction(name)):
        return False  # Two molalities are those of two solutes.
    span = np.ptp(values)
    if family:
        total = values + sum(rows[each][known] for each in family)
        is_last = sum(_family(each) == _family(name) for each in rows.table.columns) == len(family) + 1
        return bool(np.ptp(total) <= 0.025 * span or (is_last and np.allclose(total, 1, atol=2e-3)))
    if all(each.startswith("solvent_") != name.startswith("solvent_") for each in composition):
        return False
    if np.ptp(linear_residuals(polynomial_design(by, 1), values)) <= 0.02 * span:
        return True
    if len(by) == 1 or np.linalg.matrix_rank(polynomial_design(by, 1), 1e-2) <= 2:
        ordered = values[np.lexsort((values, max(by, key=np.ptp)))]
        steps_back = [np.max(np.maximum.accumulate(each) - each) for each in (ordered, -ordered)]
        same = np.diff(np.sort(max(by, key=np.ptp))) == 0
        return bool(max(min(steps_back), np.diff(ordered)[same].max(initial=0)) <= _SAME_SOLUTION * span)
    if is_fraction(name) and all(map(is_fraction, composition)) and name[-1].isdigit():
        return True
    design = polynomial_design(by, 3)[:, : max(len(values) // 2, 1)]
    return bool(np.ptp(linear_residuals(design, values)) <= 2 * _SAME_SOLUTION * span)


def _family(name: str) -> str:
    """The name without the number of its component."""
    return re.sub(r"\d(?=_|$)", "", name, count=1)


def _is_brix_reading(rows: FitRows, name: str) -> bool:
    """A refractometer prints Brix beside nD for any liquid. In one sample it only follows the temperature."""
    stated = any(name in note and re.search("(?i)brix|°bx", note) for note in rows.table.notes)
    kelvin, brix = rows.column("T_K"), rows.column(name)
    known = np.isfinite(kelvin + brix)
    if not stated or rows.response != "n" or only_jitters("T_K", kelvin[known]):
        return False
    kelvin, brix = kelvin[known], brix[known]
    smooth = np.ptp(linear_residuals(polynomial_design([kelvin], 2), brix)) <= _BRIX_PER_K
    return bool(smooth and np.ptp(brix) <= _BRIX_PER_K * np.ptp(kelvin))


def polynomial_design(variables: Sequence[Array], degree: int) -> Array:
    """Every product up to this degree of the variables, each scaled to ±1. Low degrees come first."""
    scaled = [(each - (each.max() + each.min()) / 2) / (np.ptp(each) / 2 or 1.0) for each in variables]
    products = (group for k in range(1, degree + 1) for group in combinations_with_replacement(scaled, k))
    return np.column_stack([np.ones(len(scaled[0])), *(np.prod(group, axis=0) for group in products)])


def rows_with_variables(table: Table, response: str, more: Sequence[str] = ()) -> FitRows:
    """The rows, with T and everything else that varies as inputs. The main concentration is the first."""
    for name in more:
        if name == response or not has_column(table, name):
            raise bad_option("variables", f"takes further columns of numbers, and {name!r} is not one.")
    optional = ["T_K", "wavelength_nm"] if response == "n" else ["T_K"]
    given = np.isfinite(table.columns[response])
    optional = [n for n in optional if n != response and n in table and np.isfinite(table[n][given]).any()]
    usual, names = composition_columns(table, response), list(dict.fromkeys(more))
    rows = take_rows(table, response, names, optional)
    # One at a time, because a second column may only repeat the first.
    while others := other_variables(rows):
        names.append(min(others, key=lambda name: (name not in usual, *_preference(rows, name))))
        names.sort(key=lambda name: not is_composition(name))
        rows = take_rows(table, response, names, optional)
    return rows


def _preference(rows: FitRows, name: str) -> tuple[float, ...]:
    """The solute before the mixed solvent. Of mass fractions the last, and of others by custom the first."""
    if is_fraction(name):
        is_binary = f"{_family(name)}3" not in rows.table
        number = int(name[-1]) if name[-1].isdigit() else 0
        order = {"mass_fraction": 0, "w": 1, "x": 2}.get(_family(name), 3)
        return 1, order, -number if order == 1 and is_binary else number
    if name == "molality_mol_kg":
        # The release fitted n against a fraction, also where a molality stood beside it.
        return (2 if rows.response == "n" else 0,)
    return (5 if not is_composition(name) else 4 if name.startswith("solvent_") else 3,)
