"""Fit every shape to the profile at once.

    light(t) = (shadow + height · S((t − centre) / width)) · (1 + g₁τ + g₂τ² + g₃τ³ + g₄τ⁴) + e₁τ + e₂τ²

S is one of `_shapes.SHAPES`, τ the distance from the edge in half-lengths of the region, g the uneven light,
and e stray light. Light is in units of the edge's rough height, and t is counted from its rough place.
"""

from dataclasses import dataclass, replace

import numpy as np

from ._locate import Sighting
from ._numerics import MAD_TO_SD, median
from ._result import Floats, Refused
from ._shapes import HIGHEST, LOWEST, SHAPES, SYMMETRIC, Curves

CENTRE, LOG_WIDTH, RISE, FORM, TAILS, SHADOW, HEIGHT = range(7)
SETTINGS, UNEVEN, STRAY = slice(RISE, TAILS + 1), slice(7, 11), slice(11, 13)
N_PARAMETERS = 13
DIAGONAL = np.arange(N_PARAMETERS)

# A loose prior, which only keeps the fit determined.
PRIOR_MEANS = np.array([0, 0, 1.0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0])
PRIOR_SDS = np.array([1e3, 1e2, 1.8, 0.7, 0.7, 30, 30, 0.3, 0.3, 0.1, 0.1, 0.03, 0.03])

_PRECISION = PRIOR_SDS**-2
_SLIT = [shape.blur for shape in SHAPES].index("slit")
_MAX_ITERATIONS = 25
_HOPELESS = 25.0
_MAX_POINTS = 100


@dataclass(frozen=True, eq=False)
class Samples:
    distances: Floats
    light: Floats
    root_weights: Floats
    powers: Floats
    """τ to τ⁴."""
    width: float
    foot: float


@dataclass(frozen=True, eq=False)
class Fits:
    """One row for each shape that is still in the running."""

    samples: Samples
    shapes: np.ndarray
    parameters: Floats
    residuals: Floats
    """Weighted: shapes × points."""
    jacobian: Floats
    """Weighted: shapes × parameters × points."""
    best: int


