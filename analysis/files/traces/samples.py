"""Finds the columns of samples in an oscilloscope's text export, and what is written around them."""

import re
from array import array
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells.delimited import Row, Sheet
from ..cells.numbers import MISSING, Notation, is_number, split_unit
from ..cells.text import spelling_key

__all__: list[str] = []

_UNIT = re.compile(
    r"[(\[]?([mµμunp]?s|sec|seconds?|sequence|counter|[mµμu]?v|volts?|voltage|m?a|amperes?|watts?|value|-|)[)\]]?",
    re.IGNORECASE,
)
MOST_CHANNELS = 64
_SECTION = re.compile(r"\[.+\]")
_MOST_SECTION_ROWS, _MOST_LINES_OF_ROWS = 20, 100
_INFINITE = {sign + x: float(f"{sign}inf") for sign in ("", "+", "-") for x in ("∞", "inf", "infinity")}
_NOT_FINITE = _INFINITE | dict.fromkeys(MISSING, np.nan)


@dataclass
class Block:
    """Columns of numbers. Each has the words above it, from the top down."""

    columns: list[NDArray[np.float64]]
    headings: list[list[str]]
    settings: dict[str, str] = field(default_factory=dict)
    """Keyed by the `spelling_key` of the name, such as "sampleinterval"."""
    lines: NDArray[np.int64] | None = None
    printed: list[list[str]] = field(default_factory=list)
    """Some of each column's numbers as they are written, to tell how coarsely they are rounded."""
    limits: tuple[float, float] | None = None

    def place(self, row: int) -> str:
        return f"sample {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def find_samples(head: list[Row]) -> tuple[list[int], int]:
    """The positions of the columns of samples, and the index of their first row."""
    patterns = Counter(tuple(i for i, cell in enumerate(row.cells) if is_number(cell)) for row in head[-200:])
    patterns.pop((), None)
    if not patterns:
        raise InputError("no columns of numbers were found. Export the waveform as CSV.")
    positions = list(patterns.most_common(1)[0][0])
    # A setting such as "Points,1000" is followed by more text; samples are followed by samples.
    numeric = [is_number(row.cell(positions[0])) and not row.is_comment for row in head]
    in_a_row = 1 if positions[0] == 0 else 20
    for at in _values_of_settings(head, numeric):
        numeric[at] = False
    first = next((at for at in range(len(head)) if all(numeric[at : at + in_a_row])), None)
    if first is None:
        raise InputError("no continuous columns of numbers were found. Export the waveform as CSV.")
    return positions, first


def _values_of_settings(head: list[Row], numeric: list[bool]) -> list[int]:
    """The rows above the samples that hold a setting under its name, as "1200" under "[Axis Length]"."""
    found: list[int] = []
    start = 0
    for are_numbers, run in groupby(numeric):
        stop = start + len(list(run))
        if are_numbers:
            most = (
                _MOST_SECTION_ROWS
                if start and _SECTION.fullmatch(" ".join(head[start - 1].cells).strip())
                else 1
            )
            if not start or stop - start > most or sum(numeric[stop:]) <= _MOST_SECTION_ROWS:
                break
            found += range(start, stop)
        start = stop
    return found


def rows_as_columns(text: str) -> str:
    """A record that is written along a line, as Matlab and LabVIEW do, with one sample in each line."""
    if text.count("\n") > _MOST_LINES_OF_ROWS:
        return text
    lines = text.strip().splitlines()
    rows: list[list[str]] = []
    while lines and len(cells := _long_row(lines[-1])) > MOST_CHANNELS:
        rows.insert(0, cells)
        lines.pop()
    if len({len(cells) for cells in rows}) != 1 or len(rows) >= len(rows[0]):
        return text
    return "\n".join([*lines, *map("\t".join, zip(*rows, strict=True))])


def _long_row(line: str) -> list[str]:
    line = line.strip().strip("[],;")
    mark = next((mark for mark in "\t;" if mark in line), None if re.search(r"\d +[-+\d]", line) else ",")
    return [cell.strip().strip('"') for cell in line.split(mark)]


