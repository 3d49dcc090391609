"""The options that choose a table's rows."""

import re

import numpy as np

from ..errors import InputError
from ..problem import Problem, name_option
from ..table import Table
from .model import bad_option
from .rows import FitRows, Mask, is_fraction, levels_of, same_within

__all__: list[str] = []

_SAME_FRACTION = 1e-4


def row_numbers(text: str, count: int) -> list[int]:
    """From "3,5-8", counted from 1, to positions."""
    rows: list[int] = []
    for part in re.split(r"[,;]", text):
        span = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= count:
            raise bad_option("exclude", f"takes rows from 1 to {count}, such as 3,5-8; not {part!r}.")
        rows += range(int(span[1]) - 1, int(span[2] or span[1]))
    return rows


def rows_where(table: Table, text: str) -> Mask:
    """Rows that meet all of "x1=0.3; wavelength_nm=400..1000; liquid=water"."""
    chosen = np.ones(len(table), dtype=bool)
    for condition in filter(str.strip, text.split(";")):
        name, _, wanted = (part.strip() for part in condition.partition("="))
        name = name if name in table else _column_of_heading(table, name)
        if name not in table:
            raise bad_option("where", f"takes COLUMN=VALUE with one of {', '.join(table)}; not {name!r}.")
        if name in table.text_columns:
            chosen &= [cell.casefold() == wanted.casefold() for cell in table.text_columns[name]]
        else:
            low, high = _span(name, wanted)
            chosen &= (table[name] >= low) & (table[name] <= high)
        if not chosen.any():
            raise InputError("No row meets ", name_option("where", condition.strip()), ".", code="no_rows")
    return chosen


def _column_of_heading(table: Table, heading: str) -> str:
    """A concentration can be chosen by its heading in the file, if that has the standard unit."""
    from ..files.tables.headings import read_heading
    from ..files.tables.quantities import QUANTITIES

    found = read_heading(heading)
    if found.quantity in ("molality", "molarity"):
        quantity = QUANTITIES[found.quantity]
        if quantity.unit(found.unit) == quantity.units[0] and quantity.column in table:
            return quantity.column
    return heading


def _span(name: str, text: str) -> tuple[float, float]:
    try:
        if ".." in text:
            low, high = text.split("..")
            return float(low.strip() or "-inf") - 1e-9, float(high.strip() or "inf") + 1e-9
        value = float(text)
    except ValueError:
        raise bad_option("where", f"takes {name}=VALUE or {name}=LOW..HIGH, not {text!r}.") from None
    tolerance = _SAME_FRACTION if is_fraction(name) else same_within(name, value)
    return value - tolerance, value + tolerance


def at_one_level(rows: FitRows, name: str, wanted: float | None, default: float, option: str) -> FitRows:
    """Keep the rows at the `wanted` value of a column, or else at the level nearest to `default`."""
    if name not in rows.inputs:
        if wanted is not None:
            raise bad_option(option, f"chooses rows by {name}, but the table has no such column.")
        return rows
    levels = levels_of(rows, name)
    nearest = int(np.argmin(np.abs(levels.centres - (default if wanted is None else wanted))))
    centre = float(levels.centres[nearest])
    if wanted is not None and abs(centre - wanted) > 5 * same_within(name, centre):
        text = f"No rows have {name} = {wanted:g}; the nearest have {centre:.6g}."
        raise InputError(text, code="no_rows", option=option, key=name)
    if len(levels) == 1:
        return rows
    text = f"Of {len(levels)} values of {name}, only the rows at {centre:.6g} are fitted. Choose with "
    warning = Problem(text, name_option(option), ".", code="one_level", key=name)
    return rows.only(levels.index == nearest, warning)
