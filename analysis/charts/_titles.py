"""Axis titles, as HTML with only <i> and <sub>."""

import re
from html import escape

from ..quantities import label_of, per_unit


def symbol(name: str, subscript: str = "") -> str:
    """In italics. A column that has no symbol goes by its name, or by the subscript alone."""
    label = label_of(name)
    if label.symbol == label.title:
        return subscript or escape(label.symbol)
    italic = re.sub(r"(&.*?;)|[A-Za-zα-ω]+", lambda m: m[1] or f"<i>{m[0]}</i>", escape(label.symbol))
    return f"{italic}<sub>{subscript}</sub>" if subscript else italic


def with_unit(text: str, name: str) -> str:
    return per_unit(text, escape(label_of(name).unit))


def axis_title(name: str, remark: str | None = None) -> str:
    """`Label.axis_title`, with a remark such as a component's name."""
    label = label_of(name)
    words = "" if label.symbol == label.title else escape(label.title)
    title = with_unit(f"{words} {symbol(name)}".strip(), name)
    return f"{title} ({escape(remark[:60])})" if remark else title
