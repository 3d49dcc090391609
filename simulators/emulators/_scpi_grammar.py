"""SCPI as an instrument reads it: headers in short and long form, and typed parameters."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

_TOKEN = re.compile(r"[A-Z0-9*]+[a-z]*|.")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,3})?) ?([A-Z]*)", re.ASCII)
_UNITS = {"": 1.0, "V": 1.0, "VPP": 1.0, "A": 1.0, "S": 1.0, "HZ": 1.0, "OHM": 1.0, "KHZ": 1e3, "MHZ": 1e6}
_UNITS |= {"MV": 1e-3, "MS": 1e-3, "US": 1e-6, "NS": 1e-9}
_UNIT = re.compile(r"""(?:[^;"']|"[^"]*"|'[^']*'|["'])+""")
_PARAMETER = re.compile(r"""(?:[^,("']|\([^)]*\)|"[^"]*"|'[^']*'|[("'])+""")

_TEXTS = {
    -103: "Invalid separator",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -200: "Execution error",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -241: "Hardware missing",
    -350: "Queue overflow",
}


class ScpiError(Exception):
    def __init__(self, code: int, text: str = "") -> None:
        super().__init__(code, text)
        self.code = code
        self.text = text or _TEXTS[code]


@cache
def compile_header(pattern: str) -> re.Pattern[str]:
    """From a manual's notation, such as `[:SOURce#]:VOLTage[:LEVel]?`, for headers in upper case."""
    special = {"[": "(?:", "]": ")?", "#": r"(\d{1,2})?"}
    parts = []
    for token in _TOKEN.findall(pattern):
        short = short_form(token)
        rest = token[len(short) :].upper()
        parts.append(special.get(token) or re.escape(short) + (f"(?:{rest})?" if rest else ""))
    return re.compile("".join(parts), re.ASCII)


@cache
def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def split_units(message: str) -> list[str]:
    return _UNIT.findall(message) if '"' in message or "'" in message else message.split(";")


def split_parameters(text: str) -> tuple[str, ...]:
    return tuple(map(str.strip, _PARAMETER.findall(text)))


@dataclass(frozen=True)
class Number:
    low: float = -math.inf
    high: float = math.inf
    form: str = "+.8E"
    clamps: bool = False
    """Whether a value out of range becomes the nearest legal one, rather than being refused."""
    infinite: bool = False
    """Whether INFinity is allowed besides."""

    def parse(self, text: str) -> float:
        text = text.upper()
        match = _NUMBER.fullmatch(text)
        if match and match[2] in _UNITS:
            value = float(match[1]) * _UNITS[match[2]]
        elif self.infinite and text in ("INF", "INFINITY"):
            return math.inf
        elif text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            value = self.low if text.startswith("MIN") else self.high
        else:
            raise ScpiError(-104)
        if not math.isfinite(value) or not (self.clamps or self.low <= value <= self.high):
            raise ScpiError(-222)
        value = min(max(value, self.low), self.high)
        return round(value) if self.form.endswith("d") else value

    def show(self, value: Any) -> str:
        return "+9.9E+37" if value == math.inf else format(value, self.form)


class Switch:
    def parse(self, text: str) -> bool:
        if text.upper() not in ("0", "1", "OFF", "ON"):
            raise ScpiError(-224)
        return text.upper() in ("1", "ON")

    def show(self, value: Any) -> str:
        return "1" if value else "0"


class Keywords:
    def __init__(self, *keywords: str) -> None:
        self._short = {
            form: short_form(word) for word in keywords for form in (word.upper(), short_form(word))
        }
        self._long = {short_form(word): word for word in keywords}

    def parse(self, text: str) -> str:
        if text.upper() not in self._short:
            raise ScpiError(-224)
        return self._short[text.upper()]

    def show(self, value: Any) -> str:
        return value

    def long_form(self, value: Any) -> str:
        return self._long[value]


class Text:
    """In single or double quotes, which are doubled inside it."""

    def parse(self, text: str) -> str:
        if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
            raise ScpiError(-104)
        return text[1:-1].replace(2 * text[0], text[0])

    def show(self, value: Any) -> str:
        return '"' + value.replace('"', '""') + '"'


SWITCH, TEXT = Switch(), Text()
LIMITS = Keywords("MINimum", "MAXimum", "DEFault")
ParameterType = Number | Switch | Keywords | Text
"""Each has `parse`, for a command's parameter, and `show`, for the reply to a query."""
