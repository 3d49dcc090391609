"""What the light may do across the edge, judged by what it does along it."""

from dataclasses import dataclass

import numpy as np

from ._fit import PRIOR_MEANS, PRIOR_SDS, UNEVEN, Fits
from ._result import Floats

_NONE = 1e-5
# Round vignetting (1 + r²/p)^-p: the cos⁴ law, and nearly a Gaussian.
_POWERS = np.array([2.0, 50.0])[:, None, None]
_ROWS, _ROW_WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Lighting:
    """The light along the edge."""

    unevenness: float
    """Its relative standard deviation, beyond what noise explains."""
    bend: float
    """The coefficient of the squared distance, per px², relative to the light at the edge."""
    u_bend: float
    black: float
    """The level that the unevenness leaves untouched, in edge heights from the shadow."""
    half_length: float
    """Of the edge, in pixels."""


def lighting_priors(lighting: Lighting, fits: Fits, half_length: float) -> tuple[Floats, Floats, Floats]:
    """Means, precisions and odds. Light that is even along the edge is probably even across it."""
    bend, u_bend = lighting.bend * half_length**2, lighting.u_bend * half_length**2
    square = bend**2 + u_bend**2
    none = [_NONE] * 4
    tight = 0.025 * abs(bend) + u_bend
    lawful = [0.3, tight, 0.08 * square, 0.03 * square, 0.001, 0.001]
    # Standard deviations of g₁ to g₄, e₁ and e₂; then the odds for even and for uneven light along the edge.
    assumptions = [
        ([_NONE, _NONE, *none], 0.94, 0.002),  # even
        ([0.15, _NONE, *none], 0.03, 0.05),  # sloping
        ([0.3, tight, *none], 0.004, 0.35),  # a round paraboloid
        (lawful, 0.001, 0.15),  # cos⁴
        (lawful, 0.001, 0.15),  # Gaussian
        ([0.3, 0.2 * abs(bend) + u_bend, 0.5 * square, 0.4 * square, 0.002, 0.002], 0.004, 0.1),  # any round
        ([0.3, 0.3, *none], 0.01, 0.1),  # any paraboloid
        (PRIOR_SDS[UNEVEN.start :], 0.01, 0.1),  # rough
    ]
    sds = np.tile(PRIOR_SDS, (len(assumptions), 1))
    sds[:, UNEVEN.start :] = np.maximum([assumption[0] for assumption in assumptions], _NONE)
    means = np.tile(PRIOR_MEANS, (len(assumptions), 1))
    means[2:6, UNEVEN.start + 1] = bend
    means[5, UNEVEN.start + 3] = 0.4 * bend**2
    if bend < -0.01:
        means[3:5, UNEVEN] = _round_laws(bend, lighting.half_length / half_length, fits)
    even = 1 / (1 + (lighting.unevenness / 0.006) ** 4)
    return means, sds**-2, np.array([assumption[1:] for assumption in assumptions]) @ [even, 1 - even]


def _round_laws(bend: float, extent: float, fits: Fits) -> Floats:
    """For each law, g₁ to g₄ of the rows' mean, given the bend along rows that reach to ±`extent`."""
    powers = fits.samples.powers
    across, along = np.append(0.0, powers[0])[:, None], extent * _ROWS
    fitted = fits.parameters[fits.best, UNEVEN] @ powers
    weights = fits.samples.light * fits.samples.root_weights
    strength, centre = np.full(_POWERS.shape, -bend), np.zeros(_POWERS.shape)
    slope, profile = powers[0] * weights**2, np.zeros((_POWERS.size, fitted.size))
    # The lamp's strength follows from the bend, and its place from the fitted slope.
    for _ in range(3):
        light = (1 + strength * ((across - centre) ** 2 + along**2) / _POWERS) ** -_POWERS
        means = light @ _ROW_WEIGHTS
        profile = means[:, 1:] / means[:, :1] - 1
        seen = 7.5 * light[:, 0] @ (_ROW_WEIGHTS * (1.5 * _ROWS**2 - 0.5)) / means[:, 0] / extent**2
        strength = strength * np.clip(bend / seen, 0.5, 2.0)[:, None, None]
        tilt = (fitted - profile) @ slope / (slope @ powers[0])
        centre = np.clip(centre - tilt[:, None, None] / (2 * bend), -1, 1)
    weighted = powers * weights**2
    return np.linalg.solve(weighted @ powers.T, weighted @ profile.T).T
