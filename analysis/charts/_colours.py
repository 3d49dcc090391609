"""Which points share a colour, and what the legend calls them."""

from typing import NamedTuple

import numpy as np

from ..fitting.rows import Array
from .chart import ColourScale
from .points import ChartPoints, Indices, in_words

_MOST_IN_LEGEND = 9
# One condition has short labels. On a colour scale, unevenly spaced wavelengths would share a colour.
_MOST_OF_ONE_CONDITION = 16
_SHADE_STEPS = 23
_EXAMPLES = 6


class ColourGroup(NamedTuple):
    rows: Indices
    label: str
    shade: float | None = None
    symbol: int = 0


def colour_inputs(points: ChartPoints, x: str) -> list[str]:
    """All the other conditions; only the first where the legend would be too long."""
    names = points.other_conditions(x)
    return names if x in points.inputs and len(points.groups(names)) <= _MOST_IN_LEGEND else names[:1]


def colour_groups(points: ChartPoints, x: str) -> tuple[list[ColourGroup], ColourScale | None]:
    """A colour for each isotherm or the like, and a colour scale if there are many."""
    names = colour_inputs(points, x)
    groups = points.groups(names)
    forms = {name: _number_format(points.inputs[name][points.used]) for name in names}

    def label(rows: Indices) -> str:
        return ", ".join(in_words(n, points.inputs[n][rows].mean(), forms[n]) for n in names) or "data"

    if (count := len(groups)) <= _MOST_OF_ONE_CONDITION:
        shades = np.linspace(0, 1, count).tolist() if count > 1 else [None]
        return [ColourGroup(rows, label(rows), shades[k], k) for k, rows in enumerate(groups)], None
    # Rows with an empty cell come first, and have no place on the scale.
    empty = [ColourGroup(rows, label(rows)) for rows in groups[:1] if points.levels[names[0]][rows[0]] < 0]
    groups = groups[len(empty) :]
    centres = np.array([points.inputs[names[0]][rows].mean() for rows in groups])
    shades = np.round(_SHADE_STEPS * (centres - centres[0]) / np.ptp(centres)) / _SHADE_STEPS
    # Groups of one shade are drawn as one, which is quicker.
    rows, of_row = np.concatenate(groups), np.repeat(shades, [each.size for each in groups])
    merged = [ColourGroup(rows[of_row == shade], "", shade) for shade in np.unique(shades).tolist()]
    examples = tuple((float(shades[k]), label(groups[k])) for k in evenly(len(groups), _EXAMPLES))
    return empty + merged, ColourScale(points.title(names[0]), centres[0], centres[-1], examples)


def evenly(count: int, most: int) -> list[int]:
    """At most `most` of the numbers below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _number_format(values: Array) -> str:
    """Set values are given in full. Readings are rounded, but not so far that 293.15 K becomes 293.1 K."""
    values = values[np.isfinite(values)]
    if np.allclose(values, values.round(2), rtol=0, atol=1e-9):
        return ".5g"
    if np.abs(values).max() < 2:
        return ".3g"
    return ".2f" if np.median(np.abs(values % 1 - 0.15)) < 0.04 else ".1f"
