"""Uncertainties that a title or a footnote states for all rows, such as "u(T) = 0.01 K"."""

import re

import numpy as np

from ...number_lists import parse_number
from ..cells.numbers import tidy
from ..cells.text import simplify
from ._column import Column
from ._input_uncertainty import input_uncertainty
from .headings import COVERAGE, read_heading
from .inputs import RawTable

_STATEMENT = re.compile(
    r"(?<![^\W\d_])(?P<letter>[uU])_?c?,?(?P<relative>r|rel)? ?\((?P<symbol>[^()]{1,20})\)"
    r"(?: ?/ ?(?P<per>[^=\s]{1,15}))? ?[=:] ?±? ?"
    r"(?P<number>\d+(?:[.,]\d+)?(?:[eE][+-]?\d{1,2})?)"
    r"(?: ?[×x·⋅*] ?10\^?(?P<power>-?\d{1,2}))?"
    r"(?P<rest>.*?)(?=\.?$|\. |[,;]| and | \((?:k|\d|level)| with | [uU]\w{0,2} ?\()",
    re.MULTILINE,
)
_LIMITED = re.compile(r"\b(for|below|above|at|up to|if|when|to|or)\b|[<>≤≥+]|^-")
_CONFIDENCE = re.compile(r"\bat\b.*confidence.*")


def add_remark_uncertainties(numbers: dict[str, np.ndarray], columns: list[Column], raw: RawTable) -> None:
    """A column of uncertainties, or a constant that the user gives, comes first."""
    text = "\n".join(tidy(remark, digits=True) for remark in raw.remarks)
    found: dict[str, list[tuple[str, np.ndarray | None]]] = {}
    factors = {float(k) for k in COVERAGE.findall(text)} - {1.0} or {2.0}
    only_expanded = "expanded" in text.lower() and "standard" not in text.lower()
    for match in _STATEMENT.finditer(text):
        for column in _columns_named(match["symbol"], match["rest"], columns):
            assert column.quantity
            values = _values(match, column, numbers[column.quantity.column])
            if match["letter"] == "U":
                values = values / min(factors) if values is not None and len(factors) == 1 else None
            elif only_expanded:
                values = None
            found.setdefault(f"u_{column.quantity.column}", []).append((match[0].strip(), values))
    taken = {*numbers, *(column.kept_as for column in columns)}
    for name, statements in found.items():
        words, values = statements[0]
        if name in taken:
            continue
        if values is None or len({words for words, _ in statements}) > 1:
            raw.warn(f"Not used: {words!r:.80} gives no clear uncertainty for all rows. Add a column {name}.")
        else:
            numbers[name] = values
            how = f", divided by {min(factors):g}" if words[0] == "U" else ""
            raw.notes.append(f"{name} is as the file states it{how}: {words}.")


def _columns_named(symbol: str, unit: str, columns: list[Column]) -> list[Column]:
    name = read_heading(symbol).quantity
    usable = [c for c in columns if c.quantity and c.unit and not c.quantity.column.startswith("u_")]
    same = [c for c in usable if simplify(re.split(r"[/(\[]", c.label)[0]) == simplify(symbol)]
    if simplify(symbol) == "w" and not unit.strip():
        name = "w" if any(re.fullmatch(r"w\d|mass_fraction", c.quantity_name or "") for c in usable) else name
    pattern = {"w": r"w\d|mass_fraction", "x": r"x\d", "phi": r"phi\d"}.get(name or "", name or "")
    return same[:1] or [c for c in usable if re.fullmatch(pattern, c.quantity_name or "")]


def _values(match: re.Match[str], column: Column, measured: np.ndarray) -> np.ndarray | None:
    assert column.quantity and column.unit
    value = parse_number(match["number"]) * 10.0 ** int(match["power"] or 0)
    unit = _CONFIDENCE.sub("", match["rest"]).strip() or match["per"] or ""
    if _LIMITED.search(unit):
        return None
    if match["relative"] or (unit == "%" and column.unit.symbol != "%"):
        return value * {"%": 0.01, "": 1.0}[unit] * np.abs(measured) if unit in ("", "%") else None
    known = column.quantity.unit(unit) if unit else column.unit
    factor = known and known.factor
    if factor is None:
        present = {column.quantity.name: (column.label, column.unit)}
        factor = (input_uncertainty(f"u({match['symbol']})/{unit}", present) or ("", None))[1]
    return None if factor is None else np.full(len(measured), value * factor)
