"""Literature values beside measured ones. They are kept to compare with, and never fitted."""

import re
from unicodedata import normalize

import numpy as np

from ._column import Column
from .headings import read_heading

_WORD = re.compile(
    r"[ _,(\[]*(?<![^\W_])"
    r"(?:lit(?:erature?)?|ref(?:erence|s)?|handbook|published|reported|tabulated|nist|iapws(?:-?95)?|crc)"
    r"(?![^\W\d_])\.?(?: values?| data)?(?: ?\[?\d[\d,–-]*\]?)?[)\]]?[ _]*",
    re.IGNORECASE,
)
_JOINED = re.compile(r"(?<=^[^\W\d_])lit\b\.?|(?<=^nD)lit\b\.?", re.IGNORECASE)
_OWN_NAME = re.compile(r"(?<![a-z])(lit|literature|ref|reference|iapws)(?![a-z])", re.IGNORECASE)
_CONDITIONS = re.compile(r"temperature|pressure|wavelength|series|phase|u$|[uU]_")
_LARGEST_DIFFERENCE = 0.1


def measured_heading(label: str) -> str | None:
    """What is left of "nD (lit.)" without the word. None for a heading that does not name the literature."""
    if len(label) > 100 or (read_heading(label).quantity == "n"):
        return None
    label = normalize("NFKC", label) if "ˡ" in label else label
    for pattern in (_WORD, _JOINED):
        if (rest := pattern.sub(" ", label, 1)) != label:
            return re.sub(r" (?=/)", "", rest.strip())
    return None


def set_literature_aside(columns: list[Column]) -> None:
    rests = {column: None if column.chosen else measured_heading(column.label) for column in columns}
    measured = [c for c in columns if rests[c] is None and not c.ignored and not c.owner and c.present.size]
    measured = [c for c in measured if not _CONDITIONS.match(c.quantity_name or c.heading.quantity or "")]
    counts: dict[str, int] = {}
    for column, rest in rests.items():
        if rest is None or column.owner or not (own := _measured_column(column, rest, measured)):
            continue
        unit = own.unit
        if own.quantity and (written := read_heading(rest).unit):
            unit = own.quantity.unit(written)
        name = "literature_" + (own.quantity.column if own.quantity and unit else rest or own.name)
        counts[name] = counts.get(name, 0) + 1
        column.kept_as = name if counts[name] == 1 else f"{name}_{counts[name]}"
        if column.heading.quantity is None and _OWN_NAME.search(column.label) and column.label != name:
            column.as_written = column.numbers
        column.quantity, column.unit, column.problem, column.doubt = None, None, "", ""
        column.numbers = unit.to_standard(column.numbers) if unit else column.numbers


def _measured_column(column: Column, rest: str, measured: list[Column]) -> Column | None:
    if rest:
        name = read_heading(rest).quantity
        return next((c for c in measured if c.label == rest or (name and c.quantity_name == name)), None)
    # "Lit." alone belongs to the column that it is like. "Ref." with the numbers of papers is like none.
    size = np.median(column.present) if column.present.size else np.nan
    alike = [c for c in measured if abs(np.median(c.present) - size) < _LARGEST_DIFFERENCE * abs(size)]
    return min(alike, key=lambda c: abs(c.number + 0.1 - column.number), default=None)
