"""Writes named columns as CSV or xlsx, so that no text can turn into a formula."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...writing import printable
from ..sample import SIMULATED_NOTICE, Sample
from .delimited import FORMULA_STARTS
from .workbook import SHEET_ROWS

__all__: list[str] = []

Columns = Mapping[str, Sequence[Any] | NDArray[Any]]
Value = float | int | bool | str | None

_CELL_CHARACTERS = 32_767


def csv_text(columns: Columns) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([_csv_cell(v) for v in row] for row in _rows(columns))
    return stream.getvalue()


def xlsx_bytes(columns: Columns, sample: Sample, simulated: bool) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    data, about = book.create_sheet("Simulated data" if simulated else "Data"), book.create_sheet("About")
    facts = {"Origin": SIMULATED_NOTICE} if simulated else {}
    facts |= sample.facts()
    facts["Units"] = "in each heading; u_ is a standard uncertainty, U_ an expanded one (k = 2)"
    for sheet, rows in ((data, _rows(columns)), (about, facts.items())):
        for line, row in enumerate(rows, 1):
            if line > SHEET_ROWS or any(isinstance(v, str) and len(v) > _CELL_CHARACTERS for v in row):
                raise InputError("too many rows, or too long a text, for a workbook. Write CSV instead.")
            for place, value in enumerate(row, 1):
                cell = sheet.cell(line, place, value if not isinstance(value, str) else printable(value))
                if isinstance(value, str):
                    cell.data_type = "s"
                    if value.startswith(FORMULA_STARTS):
                        cell.quotePrefix = True  # It stays text when someone edits the cell, too.
    for place, name in enumerate(columns, 1):
        data.cell(1, place).font = Font(bold=True)
        data.column_dimensions[get_column_letter(place)].width = max(len(name) + 3, 13)
    data.freeze_panes = "A2"
    about.column_dimensions["A"].width = 14
    about.column_dimensions["B"].width = 80
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _rows(columns: Columns) -> Iterator[Sequence[Value]]:
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError("the columns to write are not equally long.")
    yield list(columns)
    for row in zip(*columns.values(), strict=True):
        yield [_python_value(value) for value in row]


def _python_value(value: Any) -> Value:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return None if math.isnan(value) else value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, int) else str(value)


def _csv_cell(value: Value) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        text = printable(value).replace("\r\n", "\n").replace("\r", "\n")
        return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text
    return str(value).lower()
