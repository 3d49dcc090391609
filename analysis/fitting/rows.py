"""Which rows of a table a model can use, and the nominal values of scattered readings."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem import Problem, name_option, name_rows
from ..quantities import noun
from ..reference.equations import SAME_WAVELENGTH, Array
from ..table import Table

__all__: list[str] = []

Mask = NDArray[np.bool_]
Columns = Mapping[str, Array]

# Three fractions written as 0.33 still add up to 1.
FRACTION_TOLERANCE = 0.011

# Wide enough for any liquid; a value beyond is a wrong unit or a wrong column.
_POSSIBLE = {
    "T_K": (1.0, 5000.0),
    "p_MPa": (-200.0, 1e4),
    "wavelength_nm": (50.0, 1e6),
    "n": (1.0, 5.0),
    "w_m_s": (20.0, 2e4),
    "rho_kg_m3": (30.0, 3e4),
}
_CONCENTRATION = re.compile(
    r"molal|molarity|conc(?!l)|salinity|ionic.?strength|^solvent_|(amount|mass|mole|molar|volume).?ratio"
    r"|fraction|content|(?<![a-z³3])(m?mol|m?g)\W?(kg|l|dm.?[3³])(?![a-z])|_mol_(kg|l)$|\b(ppm|ppt|psu)\b|wt.?%",
    re.IGNORECASE,
)
_NOT_ACCEPTED = {"false", "no", "0"}


@dataclass(frozen=True, eq=False)
class FitRows:
    """A table's columns at full length, with the mask of the rows that go into the fit."""

    table: Table
    response: str
    inputs: Columns
    observed: Array
    used: Mask
    warnings: tuple[str, ...] = ()
    suspects: Sequence[int] = ()
    """Rows that one of the warnings calls faulty. They count among the fit's outliers."""
    relative: bool = False
    """Errors that the table does not state are in proportion to the values."""

    @property
    def count(self) -> int:
        return int(self.used.sum())

    @property
    def values(self) -> Array:
        return self.observed[self.used]

    @property
    def used_inputs(self) -> dict[str, Array]:
        return {name: column[self.used] for name, column in self.inputs.items()}

    def __getitem__(self, name: str) -> Array:
        return self.inputs[name][self.used]

    @property
    def positions(self) -> NDArray[np.intp]:
        """Where the used rows are in the table."""
        return np.flatnonzero(self.used)

    def column(self, name: str) -> Array:
        """Any column of the table at the used rows; NaN if the table lacks it."""
        return np.asarray(self.table.columns.get(name, np.nan * self.observed), dtype=float)[self.used]

    def only(self, keep: Mask | bool, *warnings: str) -> "FitRows":
        """`keep` has one value per used row."""
        used = self.spread(np.broadcast_to(keep, self.count), False)
        return replace(self, used=used, warnings=(*self.warnings, *warnings))

    def without(self, drop: Mask, reason: str, code: str) -> "FitRows":
        """As `only`, with a warning that names the dropped rows."""
        if not drop.any():
            return self
        return self.only(~drop, Problem(f"{reason}: ", name_rows(self.positions[drop]), ".", code=code))

    def spread(self, values: NDArray, fill: float = np.nan) -> NDArray:
        """One value per used row, put back at the table's length."""
        full = np.full(len(self.used), fill, dtype=values.dtype)
        full[self.used] = values
        return full


def take_rows(table: Table, response: str, needed: Sequence[str], optional: Sequence[str] = ()) -> FitRows:
    """The accepted rows that have every value. An `optional` column counts only if it holds any."""
    for name in (*needed, response):
        if name not in table.columns:
            raise _missing_column(table, name)
    names = [*needed, *(name for name in optional if has_column(table, name))]
    columns = {name: np.array(table.columns[name], dtype=float) for name in (*names, response)}
    if len({column.shape for column in columns.values()}) > 1 or columns[response].ndim != 1:
        raise InputError("The table's columns are not equally long.")
    accepted = accepted_rows(table)
    complete = np.all([np.isfinite(column) for column in columns.values()], axis=0)
    used = accepted & complete
    if not used.any():
        raise InputError(f"There is nothing to fit: no accepted row has a value for {', '.join(columns)}.")
    for name, column in columns.items():
        require_possible(name, np.where(used, column, np.nan))
    observed = columns.pop(response)
    if table.formulas or table.properties:
        accepted &= np.isfinite(observed)  # In ThermoML, the other rows belong to other properties.
    rows = FitRows(table, response, columns, observed, accepted, table.warnings)
    return rows.without(~complete[accepted], "Left out for an empty cell", "empty_cell")


