"""Priors for the illumination across the edge, from what was measured along it.

Uneven light across the edge looks like a shift of the edge, so these priors enter the uncertainty: narrow
ones make it too small under vignetting, and wide ones make a clean frame noisier.
"""

from dataclasses import dataclass

import numpy as np

from ._fit import PRIOR_MEANS, PRIOR_SDS, UNEVEN, ShapeFits
from ._result import Floats

P2_FACTOR = 1.5  # The Legendre polynomial P₂ is 1.5 y² − 0.5.

# The models' prior probabilities, if the light along the edge is even and if it is uneven.
_MODELS = {
    "even": (0.94, 0.002),
    "sloping": (0.03, 0.05),
    "round paraboloid": (0.004, 0.35),
    "cos⁴": (0.001, 0.15),
    "Gaussian": (0.001, 0.15),
    "any round": (0.004, 0.1),
    "any paraboloid": (0.01, 0.1),
    "rough": (0.01, 0.1),
}
_MODEL_PRIORS = np.array(list(_MODELS.values()))
_ROUND_MODELS, _LAW_MODELS, _ANY_ROUND = slice(2, 6), slice(3, 5), 5
_HALF_UNEVEN = 0.006  # At this unevenness the two sets of probabilities count alike.

# Prior standard deviations of the terms g₁ to g₄, e₁ and e₂ of `_fit`.
_FIXED_SD = 1e-5  # Holds a term at its mean.
_SLOPING_SD, _FREE_SD = 0.15, 0.3  # Relative changes of the light from the edge to the region's end.
_ROUND_SHARE, _ANY_ROUND_SHARE = 0.025, 0.2  # How far g₂ may differ from the curvature along the edge.
_LAW_SHARES, _ANY_ROUND_SHARES = (0.08, 0.03), (0.5, 0.4)  # For g₃ and g₄, in squares of that curvature.
_LAW_STRAY_SD, _ANY_ROUND_STRAY_SD = 0.001, 0.002  # For e₁ and e₂: stray light is nearly even.
_ANY_ROUND_G4 = 0.4  # Its mean, in the same unit. A Gaussian has 0.5, and a paraboloid 0.

# Round vignetting (1 + r²/p)^-p: the cos⁴ law, and nearly a Gaussian.
_LAW_POWERS = np.array([2.0, 50.0])[:, None, None]
_MIN_LAW_CURVATURE = 0.01  # With less vignetting the laws do not differ from a paraboloid.
_LAW_ITERATIONS, _LAW_STEP_RANGE = 3, (0.5, 2.0)  # Each may change the strength by such a factor.
_ROWS, _ROW_WEIGHTS = np.polynomial.legendre.leggauss(4)
_P2_WEIGHTS, _P2_PROJECTION = _ROW_WEIGHTS * (P2_FACTOR * _ROWS**2 - 0.5), 5 * P2_FACTOR  # 5 is 2n + 1.


@dataclass(frozen=True)
class Illumination:
    """The light along the edge."""

    unevenness: float
    """Its relative standard deviation, beyond what noise explains."""
    curvature: float
    """The coefficient of the squared distance, per px², relative to the light at the edge."""
    u_curvature: float
    black: float
    """The level that vignetting does not change, in heights from the shadow."""
    half_length: float
    """Of the edge, in pixels."""


def illumination_priors(
    illumination: Illumination, fits: ShapeFits, half_length: float
) -> tuple[Floats, Floats, Floats]:
    """For each model: the parameters' means and precisions, and the model's probability."""
    curvature, u = illumination.curvature * half_length**2, illumination.u_curvature * half_length**2
    square = curvature**2 + u**2
    round_sd, any_round_sd = (share * abs(curvature) + u for share in (_ROUND_SHARE, _ANY_ROUND_SHARE))
    law = [_FREE_SD, round_sd, *(share * square for share in _LAW_SHARES), *[_LAW_STRAY_SD] * 2]
    any_round = [_FREE_SD, any_round_sd, *(share * square for share in _ANY_ROUND_SHARES)]
    free_terms = {
        "even": [],
        "sloping": [_SLOPING_SD],
        "round paraboloid": [_FREE_SD, round_sd],
        "cos⁴": law,
        "Gaussian": law,
        "any round": [*any_round, *[_ANY_ROUND_STRAY_SD] * 2],
        "any paraboloid": [_FREE_SD, _FREE_SD],
        "rough": PRIOR_SDS[UNEVEN.start :],
    }
    means, sds = np.tile(PRIOR_MEANS, (len(_MODELS), 1)), np.tile(PRIOR_SDS, (len(_MODELS), 1))
    sds[:, UNEVEN.start :] = _FIXED_SD
    for row, name in zip(sds[:, UNEVEN.start :], _MODELS, strict=True):
        row[: len(free_terms[name])] = np.maximum(free_terms[name], _FIXED_SD)
    means[_ROUND_MODELS, UNEVEN.start + 1] = curvature
    means[_ANY_ROUND, UNEVEN.stop - 1] = _ANY_ROUND_G4 * curvature**2
    if curvature < -_MIN_LAW_CURVATURE:
        means[_LAW_MODELS, UNEVEN] = _vignetting_terms(
            curvature, illumination.half_length / half_length, fits
        )
    even = 1 / (1 + (illumination.unevenness / _HALF_UNEVEN) ** 4)
    return means, sds**-2, _MODEL_PRIORS @ [even, 1 - even]


def _vignetting_terms(curvature: float, extent: float, fits: ShapeFits) -> Floats:
    """For each law, g₁ to g₄ of the rows' mean, given the curvature along rows that reach to ±`extent`."""
    powers = fits.samples.powers
    across, along = np.append(0.0, powers[0])[:, None], extent * _ROWS
    fitted = fits.parameters[fits.best, UNEVEN] @ powers
    weights = fits.samples.light * fits.samples.root_weights
    strength, centre = np.full(_LAW_POWERS.shape, -curvature), np.zeros(_LAW_POWERS.shape)
    slope, profile = powers[0] * weights**2, np.zeros((_LAW_POWERS.size, fitted.size))
    # The vignetting's strength follows from the curvature, and its centre from the fitted slope.
    for _ in range(_LAW_ITERATIONS):
        light = (1 + strength * ((across - centre) ** 2 + along**2) / _LAW_POWERS) ** -_LAW_POWERS
        means = light @ _ROW_WEIGHTS
        profile = means[:, 1:] / means[:, :1] - 1
        predicted = _P2_PROJECTION * light[:, 0] @ _P2_WEIGHTS / means[:, 0] / extent**2
        strength = strength * np.clip(curvature / predicted, *_LAW_STEP_RANGE)[:, None, None]
        tilt = (fitted - profile) @ slope / (slope @ powers[0])
        centre = np.clip(centre - tilt[:, None, None] / (2 * curvature), -1, 1)
    weighted = powers * weights**2
    return np.linalg.solve(weighted @ powers.T, weighted @ profile.T).T
