"""From a sheet's rows to a table's columns."""

import re
from itertools import islice

from ...errors import InputError
from ..cells import limits
from ..cells.annotations import without_formatting
from ..cells.delimited import Row, Sheet, unescape_formula
from ..cells.numbers import is_number
from ..sample import SAMPLE_COLUMNS, Sample
from ._block_titles import check_unused_titles, stack_titled_blocks
from ._body import find_body
from ._cell_uncertainty import split_uncertainties
from ._conditions import stated_conditions
from ._footnotes import Footnotes, find_footnotes, quote_remarks, remove_marks, text_of, unmarked_heading
from ._grid import unfold_grid
from ._heading_levels import join_levels
from ._heading_row import count_values, find_heading
from ._reshape import reshape, transpose
from .headings import read_heading
from .inputs import Conditions, RawTable

__all__: list[str] = []

_MATLAB_LABELS = ["drum", "reading", "λ/nm", "n", "t/°C"]


def find_table(sheet: Sheet) -> RawTable:
    rows = list(islice(sheet.rows(), limits.ROWS + limits.HEAD_ROWS))
    limits.check(len(rows) - limits.HEAD_ROWS + 1, limits.ROWS, "rows")
    notes = list(sheet.notes)
    footnotes = find_footnotes(rows, sheet.delimiter)
    _simplify_headings(rows, footnotes)
    if transposed := transpose(rows[: limits.HEAD_ROWS]):
        rows = transposed
        notes.append("Each quantity is in a row, so each column is read as one point.")
    rows, titles = join_levels(rows, sheet.delimiter)
    labels, first = find_heading(rows[: limits.HEAD_ROWS], sheet.delimiter)
    limits.check(len(labels), limits.COLUMNS, "columns")
    limits.check(len(labels) * len(rows), limits.CELLS, "cells")
    body, sections, remarks = find_body(rows, first, labels, sheet.delimiter, notes)
    columns = [[row.cell(i) for row in body] for i in range(len(labels))]
    used = [i for i, label in enumerate(labels) if label.strip("±") or any(columns[i]) or titles]
    table = RawTable([labels[i] for i in used], [columns[i] for i in used], [row.line for row in body], notes)
    table.delimiter, table.place = sheet.delimiter, "column" if transposed else "line"
    if not any(labels) and is_matlab_series([row.cells for row in body]):
        table.labels = list(_MATLAB_LABELS)
        notes.append("No heading: read as the Matlab program's series (drum, reading, λ/nm, n, °C).")
    table.sample = _described_sample(table)
    for row in rows[:first]:
        table.conditions |= stated_conditions(row, sheet.delimiter)
    on_cells = remove_marks(table, footnotes)
    quote_remarks(table, ((row.line, text_of(row, sheet.delimiter)) for row in remarks))
    table.remarks = [text_of(row, sheet.delimiter)[:2000] for row in (*rows[:first], *remarks[:100])]
    for mark in on_cells & set(footnotes):
        # What it says holds only for the marked cells.
        table.remarks = [text.replace(footnotes[mark], "") for text in table.remarks]
    _add_sections(table, sections)
    if titles:
        stack_titled_blocks(table, titles)
    if not any(read_heading(label).quantity == "temperature" for label in table.labels):
        _warn_of_comments(table, [row for row in rows[first:] if row.is_comment])
    reshape(table)
    unfold_grid(table, [cell for row in rows[:first] for cell in row.cells if cell])
    split_uncertainties(table)
    if not titles:
        check_unused_titles(table, rows[max(first - 3, 0) : first], labels)
    return table


def _simplify_headings(rows: list[Row], footnotes: Footnotes) -> None:
    """Remove formatting codes and footnote marks. Text among the numbers stays as it is."""
    headings: dict[tuple[str, ...], list[str]] = {}
    numeric = 0
    for at, row in enumerate(rows):
        if is_number(row.cells[0]):
            numeric += count_values(row) > 1 if numeric < 2 else 0
        elif (key := tuple(row.cells)) in headings:
            rows[at] = Row(row.line, headings[key])
        elif numeric < 2 and at < limits.HEAD_ROWS:
            is_data = count_values(row) > 1
            cells = row.cells[:1] if is_data else row.cells
            plain = [unmarked_heading(without_formatting(cell), footnotes) for cell in cells]
            if is_data and not read_heading(plain[0]).quantity:
                continue
            headings[key] = plain + row.cells[len(cells) :]
            rows[at] = Row(row.line, headings[key])


def _warn_of_comments(table: RawTable, comments: list[Row]) -> None:
    for row in comments:
        if re.search(r"\d ?(°|K\b)", " ".join(row.cells)) and not stated_conditions(row, table.delimiter):
            table.warn(f"The comment in line {row.line} names a temperature, which is not used.")
            return


def _add_sections(table: RawTable, sections: list[tuple[int, Conditions]]) -> None:
    """Each condition that is stated between the rows becomes a column."""
    in_columns = {read_heading(label).quantity for label in table.labels}
    for quantity in dict.fromkeys(key for _, stated in sections for key in stated if key not in in_columns):
        starts = {row: stated[quantity] for row, stated in sections if quantity in stated}
        if list(starts) == [len(table.lines)] and quantity not in table.conditions:
            table.conditions[quantity] = starts.popitem()[1]  # A footnote holds for the whole table.
            continue
        if (first := starts.get(0) or table.conditions.get(quantity)) is None:
            cause = f"the {quantity} is stated between the rows, but not above line {table.lines[0]}."
            raise InputError(cause, " State it above every block of rows, or give it a column.")
        label, value = first
        if {read_heading(name).unit for name, _ in starts.values()} != {read_heading(label).unit}:
            raise InputError(f"the lines that state the {quantity} between the rows differ in their unit.")
        cells = []
        for row in range(len(table.lines)):
            value = starts[row][1] if row in starts else value
            cells.append(value)
        table.labels.append(label)
        table.columns.append(cells)
        table.notes.append(f"{label} is taken from the lines that state it between the rows.")


def is_matlab_series(rows: list[list[str]]) -> bool:
    """Whether these are the Matlab program's five columns: drum value (or nm), scale reading, λ/nm, n, °C."""
    for cells in rows:
        try:
            drum, reading, wavelength, index, celsius = (float(c.replace(",", ".")) for c in cells if c)
        except ValueError:
            return False
        impossible_index = abs(reading - 1.5) > 0.5 or abs(index - 1.5) > 0.5
        if drum <= 0 or wavelength < 150 or abs(celsius) > 200 or impossible_index:
            return False
    return bool(rows)


def _described_sample(table: RawTable) -> Sample:
    columns = zip(map(str.lower, table.labels), table.columns, strict=True)
    constant = {name: cells[0] for name, cells in columns if name in SAMPLE_COLUMNS and len(set(cells)) == 1}
    return Sample.from_cells({name: unescape_formula(cell) for name, cell in constant.items()})
