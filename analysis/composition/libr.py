"""LiBr + water: its index, contrast factors and mass fraction, by Pérez de Luco et al. (2025)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..fit import Prediction
from ..reference.libr import RANGES, UNCERTAINTY_NOTE, libr_surface
from ..reference.papers import LIBR, PEREZ_DE_LUCO
from .contrast import ContrastFactors
from .inversion import Inverse, invert_curve, require_uncertainty

__all__: list[str] = []


def _evaluate(state: tuple[ArrayLike, ...], slope_in: str | None = None) -> Prediction:
    value, u = libr_surface(*state, slope_in=slope_in)
    return Prediction(value, u, np.zeros(np.shape(value), dtype=bool) if np.ndim(value) else False)


def libr_index(
    mass_fraction: ArrayLike, temperature_K: ArrayLike, wavelength_nm: ArrayLike = 589.3
) -> Prediction:
    """The index of LiBr + water relative to air, with Cauchy's equation between the measured wavelengths.

    Parameters
    ----------
    mass_fraction, temperature_K, wavelength_nm : array_like
        From 0 to 0.6, 296.15 to 320.15 K, and 436.1 to 655 nm.

    Returns
    -------
    Prediction

    References
    ----------
    Pérez de Luco et al., J. Chem. Eng. Data 2025, doi:10.1021/acs.jced.5c00066.
    """
    return _evaluate((mass_fraction, temperature_K, wavelength_nm))


def libr_contrast_factors(
    mass_fraction: float, temperature_K: float, wavelength_nm: float = 589.3
) -> ContrastFactors:
    """∂n/∂T and ∂n/∂w of aqueous lithium bromide, from the equation of `libr_index`.

    Parameters
    ----------
    mass_fraction, temperature_K, wavelength_nm : float
        The salt's mass fraction, the temperature and the wavelength, as for `libr_index`.

    Returns
    -------
    ContrastFactors
        The two derivatives at these conditions.
    """
    state = mass_fraction, temperature_K, wavelength_nm
    return ContrastFactors(_evaluate(state, "T_K"), _evaluate(state, "mass_fraction"))


def libr_fraction(
    n: float,
    temperature_K: float,
    wavelength_nm: float = 589.3,
    *,
    u_n: float = 0.0,
    u_temperature_K: float = 0.0,
) -> Inverse:
    """The mass fraction of LiBr in water: the inverse of `libr_index`.

    Parameters
    ----------
    n, temperature_K, wavelength_nm : float
        n is relative to air.
    u_n, u_temperature_K : float, optional
        Standard uncertainties.

    Returns
    -------
    Inverse
    """
    require_uncertainty("the temperature", u_temperature_K)

    def curve(fraction: Any) -> Prediction:
        state = fraction, temperature_K, wavelength_nm
        found, thermal = _evaluate(state), u_temperature_K * _evaluate(state, "T_K").value
        return Prediction(found.value, np.hypot(found.u, thermal), found.extrapolated)

    estimates, warnings = invert_curve(curve, "mass_fraction", RANGES["mass_fraction"], "n", n, u_n)
    return Inverse("mass_fraction", (*estimates,), f"{LIBR}, {PEREZ_DE_LUCO}", (*warnings, UNCERTAINTY_NOTE))
