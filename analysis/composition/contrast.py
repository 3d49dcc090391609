"""Contrast factors: how strongly n answers to temperature, to the solute, and to a trace additive."""

import math
from dataclasses import dataclass

from ..errors import InputError
from ..fit import Fit, Prediction
from ..fitting.prediction import depends_on
from ..fitting.rows import is_fraction
from .inversion import require_uncertainty
from .refraction import checked

__all__: list[str] = []


@dataclass(frozen=True)
class ContrastFactors:
    dn_dT: Prediction | None
    """None where the data have one temperature."""
    dn_dw: Prediction
    """Per unit of the fit's own fraction."""


def contrast_factors(fit: Fit, **state: float) -> ContrastFactors:
    """∂n/∂T and ∂n/∂w of a solution's fit, with w the first fraction in `state`."""
    fraction = next(filter(is_fraction, state), None)
    if fit.response != "n" or fraction is None:
        raise InputError(
            "Contrast factors need a fit of n against composition, and a fraction to take them at."
        )
    thermal = "T_K" in fit.inputs and depends_on(fit, "T_K")
    return ContrastFactors(
        fit.derivative("T_K", **state) if thermal else None, fit.derivative(fraction, **state)
    )


def additive_contrast(n: float, base: Prediction, mass_fraction: float, *, u_n: float = 0.0) -> Prediction:
    """(n − n of the base surface)/the additive's mass fraction.

    `base` is the surface at the sample's own state, from `Fit.predict` or `libr_index`: a second sample
    would bring its own error of composition, which is larger than the additive's whole effect.
    """
    if not 0 < mass_fraction < 1:
        raise InputError(
            f"The additive's mass fraction lies between 0 and 1 (150 ppm is 1.5e-4), not {mass_fraction:g}."
        )
    require_uncertainty("n", u_n)
    rise = float(checked("n", n)) - base.value
    return Prediction(rise / mass_fraction, math.hypot(u_n, base.u) / mass_fraction, base.extrapolated)
