"""Uncertainties that share a cell with their value: 1.4321(2), 1465.9(1.2), 1.4321 ± 0.0002."""

import re

from ..cells.annotations import MARK, PLUS_MINUS, split_uncertainty
from ..cells.delimited import SPACES, Row
from ..cells.numbers import is_number
from .headings import COVERAGE, read_heading
from .inputs import CellUncertainty, RawTable

_IN_HEADING = re.compile(rf" ?{PLUS_MINUS} ?(2 ?)?([uU]|[sS][dD]|std|σ|s)c?(?![^\W\d])(?:\([^()/]*\))?")
_SIGN = re.compile(rf"{PLUS_MINUS} ?")
_ABOUT_SIGN = re.compile(rf"{PLUS_MINUS}(?! ?\d)")
_ABOUT_BRACKETS = re.compile("parenthes|bracket", re.IGNORECASE)


def rejoin(row: Row, labels: list[str], delimiter: str | None) -> Row:
    """Put a ± part or a mark that has a cell of its own, under no heading, back beside its number."""
    cells = row.cells
    if delimiter == SPACES:
        while len(cells) > len(labels) and is_number(cells[0]):
            at = next((i for i, cell in enumerate(cells) if MARK.fullmatch(cell)), None)
            if at is None or not is_number(cells[at - 1]) or not read_heading(labels[:at][-1]).quantity:
                break
            if len(cells) > len(labels) + 2 or (at < len(labels) and not read_heading(labels[at]).quantity):
                break
            cells = [*cells[: at - 1], cells[at - 1] + cells[at], *cells[at + 1 :]]
        return Row(row.line, cells)
    for at in range(1, len(cells)):
        if cells[at][:1] in ("±", "+") and (sign := _SIGN.match(cells[at])):
            end = at + (2 if sign.end() == len(cells[at]) else 1)
            joined = " ".join(cells[at - 1 : end])
            if not any(label.strip("±") for label in labels[at:end]) and split_uncertainty(joined):
                cells = [*cells[: at - 1], joined, *[""] * (end - at), *cells[end:]]
    return Row(row.line, cells)


def heading_without_uncertainty(label: str) -> str:
    """Of "nD ± u" and the like."""
    shorter = _IN_HEADING.sub("", label).strip()
    return re.sub(r"^\(([^()]*)\)", r"\1", COVERAGE.sub("", shorter)) if shorter not in ("", label) else label


def split_uncertainties(table: RawTable) -> None:
    """Each gets a column after the file's own, so that those keep their numbers."""
    for place, (label, cells) in enumerate(list(zip(table.labels, table.columns, strict=True))):
        if not any(map(split_uncertainty, cells)) or read_heading(label).quantity in ("series", "phase"):
            continue
        parts = [split_uncertainty(cell) for cell in cells]
        table.labels[place] = name = heading_without_uncertainty(label)
        if not read_heading(name).quantity and not any(re.search("[.,±]", cell) for cell in cells):
            continue  # Such as a journal's volume and issue, 12(3).
        table.columns[place] = [part.value if part else cell for part, cell in zip(parts, cells, strict=True)]
        in_brackets = all(part.is_standard for part in parts if part)
        coverage = _stated_coverage(label, table.remarks, _ABOUT_BRACKETS if in_brackets else _ABOUT_SIGN)
        table.cell_uncertainties[len(table.labels)] = CellUncertainty(place, coverage or in_brackets or None)
        table.labels.append(f"{'brackets' if in_brackets else '±'} in {name or f'column {place + 1}'}")
        table.columns.append([part.u if part else "" for part in parts])


def _stated_coverage(label: str, remarks: list[str], about: re.Pattern[str]) -> float | None:
    if match := _IN_HEADING.search(label):
        stated = COVERAGE.search(label)
        return float(stated[1]) if stated else 2.0 if match[1] or match[2] == "U" else 1.0
    for text in filter(about.search, remarks):
        if stated := COVERAGE.search(text):
            return float(stated[1])
        if re.search(r"expanded|95 ?%|0\.95|(two|twice|2)( the)? ?(standard|σ)", text, re.IGNORECASE):
            return 2.0
        if re.search(r"standard (unc|dev)", text, re.IGNORECASE):
            return 1.0
    return None
