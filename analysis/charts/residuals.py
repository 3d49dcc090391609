"""What a rig reads for its reference liquids, less their known values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import _titles
from .chart import Chart, Series, pin_off_scale

__all__: list[str] = []

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Residual:
    key: int
    x: float
    value: float
    U: float
    group: str
    accepted: bool


def reference_chart(caption: str, x_title: str, response: str, residuals: Sequence[Residual]) -> Chart:
    """Each group has a colour. Rejected points do not set the scale."""
    accepted = [each for each in residuals if each.accepted]
    largest = max(max(abs(each.value), each.U) for each in accepted or residuals)
    power = min(math.floor(math.log10(20 / largest)), 6) if 0 < largest < 2e-3 else 0
    factor = f"10{str(power).translate(_SUPERSCRIPTS)} " if power else ""
    difference = f"{_titles.symbol(response)} − {_titles.symbol(response, 'ref')}"

    def arrays(chosen: Sequence[Residual]) -> tuple[np.ndarray, ...]:
        x, y, U, keys = (
            np.array([getattr(each, name) for each in chosen]) for name in ("x", "value", "U", "key")
        )
        return x.astype(float), 10.0**power * y, 10.0**power * U, keys

    groups, series = list(dict.fromkeys(each.group for each in accepted)), []
    for number, group in enumerate(groups):
        x, y, U, keys = arrays([each for each in accepted if each.group == group])
        shade = number / (len(groups) - 1) if groups[1:] else None
        series.append(Series("data", x, y, U, group, shade, number, keys))
    if rejected := [each for each in residuals if not each.accepted]:
        x, y, _, keys = arrays(rejected)
        series.append(Series("unused", x, y, label="rejected", keys=keys))
    title = _titles.with_unit(f"{factor}({difference})", response)
    scale = "count" if all(each.x == each.key for each in residuals) else "linear"
    bars = "Bars on residuals are expanded uncertainties (k = 2), without the errors that the points share."
    return pin_off_scale(
        Chart(
            caption,
            x_title,
            title,
            tuple(series),
            x_scale=scale,
            kind="deviations",
            least_reach=10.0**power * largest,
            bars=bars,
        )
    )


def column_title(name: str) -> str:
    return _titles.axis_title(name)
