"""Fit every shape to the profile, and average their answers by the evidence for each.

    light(t) = (shadow + height · S((t − centre) / width)) · (1 + g₁τ + g₂τ² + g₃τ³ + g₄τ⁴) + e₁τ + e₂τ²

S is one of `_shapes.SHAPES`, τ the distance from the edge in half-lengths of the region, g the uneven light and
e stray light. Each shape is weighed under several priors for g and e, from even light to rough, by Laplace's
approximation. So a clean frame does not pay for terms that it does not need, and where the frame cannot tell
two explanations apart, their disagreement is in the uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from . import _shapes
from ._numerics import MAD_TO_SD, median
from ._result import Floats, Refused

_CENTRE, _LOG_WIDTH, _RISE, _TAILS, _SHADOW, _HEIGHT = range(6)
_UNEVEN, _STRAY = slice(6, 10), slice(10, 12)
_N_PARAMETERS = 12
_DIAGONAL = np.arange(_N_PARAMETERS)

_PRIOR_MEANS = np.array([0, 0, 1.0, 0, 0, 1, 0, 0, 0, 0, 0, 0])
_SHAPE_SDS = [1e3, 1e2, 2.0, 0.6, 10, 10]
_NONE = 1e-5
# Standard deviations of g₁ to g₄, e₁ and e₂. The fit itself runs under the last.
_LIGHTINGS = np.array(
    [
        [_NONE, _NONE, _NONE, _NONE, _NONE, _NONE],
        [0.15, _NONE, _NONE, _NONE, _NONE, _NONE],
        [0.2, 0.2, _NONE, _NONE, _NONE, _NONE],
        [0.2, 0.2, 0.01, 0.01, 0.01, 0.01],
        [0.3, 0.3, 0.1, 0.1, 0.05, 0.05],
    ]
)
_PRECISIONS = np.array([[*_SHAPE_SDS, *lighting] for lighting in _LIGHTINGS]) ** -2.0
_LARGEST_STEP = np.array([np.inf, 0.5, 1.0, 0.6, *[np.inf] * 8])
_MAX_ITERATIONS = 25
_HOPELESS = 30.0
_MAX_POINTS = 110


@dataclass(frozen=True, eq=False)
class ProfileFit:
    steepest: float
    u_steepest: float
    critical: float
    u_critical: float
    width: float
    shape: str
    misfit: float
    """The largest smooth departure from the best curve, beyond the noise, in edge heights."""
    columns: Floats
    fitted: Floats
    parameters: dict[int, Floats]
    """By shape, about the sighted column: the start for the next frame."""


@dataclass(frozen=True, eq=False)
class Samples:
    distances: Floats
    light: Floats
    weights: Floats
    powers: Floats
    width: float


def fit_profile(
    columns: Floats,
    light: Floats,
    weights: Floats,
    *,
    column: float,
    width: float,
    half_length: float,
    unevenness: float,
    raggedness: float,
    start: dict[int, Floats] | None = None,
) -> ProfileFit:
    samples = _binned(columns - column, light, weights, width, half_length)
    shapes = np.arange(len(_shapes.SHAPES))
    parameters = np.tile(_PRIOR_MEANS, (shapes.size, 1))
    parameters[:, _LOG_WIDTH] = np.log(width * np.where(_shapes.SYMMETRIC, 1.0, 0.8))
    parameters[~_shapes.SYMMETRIC, _RISE] = 0.5
    for shape, known in (start or {}).items():
        parameters[shape] = known
    solution = _solve(samples, shapes, parameters)
    for _ in range(2):
        trust = _trust(solution.residuals[solution.best])
        if trust.min() > 0.5:
            break
        samples = Samples(samples.distances, samples.light, samples.weights * trust, samples.powers, width)
        parameters[solution.shapes] = solution.parameters
        solution = _solve(samples, shapes, parameters)
    return _average(samples, solution, column, unevenness, raggedness)


def _binned(distances: Floats, light: Floats, weights: Floats, width: float, half_length: float) -> Samples:
    """Merge neighbouring columns, as far as the edge's width allows without loss."""
    size = max(1, min(int(width / 3), -(-distances.size // _MAX_POINTS)))
    stop = distances.size // size * size
    distances, light, weights = (values[:stop].reshape(-1, size) for values in (distances, light, weights))
    whole = weights.min(axis=1) > 0
    if np.count_nonzero(whole) < _N_PARAMETERS:
        raise Refused("no_edge")
    distances = distances[whole].mean(axis=1)
    powers = np.vander(distances / half_length, 5, increasing=True).T[1:]
    return Samples(
        distances, light[whole].mean(axis=1), size**2 / (1 / weights[whole]).sum(axis=1), powers, width
    )


@dataclass(frozen=True, eq=False)
class _Solution:
    shapes: np.ndarray
    parameters: Floats
    residuals: Floats
    """Weighted: shapes × points."""
    jacobian: Floats
    """Weighted: shapes × parameters × points."""
    best: int


def _linearise(samples: Samples, shapes: np.ndarray, parameters: Floats) -> tuple[Floats, Floats]:
    width = np.exp(parameters[:, _LOG_WIDTH, None])
    z = (samples.distances - parameters[:, _CENTRE, None]) / width
    steps = _shapes.increments(shapes, parameters[:, _RISE], parameters[:, _TAILS])
    curves, slopes = _shapes.evaluate(steps, z)
    root_weights = np.sqrt(samples.weights)
    lighting = (1 + parameters[:, _UNEVEN] @ samples.powers) * root_weights
    height = parameters[:, _HEIGHT, None]
    even = parameters[:, _SHADOW, None] + height * curves[0]
    scale = height * lighting
    powers = samples.powers * root_weights
    jacobian = np.empty((len(shapes), _N_PARAMETERS, z.shape[1]))
    by_z = scale * slopes
    jacobian[:, _CENTRE] = by_z / -width
    jacobian[:, _LOG_WIDTH] = -by_z * z
    jacobian[:, _RISE] = scale * curves[1]
    jacobian[:, _TAILS] = scale * curves[2]
    jacobian[:, _SHADOW] = lighting
    jacobian[:, _HEIGHT] = lighting * curves[0]
    jacobian[:, _UNEVEN] = even[:, None] * powers
    jacobian[:, _STRAY] = powers[:2]
    return samples.light * root_weights - even * lighting - parameters[:, _STRAY] @ powers[:2], jacobian


def _solve(samples: Samples, shapes: np.ndarray, parameters: Floats) -> _Solution:
    """Gauss-Newton with step halving for all shapes at once; those that settle or cannot win drop out."""
    low, high = np.full(_N_PARAMETERS, -np.inf), np.full(_N_PARAMETERS, np.inf)
    low[_LOG_WIDTH], high[_LOG_WIDTH] = np.log(0.2), np.log(4 * samples.width + 2)
    (low[_RISE], high[_RISE]), (low[_TAILS], high[_TAILS]) = _shapes.RISE_RANGE, _shapes.TAILS_RANGE
    largest = _LARGEST_STEP.copy()
    largest[_CENTRE] = samples.width
    precision, n_points = _PRECISIONS[-1], samples.distances.size

    accepted, trial = np.clip(parameters, low, high), np.clip(parameters, low, high)
    costs = np.full(shapes.size, np.inf)
    all_residuals = np.zeros((shapes.size, n_points))
    all_jacobians = np.zeros((shapes.size, _N_PARAMETERS, n_points))
    reach = np.ones(shapes.size)
    active = np.arange(shapes.size)
    for iteration in range(_MAX_ITERATIONS):
        at = trial[active]
        residuals, jacobian = _linearise(samples, shapes[active], at)
        cost = (residuals**2).sum(axis=1) + (at - _PRIOR_MEANS) ** 2 @ precision
        better = cost < costs[active]
        improved = active[better]
        accepted[improved], costs[improved] = at[better], cost[better]
        all_residuals[improved], all_jacobians[improved] = residuals[better], jacobian[better]
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1.0), reach[active] / 3)
        if not better.all():
            at, residuals, jacobian = accepted[active], all_residuals[active], all_jacobians[active]

        gradient = (jacobian @ residuals[..., None])[..., 0] - (at - _PRIOR_MEANS) * precision
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        pinned = ((at <= low) & (gradient < 0)) | ((at >= high) & (gradient > 0))
        normal[:, _DIAGONAL, _DIAGONAL] += precision + 1e18 * pinned
        step = np.linalg.solve(normal, gradient[..., None])[..., 0]
        gain = (step * gradient).sum(axis=1)
        shorten = reach[active] / np.maximum(np.abs(step / largest).max(axis=1), 1.0)
        trial[active] = np.clip(at + step * shorten[:, None], low, high)

        unit = max(1.0, costs.min() / n_points)
        going = (gain * reach[active] > 0.3 * unit) & (reach[active] > 0.02)
        if iteration:
            going &= costs[active] - 1.2 * gain < costs.min() + _HOPELESS * unit
        active = active[going]
        if not active.size:
            break
    if not np.isfinite(costs.min()):
        raise Refused("no_edge")
    near = np.flatnonzero(costs < costs.min() + 10 * _HOPELESS * max(1.0, costs.min() / n_points))
    return _Solution(
        shapes[near], accepted[near], all_residuals[near], all_jacobians[near], int(costs[near].argmin())
    )


def _trust(residuals: Floats) -> Floats:
    """Weights against the lines that run the whole length of the edge, which no row can tell from light."""
    limit = 4.5 * max(1.0, MAD_TO_SD * median(np.abs(residuals)))
    return np.minimum(1.0, (limit / np.maximum(np.abs(residuals), 1e-9)) ** 4)


def _excess(samples: Samples, residuals: Floats) -> tuple[float, float]:
    """How far the residuals exceed the noise at the edge's own scale, as a variance ratio and as light."""
    size = max(1, round(samples.width / median(np.diff(samples.distances))))
    sums = np.convolve(residuals, np.ones(size), mode="same")
    near = np.abs(samples.distances) < 5 * samples.width + 5
    ratio = max(float(np.mean(sums[near] ** 2)) / size, float(np.mean(residuals**2)))
    departure = (np.abs(sums) / size - 4 / size**0.5) / np.sqrt(samples.weights + 1e-12)
    return ratio, max(0.0, float(departure[near].max()))


def _average(
    samples: Samples, solution: _Solution, column: float, unevenness: float, raggedness: float
) -> ProfileFit:
    shapes, at, residuals = solution.shapes, solution.parameters, solution.residuals
    ratio, misfit = _excess(samples, residuals[solution.best])
    # A ratio a little above one is chance.
    inflation = max(1.0, ratio - 0.3, raggedness - 0.5)

    # Axes: shape, lighting, parameters. Each lighting is one linear step away from the fit.
    information = solution.jacobian @ solution.jacobian.transpose(0, 2, 1) / inflation
    pull = (solution.jacobian @ residuals[..., None])[..., 0] / inflation
    offsets = (at - _PRIOR_MEANS)[:, None]
    normal = np.repeat(information[:, None], len(_PRECISIONS), axis=1)
    normal[..., _DIAGONAL, _DIAGONAL] += _PRECISIONS
    gradient = pull[:, None] - offsets * _PRECISIONS
    covariance = np.linalg.inv(normal)
    step = (covariance @ gradient[..., None])[..., 0]
    cost = (
        (residuals**2).sum(axis=1)[:, None] / inflation
        - 2 * (step * pull[:, None]).sum(axis=2)
        + ((step @ information) * step).sum(axis=2)
        + ((offsets + step) ** 2 * _PRECISIONS).sum(axis=2)
    )
    evidence = -0.5 * (cost + np.linalg.slogdet(normal)[1] - np.log(_PRECISIONS).sum(axis=1))
    evidence += np.log([_shapes.SHAPES[shape].odds for shape in shapes])[:, None]
    evidence += np.log(_lighting_odds(unevenness))
    odds = np.exp(evidence - evidence.max())
    odds /= odds.sum()

    width = np.exp(at[:, _LOG_WIDTH])
    answers = []
    for z in _shapes.landmarks(shapes, at[:, _RISE], at[:, _TAILS]):
        sensitivity = np.zeros_like(at)
        sensitivity[:, _CENTRE] = 1.0
        sensitivity[:, _LOG_WIDTH : _TAILS + 1] = z * width[:, None]
        places = (at[:, _CENTRE] + z[:, 0] * width)[:, None] + (step * sensitivity[:, None]).sum(axis=2)
        variances = np.einsum("sa,slab,sb->sl", sensitivity, covariance, sensitivity)
        mean = float((odds * places).sum())
        answers += [column + mean, float((odds * (variances + (places - mean) ** 2)).sum()) ** 0.5]

    best = int(odds.sum(axis=1).argmax())
    return ProfileFit(
        *answers,
        width=float(width[best]),
        shape=_shapes.SHAPES[shapes[best]].onset,
        misfit=misfit,
        columns=samples.distances + column,
        fitted=samples.light - residuals[best] / np.sqrt(samples.weights),
        parameters=dict(zip(shapes.tolist(), at, strict=True)),
    )


def _lighting_odds(unevenness: float) -> Floats:
    """Light that is even along the edge is probably even across it, and the other way round."""
    even = 1 / (1 + (unevenness / 0.04) ** 4)
    return even * np.array([0.8, 0.1, 0.06, 0.02, 0.02]) + (1 - even) * np.array([0.01, 0.09, 0.5, 0.2, 0.2])
