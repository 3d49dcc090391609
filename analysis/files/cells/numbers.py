"""Numbers as people type them: either decimal mark, grouped digits, a unit after them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ...errors import InputError
from ...problem import Problem, name_option

__all__: list[str] = []

MISSING = frozenset(["", "-", "--", "---", "–", "—", "nan", "na", "n/a", "n.a.", "#n/a", "null", "none"])
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_WITH_POINT = re.compile(r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_SPACED_DECIMALS = re.compile(r"[+-]?\d+[.,]\d{3}(?: \d{3})* \d{1,3}", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WITH_UNIT = re.compile(r"(.*?\d)\s*((?:[^\W\d]|[°%]).*)")
_RAISED_DIGITS = re.compile("([⁰¹²³⁴-⁹①-⒛]+)")
_POWER_OF_TEN = re.compile(r"(?<=\d) ?[×x·⋅*] ?10(?:\^\{?([+−-]?\d{1,3})\}?|([⁺⁻]?[⁰¹²³⁴-⁹]{1,3}))")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None})
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_MARK_NAMES = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


class NumericCell(str):
    """The text of a number that the file stores as a number: its point is certainly a decimal point."""

    __slots__ = ()


def tidy(cell: str, *, digits: bool = False) -> str:
    """With plain signs and spaces. A superscript stays one, unless `digits` asks for a plain digit."""
    if not cell.isascii() or "^" in cell:
        cell = _POWER_OF_TEN.sub(lambda match: f"e{match[1] or match[2].translate(_LOWERED)}", cell)
        parts = [cell] if digits else _RAISED_DIGITS.split(cell)
        parts[::2] = [unicodedata.normalize("NFKC", part.replace("º", "°")) for part in parts[::2]]
        cell = "".join(parts).translate(_SIGNS)
    return cell.strip().removeprefix("'")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    cell = tidy(cell)
    return len(cell) < 60 and any(form.fullmatch(cell) for form in (_PLAIN, _GROUPED, _SPACED_DECIMALS))


def count_numbers(cells: Iterable[str]) -> int:
    return len([*filter(is_number, cells)])


def split_unit(cell: str) -> tuple[str, str] | None:
    """Split "20 °C" into ("20", "°C"), and "20" into ("20", ""). None if it starts with no number."""
    if is_number(cell):
        return cell, ""
    if isinstance(cell, NumericCell):
        return NumericCell(cell.removesuffix("%")), "%"
    match = _WITH_UNIT.fullmatch(tidy(cell)) if len(cell) < 60 else None
    return (match[1], match[2]) if match and is_number(match[1]) else None


def decimal_mark(option: str | None) -> str | None:
    if option is not None and option.lower() not in _MARK_NAMES:
        raise InputError(name_option("decimal"), f" must be 'point' or 'comma', not {option!r}.")
    return None if option is None else _MARK_NAMES[option.lower()]


class Notation:
    """How one file writes numbers. "1,234" is read only if the rest of the file shows what it means."""

    def __init__(self, cells: Iterable[str], delimiter: str | None, option: str | None) -> None:
        self._stated = decimal_mark(option)
        self._decimals: set[str] = set()
        self._groups: set[str] = set()
        self._delimiter = delimiter
        for cell in (cell for cell in cells if not isinstance(cell, NumericCell)):
            if "," in cell or ("." in cell and "." not in self._decimals):
                self._learn(cell)
        self._surely_points = self._stated != "," and "." in self._decimals - self._groups

    @property
    def uses_comma(self) -> bool:
        return self._stated == "," or (self._stated is None and "," in self._decimals)

    def learn_from_indices(self, cells: Iterable[str]) -> None:
        """A refractive index of "1,333" cannot be 1333, so it shows the decimal mark."""
        for cell in cells:
            if not isinstance(cell, NumericCell) and _AMBIGUOUS.fullmatch(cell):
                self._decimals.add(cell[-4])

    def value(self, cell: str) -> float:
        """Raises ValueError with a phrase that follows the cell's text in a message."""
        if not (isinstance(cell, NumericCell) or (self._surely_points and _WITH_POINT.fullmatch(cell))):
            cell = self._with_point(tidy(cell))
        value = float(cell)
        if not math.isfinite(value):
            raise ValueError("is not a finite number")
        return value

    def _learn(self, cell: str) -> None:
        parts = split_unit(cell)
        number = tidy(parts[0]) if parts else ""
        if _AMBIGUOUS.fullmatch(number):
            return
        if grouped := _GROUPED.fullmatch(number):
            self._groups.add(grouped[1])
            self._decimals.update(grouped[2] or "")
        else:
            self._decimals.update(mark for mark in ".," if mark in number)

    def _with_point(self, cell: str) -> str:
        if _AMBIGUOUS.fullmatch(cell):
            return cell.replace(cell[-4], "." if self._is_decimal(cell[-4]) else "")
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        elif not (_PLAIN.fullmatch(cell) or _SPACED_DECIMALS.fullmatch(cell)):
            raise ValueError("is not a number")
        if self._stated and {".": ",", ",": "."}[self._stated] in cell:
            raise ValueError("does not have the decimal mark given with " + name_option("decimal"))
        return cell.replace(",", ".").replace(" ", "").lower().replace("d", "e")

    def _is_decimal(self, mark: str) -> bool:
        if self._stated:
            return mark == self._stated
        if (mark in self._decimals) != (mark in self._groups):
            return mark in self._decimals
        if mark == "." and not self._decimals and not self._groups and self._delimiter != ";":
            return True
        cause = "may have a decimal mark or a thousands separator. Choose point or comma with "
        raise ValueError(Problem(cause, name_option("decimal"), code="decimal_mark_unclear"))
