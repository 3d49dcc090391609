"""Finds the table among a sheet's rows: titles above, the heading, the body, remarks below."""

import re
from itertools import islice

from ..errors import InputError
from . import _limits
from ._cells import SPACES, Row, Sheet, unguard
from ._conditions import Conditions, stated_conditions
from ._grid import is_grid_heading, unfold_grid
from ._headings import is_unit, read_heading
from ._numbers import is_missing, is_number, split_uncertainty, split_unit
from ._raw import RawTable
from ._reshape import reshape, turn_upright
from ._sample import SAMPLE_COLUMNS, Sample

_SUMMARY = re.compile(r"(total|sum|mean|average|median|min|max|std|stdev|count)s?:?", re.IGNORECASE)
_SERIES_LABELS = ["drum", "reading", "λ/nm", "n", "t/°C"]


def find_table(sheet: Sheet) -> RawTable:
    rows = list(islice(sheet.rows(), _limits.ROWS + _limits.HEAD_ROWS))
    if len(rows) == _limits.ROWS + _limits.HEAD_ROWS:
        raise InputError(f"more than the limit of {_limits.ROWS:,} rows.")
    notes = list(sheet.notes)
    if upright := turn_upright(rows[: _limits.HEAD_ROWS]):
        rows = upright
        notes.append("The quantities run across the page, so each column is read as a row.")
    labels, first = find_heading(rows[: _limits.HEAD_ROWS], sheet.delimiter)
    if len(labels) > _limits.COLUMNS or len(labels) * len(rows) > _limits.CELLS:
        raise InputError(f"beyond the limits of {_limits.COLUMNS:,} columns and {_limits.CELLS:,} cells.")
    body, sections = _body(rows, first, labels, sheet.delimiter, notes)
    body = _closed_up(body, labels) if sheet.delimiter == "\t" else body
    _check_widths(body, labels, sheet.delimiter)
    columns = [[row.cells[i] if i < len(row.cells) else "" for row in body] for i in range(len(labels))]
    used = [i for i, label in enumerate(labels) if label or any(columns[i])]
    table = RawTable(
        [labels[i] for i in used],
        [columns[i] for i in used],
        [row.line for row in body],
        notes,
        sheet.delimiter,
        place="column" if upright else "line",
    )
    if not any(labels) and is_lab_series([row.cells for row in body]):
        table.labels = list(_SERIES_LABELS)
        notes.append("No heading: read as the Matlab program's series (drum, reading, λ/nm, n, °C).")
    table.sample = _described_sample(table)
    for row in rows[:first]:
        table.conditions |= stated_conditions(row, sheet.delimiter)
    _add_sections(table, sections)
    if not any(read_heading(label).quantity == "temperature" for label in labels):
        for row in (
            row for row in rows[first:] if row.is_comment and not stated_conditions(row, sheet.delimiter)
        ):
            if re.search(r"\d ?(°|K\b)", " ".join(row.cells)):
                table.warn(f"The comment in line {row.line} names a temperature, which is not used.")
                break
    return unfold_grid(reshape(table), [cell for row in rows[:first] for cell in row.cells if cell])


def _add_sections(table: RawTable, sections: list[tuple[int, Conditions]]) -> None:
    """Each condition that is stated between the rows becomes a column."""
    in_columns = {read_heading(label).quantity for label in table.labels}
    for quantity in dict.fromkeys(key for _, stated in sections for key in stated if key not in in_columns):
        starts = {row: stated[quantity] for row, stated in sections if quantity in stated}
        if list(starts) == [len(table.lines)] and quantity not in table.conditions:
            table.conditions[quantity] = starts.popitem()[1]  # A footnote holds for the whole table.
            continue
        if (opening := starts.get(0) or table.conditions.get(quantity)) is None:
            raise InputError(
                f"the {quantity} is stated between the rows, but not above line {table.lines[0]}. "
                "State it above every block of rows, or give it a column."
            )
        label, value = opening
        if {read_heading(name).unit for name, _ in starts.values()} != {read_heading(label).unit}:
            raise InputError(f"the lines that state the {quantity} between the rows differ in their unit.")
        cells = []
        for row in range(len(table.lines)):
            value = starts[row][1] if row in starts else value
            cells.append(value)
        table.labels.append(label)
        table.columns.append(cells)
        table.notes.append(f"{label} is taken from the lines that state it between the rows.")


def _closed_up(body: list[Row], labels: list[str]) -> list[Row]:
    """Tabs that only align columns by eye leave empty cells in places that change from row to row."""
    places = [i for i, label in enumerate(labels) if label]
    if all(len(row.cells) == len(labels) for row in body):
        return body
    filled = [[cell for cell in row.cells if cell] for row in body]
    if any(len(cells) != len(places) or not all(map(is_number, cells)) for cells in filled):
        return body
    spread = [places.index(i) if label else None for i, label in enumerate(labels)]
    return [
        Row(row.line, ["" if at is None else cells[at] for at in spread])
        for row, cells in zip(body, filled, strict=True)
    ]


