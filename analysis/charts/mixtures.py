"""Charts of mixtures: the ternary diagram, and the ranking of a model's rules or variants."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, QhullError

from ..fit import Fit
from ..fitting.fractions import fractions_at
from ..fitting.rows import Array
from .chart import TRIANGLE, AnyChart, BarChart, ColourScale, ModelCharts, Role, Series, TernaryChart
from .points import ChartPoints, Indices, points_of_fit

__all__: list[str] = []

_MOST_RANKED = 20
_MESH_STEPS = 60
_RULE_NAMES = {"power-mean": "power mean", "modified-eykman": "modified Eykman"}

Surfaces = dict[Role, tuple[Array, Indices, Array]]


def _ternary(fit: Fit) -> dict[str, AnyChart]:
    points = points_of_fit(fit)
    if points.component_count != 3:
        return {}
    points = points.subset(points.used)
    points = points.at_usual([name for name in ("wavelength_nm", "T_K") if name in points.inputs])
    places = fractions_at(fit.constants, points.inputs) @ TRIANGLE
    # The pure liquids span the whole triangle, also where the liquids do not mix, so they do not count.
    mixed, region = np.linalg.norm(places[:, None] - TRIANGLE, axis=2).min(axis=1) > 1e-3, None
    with suppress(QhullError, ValueError):  # Too few mixtures, or all on one line.
        region = Delaunay(places[mixed])
    surfaces: Surfaces = {}
    if not points.needs_density:
        surfaces = _predicted_surfaces(fit, points, region)
    elif region is not None:
        surfaces = {"curve": (places[mixed], region.simplices, points.fitted[mixed])}
    how = "interpolated between the mixtures" if points.needs_density else "dotted beyond the mixtures"
    letter = fit.constants["columns"][0].rstrip("0123456789")
    chart = TernaryChart(
        f"Compositions{points.where()}, shaded by their index, and the fit's isolines, {how}. "
        "White lines in the scale mark their values.",
        tuple(points.title(f"{letter}{k}") for k in (1, 2, 3)),
        ColourScale(points.title(fit.response), points.observed.min(), points.observed.max()),
        places,
        points.observed,
        Series("outlier", *places[points.suspect].T, label="suspected\noutlier"),
        surfaces,
    )
    return {"ternary": chart}


def _predicted_surfaces(fit: Fit, points: ChartPoints, region: Delaunay | None) -> Surfaces:
    counts = [(i, j, _MESH_STEPS - i - j) for i in range(_MESH_STEPS + 1) for j in range(_MESH_STEPS + 1 - i)]
    fractions = np.array(counts) / _MESH_STEPS
    nodes, stated = fractions @ TRIANGLE, [k for k in range(3) if k != fit.constants["implied"]]
    at: dict[str, Any] = {name: values.mean() for name, values in points.inputs.items()}
    at |= {name: fractions[:, k] for name, k in zip(fit.constants["columns"], stated, strict=True)}
    values, triangles = fit.predict(**at).value, Delaunay(nodes).simplices
    known = np.isfinite(values)
    inside = known & (region is not None and region.find_simplex(nodes, tol=0.02) >= 0)
    parts: dict[Role, Any] = {"extrapolated": known, "curve": inside}
    return {role: (nodes, triangles[part[triangles].all(axis=1)], values) for role, part in parts.items()}


def _ternary_and_ranking(fit: Fit) -> dict[str, AnyChart]:
    ranking = fit.details.get("ranking", [])[:_MOST_RANKED]
    if len(ranking) < 2:
        return _ternary(fit)
    keys = ("rule", "with_density", "variant", "weighting")
    chosen = tuple(all(entry.get(key) == fit.details.get(key) for key in keys) for entry in ranking)
    chart = BarChart(
        "Average absolute deviation of the models, in the order of their AIC, best first.",
        "AAD / %",
        tuple(map(_ranked_name, ranking, chosen)),
        np.array([entry["aad_percent"] for entry in ranking], dtype=float),
        chosen,
    )
    return _ternary(fit) | {"ranking": chart}


def _ranked_name(entry: dict[str, Any], chosen: bool) -> str:
    name = _RULE_NAMES.get(entry["rule"], entry["rule"].title()) if "rule" in entry else entry["name"]
    if entry.get("with_density"):
        name += ", with density"
    return f"{name} (shown)" if chosen else name


MIXTURE_CHARTS = ModelCharts(more=_ternary)
RANKED_MIXTURE_CHARTS = ModelCharts(more=_ternary_and_ranking)
