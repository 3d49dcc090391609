"""Fit every shape to the profile at once.

    light(t) = (shadow + height · S((t − centre) / width)) · (1 + g₁τ + g₂τ² + g₃τ³ + g₄τ⁴) + e₁τ + e₂τ²

S is one of `_shapes.SHAPES`, τ the distance from the edge in half-lengths of the region, g the uneven light,
and e stray light. Light is in units of the edge's rough height, and t is counted from its rough position.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ._filters import MAD_TO_SD, TINY, median
from ._locate import CoarseEdge
from ._result import Floats, FrameRefused
from ._shapes import (
    HIGHEST,
    KURTOSES,
    LOWEST,
    RISE_LEVEL,
    SHAPES,
    STARTS_FROM,
    SYMMETRIC,
    WITH_FORM,
    ShapeCurves,
)

CENTRE, LOG_WIDTH, RISE, FORM, TAILS, SHADOW, HEIGHT = range(7)
SETTINGS, UNEVEN, STRAY = slice(RISE, TAILS + 1), slice(7, 11), slice(11, 13)
N_PARAMETERS = 13
DIAGONAL = np.arange(N_PARAMETERS)

# A wide prior, which only keeps the fit determined.
PRIOR_MEANS = np.array([0, 0, 1.5, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0])
PRIOR_SDS = np.array([1e3, 1e2, 2.0, 0.7, 0.7, 30, 30, 0.3, 0.3, 0.1, 0.1, 0.03, 0.03])
_LOW, _HIGH = np.full(N_PARAMETERS, -np.inf), np.full(N_PARAMETERS, np.inf)
_LOW[SETTINGS], _HIGH[SETTINGS] = LOWEST, HIGHEST
_LOW[LOG_WIDTH] = np.log(0.2)  # A pixel alone blurs by 0.29 px.
_MAX_WIDTH_FACTOR, _MAX_WIDTH_MARGIN_PX = 4, 2  # Over the rough width.

_MAX_BINS, _MIN_BINS_PER_WIDTH = 100, 2.5  # Binning saves time, as long as the slope is still resolved.
# A tracked frame starts from the last fits if its width and noise are within these ratios of the last.
_SAME_WIDTH, _SAME_NOISE, _MAX_TRACKED_CHI2 = (0.85, 1.18), (0.7, 1.4), 2
_OUTLIER_SDS, _REWEIGHTINGS = 4.5, 3  # Larger residuals lose weight; noise alone all but never reaches this.
_SETTLED_LOG_WEIGHT = 0.5  # A smaller change of the weights is not worth another fit.

# The first fit holds the light close to what was seen along the edge. Free light can stand in for a wrong
# rise, and the fit then takes long to leave it, or never does.
_FIRST_SHAPES = np.unique(STARTS_FROM)
_FIRST_LIGHT_SDS = np.array([0.15, 0.02, 0.005, 0.005, 0.002, 0.002])
_FIRST_CURVATURE_SHARES = np.array([0.3, 0.4, 0.15, 0.15, 0, 0])
# Other blurs are tried if the tails leave this range, or the reduced χ² is higher. Last, the light is freed.
_PASSBAND_TAILS, _MAX_GOOD_CHI2 = (-0.9, 0.5), 1.5
_MAX_STEP_CHI2 = (
    2.0  # For a step, which has its own blurs. Under a box, the slightest rise moves the peak far.
)
_FORMLESS_TRIED = 2  # Of the rises without a form, only the best get the other blurs.
_KURTOSES = np.array([KURTOSES[shape.blur] for shape in SHAPES])

# Starting values. They change the time that a fit takes, and rarely its result.
_MIN_BLUR_SHARE = 0.3  # Of the rough width.
_SHADOW_WIDTHS, _SHADOW_MARGIN_PX, _LIT_WIDTHS, _ONSET_BLURS = 3, 2, 2.5, 2.3  # Where the levels are read.
_TOP_RANK = 3  # The third brightest bin stands for the full light, in case of outliers.
_RISE_GAIN, _RISE_OFFSET, _MIN_RISE = 1.2, 0.2, 0.5
_SLIT = [shape.blur for shape in SHAPES].index("slit")
_SLIT_BELOW, _SLIT_WIDTH_SHARE, _SLIT_TAILS = 0.5, 0.7, -0.8  # A dark flank this narrow suggests a box blur.

# The solver. Costs are χ², in units of `_misfit_scale`. Looser values save time, and may stop too soon.
_MAX_ITERATIONS = 24  # Limits the time on a frame that no shape fits.
_MAX_STEP = np.array([1.0, 0.5, 1.2, 0.8, 0.9, *[np.inf] * 8])  # The centre's is in widths.
_SHORT_STEP = 0.15  # Of the largest. So short a step is as good as linear, and needs no new evaluation.
_CONVERGED_GAIN, _CONVERGED_GAIN_IF_SHORT = 2, 40  # A fit ends if it predicts a smaller fall of χ².
_DROP_CHI2 = 25.0  # A shape this far behind the best has a relative likelihood of 4e-6, and is not refined,
_EXTRA_GAIN = 0.3  # even if it gains this much more than predicted.
_KEEP_CHI2 = 4 * _DROP_CHI2  # Shapes within this go on to the average, whose other priors may favour them.
# A shape with so short a rise repeats the symmetric one, and is refined only if it leads by this much.
_STEP_LIKE_RISE, _STEP_LIKE_LEAD = -0.6, 3
_DAMPING, _UNDAMPED_ITERATIONS = 0.7, 5  # Steps shorten after so many, or if the prediction worsens by
_WORSE_CHI2, _SAME_SCALE = 0.1, 0.7  # this much, while the scale has kept this share of its value.
_BOUND_TOLERANCE, _BOUND_STIFFNESS, _BOUND_PASSES = 1e-6, 1e9, 2  # A stiff penalty holds a bound.


@dataclass(frozen=True, eq=False)
class BinnedProfile:
    distances: Floats
    light: Floats
    root_weights: Floats
    powers: Floats
    """τ to τ⁴."""
    width: float
    dark_width: float
    members: NDArray[np.intp]
    """The columns of the profile that were merged into each bin."""
    robust_factors: Floats | float = 1.0
    """The factors by which the root weights of outliers were lowered."""


@dataclass(frozen=True, eq=False)
class ShapeFits:
    """One row for each shape that fits well enough to matter."""

    samples: BinnedProfile
    shapes: np.ndarray
    parameters: Floats
    residuals: Floats
    """Weighted: shapes × points."""
    jacobian: Floats
    """Weighted: shapes × parameters × points."""
    best: int
    tried: Floats
    """Of all the shapes that were tried, in their order: the cost, and then the parameters."""
    free_light: bool


def binned(
    distances: Floats, light: Floats, weights: Floats, coarse: CoarseEdge, half_length: float
) -> BinnedProfile:
    """Merge neighbouring columns, as far as the edge's sharpest part allows without loss."""
    size = max(1, min(int(coarse.dark_width / _MIN_BINS_PER_WIDTH), -(-distances.size // _MAX_BINS)))
    stop = distances.size // size * size
    distances, light, weights = (values[:stop].reshape(-1, size) for values in (distances, light, weights))
    whole = weights.min(axis=1) > 0
    if np.count_nonzero(whole) <= N_PARAMETERS:
        raise FrameRefused("no_edge")
    distances, light = distances[whole].mean(axis=1), light[whole].mean(axis=1)
    powers = np.vander(distances / half_length, UNEVEN.stop - UNEVEN.start + 1, increasing=True).T[1:]
    root_weights = size / np.sqrt((1 / weights[whole]).sum(axis=1))
    members = np.arange(stop).reshape(-1, size)[whole]
    return BinnedProfile(distances, light, root_weights, powers, coarse.width, coarse.dark_width, members)


def fit_shapes(samples: BinnedProfile, curvature: float, previous: ShapeFits | None = None) -> ShapeFits:
    """`curvature` is that of the light along the edge, as a first guess of g₂."""
    means, sds = PRIOR_MEANS.copy(), PRIOR_SDS.copy()
    means[UNEVEN.start + 1] = curvature
    sds[UNEVEN.start :] = _FIRST_LIGHT_SDS + _FIRST_CURVATURE_SHARES * abs(curvature)
    # Shapes that fitted badly a frame ago still do, unless the edge or its light has changed.
    if previous is not None and _similar(samples, previous.samples):
        prior = () if previous.free_light else (means, sds)
        fits = _solve(samples, previous.shapes, previous.parameters, *prior)
        if np.mean(fits.residuals[fits.best] ** 2) < _MAX_TRACKED_CHI2:
            return fits
    fits = _solve(samples, _FIRST_SHAPES, _starting_values(samples, means)[_FIRST_SHAPES], means, sds)
    shapes = _FIRST_SHAPES
    if _needs_other_blurs(fits):
        shapes, parameters = _with_other_blurs(fits)
        fits = _solve(samples, shapes, parameters, means, sds)
    if _fits_well(fits):
        return fits
    parameters = fits.tried[:, 1:].copy()
    fits = _solve(samples, shapes, parameters)
    # Iterative reweighting. A line along the whole edge is the same in every row, and shows only here.
    weights = samples.root_weights
    for _ in range(_REWEIGHTINGS):
        scores = np.abs(fits.residuals[fits.best] * weights / fits.samples.root_weights) + TINY
        limit = _OUTLIER_SDS * max(1.0, MAD_TO_SD * median(scores))
        robust = weights * np.minimum(1.0, (limit / scores) ** 2)
        if np.abs(np.log(robust / fits.samples.root_weights)).max() < _SETTLED_LOG_WEIGHT:
            break
        parameters[np.searchsorted(shapes, fits.shapes)] = fits.parameters
        fits = _solve(
            replace(samples, root_weights=robust, robust_factors=robust / weights), shapes, parameters
        )
    return fits


def _fits_well(fits: ShapeFits) -> bool:
    scores = fits.residuals[fits.best]
    return bool(np.mean(scores**2) < _MAX_GOOD_CHI2 and np.abs(scores).max() < _OUTLIER_SDS)


def _needs_other_blurs(fits: ShapeFits) -> bool:
    if SYMMETRIC[fits.shapes[fits.best]]:
        return bool(np.mean(fits.residuals[fits.best] ** 2) > _MAX_STEP_CHI2)
    tails = fits.parameters[fits.best, TAILS]
    return not (_PASSBAND_TAILS[0] < tails < _PASSBAND_TAILS[1] and _fits_well(fits))


def _with_other_blurs(first: ShapeFits) -> tuple[np.ndarray, Floats]:
    """The shapes that fitted, and the likely rises under every blur; and their starting values."""
    costs, parameters = first.tried[:, 0], first.tried[STARTS_FROM, 1:]
    formless = np.argsort(np.where((SYMMETRIC | WITH_FORM)[_FIRST_SHAPES], np.inf, costs))[:_FORMLESS_TRIED]
    shapes = np.union1d(first.shapes, np.flatnonzero(WITH_FORM | np.isin(STARTS_FROM, formless)))
    side = (parameters[:, TAILS] > 0).astype(np.intp)
    parameters[:, TAILS] *= _KURTOSES[STARTS_FROM, side] / _KURTOSES[np.arange(len(SHAPES)), side]
    return shapes, parameters[shapes]


def _similar(one: BinnedProfile, other: BinnedProfile) -> bool:
    widths, weights = one.width / other.width, median(one.root_weights) / median(other.root_weights)
    return _SAME_WIDTH[0] < widths < _SAME_WIDTH[1] and _SAME_NOISE[0] < weights < _SAME_NOISE[1]


def _starting_values(samples: BinnedProfile, means: Floats) -> Floats:
    width = samples.width
    blur = max(samples.dark_width, _MIN_BLUR_SHARE * width)
    places = [-_SHADOW_WIDTHS * width - _SHADOW_MARGIN_PX, _LIT_WIDTHS * width, _ONSET_BLURS * blur]
    shadow, lit, near = np.interp(places, samples.distances, samples.light)
    top = np.sort(samples.light)[-_TOP_RANK]
    rise = samples.distances[np.argmax(samples.light > shadow + RISE_LEVEL * (top - shadow))]
    parameters = np.tile(means, (len(SHAPES), 1))
    parameters[:, SHADOW] = shadow
    parameters[:, HEIGHT] = np.where(SYMMETRIC, lit, near) - shadow
    parameters[:, LOG_WIDTH] = np.log(np.where(SYMMETRIC, width, blur))
    if samples.dark_width < _SLIT_BELOW * width:
        parameters[_SLIT, [LOG_WIDTH, TAILS]] = np.log(_SLIT_WIDTH_SHARE * width), _SLIT_TAILS
    parameters[~SYMMETRIC, RISE] = np.log(max(_RISE_GAIN * rise / blur - _RISE_OFFSET, _MIN_RISE))
    return parameters


def _linearise(samples: BinnedProfile, shapes: np.ndarray, parameters: Floats) -> tuple[Floats, Floats]:
    width = np.exp(parameters[:, LOG_WIDTH, None])
    z = (samples.distances - parameters[:, CENTRE, None]) / width
    curves, slopes = ShapeCurves(shapes, parameters[:, SETTINGS]).at(z)
    powers = samples.powers * samples.root_weights
    illumination = samples.root_weights + parameters[:, UNEVEN] @ powers
    height = parameters[:, HEIGHT, None]
    even = parameters[:, SHADOW, None] + height * curves[:, 0]
    scale = height * illumination
    by_z = scale * slopes
    jacobian = np.empty((len(shapes), N_PARAMETERS, z.shape[1]))
    jacobian[:, CENTRE] = by_z / -width
    jacobian[:, LOG_WIDTH] = -by_z * z
    jacobian[:, SETTINGS] = scale[:, None] * curves[:, 1:]
    jacobian[:, SHADOW] = illumination
    jacobian[:, HEIGHT] = illumination * curves[:, 0]
    jacobian[:, UNEVEN] = even[:, None] * powers
    jacobian[:, STRAY] = powers[:2]
    model = even * illumination + parameters[:, STRAY] @ powers[:2]
    return samples.light * samples.root_weights - model, jacobian


def _misfit_scale(chi2: float, n_points: int) -> float:
    """1 up to a reduced χ² of 1.5. If no shape fits, low noise must not outweigh the prior."""
    return max(1.0, 2 * chi2 / n_points - 2)


def _solve(
    samples: BinnedProfile,
    shapes: np.ndarray,
    parameters: Floats,
    means: Floats = PRIOR_MEANS,
    sds: Floats = PRIOR_SDS,
) -> ShapeFits:
    """Gauss-Newton within bounds. A shape drops out when it has converged, or is far behind the best.

    The cost has curved valleys, so a good step often raises it and the next one lowers it again. Steps are
    therefore never undone; they are damped when the predicted minimum gets worse.
    """
    low, high = _LOW, _HIGH.copy()
    high[LOG_WIDTH] = np.log(_MAX_WIDTH_FACTOR * samples.width + _MAX_WIDTH_MARGIN_PX)
    shortest_rise = low[RISE] + _BOUND_TOLERANCE
    step_units = np.ones(N_PARAMETERS)
    step_units[CENTRE] = 1 / samples.width
    n_shapes, n_points = len(shapes), samples.distances.size

    best, best_chi2 = np.clip(parameters, low, high), np.full(n_shapes, np.inf)
    best_residuals = np.zeros((n_shapes, n_points))
    best_jacobians = np.zeros((n_shapes, N_PARAMETERS, n_points))
    active, at, costs, scale = np.arange(n_shapes), best.copy(), best_chi2, 1.0
    damping, last_predicted = np.ones(n_shapes), best_chi2.copy()
    for iteration in range(_MAX_ITERATIONS):
        residuals, jacobian = _linearise(samples, shapes[active], at)
        chi2 = (residuals**2).sum(axis=1)
        last_scale, scale = scale, _misfit_scale(min(chi2.min(), best_chi2.min()), n_points)
        precision = scale / sds**2
        offsets = at - means
        gradient = (jacobian @ residuals[..., None])[..., 0] - offsets * precision
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        normal[:, DIAGONAL, DIAGONAL] += precision
        step = bounded_step(normal, gradient, low - at, high - at)
        after = np.minimum(np.maximum(at + step, low), high)
        remaining = residuals - (step[:, None] @ jacobian)[:, 0]
        predicted = (remaining**2).sum(axis=1) + (after - means) ** 2 @ precision
        cost = chi2 + offsets**2 @ precision
        size = np.abs(step * step_units / _MAX_STEP).max(axis=1)

        gain, short = cost - predicted, size < _SHORT_STEP
        converged = (gain < _CONVERGED_GAIN * scale) | ((gain < _CONVERGED_GAIN_IF_SHORT * scale) & short)
        # The tables are piecewise linear, so a fit may oscillate about a node with a constant prediction.
        converged |= (np.abs(predicted - last_predicted) < scale) & short
        costs = best_chi2 + (best - means) ** 2 @ precision
        for row, index in enumerate(active.tolist()):
            if converged[row] and short[row] and predicted[row] < costs[index]:
                best[index], best_residuals[index], costs[index] = after[row], remaining[row], predicted[row]
            elif cost[row] < costs[index]:
                best[index], best_residuals[index], costs[index] = at[row], residuals[row], cost[row]
            else:
                continue
            best_jacobians[index] = jacobian[row]
            best_chi2[index] = best_residuals[index] @ best_residuals[index]

        going = ~converged | (scale > 2 * _misfit_scale(best_chi2.min(), n_points))
        if iteration:
            going &= predicted - _EXTRA_GAIN * gain < costs.min() + _DROP_CHI2 * scale
            symmetric_leads = iteration > 1 and SYMMETRIC[shapes[costs.argmin()]]
            min_rise = _STEP_LIKE_RISE if symmetric_leads else shortest_rise
            going &= (after[:, RISE] > min_rise) | (predicted < costs.min() - _STEP_LIKE_LEAD * scale)
        worse = (predicted > last_predicted + _WORSE_CHI2 * scale) & (scale > _SAME_SCALE * last_scale)
        damping = np.where(worse | (iteration > _UNDAMPED_ITERATIONS), _DAMPING * damping, damping)
        at = at + (after - at) * (damping / np.maximum(size, 1.0))[:, None]
        active, at, damping, last_predicted = active[going], at[going], damping[going], predicted[going]
        if not active.size:
            break
    if not np.isfinite(costs.min()):
        raise FrameRefused("no_edge")
    kept = costs < costs.min() + _KEEP_CHI2 * scale
    kept &= (best[:, RISE] > shortest_rise) | (costs == costs.min())
    return ShapeFits(
        samples,
        shapes[kept],
        best[kept],
        best_residuals[kept],
        best_jacobians[kept],
        int(costs[kept].argmin()),
        np.column_stack([costs, best]),
        free_light=sds is PRIOR_SDS,
    )


def bounded_step(normal: Floats, gradient: Floats, least: Floats, most: Floats) -> Floats:
    """Newton's steps. A parameter that would leave its range is held at the bound, and the others follow."""
    step = np.linalg.solve(normal, gradient[..., None])[..., 0]
    held = np.zeros(step.shape, bool)
    for _ in range(_BOUND_PASSES):
        allowed = np.minimum(np.maximum(step, least), most)
        outside = np.abs(allowed - step) > _BOUND_TOLERANCE
        if not outside.any():
            break
        held |= outside
        stiffness = np.where(held, _BOUND_STIFFNESS * normal[..., DIAGONAL, DIAGONAL], 0.0)
        stiffened = normal.copy()
        stiffened[..., DIAGONAL, DIAGONAL] += stiffness
        step = np.linalg.solve(stiffened, (gradient + stiffness * allowed)[..., None])[..., 0]
    return step
