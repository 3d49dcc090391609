"""What a table states about the errors of a column."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .rows import Array, FitRows

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class StatedErrors:
    """Standard uncertainties of the used rows. What the table does not state is None."""

    independent: Array | None
    shifts: dict[str, Array]
    """By source: the signed change of each row."""
    common: Array | None
    """The part of `u_common_...` that the shifts do not explain."""
    too_small: bool = False
    """The stated total is clearly below its own shared parts."""

    @property
    def shared(self) -> list[Array]:
        return [*self.shifts.values(), *([] if self.common is None else [self.common])]

    def by_source(self, name: str) -> dict[str, Array]:
        """The shifts, with the common part as one more, called after the column `name`."""
        return self.shifts | ({} if self.common is None else {name: self.common})


def stated_errors(rows: FitRows, name: str | None = None) -> StatedErrors:
    """Of the column `name`; by default of the response."""
    name = name or rows.response
    shifts = {}
    for column in rows.table.columns:
        if column.startswith(prefix := f"shift_{name}_"):
            if np.isinf(values := rows.column(column)).any():
                raise InputError(f"The column {column} holds an infinite value.", key=column)
            if (values := np.nan_to_num(values)).any():
                shifts[column.removeprefix(prefix)] = values
    squares = sum((shift**2 for shift in shifts.values()), np.zeros(rows.count))
    is_response = name == rows.response
    total, common = (_uncertainty(rows, f"{u}_{name}", is_response) for u in ("u", "u_common"))
    if common is not None:
        # A rounded u_common can exceed the shifts a little.
        common = np.sqrt(np.where(common**2 > 1.001 * squares, common**2 - squares, 0.0))
        squares, common = squares + common**2, common if common.any() else None
    if total is None:
        return StatedErrors(None, shifts, common)
    # A row whose error is all shared would otherwise have an infinite weight.
    independent = np.sqrt(np.maximum(total**2 - squares, (0.01 * total) ** 2))
    return StatedErrors(independent, shifts, common, bool(np.any(squares > 1.2 * total**2)))


def weights_of(rows: FitRows) -> Array:
    """What each residual is multiplied by. Errors that rows share do not count."""
    independent = stated_errors(rows).independent
    if independent is None and rows.relative:
        independent = np.abs(rows.values)
    return np.ones(rows.count) if independent is None else np.min(independent) / independent


def _uncertainty(rows: FitRows, name: str, zero_is_missing: bool) -> Array | None:
    values = rows.column(name)
    if np.any(values < 0):
        raise InputError(f"The column {name} holds a negative uncertainty.", key=name)
    given = np.isfinite(values) & ((values > 0) | (not zero_is_missing))
    # A row without an uncertainty gets the largest one of the other rows.
    return np.where(given, values, np.max(values[given])) if np.any(values[given]) else None
