"""Contrast factors: the change of n with temperature, with the solute, and with a trace additive."""

import math
from dataclasses import dataclass

from ..errors import InputError
from ..fit import Fit, Prediction
from ..fitting.intervals import combined_dof
from ..fitting.prediction import depends_on
from ..fitting.rows import is_composition
from .inversion import require_uncertainty
from .refraction import checked

__all__: list[str] = []


@dataclass(frozen=True)
class ContrastFactors:
    """The slopes of a solution's index."""

    dn_dT: Prediction | None
    """None where the data have one temperature."""
    dn_dw: Prediction
    """Per unit of the fit's own fraction."""


def contrast_factors(fit: Fit, **state: float) -> ContrastFactors:
    """∂n/∂T and ∂n/∂w of a solution.

    Parameters
    ----------
    fit : Fit
    **state : float
        As for `Fit.predict`. w is the first fraction given.

    Returns
    -------
    ContrastFactors

    References
    ----------
    Pérez de Luco et al., J. Chem. Eng. Data 2025, doi:10.1021/acs.jced.5c00066.
    """
    fraction = next(filter(is_composition, state), None)
    if fit.response != "n" or fraction is None:
        raise InputError("Contrast factors need a fit of n against composition, and the value of a fraction.")
    thermal = fit.derivative("T_K", **state) if "T_K" in fit.inputs and depends_on(fit, "T_K") else None
    return ContrastFactors(thermal, fit.derivative(fraction, **state))


def additive_contrast(n: float, base: Prediction, mass_fraction: float, *, u_n: float = 0.0) -> Prediction:
    """The contrast factor of a trace additive, (n − base)/mass_fraction.

    Parameters
    ----------
    n, mass_fraction, u_n : float
        The sample's index, the additive's mass fraction, and the standard uncertainty of n.
    base : Prediction
        n without the additive, from `Fit.predict` or `libr_index`. A second sample would have an error of
        composition that is larger than the additive's whole effect.

    Returns
    -------
    Prediction

    References
    ----------
    Pérez de Luco et al., J. Chem. Eng. Data 2025, doi:10.1021/acs.jced.5c00066.
    """
    if not 0 < mass_fraction < 1:
        raise InputError(f"A mass fraction is between 0 and 1 (150 ppm is 1.5e-4), not {mass_fraction:g}.")
    require_uncertainty("n", u_n)
    rise = float(checked("n", n)) - base.value
    dof = combined_dof([(base.u, base.dof), (u_n, math.inf)])
    return Prediction(rise / mass_fraction, math.hypot(u_n, base.u) / mass_fraction, base.extrapolated, dof)
