"""The shapes an edge may have: a sharp rise from the critical angle, convolved with a symmetric blur.

Distances z are in standard deviations of the blur. A shape has two parameters: `rise`, the logarithm of the
distance in which the sharp edge reaches three quarters of its height, and `tails`, the form of the blur.
Both factors are tabulated as spectra, so a curve and its derivatives cost one inverse FFT.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ._result import Floats

RISE_RANGE = (-2.0, 5.0)
TAILS_RANGE = (-1.0, 1.0)

_NODES, _STEP, _ONSET_NODE = 512, 0.2, 80
_RISES = np.linspace(*RISE_RANGE, 141)
_TAILS = np.linspace(*TAILS_RANGE, 81)
_FREQUENCIES = 2 * np.pi * np.fft.rfftfreq(_NODES, _STEP)


def _fresnel(ratio: Floats) -> Floats:
    """Transmission of an interface, from the ratio of the normal wave numbers on its two sides."""
    return 4 * ratio / (1 + ratio) ** 2


# Transmission against the square root of the distance from the critical angle. Fresnel's law gives the first
# two: near grazing incidence, and for all angles. A sample's thickness, a ground illuminating prism and a
# camera's gamma change how the rise levels off; the others span that, from abruptly to slowly.
_ONSETS: dict[str, Callable[[Floats], Floats]] = {
    "step": np.ones_like,
    "fresnel": lambda root: _fresnel(np.minimum(root, 1.0)),
    "fresnel-wide": lambda root: _fresnel(root / np.hypot(1.0, root)),
    "root-capped": lambda root: np.minimum(root, 1.0),
    "root-tanh": np.tanh,
    "root-algebraic": lambda root: root / np.hypot(1.0, root),
    "root-exponential": lambda root: -np.expm1(-root),
    "root-slow": lambda root: root / (1 + root),
}


def _logistic(k: Floats) -> Floats:
    scaled = np.maximum(3**0.5 * k, 1e-9)
    return scaled / np.sinh(scaled)


# Spectra of unit variance that share the blur with a Gaussian: (for negative tails, for positive tails).
# A monochromator's passband is a triangle; a slit or a defocus gives a box; scatter gives long tails.
_BLURS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "passband": (lambda k: np.sinc(1.5**0.5 * k / np.pi) ** 2, _logistic),
    "slit": (lambda k: np.sinc(3**0.5 * k / np.pi), lambda k: (1 + 2 * k**2) ** -0.25),
}


@dataclass(frozen=True)
class Shape:
    onset: str
    blur: str
    odds: float
    """How likely it is before the frame is seen."""


SHAPES = (
    Shape("step", "passband", 0.35),
    Shape("step", "slit", 0.15),
    Shape("fresnel", "passband", 0.25),
    Shape("fresnel-wide", "passband", 0.04),
    Shape("root-capped", "passband", 0.04),
    Shape("root-tanh", "passband", 0.04),
    Shape("root-algebraic", "passband", 0.04),
    Shape("root-exponential", "passband", 0.04),
    Shape("root-slow", "passband", 0.04),
)
SYMMETRIC = np.array([shape.onset == "step" for shape in SHAPES])
_ONSET_OF = np.array([list(_ONSETS).index(shape.onset) for shape in SHAPES])
_BLUR_OF = np.array([list(_BLURS).index(shape.blur) for shape in SHAPES])


@cache
def _onset_tables() -> tuple[NDArray[np.complex64], Floats]:
    """Spectra of the sharp rises' increments, and how far each was moved to put its steep part at z = 0.

    Centring them, and scaling them to 1 at z = 3, keeps place, height and rise nearly independent in the fit.
    """
    n_cells = _NODES - 2 * _ONSET_NODE
    # Means over each cell, by Gauss's rule in the root, keep the onset's place exact on a coarse grid.
    bounds = np.sqrt(np.arange(n_cells + 1) * _STEP)
    abscissae, weights = np.polynomial.legendre.leggauss(3)
    roots = (bounds[:-1] + np.diff(bounds) * (1 + abscissae[:, None]) / 2)[:, None]
    shares = weights[:, None, None] * roots
    shares /= shares.sum(axis=0)
    near = round(3 / _STEP)
    spectra, shifts = [], []
    trial = np.linspace(0.0, 4.0, 4001)
    for onset in _ONSETS.values():
        three_quarters = trial[np.argmax(onset(trial) >= 0.75)]
        sharp = (shares * onset(roots * three_quarters * np.exp(-_RISES / 2)[:, None])).sum(axis=0)
        increments = np.diff(sharp / sharp[:, near - 1 : near], axis=1, prepend=0.0)
        shift = 0.8 * _STEP * increments[:, :near] @ np.arange(near)
        phase = np.exp(1j * _FREQUENCIES * (shift[:, None] - _ONSET_NODE * _STEP))
        spectra.append(np.fft.rfft(increments, _NODES) * phase)
        shifts.append(shift)
    return np.array(spectra, np.complex64), np.array(shifts)


@cache
def _blur_tables() -> NDArray[np.float32]:
    # The fourth cumulant goes with the square of the share, so this root makes the fit smooth through zero.
    share = np.minimum(np.sqrt(np.abs(_TAILS)), 0.99)[:, None]
    k = _FREQUENCIES * np.sqrt(share)
    gaussian = np.exp(-0.5 * (1 - share) * _FREQUENCIES**2)
    # The cell means and the quadratic spline in `evaluate` blur too; take that out.
    grid = np.sinc(_FREQUENCIES * _STEP / (2 * np.pi)) ** 4
    tables = [np.where(_TAILS[:, None] < 0, short(k), long(k)) for short, long in _BLURS.values()]
    return (np.array(tables) * gaussian / grid).astype(np.float32)


def _between(table: np.ndarray, rows: np.ndarray, grid: Floats, at: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Linear interpolation in each row's table: the value and its derivative."""
    spacing = grid[1] - grid[0]
    place = (at - grid[0]) / spacing
    below = np.minimum(place.astype(np.intp), grid.size - 2)
    low = table[rows, below]
    change = table[rows, below + 1] - low
    beyond = (place - below).astype(np.float32)
    return low + change * (beyond[:, None] if low.ndim == 2 else beyond), change * np.float32(1 / spacing)


