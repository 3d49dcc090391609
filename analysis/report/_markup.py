"""Text, lists of facts and tables as HTML. Whatever is not `Markup` stays text."""

import html
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..writing import printable

_NUMBER = re.compile(r"[-+−]?[\d.]+(e[-+]?\d+)?|[-–]|unknown|many|")


class Markup(str):
    """HTML that this package has made."""


def text(value: Any) -> str:
    if isinstance(value, Markup):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.8g}" if not math.isnan(value) else "–"
    return "–" if value is None else html.escape(printable(str(value)))


def paragraphs(*texts: str) -> str:
    return "".join(f"<p>{text(each)}</p>\n" for each in texts if each)


def facts(named: Mapping[str, Any]) -> str:
    items = "".join(f"<dt>{text(key)}</dt><dd>{text(value)}</dd>\n" for key, value in named.items())
    return f"<dl>\n{items}</dl>" if items else ""


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    cells = [[text(value) for value in row] for row in rows]
    text_columns = {place for row in cells for place, cell in enumerate(row) if not _NUMBER.fullmatch(cell)}

    def line(tag: str, row: Sequence[str]) -> str:
        starts = (tag if place in text_columns else f'{tag} class="number"' for place in range(len(row)))
        joined = "".join(f"<{start}>{cell}</{tag}>" for start, cell in zip(starts, row, strict=True))
        return f"<tr>{joined}</tr>\n"

    head = f"<thead>{line('th', [text(title) for title in header])}</thead>" if header else ""
    body = "".join(line("td", row) for row in cells)
    return f'<div class="scroll"><table>\n{head}<tbody>\n{body}</tbody></table></div>'
