"""What people write beside a number or in a heading: footnote marks, uncertainties and formatting codes."""

import re
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from .numbers import NumericCell, is_number, split_unit

__all__: list[str] = []

RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
RAISED_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
SYMBOLS = "*∗†‡§¶"
PLUS_MINUS = r"(?:±|\+/?[-−])"
_RAISED = str.maketrans("0123456789abcdefghijklmnoprstuvwxyz+-−–()", f"{RAISED_DIGITS}{RAISED_LETTERS}⁺⁻⁻⁻⁽⁾")
_ONE_MARK = (
    rf"⁽?[{RAISED_DIGITS}{RAISED_LETTERS}]+⁾?|[{SYMBOLS}]+|\^\{{?\w{{1,2}}\}}?|\[[\w,– -]{{1,12}}\]"
    r"|\([a-z*]\)|[a-z]\)?"
)
MARK = re.compile(rf"(?:{_ONE_MARK})(?:[,˒] ?(?:{_ONE_MARK})){{0,5}}")
_MARKED = re.compile(rf"(.*?[\d)%]) ?({MARK.pattern})")
_NUMBER = r"\d(?:[\d.,' ]*\d)?(?:[eE][+−-]?\d+)?"
_PLUS_MINUS = re.compile(rf"\(?([+−-]?{_NUMBER}) ?([^\d±+(]*?) ?{PLUS_MINUS} ?({_NUMBER}|\.\d+)\)? ?(.*)")
_BRACKETS = re.compile(rf"([+−-]?{_NUMBER}) ?\( ?({PLUS_MINUS})? ?([\d.,]+) ?(%)?\)([eE][+-]?\d+)? ?(.*)")
_LONGEST_CELL = 60

_ORIGIN = re.compile(r"\\([-+giubsx]|f:[^()\\]*|[pc]\d+|)\(([^()\\]*)\)", re.IGNORECASE)
_GREEK = str.maketrans("abcdefghklmnpqrstwDF", "αβχδεφγηκλμνπθρστωΔΦ")
_LATEX = {"lambda": "λ", "rho": "ρ", "phi": "φ", "varphi": "φ", "mu": "µ", "pm": "±", "cdot": "·"}


class Uncertain(NamedTuple):
    value: str
    """With its unit, if the cell has one."""
    u: str
    """In the value's unit, unless it ends in %."""
    is_standard: bool
    """1.4321(2) is a standard uncertainty by convention; ± does not say which kind it is."""


def raised(text: str) -> str:
    return text.translate(_RAISED)


def split_mark(cell: str) -> tuple[str, str] | None:
    """Split "1.333ᵃ" into ("1.333", "ᵃ"). A plain letter may also be a unit: the caller decides."""
    match = _MARKED.fullmatch(cell) if len(cell) < _LONGEST_CELL else None
    if not match or not (is_number(match[1]) or split_uncertainty(match[1])):
        return None
    return None if match[1] == "10" and match[2][0] in f"^{RAISED_DIGITS}" else (match[1], match[2])


def mark_names(mark: str) -> list[str]:
    """The footnotes that a mark refers to: "ᵃ,ᵇ" and "(a), (b)" both give a and b."""
    return re.findall(rf"\w+|[{SYMBOLS}]+", normalize("NFKC", mark).replace("∗", "*"))


def split_uncertainty(cell: str) -> Uncertain | None:
    if not ("(" in cell or "±" in cell or "+" in cell) or len(cell) > _LONGEST_CELL or "\t" in cell:
        return None
    cell = " ".join(cell.split())
    if match := _BRACKETS.fullmatch(cell):
        value, sign, u, percent, power, unit = match.groups("")
        if u.isdigit() and not (sign or percent):
            mantissa, _, exponent = (value + power).lower().replace("−", "-").partition("e")
            decimals = re.split("[.,]", mantissa)[-1] if re.search("[.,]", mantissa) else ""
            scale = int(exponent[:5] or 0) - len(decimals.replace(" ", ""))
            found = Uncertain(value + power, NumericCell(f"{Decimal(u).scaleb(scale):E}"), True)
        else:
            found = Uncertain(value + power, u + (percent or power), not sign)
    elif match := _PLUS_MINUS.fullmatch(cell):
        value, first_unit, u, unit = match.groups()
        is_relative = unit == "%" and first_unit != "%"
        if first_unit and unit not in ("", "%", first_unit):
            return None
        found = Uncertain(value, f"{u}%" if is_relative else u, False)
        unit = first_unit or ("" if is_relative else unit)
    else:
        return None
    if re.search(r"[,;|±]|\d[.\d]|^\d", unit):
        return None
    value = f"{found.value} {unit}".strip()
    return found._replace(value=value) if is_number(found.value) and split_unit(value) else None


def bare_value(cell: str, *, units: bool = True) -> str:
    """Without a footnote mark and an uncertainty; and without the unit after that, unless `units`."""
    if is_number(cell):
        return cell
    cell = (split_mark(cell) or (cell,))[0]
    if (found := split_uncertainty(cell)) is None:
        return cell
    return found.value if units else (split_unit(found.value) or (cell,))[0]


def without_formatting(cell: str) -> str:
    r"""Origin's codes such as \+(o) and \g(l), and their likes in LaTeX and HTML, as plain Unicode."""
    if len(cell) > 300 or not ("\\" in cell or "<" in cell):
        return cell
    while (plainer := _ORIGIN.sub(_origin_text, cell)) != cell:
        cell = plainer
    cell = re.sub(r"\$?\^?\{?\\(?:circ|degree|textdegree)(?![a-z])\}?\$? ?", "°", cell)
    cell = re.sub(r"\$?\\([a-z]+)\$?", lambda match: _LATEX.get(match[1], match[0]), cell)
    cell = re.sub(r"<sup>([^<]*)</sup>", lambda match: raised(match[1]), cell)
    return re.sub("[ᵒ⁰] ?(?=[CF])", "°", re.sub("</?(?:sub|i|b)>", "", cell))


def _origin_text(match: re.Match[str]) -> str:
    code, text = match[1].lower(), match[2]
    if code == "+":
        return raised(text.replace("O", "o"))
    if code in ("g", "f:symbol"):
        return text.translate(_GREEK)
    if code in ("", "x") and re.fullmatch(r"x?[\da-fA-F]{2,4}", text):
        number = int(text) if not code and text.isdigit() else int(text.lstrip("x"), 16)
        return chr(number) if chr(number).isprintable() else ""
    return text if code else match[0]
