"""From the fitted shapes to one answer with an uncertainty.

Each shape is weighed under several assumptions about the light, from even to rough, by Laplace's
approximation to the evidence. A clean frame then does not pay for terms that it does not need, and where a
frame cannot tell two explanations apart, their disagreement is in the uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from ._fit import (
    CENTRE,
    DIAGONAL,
    LOG_WIDTH,
    SETTINGS,
    TAILS,
    Fits,
    bounded_step,
)
from ._lighting import Lighting, lighting_priors
from ._numerics import median, mixture_centre
from ._result import Floats
from ._shapes import HIGHEST, LOWEST, SHAPES, SYMMETRIC, Curves

# No real rise is exactly one of the shapes. In widths; it matters only where there is next to no noise.
_FORM_ERROR = 0.001


@dataclass(frozen=True, eq=False)
class Answer:
    """Distances from the rough place. Each place is a mixture of normal distributions with these odds."""

    odds: Floats
    steepest: tuple[Floats, Floats]
    """Means and variances."""
    critical: tuple[Floats, Floats]
    width: float
    shape: str
    misfit: float
    """The largest smooth departure from the best curve, beyond the noise, in edge heights."""
    fitted: Floats
    influence: Floats
    """How far the steepest point moves with the light of each sample."""

    def summary(self, place: tuple[Floats, Floats], more_variance: float) -> tuple[float, float]:
        return mixture_centre(self.odds, place[0], place[1] + more_variance)


def weigh(fits: Fits, lighting: Lighting, half_length: float, raggedness: float) -> Answer:
    at, residuals = fits.parameters, fits.residuals
    ratio, misfit = _excess(fits, raggedness)
    # A ratio a little above one is chance.
    inflation = max(1.0, ratio - 0.4, raggedness - 0.7)
    means, precisions, prior_odds = lighting_priors(lighting, fits, half_length)

    # Axes: shape, lighting, parameters. Each lighting is one linear step away from the fit.
    information = fits.jacobian @ fits.jacobian.transpose(0, 2, 1) / inflation
    pull = (fits.jacobian @ residuals[..., None]).transpose(0, 2, 1) / inflation
    offsets = at[:, None] - means
    normal = np.repeat(information[:, None], len(means), axis=1)
    normal[..., DIAGONAL, DIAGONAL] += precisions
    least, most = np.full_like(at, -np.inf), np.full_like(at, np.inf)
    least[:, SETTINGS], most[:, SETTINGS] = LOWEST - at[:, SETTINGS], HIGHEST - at[:, SETTINGS]
    step = bounded_step(normal, pull - offsets * precisions, least[:, None], most[:, None])
    cost = (residuals**2).sum(axis=1)[:, None] / inflation + (
        (step @ information - 2 * pull) * step + (offsets + step) ** 2 * precisions
    ).sum(axis=2)
    evidence = -0.5 * (cost + np.linalg.slogdet(normal)[1] - np.log(precisions).sum(axis=1))
    evidence += np.log([SHAPES[shape].odds for shape in fits.shapes])[:, None] + np.log(prior_odds)
    odds = np.exp(evidence - evidence.max())
    odds /= odds.sum()

    curves, width = Curves(fits.shapes, at[:, SETTINGS]), np.exp(at[:, LOG_WIDTH])
    z = np.stack([curves.steepest(), curves.critical()], axis=2)
    sensitivity = np.zeros((*at.shape, 2))
    sensitivity[:, CENTRE] = 1.0
    sensitivity[:, LOG_WIDTH : TAILS + 1] = z * width[:, None, None]
    places = (at[:, CENTRE, None] + z[:, 0] * width[:, None])[:, None] + step @ sensitivity
    responses = np.linalg.solve(normal, sensitivity[:, None])
    variances = (responses * sensitivity[:, None]).sum(axis=2)
    variances += (_FORM_ERROR * width * ~SYMMETRIC[fits.shapes])[:, None, None] ** 2
    influence = (odds[:, None] @ responses[..., 0] @ fits.jacobian).sum(axis=(0, 1))

    best = int(odds.sum(axis=1).argmax())
    return Answer(
        odds.ravel(),
        steepest=(places[..., 0].ravel(), variances[..., 0].ravel()),
        critical=(places[..., 1].ravel(), variances[..., 1].ravel()),
        # With very long tails the standard deviation says little about how the edge looks.
        width=min(float(width[best]), 1.3 * fits.samples.width),
        shape=SHAPES[fits.shapes[best]].onset,
        misfit=misfit,
        fitted=fits.samples.light - residuals[best] / fits.samples.root_weights,
        influence=influence * fits.samples.root_weights / inflation,
    )


def _excess(fits: Fits, raggedness: float) -> tuple[float, float]:
    """How far the residuals exceed the noise at the edge's own scale, as a variance ratio and as light."""
    samples, residuals = fits.samples, fits.residuals[fits.best]
    size = min(max(1, round(samples.width / median(np.diff(samples.distances)))), residuals.size)
    sums = np.convolve(residuals, np.ones(size), mode="same")
    near = np.abs(samples.distances) < 5 * samples.width + 5
    if not near.any():
        near[:] = True
    ratio = max(float(np.mean(sums[near] ** 2)) / size, float(np.mean(residuals**2)))
    # Outliers count in full here, since on the slope they may have dragged the curve along.
    size = (size + 1) // 2
    sums = np.convolve(residuals / samples.trust, np.ones(size), mode="same")
    departure = (
        (np.abs(sums) / size - 3.5 * (max(1.0, raggedness / 4) / size) ** 0.5)
        * samples.trust
        / samples.root_weights
    )
    closeness = np.exp(-0.5 * (samples.distances / (2 * samples.width + 2)) ** 2)
    return ratio, max(0.0, float((departure * closeness).max()))
