"""Linear least squares, and the criteria that choose between fits."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from .rows import Array, FitRows, resolution

__all__: list[str] = []


def solve_linear(design: Array, values: Array, weights: Array | None = None) -> Array:
    if weights is not None:
        design, values = design * weights[:, None], values * weights
    norms = np.sqrt(np.einsum("ij,ij->j", design, design))
    norms[norms == 0] = 1.0
    return np.linalg.lstsq(design / norms, values, rcond=1e-13)[0] / norms


def linear_solver(names: Iterable[str], design: Array, weights: Array) -> Callable[[Array], dict[str, float]]:
    """From values to named coefficients, as `Solution.refit` needs it."""
    names = list(names)
    return lambda values: dict(zip(names, solve_linear(design, values, weights).tolist(), strict=True))


def linear_residuals(design: Array, values: Array) -> Array:
    """Residuals of the least-squares fit."""
    return values - design @ solve_linear(design, values)


def has_full_rank(design: Array, tolerance: float = 1e-8) -> bool:
    norms = np.linalg.norm(design, axis=0)
    if design.shape[0] < design.shape[1] or not norms.all():
        return False
    return bool(np.linalg.svd(design / norms, compute_uv=False)[-1] > tolerance)


def aic(residuals: Array, parameters: int) -> float:
    """points·ln SSE + 2·parameters, as Pretorius ranks models."""
    return len(residuals) * math.log(max(float(residuals @ residuals), 1e-300)) + 2 * parameters


def aad_percent(observed: Array, fitted: Array) -> float:
    """Over the values that are not zero, as an excess quantity can be."""
    known = observed != 0
    return float(100 * np.mean(np.abs(1 - fitted[known] / observed[known]))) if known.any() else 0.0


def rounding_squares(values: Array, weights: Array) -> float:
    """The weighted sum of squares that rounding alone causes. A smaller one does not count as better."""
    return len(values) * resolution(values) ** 2 / 12 * weights.min() ** 2


def bic(squares: float, points: int, parameters: int) -> float:
    """Schwarz's BIC with a correction for few points. Lower is better."""
    freedom = points - parameters
    if freedom < 1:
        return math.inf
    return points * math.log(squares / points) + parameters * math.log(points) * points / freedom


def scores(rows: FitRows, fitted: Array, weights: Array, parameters: int) -> dict[str, float]:
    """The entries by which a ranking compares candidates. "score" is the BIC."""
    residuals = rows.values - fitted
    squares = max(np.sum((residuals * weights) ** 2), rounding_squares(rows.values, weights))
    found = {"aad_percent": aad_percent(rows.values, fitted), "aic": aic(residuals, parameters)}
    return found | {"score": bic(squares, rows.count, parameters)}
