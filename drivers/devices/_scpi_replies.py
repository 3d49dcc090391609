"""Parsers of SCPI replies. Each gives a value or raises UnreadableReply, whatever the bytes."""

import math
import re
from collections.abc import Collection
from functools import lru_cache

OVERLOAD = 9.9e37
"""SCPI's value for infinity: an overloaded input, or a load of high impedance."""

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"

_NUMBER = re.compile(NUMBER, re.ASCII)
_QUANTITY = re.compile(rf"({NUMBER}) ?([GMkKmun]?)(?:Sa/s|pts|[VSs])", re.ASCII)
_PREFIXES = {"": 1.0, "G": 1e9, "M": 1e6, "k": 1e3, "K": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_ERROR = re.compile(r'([+-]?\d{1,6}), ?"([^"]*)"', re.ASCII)
_FIELD = re.compile(r'(?:[^;"]|"[^"]*")+')
_IDENTITY = re.compile(rb"[A-Za-z][A-Za-z .&-]{2,60},[\w ./+-]{1,40},[\w ./-]{1,40},[\w ./:+-]{1,80}")


class UnreadableReply(ValueError):
    """The reply does not have the form that its query requires."""


def text_of(line: bytes) -> str:
    text = line.decode("latin-1")
    if not (text.isascii() and text.isprintable()):
        raise UnreadableReply(text)
    return text


def fields(reply: str, count: int) -> list[str]:
    """The answers to `count` joined queries. An error's text may hold a semicolon of its own."""
    parts = reply.split(";")
    if len(parts) != count:
        parts = _FIELD.findall(reply)
        if len(parts) != count or ";".join(parts) != reply:
            raise UnreadableReply(reply)
    return parts


def number(text: str) -> float:
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise UnreadableReply(text)
    return value


def quantity(text: str) -> float:
    """A number, which older Siglent firmware writes with a unit: `1.00GSa/s`, `-5.000000ns`."""
    match = None if text[-1:].isdigit() else _QUANTITY.fullmatch(text)
    return number(match[1]) * _PREFIXES[match[2]] if match else number(text)


def keyword(text: str, choices: Collection[str]) -> str:
    if text.upper() not in choices:
        raise UnreadableReply(text)
    return text.upper()


def numbers(text: str, count: int) -> list[float]:
    parts = text.split(",")
    if len(parts) != count:
        raise UnreadableReply(text)
    return [number(part) for part in parts]


def integer(text: str) -> int:
    return integers(text, 1)[0]


@lru_cache(maxsize=64)
def integers(text: str, count: int) -> tuple[int, ...]:
    values = numbers(text, count)
    if not all(map(float.is_integer, values)):
        raise UnreadableReply(text)
    return tuple(map(int, values))


@lru_cache(maxsize=16)
def error_entry(text: str) -> tuple[int, str]:
    """Code and text of one entry of the error queue; the code is 0 when it is empty."""
    match = _ERROR.fullmatch(text)
    if match is None:
        raise UnreadableReply(text)
    return int(match[1]), match[2]


def identity_in(line: bytes) -> str | None:
    """Maker, model, serial number and firmware, if the line ends with them. Junk may come before."""
    tail = line[-230:]
    match = _IDENTITY.search(tail)
    return match[0].decode("ascii").strip() if match and match.end() == len(tail) else None
