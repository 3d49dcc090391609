"""Charts of the properties that `derive` gives: isotherms against pressure."""

import numpy as np

from ..derived.properties import PROPERTIES, DerivedProperties
from ..quantities import label_of
from . import _titles
from ._colours import evenly
from .chart import Chart, Series

__all__: list[str] = []

_MOST_ISOTHERMS, _POINTS = 8, 41
_SYMBOLS = {"cp_J_kg_K": ("c", "p"), "cv_J_kg_K": ("c", "v"), "kappa_T_per_GPa": ("κ", "T")}


def derived_charts(found: DerivedProperties) -> dict[str, Chart]:
    """One for each property, at the temperatures that were asked for."""
    asked = np.unique(found.T_K)
    isotherms = asked[evenly(len(asked), _MOST_ISOTHERMS)]
    low, high = found.ranges["p_MPa"]
    pressures = np.linspace(min(low, found.p_MPa.min()), max(high, found.p_MPa.max()), _POINTS)
    curves = found.at(isotherms[:, None], pressures)
    beyond = curves.extrapolated.reshape(len(isotherms), -1)
    shades = np.linspace(0, 1, len(isotherms)).tolist() if len(isotherms) > 1 else [None]
    charts = {}
    for name in PROPERTIES:
        factor = 1e3 if name == "alpha_per_K" else 1.0
        values, U95 = (factor * each.reshape(beyond.shape) for each in (curves[name].value, curves[name].U95))
        series = []
        for kelvin, y, U, out, shade in zip(isotherms, values, U95, beyond, shades, strict=True):
            label = f"{kelvin:g} K"
            if not out.all():
                series.append(Series("curve", pressures, np.where(out, np.nan, y), U, label, shade))
            if out.any():
                dotted = np.where(np.convolve(out, [1, 1, 1], "same") > 0, y, np.nan)
                series.append(Series("extrapolated", pressures, dotted, U, label if out.all() else "", shade))
        caption = f"{label_of(name).title}, from the speed of sound and one isobar."
        caption += " Dotted lines are outside the data." if beyond.any() else ""
        charts[name.split("_")[0]] = Chart(caption, _titles.axis_title("p_MPa"), _title(name), tuple(series))
    return charts


def _title(name: str) -> str:
    if name == "alpha_per_K":
        return f"{label_of(name).title} 10³ <i>α</i> / K⁻¹"
    if name in _SYMBOLS:
        letter, subscript = _SYMBOLS[name]
        return _titles.with_unit(f"{label_of(name).title} <i>{letter}</i><sub>{subscript}</sub>", name)
    return _titles.axis_title(name)
