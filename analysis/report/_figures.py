"""Which figures show each model."""

from matplotlib.figure import Figure

from ..fit import Fit
from ._boundaries import coexistence_figures, polymer_figures, scan_figures
from ._comparisons import comparison_figures
from ._curves import count_levels, curves_figure, deviations_figure, varies
from ._mixtures import mixture_figures
from ._slopes import thermal_slope_figure

_OWN_FIGURES = {
    **dict.fromkeys(("surface", "mixing", "pade", "scheffe"), mixture_figures),
    "scan": scan_figures,
    "coexistence": coexistence_figures,
    "polymer": polymer_figures,
}


def figures_for(fit: Fit) -> dict[str, Figure]:
    """Figures for a paper, keyed by names fit for files. The first, "fit", is the data with the curve.

    Each figure's `get_label()` is its caption. They use no pyplot, so any thread may make them.
    """
    return _model_figures(fit) | comparison_figures(fit)


def _model_figures(fit: Fit) -> dict[str, Figure]:
    if fit.model in _OWN_FIGURES:
        return _OWN_FIGURES[fit.model](fit)
    if fit.response == "w_m_s":
        return _against(fit, "Speed of sound", "p_MPa", "T_K")
    figures = _against(fit, "Refractive index", "wavelength_nm", "T_K")
    if "A_T" in fit.parameters and varies(fit, "wavelength_nm"):
        figures["temperature"] = curves_figure(
            fit, "Refractive index against temperature", "T_K", "wavelength_nm"
        )
        figures["dn_dT"] = thermal_slope_figure(fit)
    return figures


def _against(fit: Fit, title: str, x: str, by: str) -> dict[str, Figure]:
    if by in fit.inputs and (x not in fit.inputs or count_levels(fit, x) == 1 < count_levels(fit, by)):
        x, by = by, x
    return {
        "fit": curves_figure(fit, f"{title}: data (symbols) and fit (lines)", x, by),
        "deviations": deviations_figure(fit, x, by),
    }
