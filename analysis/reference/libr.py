"""LiBr + water by the surfaces of Pérez de Luco et al. (2025), relative to air."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..composition.contrast import ContrastFactors
from ..composition.inversion import Inverse, invert_curve, require_uncertainty
from ..errors import InputError
from ..fit import Prediction
from ..models import surface as _surface
from ._papers import PEREZ_DE_LUCO, paper_rows

__all__: list[str] = []

RANGES = {"mass_fraction": (0.0, 0.60), "T_K": (296.15, 320.15), "wavelength_nm": (436.1, 655.0)}
CORRELATION_NOTE = (
    "The paper prints no covariances, so its coefficients' uncertainties are combined as if independent, "
    "which probably overstates the result's."
)
_TERMS = ("a00", "a01", "a02", "a03", "a10", "a11", "a12")


@cache
def _surfaces() -> tuple[dict[str, float], dict[str, Any]]:
    table = paper_rows("libr_water_coefficients")
    constants = {
        "variable": "mass_fraction",
        "terms": [(int(term[1]), int(term[2])) for term in _TERMS],
        "wavelengths_nm": [float(row["wavelength_nm"]) for row in table],
    }
    return {f"{term}@{row['wavelength_nm']}": float(row[term]) for row in table for term in _TERMS}, constants


def _evaluate(state: tuple[ArrayLike, ArrayLike, ArrayLike], slope_in: str | None = None) -> Prediction:
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in state))
    inputs = {name: array.ravel() for name, array in zip(RANGES, arrays, strict=True)}
    for name, (low, high) in RANGES.items():
        wrong = inputs[name][~((inputs[name] >= low - 1e-9) & (inputs[name] <= high + 1e-9))]
        if wrong.size:
            raise InputError(
                f"LiBr + water was measured for {name} from {low:g} to {high:g}, not at {wrong[0]:g}."
            )
    parameters, constants = _surfaces()

    def curve(values: dict[str, float]) -> Any:
        if slope_in is None:
            return _surface.curve(values, constants, inputs)
        up, down = ({**inputs, slope_in: inputs[slope_in] + by} for by in (1e-4, -1e-4))
        return (_surface.curve(values, constants, up) - _surface.curve(values, constants, down)) / 2e-4

    # A term's error is taken as the same at every wavelength: the samples were.
    table, zero = paper_rows("libr_water_coefficients"), dict.fromkeys(parameters, 0.0)
    shifts = [
        zero | {f"{term}@{row['wavelength_nm']}": float(row[f"u_{term}"]) for row in table} for term in _TERMS
    ]
    value, u = curve(parameters), np.linalg.norm([curve(shift) for shift in shifts], axis=0)
    if arrays[0].shape == ():
        return Prediction(float(value[0]), float(u[0]), False)
    shape = arrays[0].shape
    return Prediction(value.reshape(shape), u.reshape(shape), np.zeros(shape, dtype=bool))


def libr_index(
    mass_fraction: ArrayLike, temperature_K: ArrayLike, wavelength_nm: ArrayLike = 589.3
) -> Prediction:
    """n relative to air, with Cauchy's equation between the paper's seven wavelengths."""
    return _evaluate((mass_fraction, temperature_K, wavelength_nm))


def libr_contrast_factors(
    mass_fraction: float, temperature_K: float, wavelength_nm: float = 589.3
) -> ContrastFactors:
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
    """The mass fraction of LiBr from n relative to air."""
    require_uncertainty("the temperature", u_temperature_K)

    def curve(fraction: Any) -> Prediction:
        state = fraction, temperature_K, wavelength_nm
        found, thermal = _evaluate(state), u_temperature_K * _evaluate(state, "T_K").value
        return Prediction(found.value, np.hypot(found.u, thermal), found.extrapolated)

    estimates, warnings = invert_curve(curve, "mass_fraction", RANGES["mass_fraction"], "n", n, u_n)
    return Inverse(
        "mass_fraction", tuple(estimates), f"LiBr + water, {PEREZ_DE_LUCO}", (*warnings, CORRELATION_NOTE)
    )
