"""Lists of numbers as a person types them: "1,5; 2; 10 to 40 step 5"."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ....analysis.errors import InputError
from ....analysis.number_lists import parse_number, split_list

_ITEM = re.compile(r"(\S+) to (\S+) step (\S+)|(\S+)")
_FEWEST_VALUES_OF_RANGE = 5
_HOW = "Separate values with a semicolon or a space, or write a range: 10 to 40 step 5."


def parse_values(text: str) -> list[float | dict[str, float]]:
    """Numbers and ranges as a plan file has them. A comma between digits is a decimal mark."""
    words = " ".join(split_list(text.lower(), spaces=True, decimal_comma=True))
    return [
        _number(single) if single else dict(zip(("from", "to", "step"), map(_number, span), strict=True))
        for *span, single in _ITEM.findall(words)
    ]


def format_values(values: Sequence[float]) -> str:
    steps = {round(after - before, 9) for before, after in pairwise(values)}
    if len(values) >= _FEWEST_VALUES_OF_RANGE and len(steps) == 1 and 0 not in steps:
        return f"{values[0]:.10g} to {values[-1]:.10g} step {abs(steps.pop()):.10g}"
    return "; ".join(f"{value:.10g}" for value in values)


def describe_values(values: Sequence[float], unit: str) -> str:
    """What was understood, so that "10,20" taken for one number is seen at once."""
    if len(values) < 2:
        return f"one value: {values[0]:.10g} {unit}" if values else ""
    return f"{len(values)} values, {min(values):.10g} to {max(values):.10g} {unit}"


def _number(word: str) -> float:
    try:
        value = parse_number(word)
    except InputError as error:
        raise InputError(f"'{word}' is not a number. {_HOW}", code=error.code) from None
    return int(value) if value.is_integer() and abs(value) < 1e9 else value
