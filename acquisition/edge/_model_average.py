"""Bayesian model averaging: from the fitted shapes to one position with an uncertainty.

Each shape is weighted under each model of the illumination, by Laplace's approximation to the evidence.
Terms that a clean frame does not need then add no noise, and where a frame cannot tell two models apart,
their disagreement is in the uncertainty.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ._filters import TINY, median
from ._fit import CENTRE, DIAGONAL, HEIGHT, LOG_WIDTH, RISE, SETTINGS, TAILS, ShapeFits, bounded_step
from ._illumination import Illumination, illumination_priors
from ._result import Floats
from ._shapes import HIGHEST, LOWEST, SHAPES, SYMMETRIC, ShapeCurves

# These set the uncertainty.
_COVERAGE = 0.9545  # Of ±2σ of a normal distribution. u is half of the distance that covers this much.
# An unlikely model far away hardly moves that distance, and is sometimes right. So 4u must cover this much.
_WIDE_COVERAGE, _WIDE_FACTOR = 0.998, 4
_MIN_WEIGHT = 1e-4  # Less likely models cannot move those intervals noticeably, and are left out.
_U_SHAPE_WIDTHS = 0.001  # No real rise is exactly one of the shapes. It matters only with next to no noise.
# The critical angle rests on the rise within the blur, which the frame does not show. In widths: for any
# rise, and more for one that is over within so many widths.
_U_ONSET_WIDTHS, _U_SHORT_RISE_WIDTHS, _SHORT_RISE_WIDTHS = 0.0005, 0.04, 0.35
# A symmetric edge may be a rise too short to show. Fresnel's moves it by 0.47 times the cube root of the
# third cumulant, and the largest cumulant that the frame allows is taken for 2u.
_U_PER_ROOT_OF_SKEW, _SKEW_SDS = 0.47 / 2, 2
# Variances are multiplied by the larger of two reduced χ², less what each often exceeds 1 by chance.
# Smaller allowances enlarge u on good frames; larger ones let a small misfit go unnoticed.
_CHANCE_RESIDUAL_CHI2, _CHANCE_STRIP_CHI2 = 0.4, 0.7
_CHI2_WIDTHS, _CHI2_MARGIN_PX = 5, 5  # The residuals within this distance bear on the position.
_MISFIT_SDS = 3.5  # Only what exceeds this much noise counts as misfit,
_MISFIT_STRIP_CHI2 = 4  # and more where the strips' χ² is above this.
_MISFIT_WIDTHS, _MISFIT_MARGIN_PX = 2, 2  # A misfit counts less with distance, by a Gaussian this wide.

_MAX_WIDTH_RATIO = 1.3  # Over the rough width. With long tails, σ says little about how the edge looks.
_NORMAL_GRID = np.linspace(-3.5, 3.5, 29)  # Where each model's distribution is evaluated, in its σ.
_MOST_POINTS = 100  # Of all those. More cost time, and do not change u.


@dataclass(frozen=True, eq=False)
class ModelAverage:
    """Distances from the rough position. Each is a mixture of normal distributions with these weights."""

    weights: Floats
    steepest: tuple[Floats, Floats]
    """Means and variances."""
    critical: tuple[Floats, Floats]
    width: float
    shape: str
    misfit: float
    """The largest smooth departure from the best curve, beyond the noise, in heights."""
    fitted: Floats
    influence: Floats
    """How far the steepest point moves with the light of each bin."""

    def median_and_u(self, position: tuple[Floats, Floats], extra_variance: float) -> tuple[float, float]:
        """Quantiles are used, since mean and variance would follow a distant model of very low weight."""
        likely = self.weights > _MIN_WEIGHT
        means, sds = position[0][likely], np.sqrt(position[1][likely] + extra_variance)
        grid = np.sort((means[:, None] + sds[:, None] * _NORMAL_GRID).ravel())
        grid = grid[:: 1 + grid.size // _MOST_POINTS]
        below = ndtr((grid[:, None] - means) / sds) @ (self.weights[likely] / self.weights[likely].sum())
        centre = float(np.interp(0.5, below, grid))
        radii = np.sort(np.abs(grid - centre))
        within = np.interp(centre + radii, grid, below) - np.interp(centre - radii, grid, below)
        usual, wide = np.interp([_COVERAGE, _WIDE_COVERAGE], within, radii).tolist()
        return centre, max(usual / 2, wide / _WIDE_FACTOR)


def average_models(
    fits: ShapeFits, illumination: Illumination, half_length: float, strip_chi2: float
) -> ModelAverage:
    at, residuals = fits.parameters, fits.residuals
    residual_chi2, misfit = _lack_of_fit(fits, strip_chi2)
    inflation = max(1.0, residual_chi2 - _CHANCE_RESIDUAL_CHI2, strip_chi2 - _CHANCE_STRIP_CHI2)
    means, precisions, priors = illumination_priors(illumination, fits, half_length)

    # Axes: shape, illumination, parameters. Each model of the illumination is one linear step from the fit.
    information = fits.jacobian @ fits.jacobian.transpose(0, 2, 1) / inflation
    gradient = (fits.jacobian @ residuals[..., None]).transpose(0, 2, 1) / inflation
    offsets = at[:, None] - means
    normal = np.repeat(information[:, None], len(means), axis=1)
    normal[..., DIAGONAL, DIAGONAL] += precisions
    least, most = np.full_like(at, -np.inf), np.full_like(at, np.inf)
    least[:, SETTINGS], most[:, SETTINGS] = LOWEST - at[:, SETTINGS], HIGHEST - at[:, SETTINGS]
    step = bounded_step(normal, gradient - offsets * precisions, least[:, None], most[:, None])
    cost = (residuals**2).sum(axis=1)[:, None] / inflation + (
        (step @ information - 2 * gradient) * step + (offsets + step) ** 2 * precisions
    ).sum(axis=2)
    log_evidence = -0.5 * (cost + np.linalg.slogdet(normal)[1] - np.log(precisions).sum(axis=1))
    log_evidence += np.log([SHAPES[shape].prior for shape in fits.shapes])[:, None] + np.log(priors)
    weights = np.exp(log_evidence - log_evidence.max())
    weights /= weights.sum()

    curves, width = ShapeCurves(fits.shapes, at[:, SETTINGS]), np.exp(at[:, LOG_WIDTH])
    z = np.stack([curves.steepest(), curves.critical()], axis=2)
    sensitivity = np.zeros((*at.shape, 2))
    sensitivity[:, CENTRE] = 1.0
    sensitivity[:, LOG_WIDTH : TAILS + 1] = z * width[:, None, None]
    positions = (at[:, CENTRE, None] + z[:, 0] * width[:, None])[:, None] + step @ sensitivity
    responses = np.linalg.solve(normal, sensitivity[:, None])
    variances = (responses * sensitivity[:, None]).sum(axis=2)
    variances += np.where(SYMMETRIC[fits.shapes], 0.0, _U_SHAPE_WIDTHS * width)[:, None, None] ** 2
    shortness = 1 / (1 + (np.exp(at[:, RISE]) / _SHORT_RISE_WIDTHS) ** 4)
    u_onset = np.repeat((_U_ONSET_WIDTHS + _U_SHORT_RISE_WIDTHS * shortness)[:, None], len(means), axis=1)
    if (steps := SYMMETRIC[fits.shapes]).any():
        u_onset[steps] = _U_PER_ROOT_OF_SKEW * np.cbrt(_largest_skew(fits, steps, normal, step, inflation))
    variances[..., 1] += (u_onset * width[:, None]) ** 2
    influence = (weights[:, None] @ responses[..., 0] @ fits.jacobian).sum(axis=(0, 1))

    best = int(weights.sum(axis=1).argmax())
    return ModelAverage(
        weights.ravel(),
        steepest=(positions[..., 0].ravel(), variances[..., 0].ravel()),
        critical=(positions[..., 1].ravel(), variances[..., 1].ravel()),
        width=min(float(width[best]), _MAX_WIDTH_RATIO * fits.samples.width),
        shape=SHAPES[fits.shapes[best]].name,
        misfit=misfit,
        fitted=fits.samples.light - residuals[best] / fits.samples.root_weights,
        influence=influence * fits.samples.root_weights / inflation,
    )


def _largest_skew(
    fits: ShapeFits, rows: np.ndarray, normal: Floats, step: Floats, inflation: float
) -> Floats:
    """For these shapes under each illumination: the largest third cumulant that fits, in widths³."""
    at, jacobian, samples = fits.parameters[rows], fits.jacobian[rows], fits.samples
    z = (samples.distances - at[:, CENTRE, None]) / np.exp(at[:, LOG_WIDTH, None])
    edgeworth = (1 - z**2) * np.exp(-0.5 * z**2) / (6 * np.sqrt(2 * np.pi))  # Formula: Edgeworth's series.
    effect = (edgeworth * at[:, HEIGHT, None] * samples.root_weights)[..., None]
    shared = (jacobian @ effect)[:, None] / inflation
    absorbed = (shared * np.linalg.solve(normal[rows], shared)).sum(axis=(-2, -1))
    information = np.maximum((effect**2).sum(axis=1) / inflation - absorbed, TINY)
    score = ((fits.residuals[rows, None] - step[rows] @ jacobian) @ effect)[..., 0] / inflation
    return np.minimum(np.maximum(score / information, 0) + _SKEW_SDS / np.sqrt(information), 1.0)


def _lack_of_fit(fits: ShapeFits, strip_chi2: float) -> tuple[float, float]:
    """How far the residuals, summed over a width, exceed the noise: as a reduced χ², and in heights."""
    samples, residuals = fits.samples, fits.residuals[fits.best]
    size = min(max(1, round(samples.width / median(np.diff(samples.distances)))), residuals.size)
    sums = np.convolve(residuals, np.ones(size), mode="same")
    near = np.abs(samples.distances) < _CHI2_WIDTHS * samples.width + _CHI2_MARGIN_PX
    if not near.any():
        near[:] = True
    chi2 = max(float(np.mean(sums[near] ** 2)) / size, float(np.mean(residuals**2)))
    # Outliers count in full here, since on the slope they may have moved the curve.
    size = (size + 1) // 2
    sums = np.convolve(residuals / samples.robust_factors, np.ones(size), mode="same")
    noise = _MISFIT_SDS * (max(1.0, strip_chi2 / _MISFIT_STRIP_CHI2) / size) ** 0.5
    departure = (np.abs(sums) / size - noise) * samples.robust_factors / samples.root_weights
    closeness = np.exp(-0.5 * (samples.distances / (_MISFIT_WIDTHS * samples.width + _MISFIT_MARGIN_PX)) ** 2)
    return chi2, max(0.0, float((departure * closeness).max()))