def find_heading(rows: list[Row], delimiter: str | None) -> tuple[list[str], int]:
    """The labels (all empty where there is no heading) and the index of the first row under them."""
    data = [i for i, row in enumerate(rows) if not row.is_comment and _count_numbers(row)]
    if not data:
        raise InputError("no rows of numbers were found. If there are some, give --delimiter.")
    typical = max((rows[i] for i in data[-20:]), key=_count_numbers)
    best: tuple[tuple[int, int], list[str], int, int] | None = None
    for at, row in enumerate(rows[: data[-1]]):
        labels, first = _labels(row, delimiter), at + 1
        named = [label for label in labels if label]
        if len(labels) > _limits.COLUMNS:
            raise InputError(f"line {row.line} is beyond the limit of {_limits.COLUMNS:,} columns.")
        if delimiter == SPACES and len(labels) > len(typical.cells):
            labels = named = _rejoined(labels)
        if (
            len(named) > 1
            and _is_unit_row(rows[first])
            and first < data[-1]
            and all(map(is_number, named[1:]))
        ):
            units = [cell.strip("()[] ") for cell in rows[first].cells] + [""] * len(labels)
            labels, first = [f"{a} {b}".strip() for a, b in zip(labels, units, strict=False)], first + 1
        grid = is_grid_heading(labels, rows[first].cells)
        if grid and not labels[0] and at:
            labels[0] = _labels(rows[at - 1], delimiter)[0]
        if not grid and (any(map(is_number, named)) or (len(named) < 2 and _count_numbers(typical) > 1)):
            continue
        if _is_unit_row(rows[first]) and first < data[-1]:
            labels, first = _with_units(labels, _labels(rows[first], delimiter)), first + 1
        known = len(named) + 1 if grid else sum(read_heading(label).quantity is not None for label in labels)
        if known > 1 and first < data[-1] and _is_subtitle(rows[first]):
            first += 1
        below = (each for each in rows[first : first + 50] if not each.is_comment)
        following = next((each for each in below if not stated_conditions(each, delimiter)), None)
        if following is None or not _count_numbers(following):
            continue
        if not known and (len(named) < _count_numbers(following) - 1 or row.is_comment):
            continue
        if best is None or (known, len(named)) > best[0]:
            best = (known, len(named)), labels, at, first
    if best is None:
        most = max(_count_numbers(rows[i]) for i in data)
        first = next(
            i for i in data if is_number(next(filter(None, rows[i].cells))) or _count_numbers(rows[i]) == most
        )
        return [""] * max(len(rows[i].cells) for i in data if i >= first), first
    _, labels, at, first = best
    above = [rows[i] for i in data if i < at and _is_only_numbers(rows[i])]
    if above:
        raise InputError(
            f"there are rows of numbers (line {above[0].line}) above the heading in line {rows[at].line}. "
            "Keep one table to a file or sheet."
        )
    return labels, first


def _is_subtitle(row: Row) -> bool:
    """Words between the heading and the numbers, such as the comment row that Origin writes."""
    telling = (
        re.search(r"\d", cell) or read_heading(cell).quantity or is_unit(cell) for cell in row.cells if cell
    )
    return not any(telling) and not all(map(is_missing, row.cells))


def is_lab_series(rows: list[list[str]]) -> bool:
    """Five columns: drum value (or nm), scale reading, λ/nm, n, °C."""
    for cells in rows:
        try:
            drum, reading, wavelength, index, celsius = (float(c.replace(",", ".")) for c in cells if c)
        except ValueError:
            return False
        if (
            drum <= 0
            or wavelength < 150
            or abs(celsius) > 200
            or abs(reading - 1.5) > 0.5
            or abs(index - 1.5) > 0.5
        ):
            return False
    return bool(rows)


def _described_sample(table: RawTable) -> Sample:
    described = {
        label.lower(): unguard(column[0])
        for label, column in zip(table.labels, table.columns, strict=True)
        if label.lower() in SAMPLE_COLUMNS and len(set(column)) == 1
    }
    return Sample.from_cells(described)


def _labels(row: Row, delimiter: str | None) -> list[str]:
    labels = [cell if is_number(cell) else unguard(" ".join(cell.split())) for cell in row.cells]
    if row.is_comment:
        labels[0] = labels[0].lstrip("#%/! ")
        if delimiter == SPACES and not labels[0]:
            del labels[0]
    return labels


def _count_numbers(row: Row) -> int:
    return sum(map(_is_value, row.cells))


def _is_value(cell: str) -> bool:
    parts = split_unit(cell)
    return (not parts[1] or is_unit(parts[1])) if parts else split_uncertainty(cell) is not None


def _is_only_numbers(row: Row) -> bool:
    count = sum(map(is_number, row.cells))
    return count > 1 and count >= sum(map(bool, row.cells)) * 2 / 3


def _is_unit_row(row: Row) -> bool:
    """Units, or the dashes that stand for none or rule off the heading."""
    cells = [
        cell for cell in (cell.lstrip("#% ") or cell for cell in row.cells) if cell not in ("", "1", "#")
    ]
    known = [cell for cell in cells if is_unit(cell) or _is_rule(cell)]
    return bool(known) and not any(map(is_number, cells)) and 2 * len(known) >= len(cells)


