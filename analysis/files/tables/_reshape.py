"""Reshapes tables that are laid out for print, to one column per quantity and one row per point."""

import re
from itertools import product

from ..cells.annotations import bare_value
from ..cells.delimited import Row
from ..cells.numbers import count_numbers, is_number
from .headings import read_heading
from .inputs import RawTable

_BRANCH = re.compile(
    r"""[ _,(\[^]*(?:'{1,2}|["′″]|(?<![a-z])(?:upper|lower|top|bottom|left|right|light|heavy|i{1,2}|α|β"""
    r"""|phase[ _]?[12])(?:[ _]phase)?)[)\]]?$""",
    re.IGNORECASE,
)
_CONDITION = re.compile(r"temperature|pressure|wavelength|mass_fraction|(x|w|phi)\d?|series|phase")


def transpose(rows: list[Row]) -> list[Row] | None:
    """Swap rows and columns if each quantity is in a row. None for any other table."""
    if any(is_number(bare_value(row.cells[0])) for row in rows):
        return None
    of_numbers = [row for row in rows if count_numbers(map(bare_value, row.cells)) > 1 and not row.is_comment]
    named = [read_heading(row.cells[0]).quantity for row in of_numbers]
    if len(of_numbers) > 50 or len(set(named) - {None}) < max(2, len(of_numbers) / 2):
        return None
    width = max(len(row.cells) for row in of_numbers)
    turned = ([row.cell(i) for row in of_numbers] for i in range(width))
    return [Row(number, cells) for number, cells in enumerate(turned, 1) if any(cells)]


def reshape(table: RawTable) -> None:
    for step in (_stack_blocks, _fill_down, _stack_branches):
        step(table)


def _stack_blocks(table: RawTable) -> None:
    """Blocks side by side with the same headings are one table."""
    labels = table.labels
    width = next((k for k in range(2, len(labels)) if labels == labels[:k] * (len(labels) // k)), None)
    if width is None or len(set(labels[:width])) < width or not all(labels):
        return
    every = product(range(0, len(labels), width), range(len(table.lines)))
    places = [(at, row) for at, row in every if any(column[row] for column in table.columns[at : at + width])]
    table.columns = [[table.columns[start + k][row] for start, row in places] for k in range(width)]
    table.labels, table.lines = labels[:width], [table.lines[row] for _, row in places]
    table.notes.append(f"{len(labels) // width} blocks side by side, read one after the other.")


def _fill_down(table: RawTable) -> None:
    """An isotherm's temperature is often written only in its first row."""
    for label, cells in zip(table.labels, table.columns, strict=True):
        if not cells[0] or not _CONDITION.fullmatch(read_heading(label).quantity or ""):
            continue
        written = [row for row, cell in enumerate(cells) if cell]
        followed = all(row + 1 < len(cells) and not cells[row + 1] for row in written)
        # In x1, x2, x3 an empty cell may also mean zero.
        is_one_of_several = _is_fraction(label) and any(map(_is_fraction, set(table.labels) - {label}))
        if followed and len(cells) > 2 and not is_one_of_several:
            for row in range(1, len(cells)):
                cells[row] = cells[row] or cells[row - 1]
            table.warn(f"{label} is empty in some rows. These take the value above them.")


def _stack_branches(table: RawTable) -> None:
    """x1′ and x1″ at one temperature are two points of a coexistence curve."""
    marked = (i for i, label in enumerate(table.labels) if len(label) < 100 and _BRANCH.search(label))
    stems = {i: _BRANCH.sub("", table.labels[i]) for i in marked}
    pair = [i for i, stem in stems.items() if stem.lower() == "w" or _is_fraction(stem)]
    if len(pair) != 2 or stems[pair[0]] != stems[pair[1]]:
        return
    kept = [i for i in range(len(table.labels)) if i not in pair]
    fractions = table.columns[pair[0]] + table.columns[pair[1]]
    phases = [phase for phase in "12" for _ in table.lines]
    table.notes.append(f"{' and '.join(table.labels[i] for i in pair)} are phases 1 and 2.")
    table.labels = [*(table.labels[i] for i in kept), stems[pair[0]], "phase"]
    table.columns, table.lines = [*(table.columns[i] * 2 for i in kept), fractions, phases], table.lines * 2


def _is_fraction(label: str) -> bool:
    return re.fullmatch(r"(x|w|phi)\d?", read_heading(label).quantity or "") is not None
