"""Finds a table's heading among the titles and the numbers."""

import re

from ...errors import InputError
from ...problem import name_option
from ..cells import limits
from ..cells.annotations import bare_value
from ..cells.delimited import SPACES, Row, unescape_formula
from ..cells.numbers import count_numbers, is_missing, is_number, split_unit
from ._conditions import stated_conditions
from ._grid import is_grid_heading
from .headings import is_unit, read_heading

_NUMBERED = re.compile(r"(run|sample|series|trial|batch|lot|cell|no\.?)[ _#]*\d+\w?", re.IGNORECASE)


def find_heading(rows: list[Row], delimiter: str | None) -> tuple[list[str], int]:
    """The labels (all empty where there is no heading) and the index of the first row under them."""
    data = [i for i, row in enumerate(rows) if not row.is_comment and count_values(row)]
    if not data:
        raise InputError("no rows of numbers were found. If some exist, use ", name_option("delimiter"), ".")
    typical = max((rows[i] for i in data[-20:]), key=count_values)
    best: tuple[tuple[int, int], list[str], int, int] | None = None
    for at, row in enumerate(rows[: data[-1]]):
        labels, first = _labels(row, delimiter), at + 1
        named = [label for label in labels if label]
        limits.check(len(labels), limits.COLUMNS, "columns")
        if delimiter == SPACES and len(labels) > len(typical.cells):
            labels = named = _join_words(labels)
        numbered = len(named) > 1 and all(map(is_number, named[1:]))
        if numbered and is_unit_row(rows[first]) and first < data[-1]:
            units = [cell.strip("()[] ") for cell in rows[first].cells] + [""] * len(labels)
            labels, first = [f"{a} {b}".strip() for a, b in zip(labels, units, strict=False)], first + 1
        grid = is_grid_heading(labels, rows[first].cells)
        if grid and not labels[0] and at:
            labels[0] = _labels(rows[at - 1], delimiter)[0]
        if not grid and (any(map(is_number, named)) or (len(named) < 2 and count_values(typical) > 1)):
            continue
        if has_units := is_unit_row(rows[first]) and first < data[-1]:
            labels, first = _with_units(labels, _labels(rows[first], delimiter)), first + 1
        known = len(named) + 1 if grid else len([x for x in labels if read_heading(x).quantity])
        if known > 1 and first < data[-1] and _is_subtitle(rows[first], has_units):
            first += 1
        below = (each for each in rows[first : first + 50] if not each.is_comment)
        following = next((each for each in below if not stated_conditions(each, delimiter)), None)
        if following is None or not count_values(following):
            continue
        if not known and (len(named) < count_values(following) - 1 or row.is_comment):
            continue
        if best is None or (known, len(named)) > best[0]:
            best = (known, len(named)), labels, at, first
    if best is None:
        most = max(count_values(rows[i]) for i in data)
        starts_with_number = {i for i in data if is_number(next(filter(None, rows[i].cells)))}
        first = next(i for i in data if i in starts_with_number or count_values(rows[i]) == most)
        return [""] * max(len(rows[i].cells) for i in data if i >= first), first
    _, labels, at, first = best
    if above := [rows[i] for i in data if i < at and _is_mostly_numbers(rows[i])]:
        cause = f"there are rows of numbers (line {above[0].line}) above the heading in line {rows[at].line}."
        raise InputError(cause, " Keep one table in each file or sheet.")
    return labels, first


def count_values(row: Row) -> int:
    return len([*filter(is_value, row.cells)])


def is_value(cell: str) -> bool:
    parts = split_unit(bare_value(cell))
    return parts is not None and (not parts[1] or is_unit(parts[1]))


def is_unit_row(row: Row) -> bool:
    """Whether the row holds units, or dashes that mean no unit or underline the heading."""
    cells = [bare for cell in row.cells if (bare := cell.lstrip("#% ") or cell) not in ("", "1", "#")]
    known = [cell for cell in cells if is_unit(cell) or is_dashes(cell)]
    return bool(known) and not any(map(is_number, cells)) and 2 * len(known) >= len(cells)


def is_dashes(cell: str) -> bool:
    return not cell.strip("-–—=:")


def _labels(row: Row, delimiter: str | None) -> list[str]:
    labels = [cell if is_number(cell) else unescape_formula(" ".join(cell.split())) for cell in row.cells]
    if row.is_comment:
        labels[0] = labels[0].lstrip("#%/! ")
        if delimiter == SPACES and not labels[0]:
            del labels[0]
    return labels


def _is_mostly_numbers(row: Row) -> bool:
    count = count_numbers(row.cells)
    return count > 1 and count >= len([*filter(None, row.cells)]) * 2 / 3


def _is_subtitle(row: Row, under_units: bool) -> bool:
    """Words between the heading and the numbers, such as the comment row that Origin writes."""
    if under_units and not count_values(row) and not any("=" in cell or ":" in cell for cell in row.cells):
        return not all(map(is_missing, row.cells)) and not _states_condition(row)
    cells = [cell for cell in row.cells if cell and not _NUMBERED.fullmatch(cell)]
    meaningful = any(re.search(r"\d", cell) or read_heading(cell).quantity or is_unit(cell) for cell in cells)
    return not meaningful and not all(map(is_missing, row.cells))


def _states_condition(row: Row) -> bool:
    return any(re.search(r"\d ?(°|K\b|[kM]Pa\b|bar\b)", cell) for cell in row.cells)


def _join_words(words: list[str]) -> list[str]:
    """Where spaces separate the columns, "T in K" or "refractive index" is still one heading."""
    labels = []
    while words:
        count = next((k for k in (4, 3, 2) if _is_one_heading(" ".join(words[:k]))), 1)
        labels.append(" ".join(words[:count]))
        words = words[count:]
    return labels


def _is_one_heading(text: str) -> bool:
    heading, parts = read_heading(text), split_unit(text)
    if parts and text.count(" ") == 1 and is_unit(parts[1]) and not read_heading(parts[1]).ambiguous:
        return True  # "20 °C", above a grid's column.
    return heading.quantity not in (None, "x", "w", "phi") and (not heading.unit or is_unit(heading.unit))


def _with_units(labels: list[str], units: list[str]) -> list[str]:
    units = [unit.strip("()[] ") for unit in units] + [""] * len(labels)
    pairs = zip(labels, units, strict=False)
    return [label if is_dashes(unit) or unit == "1" else f"{label} ({unit})" for label, unit in pairs]
