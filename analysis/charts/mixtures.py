"""Charts of mixtures: the ternary diagram, and the ranking of a model's rules or variants."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..fit import Fit
from ..fitting.fractions import fractions_at
from ..fitting.rows import Array, Mask
from .chart import TRIANGLE, Chart, ColourScale, ModelCharts, Role, Series
from .points import ChartPoints, points_of_fit

__all__: list[str] = []

_MOST_RANKED = 20
_MOST_ISOLINES = 10
_MESH_STEPS = 60
_CHOICES = ("rule", "with_density", "variant", "weighting")
_RULE_NAMES = {"power-mean": "power mean", "modified-eykman": "modified Eykman"}


def ternary_chart(fit: Fit) -> dict[str, Chart]:
    points = points_of_fit(fit)
    if points.component_count != 3:
        return {}
    points = points.subset(points.used).at_usual([n for n in ("wavelength_nm", "T_K") if n in points.inputs])
    places, low = fractions_at(fit.constants, points.inputs) @ TRIANGLE, points.observed.min()
    scale = ColourScale(points.title(fit.response), low, max(points.observed.max(), low + 1e-6))
    shades = (points.observed - low) / (scale.high - low)
    series = [Series("data", xy[:1], xy[1:], shade=shade) for xy, shade in zip(places, shades, strict=True)]
    if points.suspect.any():
        series.append(Series("outlier", *places[points.suspect].T, label="suspected\noutlier"))
    how = "interpolated between the mixtures" if points.needs_density else "dotted beyond the mixtures"
    caption = f"Compositions{points.where()}, shaded by their value, and the fit's isolines, {how}. "
    caption += "White lines in the scale mark their values."
    sides = tuple(points.title(fit.constants["columns"][0][:-1] + number) for number in "123")
    series += _isolines(fit, points, places, scale)
    return {"ternary": Chart(caption, "", "", tuple(series), scale, kind="ternary", names=sides)}


def _isolines(fit: Fit, points: ChartPoints, places: Array, scale: ColourScale) -> Iterator[Series]:
    # Imported here, because every fit imports this module.
    from contourpy import contour_generator
    from scipy.interpolate import LinearNDInterpolator

    first, second = np.indices((_MESH_STEPS + 1, _MESH_STEPS + 1))
    fractions = np.stack([first, second, _MESH_STEPS - first - second], axis=-1) / _MESH_STEPS
    nodes, possible = fractions @ TRIANGLE, fractions[..., 2] >= 0
    index, inside = np.full(possible.shape, np.nan), np.zeros_like(possible)
    # The pure liquids span the whole triangle, also where the liquids do not mix, so they do not count.
    mixed = np.linalg.norm(places[:, None] - TRIANGLE, axis=2).min(axis=1) > 1e-3
    with suppress(scipy.spatial.QhullError, ValueError):  # Too few mixtures, or all on one line.
        region = scipy.spatial.Delaunay(places[mixed])
        inside = region.find_simplex(nodes, tol=0.02) >= 0
        index = LinearNDInterpolator(region, points.fitted[mixed])(nodes)
    if not points.needs_density:
        stated = [fractions[possible, k] for k in range(3) if k != fit.constants["implied"]]
        at: dict[str, Any] = {name: values.mean() for name, values in points.inputs.items()}
        index[possible] = fit.predict(**at | dict(zip(fit.constants["columns"], stated, strict=True))).value
    least = (scale.high - scale.low) / _MOST_ISOLINES
    step = min(s for k in (1, 2, 5, 10) if (s := k * 10 ** np.floor(np.log10(least))) >= least)
    parts: dict[Role, Mask] = {"extrapolated": possible, "curve": possible & inside}
    for role, shown in parts.items():
        masked = np.ma.masked_invalid(np.where(shown, index, np.nan))
        contours: Any = contour_generator(nodes[..., 0], nodes[..., 1], masked, line_type="Separate")
        for level in step * np.arange(np.ceil(scale.low / step), scale.high / step):
            shade = (level - scale.low) / (scale.high - scale.low)
            yield from (Series(role, *line.T, shade=shade) for line in contours.lines(level))


def _ternary_and_ranking(fit: Fit) -> dict[str, Chart]:
    names, bars = [], []
    for place, entry in enumerate(fit.details.get("ranking", [])[:_MOST_RANKED]):
        name = _RULE_NAMES.get(entry["rule"]) or entry["rule"].title() if "rule" in entry else entry["name"]
        name += ", with density" if entry.get("with_density") else ""
        chosen = all(entry.get(k) == fit.details.get(k) for k in _CHOICES)
        names.append(f"{name} (shown)" if chosen else name)
        aad = np.array([entry["aad_percent"]], dtype=float)
        bars.append(Series("landmark" if chosen else "data", aad, np.array([place])))
    caption = "Average absolute deviation of the models, in the order of their AIC, best first."
    ranking = Chart(caption, "AAD / %", "", tuple(bars), kind="bars", names=tuple(names))
    return ternary_chart(fit) | ({"ranking": ranking} if len(bars) > 1 else {})


def _annotate_excess(fit: Fit, chart: Chart) -> Chart:
    """The line of an ideal mixture, from which an excess quantity is counted."""
    if fit.constants["pure"] or points_of_fit(fit).component_count > 2:
        return chart
    return replace(
        chart, series=(*chart.series, Series("guide", np.array([0.0, 1.0]), np.zeros(2), label="ideal"))
    )


def _whole_range(fit: Fit, fractions: Array) -> Array:
    return np.union1d(fractions, np.linspace(0, 1, 101))


EXCESS_CHARTS = ModelCharts(_whole_range, _annotate_excess, ternary_chart)
MIXTURE_CHARTS = ModelCharts(more=ternary_chart)
RANKED_MIXTURE_CHARTS = ModelCharts(more=_ternary_and_ranking)
