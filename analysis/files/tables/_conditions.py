"""Conditions that a file states in a line of their own, such as "T = 298.15 K", and not in a column."""

import re

from ..cells.delimited import Row
from ..cells.numbers import split_unit
from .headings import read_heading
from .inputs import Conditions
from .quantities import QUANTITIES

_CONDITIONS = re.compile(r"temperature|pressure|wavelength|mass_fraction|(x|w|phi)\d")


def stated_conditions(row: Row, delimiter: str | None) -> Conditions:
    """The conditions in this row. Empty if the row holds anything else."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) > 12:
        return {}
    text = " ".join(cells).lstrip("#%/ ")
    if len(cells) in (2, 3) and delimiter != " " and not re.search("[=:]", text):
        text = f"{cells[0].lstrip('#%/ ')} = {' '.join(cells[1:])}"
    if delimiter == "," and len(cells) > 1 and text.count("=") > 1:
        text = "; ".join(cells).lstrip("#%/ ")
    found = {}
    for part in re.split(r";|, (?=\D)", text):
        name, value = (*(side.strip(" :") for side in re.split(r"[=:]", part, maxsplit=1)), "")[:2]
        heading, parts = read_heading(name), split_unit(value)
        if parts is None or not _CONDITIONS.fullmatch(quantity := heading.quantity or ""):
            return {}
        if quantity in found or QUANTITIES[quantity].unit(parts[1] or heading.unit or "1") is None:
            return {}
        found[quantity] = name, value
    return found
