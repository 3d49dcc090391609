"""Fit every shape to the profile at once.

    light(t) = (shadow + height · S((t − centre) / width)) · (1 + g₁τ + g₂τ² + g₃τ³ + g₄τ⁴) + e₁τ + e₂τ²

S is one of `_shapes.SHAPES`, τ the distance from the edge in half-lengths of the region, g the uneven light,
and e stray light. Light is in units of the edge's rough height, and t is counted from its rough place.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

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
_LOW, _HIGH = np.full(N_PARAMETERS, -np.inf), np.full(N_PARAMETERS, np.inf)
_LOW[LOG_WIDTH], _LOW[SETTINGS], _HIGH[SETTINGS] = np.log(0.2), LOWEST, HIGHEST
_LARGEST_STEP = np.array([1.0, 0.5, 1.2, 0.8, 0.9, *[np.inf] * 8])
_MAX_ITERATIONS = 24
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
    members: NDArray[np.intp]
    """The columns of the profile that were merged into each sample."""
    trust: Floats | float = 1.0
    """The factor by which outliers' root weights were lowered."""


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
    members = np.arange(stop).reshape(-1, size)[whole]
    return Samples(
        distances, light[whole].mean(axis=1), root_weights, powers, sighting.width, sighting.foot, members
    )


def fit_shapes(samples: Samples, earlier: Fits | None = None) -> Fits:
    # Shapes that were hopeless a frame ago still are, unless the edge or its light has changed.
    if earlier is not None and _alike(samples, earlier.samples):
        fits = _solve(samples, earlier.shapes, earlier.parameters)
        if np.mean(fits.residuals[fits.best] ** 2) < 2:
            return fits
    parameters = _first_guess(samples)
    shapes = np.arange(len(SHAPES))
    fits = _solve(samples, shapes, parameters)
    # Lines that run the whole length of the edge look like light to every row, and show only here.
    weights = samples.root_weights
    for _ in range(3):
        scores = np.abs(fits.residuals[fits.best] * weights / fits.samples.root_weights) + 1e-9
        limit = 4.5 * max(1.0, MAD_TO_SD * median(scores))
        trusted = weights * np.minimum(1.0, (limit / scores) ** 2)
        if np.abs(np.log(trusted / fits.samples.root_weights)).max() < 0.5:
            break
        parameters[fits.shapes] = fits.parameters
        fits = _solve(replace(samples, root_weights=trusted, trust=trusted / weights), shapes, parameters)
    return fits


def _alike(one: Samples, other: Samples) -> bool:
    weights = median(one.root_weights) / median(other.root_weights)
    return 0.85 < one.width / other.width < 1.18 and 0.7 < weights < 1.4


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


def _solve(samples: Samples, shapes: np.ndarray, parameters: Floats) -> Fits:
    """Gauss-Newton within bounds. Shapes drop out as they settle or fall hopelessly behind.

    The valleys are curved, so a good step often raises the cost and the next one mends it. Steps are
    therefore not taken back; they shorten when the minimum that they promise gets worse.
    """
    low, high = _LOW.copy(), _HIGH.copy()
    high[LOG_WIDTH] = np.log(4 * samples.width + 2)
    scale = np.ones(N_PARAMETERS)
    scale[CENTRE] = 1 / samples.width
    n_shapes, n_points = len(shapes), samples.distances.size

    best, squares = np.clip(parameters, low, high), np.full(n_shapes, np.inf)
    all_residuals = np.zeros((n_shapes, n_points))
    all_jacobians = np.zeros((n_shapes, N_PARAMETERS, n_points))
    active, at, costs, unit = np.arange(n_shapes), best.copy(), squares, 1.0
    reach, promised = np.ones(n_shapes), squares.copy()
    for iteration in range(_MAX_ITERATIONS):
        residuals, jacobian = _linearise(samples, shapes[active], at)
        square = (residuals**2).sum(axis=1)
        # Against a misfit, the data must not outvote the prior just because their noise is small.
        earlier_unit, unit = unit, max(1.0, 2 * min(square.min(), squares.min()) / n_points - 2)
        precision = unit * _PRECISION
        offsets = at - PRIOR_MEANS
        gradient = (jacobian @ residuals[..., None])[..., 0] - offsets * precision
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        normal[:, DIAGONAL, DIAGONAL] += precision
        step = bounded_step(normal, gradient, low - at, high - at)
        after = np.minimum(np.maximum(at + step, low), high)
        remaining = residuals - (step[:, None] @ jacobian)[:, 0]
        promise = (remaining**2).sum(axis=1) + (after - PRIOR_MEANS) ** 2 @ precision
        cost = square + offsets**2 @ precision
        size = np.abs(step * scale / _LARGEST_STEP).max(axis=1)

        # A short last step is as good as linear, and needs no new evaluation.
        settled = (cost - promise < 2 * unit) | ((cost - promise < 40 * unit) & (size < 0.15))
        # The tables are piecewise linear, so a fit may rock about a node while its promise stands still.
        settled |= (np.abs(promise - promised) < unit) & (size < 0.15)
        costs = squares + (best - PRIOR_MEANS) ** 2 @ precision
        for row, index in enumerate(active.tolist()):
            if settled[row] and size[row] < 0.15 and promise[row] < costs[index]:
                best[index], all_residuals[index], costs[index] = after[row], remaining[row], promise[row]
            elif cost[row] < costs[index]:
                best[index], all_residuals[index], costs[index] = at[row], residuals[row], cost[row]
            else:
                continue
            all_jacobians[index], squares[index] = jacobian[row], all_residuals[index] @ all_residuals[index]

        going = ~settled | (unit > 2 * max(1.0, 2 * squares.min() / n_points - 2))
        if iteration:
            going &= promise - 0.3 * (cost - promise) < costs.min() + _HOPELESS * unit
            # A rise that shrinks to nothing is the symmetric edge over again, and is slow to get there.
            settled_on_step = iteration > 1 and SYMMETRIC[shapes[costs.argmin()]]
            least_rise = -0.6 if settled_on_step else low[RISE] + 1e-6
            going &= (after[:, RISE] > least_rise) | (promise < costs.min() - 3 * unit)
        slower = (promise > promised + 0.1 * unit) & (unit > 0.7 * earlier_unit)
        reach = np.where(slower | (iteration > 5), 0.7 * reach, reach)
        at = at + (after - at) * (reach / np.maximum(size, 1.0))[:, None]
        active, at, reach, promised = active[going], at[going], reach[going], promise[going]
        if not active.size:
            break
    if not np.isfinite(costs.min()):
        raise Refused("no_edge")
    near = costs < costs.min() + 4 * _HOPELESS * unit
    near &= (best[:, RISE] > low[RISE] + 1e-6) | (costs == costs.min())
    return Fits(
        samples, shapes[near], best[near], all_residuals[near], all_jacobians[near], int(costs[near].argmin())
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
