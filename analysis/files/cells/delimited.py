"""From delimited text or a DataFrame to rows of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from ...errors import InputError
from ...problem import name_option
from . import limits
from .annotations import PLUS_MINUS, split_mark, split_uncertainty
from .numbers import NumericCell, count_numbers, decimal_mark, is_number, split_unit

__all__: list[str] = []

SPACES = " "
FORMULA_STARTS = ("=", "+", "-", "@")
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_WORD = re.compile(
    r'"[^"]*"|(?:[^ \t(\[]|[(\[][^()\[\]]{0,30}[)\]]|[(\[])+(?: ?(?:/ ?\S+|[(\[][^()\[\]]{0,30}[)\]]))*'
)
_SPACED_SIGN = re.compile(rf"(?<=\d)\s*{PLUS_MINUS}\s*([\d.][\d.,eE+-]*)(?: (%))?")
_SIGN_IN_HEADING = re.compile(rf"\s+{PLUS_MINUS}\s+(?=(?:[uUσ]|[sS][dD]|std)\b)")
_ONE_NUMBER = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
_COMMENT = re.compile(r"(#(?![A-Z/0]+[!?]|N/A)|%(?! ?w/w)|//|!)")
_TRAILING_COMMENT = re.compile(r"(?<=\d)[ \t]+# .*")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.cells[0]) is not None


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, with stripped cells. `rows()` starts at the first row each time."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str | None
    """None for a workbook."""
    notes: list[str] = field(default_factory=list)

    def head(self) -> list[Row]:
        return list(islice(self.rows(), limits.HEAD_ROWS))


def unescape_formula(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running text as a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(FORMULA_STARTS) else cell


def split_text(text: str, notes: list[str], delimiter: str | None, decimal: str | None) -> Sheet:
    data = text.encode("utf-8", errors="replace")

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
        while line := stream.readline(limits.LINE_CHARACTERS):
            if len(line) == limits.LINE_CHARACTERS:
                raise InputError(f"a line is longer than {len(line):,} characters.", code="too_large")
            yield "\n" if line[:4].lower() == "sep=" else line

    declared = re.match(r'"?sep=(.)"?\s', text[:10], re.IGNORECASE)
    if delimiter is not None:
        chosen = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        if len(chosen) != 1 or chosen in '"\r\n':
            raise InputError(name_option("delimiter"), f" must be one character or tab, not {delimiter!r}.")
    elif declared and declared[1] != '"':
        chosen = declared[1]
    else:
        chosen = _find_delimiter(list(islice(filter(str.strip, lines()), 300)), decimal_mark(decimal))
    return Sheet(lambda: _split(lines(), chosen), chosen, notes)


def split_columns(columns: Mapping[Any, Iterable[Any]]) -> Sheet:
    """The rows that a CSV file of these columns, or of this DataFrame, would have."""
    named = [(name, _cells(name, values)) for name, values in columns.items()]
    if len({len(cells) for _, cells in named}) > 1:
        raise InputError("the columns are not equally long.")
    # pandas numbers the columns that have no heading. These numbers must not be read as a row of data.
    numbered = all(name == place for place, (name, _) in enumerate(named))
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in named]
    lines = [[] if numbered else map(str.strip, labels), *zip(*(cells for _, cells in named), strict=True)]
    rows = [Row(line, cells) for line, cells in enumerate(map(list, lines), 1) if any(cells)]
    return Sheet(lambda: iter(rows), ",")


def _cells(name: object, values: Iterable[Any]) -> list[str]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"the column {name} is not a sequence of values.", key=str(name))
    # The `array` of a pandas Series gives a float32 as it is, with its own short digits.
    return [_cell(value) for value in getattr(values, "array", values)]


def _cell(value: object) -> str:
    text = str(value).strip()
    if not isinstance(value, str) and text in ("None", "nan", "<NA>", "NaT"):
        return ""
    return NumericCell(text) if isinstance(value, Real) and is_number(text) else text


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    for number, line in enumerate(source := iter(lines), 1):
        if delimiter == SPACES:
            text = line.strip()
            if "#" in text[1:]:
                text = _TRAILING_COMMENT.sub("", text)
            if "±" in text or "+-" in text or "+/" in text:
                text = _SIGN_IN_HEADING.sub("±", _SPACED_SIGN.sub(r"±\1\2", text))
            cells = [word.strip('"') for word in _WORD.findall(text)]
        elif '"' not in line or _COMMENT.match(line):
            cells = list(map(str.strip, line.split(delimiter)))
        else:
            yield from _split_quoted(line, source, delimiter, number)
            return
        if any(cells):
            yield Row(number, cells)


def _split_quoted(first: str, rest: Iterator[str], delimiter: str, number: int) -> Iterator[Row]:
    """From the first quotation mark on, a cell may span lines."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield first
        for line in rest:
            yield line.replace('"', "") if line[0] == "#" and line.count('"') % 2 else line
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    start = number
    try:
        for cells in reader:
            spans_lines = number + reader.line_num - start > 1
            if ended or (spans_lines and any(_holds_rows(cell, delimiter) for cell in cells)):
                raise csv.Error
            cells = list(map(str.strip, cells))
            if any(cells):
                yield Row(start, cells)
            start = number + reader.line_num
    except csv.Error:
        raise InputError(f"line {start}: a quotation mark is opened and not closed.") from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(count_numbers(line.split(delimiter)) > 1 for line in cell.split("\n")[1:])


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that puts the most characters into cells that are numbers."""
    sample = lines[-60:]

    def score(delimiter: str) -> int:
        total = 0
        for line in sample:
            cells = next(_split([line.replace('"', "") if line.count('"') % 2 else line], delimiter), None)
            if cells and len(cells.cells) > 1:
                total += sum(len(_leading_number(cell)) for cell in cells.cells[:50])
        return total

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        return "\t"
    if best == SPACES and scores[other := max(_DELIMITERS[:-1], key=scores.__getitem__)]:
        # Numbers within titles and footnotes say nothing about what separates the columns.
        rows = (row.cells[:50] for row in _split(sample, SPACES))
        lengths = ([len(_leading_number(cell)) for cell in cells] for cells in rows)
        in_rows = sum(sum(each) for each in lengths if 2 * each.count(0) < len(each) > 1)
        if scores[other] >= in_rows and 3 * scores[other] > scores[best]:
            return other
    if best == SPACES and re.search(r"(?<![\d.])[^\W\d]", sample[0]):
        # Spaces within cells ("20 °C", "1.43 ± 0.01") count less than a mark that is in every line.
        for mark in _DELIMITERS[:-1]:
            counts = {line.count(mark) for line in sample}
            if len(counts) == 1 and min(counts) and 2 * scores[mark] > scores[best]:
                return mark
    return "\t" if best == "," and _is_one_column(lines, decimal) else best


def _leading_number(cell: str) -> str:
    if not is_number(cell) and (split_uncertainty(cell) or split_mark(cell)):
        return cell
    parts = split_unit(cell)
    return parts[0] if parts and not re.search(r"[\s,;|]", parts[1]) else ""


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as "0,125" are single numbers with a decimal comma."""
    numeric = [bool(_ONE_NUMBER.fullmatch(line.strip())) for line in lines]
    first = numeric.index(True) if any(numeric) else 0
    if not all(numeric[first:]) or (first and "," in lines[first - 1]):
        return False
    if decimal is None:
        cause = f"{lines[-1].strip()!r} may be one number or two. Choose point or comma with "
        raise InputError(cause, name_option("decimal"), ".", code="decimal_mark_unclear")
    return decimal == ","
