"""Numbers and lists of numbers as a person types them, in the window or on the command line."""

import math
import re
from contextlib import suppress

from .errors import InputError

__all__: list[str] = []


def parse_number(text: str, *, underscores: bool = False) -> float:
    """A finite number. Comma and point are both the decimal mark, in any locale; neither groups thousands.

    With `underscores`, digits may be grouped as in Python: 1_000.
    """
    with suppress(ValueError):
        value = float(text.replace("−", "-").replace(",", "."))
        if math.isfinite(value) and (underscores or "_" not in text):
            return value
    raise InputError(f"'{text.strip()}' is not a number. Type one such as 1.5 or 1,5.", code="not_a_number")


def split_list(text: str, *, spaces: bool = False, decimal_comma: bool = False) -> list[str]:
    """The items of a list. Semicolons separate them if there are any, and otherwise commas.

    With `spaces`, white space separates too. With `decimal_comma`, a comma separates only before a space.
    """
    comma = r",(?=\s|$)" if decimal_comma else ";" if ";" in text else ","
    items = re.split(rf";|{comma}|\s" if spaces else f";|{comma}", text)
    return [item.strip() for item in items if item.strip()]


def parse_numbers(text: str) -> list[float]:
    """A list such as "1.5,2" or "1,5; 2"."""
    return [parse_number(item, underscores=True) for item in split_list(text)]