def binned(
    distances: Floats, light: Floats, weights: Floats, sighting: Sighting, half_length: float
) -> Samples:
    """Merge neighbouring columns, as far as the edge's sharpest part allows without loss."""
    size = max(1, min(int(sighting.foot / 2.5), -(-distances.size // _MAX_POINTS)))
    stop = distances.size // size * size
    distances, light, weights = (values[:stop].reshape(-1, size) for values in (distances, light, weights))
    whole = weights.min(axis=1) > 0
    if np.count_nonzero(whole) <= N_PARAMETERS:
        raise Refused("no_edge")
    distances = distances[whole].mean(axis=1)
    powers = np.vander(distances / half_length, 5, increasing=True).T[1:]
    root_weights = size / np.sqrt((1 / weights[whole]).sum(axis=1))
    return Samples(distances, light[whole].mean(axis=1), root_weights, powers, sighting.width, sighting.foot)


def fit_shapes(samples: Samples, earlier: Fits | None = None) -> Fits:
    parameters = _first_guess(samples)
    if earlier is not None:
        parameters[earlier.shapes] = earlier.parameters
    fits = _solve(samples, parameters)
    # Lines that run the whole length of the edge look like light to every row, and show only here.
    weights = samples.root_weights
    for _ in range(3):
        scores = np.abs(fits.residuals[fits.best] * weights / fits.samples.root_weights) + 1e-9
        limit = 4.5 * max(1.0, MAD_TO_SD * median(scores))
        trusted = weights * np.minimum(1.0, (limit / scores) ** 2)
        if np.abs(np.log(trusted / fits.samples.root_weights)).max() < 0.5:
            break
        parameters[fits.shapes] = fits.parameters
        fits = _solve(replace(samples, root_weights=trusted), parameters)
    return fits


def _first_guess(samples: Samples) -> Floats:
    width = samples.width
    blur = max(samples.foot, 0.3 * width)
    places = [-3 * width - 2, 2.5 * width, 2.3 * blur]
    shadow, lit, near = np.interp(places, samples.distances, samples.light)
    top = np.sort(samples.light)[-3]
    three_quarters = samples.distances[np.argmax(samples.light > shadow + 0.75 * (top - shadow))]
    parameters = np.tile(PRIOR_MEANS, (len(SHAPES), 1))
    parameters[:, SHADOW] = shadow
    parameters[:, HEIGHT] = np.where(SYMMETRIC, lit, near) - shadow
    parameters[:, LOG_WIDTH] = np.log(np.where(SYMMETRIC, width, blur))
    if samples.foot < 0.5 * width:
        parameters[_SLIT, [LOG_WIDTH, TAILS]] = np.log(0.7 * width), -0.8
    parameters[~SYMMETRIC, RISE] = np.log(max(1.2 * three_quarters / blur - 0.2, 0.5))
    return parameters


def _linearise(samples: Samples, shapes: np.ndarray, parameters: Floats) -> tuple[Floats, Floats]:
    width = np.exp(parameters[:, LOG_WIDTH, None])
    z = (samples.distances - parameters[:, CENTRE, None]) / width
    curves, slopes = Curves(shapes, parameters[:, SETTINGS]).at(z)
    powers = samples.powers * samples.root_weights
    lighting = samples.root_weights + parameters[:, UNEVEN] @ powers
    height = parameters[:, HEIGHT, None]
    even = parameters[:, SHADOW, None] + height * curves[:, 0]
    scale = height * lighting
    by_z = scale * slopes
    jacobian = np.empty((len(shapes), N_PARAMETERS, z.shape[1]))
    jacobian[:, CENTRE] = by_z / -width
    jacobian[:, LOG_WIDTH] = -by_z * z
    jacobian[:, SETTINGS] = scale[:, None] * curves[:, 1:]
    jacobian[:, SHADOW] = lighting
    jacobian[:, HEIGHT] = lighting * curves[:, 0]
    jacobian[:, UNEVEN] = even[:, None] * powers
    jacobian[:, STRAY] = powers[:2]
    model = even * lighting + parameters[:, STRAY] @ powers[:2]
    return samples.light * samples.root_weights - model, jacobian


def _solve(samples: Samples, parameters: Floats) -> Fits:
    """Gauss-Newton within bounds, with shorter steps after a failure. Settled and hopeless shapes drop out."""
    low, high, largest = np.full((3, N_PARAMETERS), np.inf) * [[-1], [1], [1]]
    low[LOG_WIDTH], high[LOG_WIDTH] = np.log(0.2), np.log(4 * samples.width + 2)
    low[SETTINGS], high[SETTINGS] = LOWEST, HIGHEST
    largest[:SHADOW] = samples.width, 0.5, 1.0, 0.8, 0.8
    n_shapes, n_points = len(parameters), samples.distances.size

    accepted = np.clip(parameters, low, high)
    squares, reach = np.full(n_shapes, np.inf), np.ones(n_shapes)
    all_residuals, all_jacobians = (
        np.zeros((n_shapes, n_points)),
        np.zeros((n_shapes, N_PARAMETERS, n_points)),
    )
    active, at, costs, unit = np.arange(n_shapes), accepted.copy(), squares, 1.0
    for iteration in range(_MAX_ITERATIONS):
        residuals, jacobian = _linearise(samples, active, at)
        square = (residuals**2).sum(axis=1)
        # Against a misfit, the data must not outvote the prior just because their noise is small.
        unit = max(1.0, 2 * min(square.min(), squares.min()) / n_points - 2)
        precision = unit * _PRECISION
        costs = squares + (accepted - PRIOR_MEANS) ** 2 @ precision
        cost = square + (at - PRIOR_MEANS) ** 2 @ precision
        better = cost < costs[active]
        improved = active[better]
        accepted[improved], costs[improved], squares[improved] = at[better], cost[better], square[better]
        all_residuals[improved], all_jacobians[improved] = residuals[better], jacobian[better]
        reach[active] = share = np.minimum(reach[active] * np.where(better, 2, 0.3), 1.0)
        if improved.size < active.size:
            at, residuals, jacobian = accepted[active], all_residuals[active], all_jacobians[active]

        gradient = (jacobian @ residuals[..., None])[..., 0] - (at - PRIOR_MEANS) * precision
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        normal[:, DIAGONAL, DIAGONAL] += precision
        step = bounded_step(normal, gradient, low - at, high - at)
        gain = 2 * (step * gradient).sum(axis=1) - (step[:, None] @ normal @ step[..., None])[:, 0, 0]
        share = share / np.maximum(np.abs(step / largest).max(axis=1), 1.0)

        going = (gain > 0.4 * unit) & (reach[active] > 0.02)
        if iteration:
            going &= costs[active] - 1.5 * gain < costs.min() + _HOPELESS * unit
        active = active[going]
        if not active.size:
            break
        at = np.minimum(np.maximum(at + step * share[:, None], low), high)[going]
    if not np.isfinite(costs.min()):
        raise Refused("no_edge")
    near = np.flatnonzero(costs < costs.min() + 4 * _HOPELESS * unit)
    return Fits(
        samples, near, accepted[near], all_residuals[near], all_jacobians[near], int(costs[near].argmin())
    )


def bounded_step(normal: Floats, gradient: Floats, least: Floats, most: Floats) -> Floats:
    """Newton's steps. A parameter that would leave its range is held at the bound, and the others follow."""
    step = np.linalg.solve(normal, gradient[..., None])[..., 0]
    held = np.zeros(step.shape, bool)
    for _ in range(2):
        allowed = np.minimum(np.maximum(step, least), most)
        outside = np.abs(allowed - step) > 1e-6
        if not outside.any():
            break
        held |= outside
        stiffness = 1e9 * held * normal[..., DIAGONAL, DIAGONAL]
        stiffened = normal.copy()
        stiffened[..., DIAGONAL, DIAGONAL] += stiffness
        step = np.linalg.solve(stiffened, (gradient + stiffness * allowed)[..., None])[..., 0]
    return step