def _is_rule(cell: str) -> bool:
    return not cell.strip("-–—=:")


def _rejoined(words: list[str]) -> list[str]:
    """Between columns that spaces separate, "T in K" or "refractive index" is still one heading."""
    labels = []
    while words:
        count = next((k for k in (4, 3, 2) if _is_one_heading(" ".join(words[:k]))), 1)
        labels.append(" ".join(words[:count]))
        words = words[count:]
    return labels


def _is_one_heading(text: str) -> bool:
    heading, parts = read_heading(text), split_unit(text)
    if parts and text.count(" ") == 1 and is_unit(parts[1]) and not read_heading(parts[1]).tentative:
        return True  # "20 °C", above a grid's column.
    return heading.quantity not in (None, "x", "w", "phi") and (not heading.unit or is_unit(heading.unit))


def _with_units(labels: list[str], units: list[str]) -> list[str]:
    units = [unit.strip("()[] ") for unit in units] + [""] * len(labels)
    return [
        label if _is_rule(unit) or unit == "1" else f"{label} ({unit})"
        for label, unit in zip(labels, units, strict=False)
    ]


def _body(
    rows: list[Row], first: int, labels: list[str], delimiter: str | None, notes: list[str]
) -> tuple[list[Row], list[tuple[int, Conditions]]]:
    """The rows of numbers; and the conditions stated among them, each with the row that it starts at."""
    heading = [row.cells for row in rows[max(first - 2, 0) : first]]
    above = [row for row in rows[: max(first - 1, 0)] if not stated_conditions(row, delimiter)]
    if any(map(_count_numbers, above)) and not _is_unit_row(rows[first - 1]):
        notes.append(f"The table starts in line {rows[first].line}; numbers above its heading are not used.")
    body, sections, comments, remarks = [], [], [], []
    for row in rows[first:]:
        if is_number(row.cells[0]) and not remarks:
            body.append(row)
        elif stated := stated_conditions(row, delimiter):
            sections.append((len(body), stated))
        elif body and row.cells == [labels[0], "k"]:
            notes.append(
                f"Passed over the table of k from line {row.line} on."
            )  # As refractiveindex.info adds.
            break
        elif row.is_comment:
            comments.append(row.line)
        elif row.cells in heading or all(map(_is_rule, row.cells)):
            continue
        elif _is_remark(row, labels):
            remarks.append(row)
        elif remarks:
            text = " ".join(filter(None, remarks[0].cells))
            raise InputError(
                f"line {remarks[0].line}: the text {text!r:.70} stands between rows of numbers, and may "
                "change what they mean. Give it a column of its own, or start the line with #."
            )
        else:
            body.append(row)
    if not body:
        raise InputError("there is a heading, but there are no rows of numbers under it.")
    for what, lines in (("comments", comments), ("remarks under the table", [row.line for row in remarks])):
        if lines:
            notes.append(f"Passed over {what}: {list_lines(lines)}.")
    return body, sections


def _is_remark(row: Row, labels: list[str]) -> bool:
    if is_number(row.cells[0]):
        return False
    filled = [cell for cell in row.cells if cell]
    if _SUMMARY.fullmatch(filled[0]):
        return True
    is_sentence = re.fullmatch(r"[^\W\d].*", row.cells[0]) and not is_missing(row.cells[0])
    if is_sentence and read_heading(labels[0]).quantity not in (None, "series", "phase"):
        return len(filled) != len(labels) or not any(map(is_number, filled))
    if any(map(is_number, filled)) or any(map(_is_value, filled)) or all(map(is_missing, filled)):
        return False
    under_quantities = (
        c for c, label in zip(row.cells, labels, strict=False) if read_heading(label).quantity
    )
    return len(filled) < len(labels) or any(under_quantities)


def _check_widths(body: list[Row], labels: list[str], delimiter: str | None) -> None:
    """A cell too many or too few moves the others under the wrong heading."""
    if delimiter is None:
        return
    named = max((i + 1 for i, label in enumerate(labels) if label), default=len(labels))
    needed = [i + 1 for i, label in enumerate(labels) if read_heading(label).quantity not in (None, "u")]
    least = len(labels) if delimiter == SPACES else max(needed, default=1)
    for row in body:
        beyond = row.cells[named if delimiter == "," else len(labels) :]
        if len(row.cells) < least or any(map(bool if delimiter == SPACES else is_number, beyond)):
            remedy = {
                ",": "Keep the comma of an empty cell; a decimal comma needs quotes or semicolons.",
                SPACES: "Write NaN in empty cells, and quote text that has spaces.",
            }.get(delimiter, "Give every column a heading, and keep the separator of an empty cell.")
            raise InputError(f"line {row.line} has {len(row.cells)} cells for {named} columns. {remedy}")


def list_lines(lines: list[int], place: str = "line") -> str:
    lines = list(dict.fromkeys(lines))
    more = f" and {len(lines) - 8:,} more" if len(lines) > 8 else ""
    return f"{place}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"