def read_block(sheet: Sheet, decimal: str | None) -> Block:
    head = sheet.head()
    positions, first = find_samples(head)
    above = head[:first]
    settings = read_settings(head, positions, first)
    printed = [[row.cells[i] for row in head[first:] if i < len(row.cells)] for i in positions]
    notation = Notation((cell for cells in printed for cell in cells), sheet.delimiter, decimal)
    width = max(len(row.cells) for row in head[first:])
    numbers, lines = array("d"), array("q")
    plain = not notation.uses_comma
    ended: Row | None = None
    last = head[first]
    for row in islice(sheet.rows(), first, None):
        cells = row.cells
        try:
            if not plain or len(cells) > width:
                raise ValueError
            values = [float(cells[i]) for i in positions]
        except (ValueError, IndexError):
            if row.is_comment:
                continue
            if not any(is_number(row.cell(i)) or row.cell(i).lower() in _INFINITE for i in positions):
                ended = ended or row
                continue
            values = _read_cell_by_cell(row, positions, notation, width)
        if ended:
            raise InputError(f"line {ended.line}: text interrupts the samples. Keep one record in a file.")
        numbers.extend(values)
        lines.append(row.line)
        last = row
    for cells, i in zip(printed, positions, strict=True):
        cells.extend(last.cells[i : i + 1])
    if sheet.delimiter == "," and above:
        _check_decimal_commas(above[-1], positions)
    table = np.frombuffer(numbers).reshape(-1, len(positions))
    if not above and table.shape[1] == 1 and len(table) > 6 and table[0, 0] == len(table) - 4:
        # Tektronix's text file starts with the length, the interval and the trigger's sample and fraction.
        interval_s, trigger = table[1, 0], table[2, 0]
        stated = {"sampleinterval": f"{interval_s:.12g}", "start": f"{-trigger * interval_s:.12g}"}
        return Block([table[4:, 0]], [[]], stated, np.frombuffer(lines, np.int64)[4:])
    headings = find_headings(above, positions)
    if headings == [[]] * len(positions) and positions[0] >= 3:
        sources = [value for _, cells in head[:30] for name, value in pairwise(cells) if name == "Source"]
        if 2 * len(sources) == len(positions):
            headings = [words for source in sources for words in ([], [source])]
    return Block(list(table.T), headings, settings, np.frombuffer(lines, np.int64), printed)


def read_settings(head: list[Row], positions: list[int], first: int) -> dict[str, str]:
    settings: dict[str, str] = {}
    # Above a single column of samples, nothing has shown that commas or semicolons separate cells.
    above = [re.split(r"(?<!\d)[,;] *", cells[0]) if len(cells) == 1 else cells for _, cells in head[:first]]
    for cells, below in pairwise(above):
        if spelling_key("".join(cells)) == "xaxisrange" and len(ends := " ".join(below).split()) == 3:
            settings["start"] = f"{ends[0]} {ends[2]}"
        # Rigol writes the value under its name.
        for name, value in zip(cells, below, strict=False):
            if spelling_key(name) in ("start", "increment") and is_number(value):
                settings[spelling_key(name)] = value
    for cells in above + [row.cells[: positions[0]] for row in head[first : first + 40]]:
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            name, value = (*re.split(r"\s*[:=]\s*", cell.lstrip("#% "), maxsplit=1), "")[:2]
            if name and not split_unit(name) and (value or following):
                settings.setdefault(spelling_key(name), value or following)
    return settings


def _read_cell_by_cell(row: Row, positions: list[int], notation: Notation, width: int) -> list[float]:
    if any(row.cells[width:]):
        raise InputError(f"line {row.line} has more cells than the lines before it.")
    values = []
    for cell in map(row.cell, positions):
        try:
            values.append(_NOT_FINITE.get(cell.lower()) or notation.value(cell))
        except ValueError as error:
            raise InputError(f"line {row.line}: {cell!r:.50} ", *error.args, ".") from None
    return values


def _check_decimal_commas(heading: Row, positions: list[int]) -> None:
    named = len([*filter(None, heading.cells)])
    if 1 < named == len(heading.cells) and len(positions) == 2 * named:
        cause = f"line {heading.line} names {named} columns, but {len(positions)} follow."
        raise InputError(cause, " If commas also mark the decimals, export again with another separator.")


def find_headings(above: list[Row], positions: list[int]) -> list[list[str]]:
    """The last rows above the samples that have a word over the first column: names, then units."""
    rows: list[list[str]] = []
    for row in reversed(above[-2:]):
        cells = [cell.lstrip("#% ") for cell in row.cells]
        if len(cells) > positions[-1] + 1 and row.cells[0] in ("#", "%"):
            del cells[0]
        if len(cells) <= positions[-1] or is_number(cells[positions[0]]) or re.search(":,|:$", cells[0]):
            break
        rows.insert(0, [cells[i] for i in positions])
        if not all(_UNIT.fullmatch(cell) for cell in rows[0]):
            break
    return [[row[k] for row in rows if row[k]] for k in range(len(positions))]
