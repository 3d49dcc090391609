"""From an xlsx workbook to rows of cells."""

import html
import io
import re
import warnings
import zipfile
from typing import Any

from ...errors import InputError
from . import limits
from .annotations import bare_value, raised
from .delimited import Row, Sheet
from .numbers import NumericCell, count_numbers, is_number
from .text import ChoiceNeededError

__all__: list[str] = []

SHEET_ROWS = 1_048_576
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_RAISED_RUN = re.compile(
    rb'(<(?:\w+:)?vertAlign val="superscript" ?/>(?:<[^<>]*>){1,12}?<(?:\w+:)?t(?: [^<>]*)?>)([^<]*)'
)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, wanted: str | None) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it drops.
            sheets = _read_sheets(data, wanted)
    except InputError:
        raise
    except Exception as error:  # A damaged file makes openpyxl raise errors of many types.
        raise InputError(f"not a readable xlsx workbook ({error!s:.120}). Save it again as xlsx.") from None
    filled = [name for name, rows in sheets.items() if wanted or _holds_numbers(rows)]
    if not filled:
        raise InputError("no sheet of this workbook holds a table of numbers.")
    if len(filled) > 1:
        raise ChoiceNeededError("several sheets hold numbers", "sheet", {name: name for name in filled})
    return Sheet(lambda: iter(sheets[filled[0]]), None, [f"Read the sheet {filled[0]!r}."])


def _read_sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check(sum(member.file_size for member in archive.infolist()), limits.UNPACKED_WORKBOOK_BYTES)
        for member in archive.namelist():
            with archive.open(member) as part:
                if b"<!DOCTYPE" in part.read(4000):
                    raise InputError("the workbook declares XML entities, which are never expanded.")
        data = _with_superscripts(archive) or data
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        if wanted is None:
            names = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        else:
            names = [_sheet_named(wanted, list(sheets))]
        result = {}
        for name in names:
            source = archive.read(sheets[name]._worksheet_path)
            rows = _rows(sheets[name])
            if re.search(rb"<(\w+:)?f[ >]", source):
                _refuse_unevaluated(rows, load_workbook(io.BytesIO(data), read_only=True)[name])
            _fill_merged(rows, source)
            result[name] = [Row(line, cells) for line, cells in sorted(rows.items())]
        return result


def _with_superscripts(archive: zipfile.ZipFile) -> bytes | None:
    """A copy with raised text as superscripts, since openpyxl reads 1.333 with a raised 9 as 1.3339."""
    parts = [name for name in archive.namelist() if re.search(r"(?i)strings[^/]*$|sheets/[^/]+$", name)]
    changed = [name for name in parts if b'"superscript"' in archive.read(name)]
    if not changed:
        return None

    def replace(match: re.Match[bytes]) -> bytes:
        return match[1] + html.escape(raised(html.unescape(match[2].decode())), quote=False).encode()

    with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            copy.writestr(name, _RAISED_RUN.sub(replace, content) if name in changed else content)
    return stream.getvalue()


def _sheet_named(wanted: str, names: list[str]) -> str:
    for candidates in ([name.casefold() for name in names], [str(i + 1) for i in range(len(names))]):
        if wanted.casefold() in candidates:
            return names[candidates.index(wanted.casefold())]
    raise ChoiceNeededError(f"there is no sheet {wanted!r}", "sheet", {name: name for name in names})


def _rows(sheet: Any) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # The stated size is often wrong.
    rows, count = {}, 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        limits.check(line, SHEET_ROWS, "rows")
        limits.check(count, limits.CELLS, "cells")
        cells = [_text(cell) for cell in row]
        if any(cells):
            rows[line] = cells
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # What shows as 50% is stored as 0.5, also under a heading that says %.
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return NumericCell(f"{100 * value:.15g}%" if percent else repr(value))
    return str(value).strip()


def _refuse_unevaluated(rows: dict[int, list[str]], formulas: Any) -> None:
    """A formula that was saved without its result must not be read as an empty cell."""
    formulas.reset_dimensions()
    cells = [cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"]
    if cells and not any(cell.row in rows and rows[cell.row][cell.column - 1] for cell in cells):
        cause = f"cell {cells[0].coordinate} holds a formula without its result."
        raise InputError(cause, " Open the workbook in a spreadsheet program and save it.")


def _fill_merged(rows: dict[int, list[str]], source: bytes) -> None:
    """A number merged down a column, such as an isotherm's temperature, holds for each of its rows."""
    from openpyxl.utils import column_index_from_string

    count = 0
    for letters, first, last in _MERGED.findall(source):
        index = column_index_from_string(letters.decode()) - 1
        top = rows.get(int(first), [])
        if index < len(top) and is_number(top[index]):
            limits.check(count := count + abs(int(last) - int(first)), limits.CELLS, "cells")
            for line in range(int(first) + 1, int(last) + 1):
                if cells := rows.get(line):
                    cells.extend([""] * (index + 1 - len(cells)))
                    cells[index] = top[index]


def _holds_numbers(rows: list[Row]) -> bool:
    counts = [
        count_numbers(bare_value(cell, units=False) for cell in row.cells) for row in rows[: limits.HEAD_ROWS]
    ]
    return max(counts, default=0) > 1 or sum(counts) > 20