def _missing_column(table: Table, name: str) -> InputError:
    text = f"This model needs a column of {noun(name).lower()} ({name}), but the table has only "
    text += f"{', '.join(table.columns) or 'no numbers'}."
    if name in _POSSIBLE:
        role = name if name == "n" else f"{name}:UNIT"
        text += " If one of these holds it, say so with " + name_option("columns", {"HEADING": role}) + "."
    if name in ("T_K", "p_MPa", "wavelength_nm"):
        text += " Give one value for all rows with " + name_option("constants", {name: "VALUE"}) + "."
    return InputError(text, code="column_missing", key=name)


def has_column(table: Table, name: str) -> bool:
    return name in table.columns and bool(np.isfinite(table.columns[name]).any())


def accepted_rows(table: Table) -> Mask:
    """An exported run keeps its rejected points, marked in a column `accepted`."""
    accepted = np.ones(table.n_rows, dtype=bool)
    if "accepted" in table.columns:
        accepted &= np.asarray(table.columns["accepted"]) != 0
    if "accepted" in table.text_columns:
        accepted &= [text.strip().lower() not in _NOT_ACCEPTED for text in table.text_columns["accepted"]]
    return accepted


def is_fraction(name: str) -> bool:
    if name == "mass_fraction" or name.startswith(("x_", "phi_")):
        return True
    return name.rstrip("0123456789") in ("x", "w", "phi")


def is_concentration(name: str) -> bool:
    """A molality, a molarity, a ratio, or the make-up of a mixed solvent."""
    is_property = re.search("refraction|densit|^(rho|ρ)", name, re.IGNORECASE)
    return not is_fraction(name) and not is_property and _CONCENTRATION.search(name) is not None


def is_composition(name: str) -> bool:
    return is_fraction(name) or is_concentration(name)


def require_possible(name: str, values: Array) -> None:
    low, high = (-1e-6, 1 + 1e-6) if is_fraction(name) else _POSSIBLE.get(name, (-np.inf, np.inf))
    wrong = np.flatnonzero((values < low) | (values > high))
    if wrong.size:
        where = " in " + name_rows(wrong[:1]) if values.size > 1 else ""
        limits = f", outside the possible {round(low):g} to {round(high):g}. Check the value and its unit."
        raise InputError(f"{name} is {values.flat[wrong[0]]:g}", where, limits, code="out_of_range", key=name)


def same_within(name: str, value: float) -> float:
    """Readings of a column that are this close have the same nominal value."""
    if name == "wavelength_nm":
        return SAME_WAVELENGTH * value
    if is_fraction(name):
        return 1e-6
    return {"T_K": 0.3, "p_MPa": 0.15, "rho_kg_m3": 0.1}.get(name, 1e-9 * abs(value))


@dataclass(frozen=True, eq=False)
class Levels:
    """Readings grouped by nominal value, in rising order."""

    index: NDArray[np.intp]
    centres: Array

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def nominal(self) -> Array:
        return self.centres[self.index]

    def groups(self) -> list[NDArray[np.intp]]:
        return group_rows(self.index)


def find_levels(name: str, values: Array) -> Levels:
    """A gap starts a new level; so does a slow drift over three times that gap."""
    distinct, position = np.unique(values, return_inverse=True)
    labels = np.zeros(len(distinct), dtype=np.intp)
    level, first, previous = 0, distinct[0], distinct[0]
    for place, value in enumerate(distinct.tolist()):
        tolerance = same_within(name, value)
        if value - previous > tolerance or value - first > 3 * tolerance:
            level, first = level + 1, value
        labels[place], previous = level, value
    index = labels[position]
    return Levels(index, np.bincount(index, values) / np.bincount(index))


def varies(table: Table, name: str) -> bool:
    values = table.columns.get(name, np.empty(0))
    return has_column(table, name) and len(find_levels(name, values[np.isfinite(values)])) > 1


def levels_of(rows: FitRows, name: str) -> Levels:
    """One level, of unknown value, where the table lacks the column."""
    if name in rows.inputs:
        return find_levels(name, rows[name])
    return Levels(np.zeros(rows.count, dtype=np.intp), np.array([np.nan]))


def group_rows(*labels: NDArray) -> list[NDArray[np.intp]]:
    """The positions of the rows that agree in every label, group by group."""
    _, index = np.unique(np.column_stack(labels), axis=0, return_inverse=True)
    index = index.ravel()
    return np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])


def resolution(values: Array) -> float:
    """The size of the last digit of the values. It is never zero, because arithmetic also rounds."""
    first = max(-math.floor(math.log10(np.max(np.abs(values)) or 1.0)), 0)
    for decimals in range(first, first + 9):
        scaled = values * 10.0**decimals
        if np.all(np.abs(scaled - np.round(scaled)) < 1e-5):
            return 10.0**-decimals
    return 1e-9 * float(np.max(np.abs(values)))
