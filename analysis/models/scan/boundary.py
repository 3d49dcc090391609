"""The search for the temperature below which n(T) leaves a straight line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...fitting.linear import bic, rounding_squares, solve_linear
from ...fitting.rows import Array

__all__: list[str] = []

CRITICAL_EXPONENT = 0.326
FEWEST_WARM, FEWEST_COLD = 4, 3
# How much better in BIC a boundary must be than a smooth curve, and a jump than a kink.
_EVIDENCE = 10.0

# Below the boundary, n leaves the line by a sum of these functions of the depth d = T_b − T.
# "c_branch" is a coexistence curve that is reached delta_K below its critical point.
TERMS = {
    "jump": "jump",
    "c_critical": f"c_critical d^{CRITICAL_EXPONENT}",
    "c_branch": f"c_branch ((d + delta_K)^{CRITICAL_EXPONENT} − delta_K^{CRITICAL_EXPONENT})",
    "c1": "c1 d",
    "c2": "c2 d²",
    "c3": "c3 d³",
}
_POWERS = {"jump": 0, "c_critical": CRITICAL_EXPONENT, "c1": 1, "c2": 2, "c3": 3}
_SHAPES = (
    ("c1",),
    ("c1", "c2"),
    ("c1", "c2", "c3"),
    ("c_critical",),
    ("c_critical", "c1"),
    ("c_branch",),
    ("c_branch", "c1", "c2"),
    ("jump",),
    ("jump", "c1"),
    ("jump", "c1", "c2"),
    ("jump", "c1", "c2", "c3"),
    ("jump", "c_branch"),
    ("jump", "c_branch", "c1"),
)


def _branch(depth: NDArray[Any], delta_K: Any) -> NDArray[Any]:
    return (depth + delta_K) ** CRITICAL_EXPONENT - delta_K**CRITICAL_EXPONENT


def departures(shape: Sequence[str], depth: NDArray[Any], delta_K: Any = None) -> NDArray[Any]:
    """One column for each term of `shape`, which is zero above the boundary."""
    below, columns = np.real(depth) > 0, np.zeros((len(depth), len(shape)), dtype=depth.dtype)
    d = depth[below]
    for column, name in zip(columns.T, shape, strict=True):
        column[below] = _branch(d, delta_K) if name == "c_branch" else d ** _POWERS[name]
    return columns


@dataclass(frozen=True, eq=False)
class PhaseBoundary:
    temperature_K: float
    u_K: float
    shape: tuple[str, ...]
    delta_K: float | None
    evidence: float
    dof: float


class _Scan:
    def __init__(self, kelvin: Array, index: Array, weights: Array) -> None:
        self.kelvin, self.index, self.weights = kelvin, index, weights
        self._floor = rounding_squares(index, weights)
        self._line = np.vander(kelvin - kelvin.mean(), 2)

    def design(self, shape: Sequence[str], where: float, delta_K: float | None) -> Array:
        return np.concatenate([self._line, departures(shape, where - self.kelvin, delta_K)], axis=1)

    def squares(self, design: Array) -> float:
        residuals = (self.index - design @ solve_linear(design, self.index, self.weights)) * self.weights
        squares = float(residuals @ residuals)
        # Squares below the rounding hardly count, but of two such fits the closer is still preferred.
        return max(squares, self._floor) + 1e-3 * squares

    def score(self, design: Array, nonlinear: int) -> float:
        return bic(self.squares(design), len(self.index), design.shape[1] + nonlinear)

    def best_at(self, shape: Sequence[str], where: float) -> tuple[float, float | None]:
        """The score of a shape that starts at `where`, and its best delta_K if it has one."""
        if "c_branch" not in shape:
            return self.score(self.design(shape, where, None), 1), None
        design, below = self.design(shape, where, 1.0), self.kelvin < where
        depth = where - self.kelvin[below]

        def log_squares(log_delta: float) -> float:
            design[below, 2 + shape.index("c_branch")] = _branch(depth, np.exp(log_delta))
            return np.log(self.squares(design))

        settings: dict[str, Any] = {"bounds": (-5, 4), "method": "bounded", "options": {"xatol": 0.01}}
        found: Any = scipy.optimize.minimize_scalar(log_squares, **settings)
        delta_K = float(np.exp(found.x))
        return self.score(self.design(shape, where, delta_K), 2), delta_K

    def departs(self, design: Array) -> bool:
        """Several points must leave the line, or a bad point at the end would be taken for a boundary."""
        scatter = (self.squares(design) / (len(self.index) - design.shape[1])) ** 0.5
        line = design[:, :2] @ solve_linear(design, self.index, self.weights)[:2]
        off_line = np.abs(self.index - line) * self.weights > 3 * scatter
        return int(np.sum(off_line & (design[:, 2] > 0))) >= FEWEST_COLD


def find_boundary(kelvin: Array, index: Array, weights: Array) -> PhaseBoundary | None:
    """Try each shape at each temperature. The spread of the good trials is the uncertainty."""
    distinct = np.unique(kelvin)
    if len(distinct) < FEWEST_WARM + FEWEST_COLD:
        return None
    scan = _Scan(kelvin, index, weights)
    trials: list[tuple[float, float, float, tuple[str, ...]]] = []
    best_at = cache(scan.best_at)

    def placed(shape: Sequence[str], at: float) -> float:
        """The data do not show where between two points a jump lies."""
        above = int(np.searchsorted(distinct, at))
        return float(distinct[above - 1] + distinct[above]) / 2 if "jump" in shape else at

    for shape in _SHAPES:
        coldest, warmest = len(shape) + (2 if "c_branch" in shape else 1), len(distinct) - FEWEST_WARM
        if coldest < warmest:
            cells = _profile(
                lambda at, shape=shape: best_at(shape, placed(shape, at))[0], distinct[coldest : warmest + 1]
            )
            trials += [(*cell, shape) for cell in cells]
    # A kink between two points can always be read as a small jump, so a jump needs clear evidence.
    kinks = [each for each in trials if "jump" not in each[3]]
    if min(kinks)[0] < min(trials)[0] + _EVIDENCE:
        trials = kinks
    best, where, _, shape = min(trials)
    smooth = [scan.score(np.vander(kelvin - kelvin.mean(), terms), 0) for terms in (2, 3, 4, 5, 6)]
    evidence = min(smooth[:3]) - best
    if min(smooth) < best:
        return None  # Precise data of a liquid like water need more than a cubic, and have no boundary.
    where = placed(shape, where)
    delta_K = best_at(shape, where)[1]
    if not (evidence > _EVIDENCE and scan.departs(scan.design(shape, where, delta_K))):
        return None
    scores, places, widths = np.array([each[:3] for each in trials]).T
    likelihoods = np.exp((best - scores) / 2) * widths
    u = float(np.sqrt(np.average((places - where) ** 2 + widths**2 / 12, weights=likelihoods)))
    # The width of a step is known exactly; the rest of u comes from the scatter.
    dof = np.inf if "jump" in shape else max(len(index) - len(shape) - 3 - (delta_K is not None), 1)
    return PhaseBoundary(where, u, shape, delta_K, evidence, dof)


def _profile(score: Callable[[float], float], temperatures: Array) -> list[tuple[float, float, float]]:
    """(score, temperature, width) of cells that cover the range, subdivided repeatedly near the best."""
    edges = temperatures[np.unique(np.linspace(0, len(temperatures) - 1, 21).astype(int))]
    cells = []

    def add(bounds: Array) -> None:
        middles = ((bounds[1:] + bounds[:-1]) / 2).tolist()
        cells.extend(zip(map(score, middles), middles, np.diff(bounds).tolist(), strict=True))

    add(edges)
    for _ in range(6 if len(temperatures) > 2000 else 5 if len(temperatures) > 200 else 4):
        cells.sort(key=lambda cell: cell[1])
        place = cells.index(min(cells))
        for _, middle, width in [cells.pop(k) for k in (place + 1, place, place - 1) if 0 <= k < len(cells)]:
            # A cell's new edges lie on the points inside it, where a jump's score changes.
            inside = temperatures[np.abs(temperatures - middle) < 0.4999 * width]
            cuts = inside if 0 < len(inside) < 7 else middle + width * np.array([-0.25, 0, 0.25])
            add(np.concatenate([[middle - width / 2], cuts, [middle + width / 2]]))
    return cells


def is_curved(kelvin: Array, index: Array, weights: Array) -> bool:
    """Whether a parabola is clearly better than a line."""
    scan = _Scan(kelvin, index, weights)
    line, parabola = (scan.score(np.vander(kelvin - kelvin.mean(), terms), 0) for terms in (2, 3))
    return line - parabola > _EVIDENCE