def increments(shapes: np.ndarray, rise: Floats, tails: Floats) -> NDArray[np.float32]:
    """For each shape, the curve's increments on the grid, and their derivatives by rise and by tails."""
    onset, by_rise = _between(_onset_tables()[0], _ONSET_OF[shapes], _RISES, rise)
    blur, by_tails = _between(_blur_tables(), _BLUR_OF[shapes], _TAILS, tails)
    return np.fft.irfft(np.array([onset * blur, by_rise * blur, onset * by_tails]), _NODES)


def evaluate(steps: NDArray[np.float32], z: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The curves and their two derivatives (3 × shapes × points), and the curves' slopes, at z."""
    place = np.clip(z * (1 / _STEP) + _ONSET_NODE, 1, _NODES - 2)
    node = place.astype(np.intp)
    beyond = (place - node).astype(np.float32)
    node += _NODES * np.arange(len(z))[:, None]
    flat = steps.reshape(3, -1)
    this, following = flat.take(node, axis=1), flat.take(node + 1, axis=1)
    totals = steps.cumsum(axis=2).reshape(3, -1).take(node, axis=1)
    curves = totals - this * (0.5 * (1 - beyond) ** 2) + following * (0.5 * beyond**2)
    return curves, (this[0] + (following[0] - this[0]) * beyond) * np.float32(1 / _STEP)


def landmarks(shapes: np.ndarray, rise: Floats, tails: Floats) -> tuple[Floats, Floats]:
    """The z of the steepest and of the critical point: each shapes × (value, by rise, by tails)."""
    steps = increments(shapes, rise, tails).astype(np.float64)
    peak = np.clip(steps[0].argmax(axis=1), 2, _NODES - 3)
    near = steps[:, np.arange(len(shapes))[:, None], peak[:, None] + np.arange(-2, 3)]
    first = near @ np.array([1, -8, 0, 8, -1]) / 12
    second = near @ np.array([-1, 16, -30, 16, -1]) / 12
    third = near[0] @ np.array([-1, 2, 0, -2, 1]) / 2
    bend = np.minimum(second[0], -1e-9)
    beyond = np.clip(-first[0] / bend, -1, 1)
    beyond = np.clip(beyond - 0.5 * third * beyond**2 / bend, -1, 1)
    moves = -(first[1:] + second[1:] * beyond) / bend
    steepest = _STEP * np.array([peak - _ONSET_NODE + beyond, *moves]).T
    steepest[SYMMETRIC[shapes]] = 0.0
    shift, by_rise = _between(_onset_tables()[1], _ONSET_OF[shapes], _RISES, rise)
    return steepest, -np.array([shift, by_rise, np.zeros_like(shift)]).T
