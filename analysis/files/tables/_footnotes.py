"""Footnotes and other remarks under a table, and the marks that refer to them."""

import re
from collections.abc import Iterable

from ...problem import list_numbers
from ..cells.annotations import MARK, RAISED_DIGITS, RAISED_LETTERS, SYMBOLS, mark_names, split_mark
from ..cells.delimited import Row
from ..cells.numbers import is_number
from .headings import is_unit, read_heading
from .inputs import RawTable
from .quantities import QUANTITIES

_START = re.compile(rf"({MARK.pattern}|\(?\d{{1,2}}\)?)(?:(?<![a-z\d])|[.:]?\s|(?=[A-Z][a-z]))\s*(?=\S)")
_WITHIN = re.compile(rf"(?<=[.;] )([{RAISED_LETTERS}{RAISED_DIGITS}]|[{SYMBOLS}]+|[a-h](?= ?[A-Z]| u\())")
_WORDS = re.compile(r"[^\W\d]{2}|[uU]\w? ?\(|\w ?=")
_IN_HEADING = re.compile(
    rf"(?<=\S) ?(?<![{RAISED_LETTERS}])[{RAISED_LETTERS}](?:[,˒] ?[{RAISED_LETTERS}])*⁾?(?![^\W\d])|[†‡§¶]+"
)
_ENDS = tuple(
    map(re.compile, (rf"[{RAISED_DIGITS}]⁾?$", rf"[{SYMBOLS}]+$", r" ?(\(\w\)|\[\w+\]|\^?[a-z]\)?)$"))
)
# Such a footnote may mean that the value is not like the others.
_OTHER_VALUE = re.compile(r"\d|\b(lit|ref|calc|extrapol|interpol|estim|from|not|doubt|outl)", re.IGNORECASE)
_LAST_ROWS, _MOST_QUOTED = 60, 12

Footnotes = dict[str, str]
"""Each mark's name, with its text."""


def text_of(row: Row, delimiter: str | None) -> str:
    filled = [cell for cell in row.cells if cell]
    return ", ".join(filled) if delimiter == "," and len(filled[0]) > 3 else " ".join(filled)


def starts_as_footnote(text: str) -> bool:
    return bool((start := _START.match(text)) and _WORDS.match(text, start.end()))


def find_footnotes(rows: list[Row], delimiter: str | None) -> Footnotes:
    found = {}
    for row in rows[-_LAST_ROWS:]:
        text = text_of(row, delimiter)[:2000]
        if (start := _START.match(text)) and starts_as_footnote(text):
            parts = [start[1], *_WITHIN.split(text[start.end() :])]
            for mark, words in zip(parts[::2], parts[1::2], strict=True):
                found |= dict.fromkeys(mark_names(mark), words.strip())
    return found


def unmarked_heading(label: str, footnotes: Footnotes) -> str:
    """A superscript may also be a power or a temperature, as in cm³ and nD²⁰, so it is not always removed."""
    if len(label) > 100 or is_number(label):
        return label
    shorter = _IN_HEADING.sub("", label)
    if shorter != label and (_is_known(shorter) or is_unit(shorter) or (footnotes and len(label) < 30)):
        label = shorter
    for pattern in _ENDS:
        if not (end := pattern.search(label)) or not _is_known(shorter := label[: end.start()].strip()):
            continue
        is_explained, is_raised = set(mark_names(end[0])) <= set(footnotes), end[0][0] in RAISED_DIGITS
        if _is_known(label):
            # x² would otherwise be read as x2.
            if is_explained and is_raised and not read_heading(label).unit:
                return shorter
        elif (
            is_explained
            or re.fullmatch(r" ?[(\[][a-f][)\]]", end[0])
            or (is_raised and (end[0] != "²" or read_heading(shorter).unit))
        ):
            return shorter
    return label


def _is_known(label: str) -> bool:
    heading = read_heading(label)
    quantity = QUANTITIES.get(heading.quantity or "")
    return bool(heading.quantity) and not (quantity and heading.unit and not quantity.unit(heading.unit))


def remove_marks(table: RawTable, footnotes: Footnotes) -> set[str]:
    """Returns the marks that were found on cells."""
    marked: dict[str, list[int]] = {}
    for label, cells in zip(table.labels, table.columns, strict=True):
        for row, cell in enumerate(cells):
            if (cell and not "0" <= cell[-1] <= "9") or "^" in cell:
                parts = split_mark(cell)
                if parts and _is_mark(*parts, label, footnotes):
                    cells[row] = parts[0]
                    for name in mark_names(parts[1]):
                        marked.setdefault(name, []).append(table.lines[row])
    for name, lines in list(marked.items())[:_MOST_QUOTED]:
        text = f"The mark {name!r} in {list_numbers(table.place, lines)} is read as a footnote"
        text += f": {footnotes[name]!r:.120}." if name in footnotes else ", though the file has no such note."
        if name not in footnotes or _OTHER_VALUE.search(footnotes[name]):
            table.warn(text)
        else:
            table.notes.append(text)
    return set(marked)


def _is_mark(number: str, mark: str, label: str, footnotes: Footnotes) -> bool:
    heading = read_heading(label)
    quantity, is_letter = QUANTITIES.get(heading.quantity or ""), re.fullmatch("[a-z]", mark)
    if heading.quantity in (None, "series", "phase") and number.isdigit() and is_letter:
        return False  # A name, such as that of sample 2a.
    if mark[0] == "[" and quantity and not mark[1].isdigit() and quantity.unit(mark):
        return False
    if not is_letter:
        return True
    if quantity and quantity.unit(mark):
        return mark in footnotes and bool(heading.unit)
    # Later letters may be a prefix (k, m) or a mistyped digit (l, o).
    return mark in footnotes or (mark <= "h" and (bool(heading.quantity) or mark < "d"))


def quote_remarks(table: RawTable, remarks: Iterable[tuple[int, str]]) -> None:
    for line, text in list(remarks)[:_MOST_QUOTED]:
        table.notes.append(f"A remark in line {line}: {text!r:.200}")
