"""The options that choose a table's rows, and the check that those rows are all of one liquid."""

import re

import numpy as np

from ..errors import InputError
from ..table import Table
from .rows import Mask, Rows, is_fraction, same_within

__all__: list[str] = []

_SAME_FRACTION = 1e-4
# 0.2 MPa moves a liquid's index by 3e-5 to 1e-4.
_SAME_MPA = 0.2
_NAMES_OF_LIQUIDS = ("liquid", "fluid", "sample", "substance", "compound", "solvent", "role")


def row_numbers(text: str, count: int) -> list[int]:
    """From "3,5-8", counted from 1, to positions."""
    rows: list[int] = []
    for part in re.split(r"[,;]", text):
        span = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= count:
            raise InputError(f"The option exclude takes rows from 1 to {count}, such as 3,5-8; not {part!r}.")
        rows += range(int(span[1]) - 1, int(span[2] or span[1]))
    return rows


def rows_where(table: Table, text: str) -> Mask:
    """Rows that meet all of "x1=0.3; wavelength_nm=400..1000; liquid=water"."""
    chosen = np.ones(table.n_rows, dtype=bool)
    for condition in filter(str.strip, text.split(";")):
        name, _, wanted = (part.strip() for part in condition.partition("="))
        if name in table.text_columns:
            chosen &= [cell.casefold() == wanted.casefold() for cell in table.text_columns[name]]
        elif name in table.columns:
            low, high = _span(name, wanted)
            chosen &= (table.columns[name] >= low) & (table.columns[name] <= high)
        else:
            names = ", ".join([*table.columns, *table.text_columns])
            raise InputError(f"The option where takes COLUMN=VALUE, with one of {names}; not {condition!r}.")
        if not chosen.any():
            raise InputError(f"No row is left at {condition.strip()} (option where).")
    return chosen


def _span(name: str, text: str) -> tuple[float, float]:
    try:
        if ".." in text:
            low, high = text.split("..")
            return float(low.strip() or "-inf") - 1e-9, float(high.strip() or "inf") + 1e-9
        value = float(text)
    except ValueError:
        raise InputError(f"The option where takes {name}=VALUE or {name}=LOW..HIGH, not {text!r}.") from None
    reach = _SAME_FRACTION if is_fraction(name) else same_within(name, value)
    return value - reach, value + reach


def of_one_liquid(rows: Rows) -> Rows:
    """A model of one liquid would pass a curve between several, and give a plausible wrong number."""
    for name in filter(is_fraction, rows.table.columns):
        _require_constant(rows, name, _SAME_FRACTION, ", or a model of mixtures")
    said = []
    for name, cells in rows.table.text_columns.items():
        if name.lower() in _NAMES_OF_LIQUIDS:
            kinds = list(dict.fromkeys(cell for cell, used in zip(cells, rows.used, strict=True) if used))
            if len(kinds) > 1:
                listed = ", ".join(kinds[:6]) + ", ..." * (len(kinds) > 6)
                said.append(f"The rows differ in {name} ({listed}), and are fitted together (option where).")
    rows = rows.only(rows.used, *said)
    return at_one_pressure(rows) if rows.response == "n" else rows


def at_one_pressure(rows: Rows) -> Rows:
    if "p_MPa" in rows.table.columns:
        _require_constant(rows, "p_MPa", _SAME_MPA, "")
    return rows


def _require_constant(rows: Rows, name: str, reach: float, other_way: str) -> None:
    values = np.asarray(rows.table.columns[name], dtype=float)[rows.used]
    values = values[np.isfinite(values)]
    if values.size and np.ptp(values) > reach:
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g}, and this model has no term for it. "
            f"Choose rows with the option where, as in {name}={values[0]:g}{other_way}."
        )
