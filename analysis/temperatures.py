"""Temperatures in the user's unit: in sentences, in tables and on charts.

Everything is computed and stored in kelvin, and a run's log is stored as sentences. So the window and the
report convert text as they show it. What is not certainly a temperature stays as it is, with its own unit.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from .charts.chart import Chart
from .errors import InputError

__all__: list[str] = []

Unit = Literal["K", "°C"]
ZEROS_K: dict[str, float] = {"K": 0.0, "°C": 273.15}

# A smaller number of kelvins may be a difference.
_LEAST_TEMPERATURE_K = 150.0
_NUMBER = r"[-−+]?\d+(?:\.\d+)?"
_QUOTED = r"(?<!\w)'[^'\n]*'|“[^”\n]*”|\"[^\"\n]*\"|`[^`\n]*`"
_QUANTITY = (
    rf"(?<![\w.,/\\^·*-])(?P<values>{_NUMBER}(?:(?: to | and | or |, |–){_NUMBER})*)"
    rf"(?P<spread> ± \d[\d.e-]*)? (?P<unit>K|°C)(?P<rate>/min)?(?![\w⁻/\\·^]|\.\w)"
)
_BEFORE_DIFFERENCE = re.compile(r"(?:\b(?:by|within|each|steps of|correction of|rms|u =)|±) $")
_AFTER_DIFFERENCE = re.compile(r" (?:too|to spare|apart|away|warmer|colder)\b")
_IN_FORMULA = re.compile(r"(?:(?:/ ?|[·*])\(?|[−+] )$")
_AFTER_DISTANCE = re.compile(r" (?:from|above|below)\b")
_HEADING = re.compile(r"(?:[\w' ]+ )?T\w* ?/ ?K")


def unit_named(name: str) -> Unit:
    units: dict[str, Unit] = {"k": "K", "kelvin": "K", "°c": "°C", "c": "°C", "celsius": "°C"}
    if name.lower() not in units:
        raise InputError(f"{name!r} is no unit of temperature. Give K or C.")
    return units[name.lower()]


def sentences_in(unit: Unit, text: str, names: Collection[str] = ()) -> str:
    """Quoted text, formulas and `names` are left as they are."""
    if (" K" if unit == "°C" else " °C") not in text:
        return text

    def convert(found: re.Match[str]) -> str:
        values, before, after = found["values"], text[: found.start()][-20:], text[found.end() :]
        if values is None or found["unit"] == unit or _IN_FORMULA.search(before):
            return found[0]
        if not (found["rate"] or _BEFORE_DIFFERENCE.search(before) or _AFTER_DIFFERENCE.match(after)):
            numbers = map(_parsed, re.findall(_NUMBER, values))
            is_small = found["unit"] == "K" and min(numbers) < _LEAST_TEMPERATURE_K
            if is_small or ", " in values or _AFTER_DISTANCE.match(after):
                return found[0]
            shift = ZEROS_K[found["unit"]] - ZEROS_K[unit]
            values = re.sub(_NUMBER, lambda number: _shifted(number[0], shift), values)
        return f"{values}{found['spread'] or ''} {unit}{found['rate'] or ''}"

    return re.sub("|".join([*map(re.escape, names), _QUOTED, _QUANTITY]), convert, text)


@lru_cache(maxsize=256)
def is_temperature(heading: str) -> bool:
    """Such as "T / K" or "Temperature <i>T</i> / K", but not "u(T) / K" or "T − T(fit) / K"."""
    plain = re.sub("</?(?:i|sub)>", "", heading)
    return bool(_HEADING.fullmatch(plain)) and not re.search("(?i)deviation|residual|difference", plain)


def heading_in(unit: Unit, heading: str) -> str:
    return heading.removesuffix("K") + unit if is_temperature(heading) else sentences_in(unit, heading)


def cell_in(unit: Unit, kelvins: str) -> str:
    """A cell under a heading that `is_temperature`. An uncertainty after the value stays."""
    if unit == "K":
        return kelvins
    value, *rest = re.split(r"( ±| \()", kelvins, maxsplit=1)
    return re.sub(_NUMBER, lambda number: _shifted(number[0], -ZEROS_K[unit]), value) + "".join(rest)


def chart_in(unit: Unit, chart: Chart, names: Collection[str] = ()) -> Chart:
    def words(text: str) -> str:
        return sentences_in(unit, text, names)

    if (scale := chart.colour_scale) and is_temperature(scale.title):
        low, high = scale.low - ZEROS_K[unit], scale.high - ZEROS_K[unit]
        examples = tuple((shade, words(label)) for shade, label in scale.examples)
        scale = replace(scale, title=heading_in(unit, scale.title), low=low, high=high, examples=examples)
    on_x = is_temperature(chart.x_title) and chart.x_scale == "linear"
    on_y = is_temperature(chart.y_title) and chart.kind == "values"
    dx, dy = (ZEROS_K[unit] if is_on else 0.0 for is_on in (on_x, on_y))
    return replace(
        chart,
        x_title=heading_in(unit, chart.x_title) if on_x else chart.x_title,
        y_title=heading_in(unit, chart.y_title) if on_y else chart.y_title,
        short_y_title=heading_in(unit, chart.short_y_title) if on_y else chart.short_y_title,
        series=tuple(replace(s, x=s.x - dx, y=s.y - dy, label=words(s.label)) for s in chart.series),
        x_span=tuple(x - dx for x in chart.x_span),
        caption=words(chart.caption),
        note=words(chart.note),
        colour_scale=scale,
    )


def _parsed(number: str) -> float:
    return float(number.replace("−", "-"))


def _shifted(number: str, shift: float) -> str:
    decimals = len(number.partition(".")[2])
    text = f"{_parsed(number) + shift:z.{max(decimals, 2)}f}"
    return text if decimals >= 2 else text.rstrip("0").rstrip(".")
