"""Which columns of a table give the composition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..problem import name_option, name_rows
from ..table import Table
from .pooling import require_no_other_variable
from .rows import FRACTION_TOLERANCE, Array, Columns, FitRows, has_column, is_fraction, take_rows
from .variables import composition_columns

__all__: list[str] = []

Basis = Literal["mole", "mass", "volume"]
SYMBOLS: dict[Basis, str] = {"mole": "x", "mass": "w", "volume": "phi"}
_BASES = {symbol: basis for basis, symbol in SYMBOLS.items()}


@dataclass(frozen=True, eq=False)
class TableComposition:
    """A table's rows, and where each component's fraction is."""

    rows: FitRows
    basis: str
    columns: tuple[str, ...]
    implied: int | None
    """The position of the component that has no column and makes up the rest."""

    @property
    def count(self) -> int:
        return len(self.columns) + (self.implied is not None)

    @property
    def constants(self) -> dict[str, Any]:
        closed = self.columns if self.implied is None else ()
        return {"basis": self.basis, "columns": self.columns, "implied": self.implied, "fractions": closed}

    @property
    def values(self) -> Array:
        return fractions_at(self.constants, self.rows.used_inputs)


def fractions_at(constants: Mapping[str, Any], inputs: Columns) -> Array:
    """One row per point and one column per component; NaN where they add up to more than 1."""
    values = np.column_stack([inputs[name] for name in constants["columns"]])
    if constants["implied"] is not None:
        rest = 1 - values.sum(axis=1)
        rest[rest < -FRACTION_TOLERANCE] = np.nan
        values = np.insert(values, constants["implied"], rest, axis=1)
    return values / values.sum(axis=1, keepdims=True)


def numbered_columns(table: Table, symbol: str) -> list[str]:
    names = [name for name in table.columns if name.startswith(symbol) and name[len(symbol) :].isdecimal()]
    return sorted((name for name in names if has_column(table, name)), key=lambda n: int(n[len(symbol) :]))


def basis_of(name: str) -> str:
    return "mass" if name == "mass_fraction" else _BASES[name.split("_")[0].rstrip("0123456789")]


def fraction_columns(table: Table, response: str = "n") -> list[str]:
    """Of the kind that the rows with a value of `response` have."""
    named = list(filter(is_fraction, composition_columns(table, response)))
    for symbol in SYMBOLS.values():
        if names := [name for name in numbered_columns(table, symbol) if name in named]:
            return names
    if "mass_fraction" in named:
        return ["mass_fraction"]
    if not named or len({basis_of(name) for name in named}) > 1:
        raise InputError(
            "This model needs the composition: columns x1, x2, ... (mole), w1, w2, ... (mass), phi1, ... "
            f"(volume) or mass_fraction. The table has {', '.join(table.columns) or 'no numbers'}. "
            "If one of these holds it, say so with " + name_option("columns", {"HEADING": "x1"}) + ". "
            "The model surface also takes a molality or any other concentration.",
            code="column_missing",
        )
    return named


def read_composition(table: Table, names: list[str] | None = None, response: str = "n") -> TableComposition:
    names = names or fraction_columns(table, response)
    conditions = ["T_K", "wavelength_nm"] if response == "n" else ["T_K"]
    rows = require_no_other_variable(take_rows(table, response, names, conditions))
    total = np.sum([rows[name] for name in names], axis=0)
    numbers = [int(name[len(name.rstrip("0123456789")) :] or 0) for name in names if "_" not in name]
    gaps = sorted(set(range(1, max(numbers, default=0))) - set(numbers))
    implied = None
    if len(names) == 1 or gaps or np.mean(total < 1 - FRACTION_TOLERANCE) > 0.5:
        implied = 0 if names == ["mass_fraction"] else gaps[0] - 1 if gaps else len(names)
    if len(gaps) > 1:
        raise InputError(f"The table has {', '.join(names)}, but no fraction for components {gaps}.")
    wrong = (total > 1 + FRACTION_TOLERANCE) | ((implied is None) & (total < 1 - FRACTION_TOLERANCE))
    if wrong.any():
        where = name_rows(rows.positions[wrong])
        raise InputError(f"{', '.join(names)} do not add up to 1 in ", where, ".", code="fraction_sum")
    return TableComposition(rows, basis_of(names[0]), tuple(names), implied)
