"""From the errors of the rows to those of the coefficients, through the linearised fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from .noise import RowErrors
from .rows import Array, Mask

_SINGULAR = 1e-11
# The most that a typical group's variance may count, in units of the variance of its mean scatter. With more,
# the noise of a thermometer within each isotherm would pass for a real change of T, and flatten the slope.
_LARGEST_RATIO = 300.0


@dataclass(frozen=True, eq=False)
class Linearised:
    """A weighted Jacobian J, with J @ inverse = basis, whose columns are orthonormal."""

    weights: Array
    basis: Array
    inverse: Array
    determined: Mask

    @classmethod
    def of(cls, jacobian: Array, weights: Array) -> "Linearised":
        weighted = jacobian * weights[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        norms[norms == 0] = 1.0
        left, singular, right = np.linalg.svd(weighted / norms, full_matrices=False)
        # A direction that the data do not fix gets a huge variance. A pseudo-inverse would give it zero.
        inverse = right.T / np.maximum(singular, _SINGULAR) / norms[:, None]
        return cls(weights, left, inverse, singular > _SINGULAR)

    @property
    def estimator(self) -> Array:
        """Least squares: from the rows to the coordinates along `basis`."""
        return self.basis.T * self.weights


class GroupWeighting:
    """Generalised least squares, for the errors of groups and for stated offsets of some of the rows.

    Other shifts do not count here. The fit would take a flaw of the model for such an error, and so
    claim to have measured it.
    """

    def __init__(self, noise: RowErrors) -> None:
        self._scatter = noise.independent
        offsets = [shift for shift in noise.shifts.T if _is_offset(shift)]
        matrices = [group.matrix for group in noise.groups]
        matrices += [scipy.sparse.csc_array(np.column_stack(offsets))] if offsets else []
        self.needed = bool(matrices) and bool(np.isfinite(self._scatter).all())
        if self.needed:
            scaled = [each.multiply(1 / self._scatter[:, None]) for each in matrices]
            ratios = [max(np.median(each.power(2).sum(axis=0)) / _LARGEST_RATIO, 1.0) for each in scaled]
            limited = [each / ratio**0.5 for each, ratio in zip(scaled, ratios, strict=True)]
            self._groups = scipy.sparse.hstack(limited, "csc")
            self._normal = (self._groups.T @ self._groups).toarray() + np.eye(self._groups.shape[1])

    def group_errors(self, residuals: Array) -> Array:
        """The likeliest part of each residual that its groups share. There may be several columns."""
        scaled = (residuals.T / self._scatter).T
        return ((self._groups @ np.linalg.solve(self._normal, self._groups.T @ scaled)).T * self._scatter).T

    def estimator(self, linear: Linearised) -> Array:
        design = linear.basis[:, linear.determined] / linear.weights[:, None]
        weighted = (design - self.group_errors(design)).T / self._scatter**2
        estimator = linear.estimator
        estimator[linear.determined] = np.linalg.solve(weighted @ design, weighted)
        return estimator


def _is_offset(shift: Array) -> bool:
    moved = shift[shift != 0]
    return bool(0 < len(moved) < len(shift) and np.ptp(moved) <= 0.2 * np.min(np.abs(moved)))


def covariance_blocks(
    linear: Linearised, blocks: list[tuple[Array, float]], inefficiency: float
) -> list[tuple[Array, float]]:
    """`blocks` are as from `RowErrors.blocks`. The result has few columns, and rows for the coefficients."""
    (scatter, dof), *shared = blocks
    if not np.isfinite(scatter).all():
        return [(np.full((len(linear.inverse), 1), np.nan), math.inf)]
    blocks = [(scatter * inefficiency, dof), *((root * linear.determined[:, None], n) for root, n in shared)]
    known = [root for root, dof in blocks if dof == math.inf]
    blocks = [each for each in blocks if each[1] < math.inf] + (
        [(np.hstack(known), math.inf)] if known else []
    )
    return [(linear.inverse @ np.linalg.qr(root.T)[1].T, dof) for root, dof in blocks if root.size]


def with_profiled(
    blocks: list[tuple[Array, float]],
    smooth: Mask,
    profiled: Mapping[int, tuple[Array, float, float]],
) -> list[tuple[Array, float]]:
    """Add the coefficients that the model fixed itself: by place, (the others' change, own change, dof)."""
    found = []
    for root, dof in blocks:
        found.append((np.zeros((len(smooth), root.shape[1])), dof))
        found[-1][0][smooth] = root
    for place, (change, u, dof) in profiled.items():
        found.append((np.zeros((len(smooth), 1)), dof))
        found[-1][0][smooth, 0], found[-1][0][place] = change, u
    return found
