"""Which rows of a table a model can use, and the nominal values that scattered readings stand for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..table import Table

__all__: list[str] = []

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Columns = Mapping[str, Array]

# Three fractions written as 0.33 still add up to 1.
FRACTION_SLACK = 0.011

_MEANINGS = {
    "T_K": "temperature",
    "p_MPa": "pressure",
    "wavelength_nm": "wavelength",
    "n": "refractive index",
    "w_m_s": "speed of sound",
    "rho_kg_m3": "density",
}
# Wide enough for any liquid; a value beyond is a wrong unit or a wrong column.
_POSSIBLE = {
    "T_K": (1.0, 5000.0),
    "p_MPa": (-200.0, 1e4),
    "wavelength_nm": (50.0, 1e6),
    "n": (1.0, 5.0),
    "w_m_s": (20.0, 2e4),
    "rho_kg_m3": (30.0, 3e4),
}
_REFUSALS = {"false", "no", "0"}


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's columns at full length, with the mask of the rows that go into the fit."""

    table: Table
    response: str
    inputs: Columns
    observed: Array
    used: Mask
    warnings: tuple[str, ...] = ()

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

    def only(self, mask: Mask, *warnings: str) -> "Rows":
        return replace(self, used=self.used & mask, warnings=(*self.warnings, *warnings))

    def spread(self, values: NDArray, fill: float = np.nan) -> NDArray:
        """One value per used row, put back at the table's length."""
        full = np.full(len(self.used), fill, dtype=values.dtype)
        full[self.used] = values
        return full


def take_rows(table: Table, response: str, needed: Sequence[str], optional: Sequence[str] = ()) -> Rows:
    """The accepted rows that have every value. An `optional` column counts only if it holds any."""
    for name in (*needed, response):
        if name not in table.columns:
            raise InputError(
                f"This model needs a column of {_MEANINGS.get(name, name)} ({name}), but the table has only "
                f"{', '.join(table.columns) or 'no numbers'}.{_how_to_supply(name)}"
            )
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
    gaps = np.flatnonzero(accepted & ~complete)
    warnings = (f"Left out for an empty cell: {name_rows(gaps)}.",) if gaps.size else ()
    observed = columns.pop(response)
    return Rows(table, response, columns, observed, used, (*table.warnings, *warnings))


def _how_to_supply(name: str) -> str:
    if name not in _MEANINGS:
        return ""
    constant = f"; if all rows share one value, --constant {name}=VALUE with its unit"
    is_condition = name in ("T_K", "p_MPa", "wavelength_nm")
    unit = "" if name == "n" else ":UNIT"
    return f" If one of these holds it, give --column HEADING={name}{unit}{constant * is_condition}."


def has_column(table: Table, name: str) -> bool:
    return name in table.columns and bool(np.isfinite(table.columns[name]).any())


def accepted_rows(table: Table) -> Mask:
    """An exported run keeps its rejected points, marked in a column `accepted`."""
    accepted = np.ones(table.n_rows, dtype=bool)
    if "accepted" in table.columns:
        accepted &= np.asarray(table.columns["accepted"]) != 0
    if "accepted" in table.text_columns:
        accepted &= [text.strip().lower() not in _REFUSALS for text in table.text_columns["accepted"]]
    return accepted


def is_fraction(name: str) -> bool:
    if name == "mass_fraction" or name.startswith(("x_", "phi_")):
        return True
    return name.rstrip("0123456789") in ("x", "w", "phi")


def require_possible(name: str, values: Array) -> None:
    low, high = (-1e-6, 1 + 1e-6) if is_fraction(name) else _POSSIBLE.get(name, (-np.inf, np.inf))
    wrong = np.flatnonzero((values < low) | (values > high))
    if wrong.size:
        where = f" in row {wrong[0] + 1}" if values.size > 1 else ""
        raise InputError(
            f"{name} is {values.flat[wrong[0]]:g}{where}, outside the possible "
            f"{round(low):g} to {round(high):g}. Check the value and its unit."
        )


def name_rows(indices: Iterable[int]) -> str:
    """Rows as a person counts them, from 1 below the header: "rows 3, 25-33"."""
    numbers = np.unique(np.fromiter(indices, dtype=int)) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:12]]
    more = f", ... ({len(numbers)} in all)" if len(runs) > 12 else ""
    return f"{'row' if len(numbers) == 1 else 'rows'} {', '.join(words)}{more}"


def same_within(name: str, value: float) -> float:
    """Readings of a column that lie this close stand for one nominal value."""
    if name == "wavelength_nm":
        return 0.003 * value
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
    """A gap starts a new level; so does a slow drift, once it has gone three times as far."""
    distinct, position = np.unique(values, return_inverse=True)
    labels = np.zeros(len(distinct), dtype=np.intp)
    level, first, previous = 0, distinct[0], distinct[0]
    for place, value in enumerate(distinct.tolist()):
        reach = same_within(name, value)
        if value - previous > reach or value - first > 3 * reach:
            level, first = level + 1, value
        labels[place], previous = level, value
    index = labels[position]
    return Levels(index, np.bincount(index, values) / np.bincount(index))


def varies(table: Table, name: str) -> bool:
    values = table.columns.get(name, np.empty(0))
    return has_column(table, name) and len(find_levels(name, values[np.isfinite(values)])) > 1


def levels_of(rows: Rows, name: str) -> Levels:
    """One level, of unknown value, where the table lacks the column."""
    if name in rows.inputs:
        return find_levels(name, rows[name])
    return Levels(np.zeros(rows.count, dtype=np.intp), np.array([np.nan]))


def group_rows(*labels: NDArray) -> list[NDArray[np.intp]]:
    """The positions of the rows that agree in every label, group by group."""
    _, index = np.unique(np.column_stack(labels), axis=0, return_inverse=True)
    index = index.ravel()
    return np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])


def one_level(rows: Rows, name: str, wanted: float | None, usual: float, option: str) -> Rows:
    """Keep the rows at the `wanted` value of a column; by default, at the level nearest to `usual`."""
    if name not in rows.inputs:
        if wanted is not None:
            raise InputError(f"{option} chooses rows by {name}, but the table has no such column.")
        return rows
    levels = levels_of(rows, name)
    nearest = int(np.argmin(np.abs(levels.centres - (usual if wanted is None else wanted))))
    centre = float(levels.centres[nearest])
    if wanted is not None and abs(centre - wanted) > 5 * same_within(name, centre):
        raise InputError(f"No rows have {name} = {wanted:g}; the nearest have {centre:.6g}.")
    if len(levels) == 1:
        return rows
    said = f"Of {len(levels)} values of {name}, only the rows at {centre:.6g} are fitted; {option} chooses."
    return rows.only(rows.spread(levels.index == nearest, False), said)


def resolution(values: Array) -> float:
    """The last digit that the values were written with; never quite zero, as arithmetic rounds too."""
    for decimals in range(9):
        scaled = values * 10.0**decimals
        if np.all(np.abs(scaled - np.round(scaled)) < 1e-5):
            return 10.0**-decimals
    return 1e-9 * float(np.max(np.abs(values)))
