"""Rows that the user does not want, whose faults therefore do not refuse a file."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...problem import list_numbers
from ..cells.numbers import is_missing, is_number, split_unit
from ._column import Column
from .inputs import RawTable

# No fit takes a reading this far from a single wanted value for that value.
_MARGINS = {"T_K": 0.3, "p_MPa": 0.15}
_RELATIVE_MARGIN = 0.003


def rows_outside(where: str, columns: list[Column]) -> NDArray[np.bool_]:
    """Those that certainly fail "wavelength_nm=400..1000; liquid=water". The fit checks the text itself."""
    named = {c.quantity.column if c.quantity and c.unit else c.name: c for c in columns}
    outside = np.zeros(len(columns[0].cells), bool)
    for condition in where.split(";"):
        name, _, wanted = (part.strip() for part in condition.partition("="))
        if (column := named.get(name)) is None:
            continue
        if column.unreadable and not column.quantity:
            outside |= [cell.casefold() != wanted.casefold() for cell in column.cells]
            continue
        with suppress(ValueError):
            low, is_range, high = wanted.partition("..")
            low, high = (float(low or "-inf"), float(high or "inf")) if is_range else (float(low),) * 2
            margin = 1e-9 if is_range else _MARGINS.get(name, max(_RELATIVE_MARGIN * abs(low), 1e-4))
            values = column.standard_values()
            outside |= (values < low - margin) | (values > high + margin)
    return outside


def clear_unreadable(raw: RawTable, columns: list[Column], outside: NDArray[np.bool_]) -> bool:
    """Empty the cells of those rows that are not numbers. Returns whether there were any."""
    lines = []
    for column in columns:
        if not (column.quantity and column.problem):
            continue
        for row in np.flatnonzero(outside).tolist():
            parts = split_unit(cell := column.cells[row])
            if not (is_missing(cell) or is_number(cell) or (parts and column.quantity.unit(parts[1]))):
                column.cells[row] = ""
                lines.append(raw.lines[row])
    if lines:
        raw.notes.append(f"Not wanted, and not readable: {list_numbers(raw.place, lines)}.")
    return bool(lines)
