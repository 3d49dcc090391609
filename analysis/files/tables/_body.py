"""Sorts the rows under a heading into numbers, conditions, comments and remarks."""

import re

from ...errors import InputError
from ...problem import list_numbers
from ..cells.delimited import SPACES, Row
from ..cells.numbers import is_missing, is_number
from ._cell_uncertainty import rejoin
from ._conditions import stated_conditions
from ._footnotes import starts_as_footnote, text_of
from ._heading_row import count_values, is_dashes, is_unit_row, is_value
from .headings import read_heading
from .inputs import Conditions

_SUMMARY = re.compile(r"(total|sum|mean|average|median|min|max|std|stdev|count)s?:?", re.IGNORECASE)


def find_body(
    rows: list[Row], first: int, labels: list[str], delimiter: str | None, notes: list[str]
) -> tuple[list[Row], list[tuple[int, Conditions]], list[Row]]:
    """The rows of numbers; the conditions stated among them, each with its first row; and the remarks."""
    heading = [row.cells for row in rows[max(first - 2, 0) : first]]
    above = [row for row in rows[: max(first - 1, 0)] if not stated_conditions(row, delimiter)]
    if any(map(count_values, above)) and not is_unit_row(rows[first - 1]):
        notes.append(f"The table starts in line {rows[first].line}; numbers above its heading are not used.")
    body, sections, comments, remarks = [], [], [], []
    for row in rows[first:]:
        if is_number(row.cells[0]) and not remarks and not _is_numbered_footnote(row, labels):
            body.append(row)
        elif stated := stated_conditions(row, delimiter):
            sections.append((len(body), stated))
        elif body and row.cells == [labels[0], "k"]:
            # refractiveindex.info's CSV download continues with the extinction coefficient.
            notes.append(f"Skipped the table of k from line {row.line} on.")
            break
        elif row.is_comment:
            comments.append(row.line)
        elif row.cells in heading or all(map(is_dashes, row.cells)):
            continue
        elif _is_remark(row, labels):
            remarks.append(row)
        elif remarks:
            text = " ".join(filter(None, remarks[0].cells))
            cause = f"line {remarks[0].line}: the text {text!r:.70} is between rows of numbers, and may "
            raise InputError(cause, "change their meaning. Give it a column, or start the line with #.")
        else:
            body.append(row)
    if not body:
        raise InputError("there is a heading, but there are no rows of numbers under it.")
    if comments:
        notes.append(f"Skipped comments: {list_numbers('line', comments)}.")
    if (
        delimiter == SPACES
        or not all(label.strip("±") for label in labels)
        or len(body[0].cells) > len(labels)
    ):
        body = [rejoin(row, labels, delimiter) for row in body]
    body = _without_aligning_tabs(body, labels) if delimiter == "\t" else body
    _check_widths(body, labels, delimiter)
    return body, sections, remarks


def _is_numbered_footnote(row: Row, labels: list[str]) -> bool:
    """Such as "1 Measured twice", where the number has a cell of its own."""
    if len(row.cells[0]) > 1 or any(map(is_value, row.cells[1:2])) or not read_heading(labels[-1]).quantity:
        return False
    words = " ".join(row.cells[1:]).split()
    return len(words) > 1 and starts_as_footnote(text_of(row, None)) and not any(map(is_value, words[:3]))


def _is_remark(row: Row, labels: list[str]) -> bool:
    if is_number(row.cells[0]):
        return _is_numbered_footnote(row, labels)
    filled = [cell for cell in row.cells if cell]
    if _SUMMARY.fullmatch(filled[0]):
        return True
    may_be_name = filled[0][0].isascii() and filled[0][0].isalnum() and not read_heading(labels[0]).quantity
    if not may_be_name and not is_value(filled[0]) and starts_as_footnote(" ".join(filled)):
        return True
    is_sentence = re.fullmatch(r"[^\W\d].*", row.cells[0]) and not is_missing(row.cells[0])
    if is_sentence and read_heading(labels[0]).quantity not in (None, "series", "phase"):
        return len(filled) != len(labels) or not any(map(is_number, filled))
    if any(map(is_number, filled)) or any(map(is_value, filled)) or all(map(is_missing, filled)):
        return False
    under_quantities = (row.cell(i) for i, label in enumerate(labels) if read_heading(label).quantity)
    return len(filled) < len(labels) or any(under_quantities)


def _without_aligning_tabs(body: list[Row], labels: list[str]) -> list[Row]:
    """Extra tabs that only align the columns leave empty cells, at different places in each row."""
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
