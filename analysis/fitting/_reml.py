"""Restricted maximum likelihood (REML) for the variances of errors that groups of rows share.

The residuals' covariance is θ₀·I + Σ θⱼ·ZⱼZⱼᵀ + what is stated. Only the few directions that the groups and
the stated shifts span need a matrix, so none has a side as long as the table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .rows import Array


@dataclass(frozen=True, eq=False)
class Variances:
    values: Array
    """θ₀, then one for each grouping; 0 for those that were not estimated."""
    dof: Array
    deviance: float
    """−2·ln of the likelihood, but for a constant."""
    log_variance: float
    """The mean over the directions of the residuals."""
    evidence: Array
    """For each variance: by how many standard deviations the residuals ask for more of it."""


class Residuals:
    """Weighted residuals, and the part of each source of error that the curve cannot follow."""

    def __init__(
        self, basis: Any, residuals: Array, groupings: Sequence[Any], stated: Sequence[Any], shifts: Array
    ) -> None:
        """`basis` has orthonormal columns that span the model. It and the groupings may be sparse."""
        self.freedom = basis.shape[0] - basis.shape[1]
        dense = np.column_stack([shifts, residuals])
        dense = dense - basis @ (basis.T @ dense)
        groups = scipy.sparse.hstack([scipy.sparse.csc_array((len(dense), 0)), *groupings, *stated], "csc")
        followed = scipy.sparse.csr_array(groups.T @ basis).toarray()
        own, across = (groups.T @ groups).toarray(), groups.T @ dense
        products = np.block([[own - followed @ followed.T, across], [across.T, dense.T @ dense]])
        norms = np.sqrt(np.concatenate([own.diagonal(), np.sum(dense**2, axis=0)]))
        norms[norms == 0] = 1.0
        values, vectors = np.linalg.eigh(products / norms / norms[:, None])
        kept = values > min(1e-14, values[-1] - 1e-300)
        root = (vectors[:, kept] * np.sqrt(np.maximum(values[kept], 0))).T
        ends = np.cumsum([each.shape[1] for each in (*groupings, *stated)], dtype=int)
        self.left = [float(np.sum(part**2)) for part in np.split(root, ends, axis=1)[:-1]]
        """For each grouping, the stated ones too: how many of its groups' errors stay in the residuals."""
        self.taken = [
            float(np.sum(part**2)) for part in np.split(followed / norms[: len(own), None], ends)[:-1]
        ]
        """How many the curve follows."""
        *self._parts, known = np.split(root[:, :-1] * norms[:-1], ends[: len(groupings)], axis=1)
        self._known, self._residuals = known @ known.T, root[:, -1] * norms[-1]
        self.squares = float(dense[:, -1] @ dense[:, -1])

    def estimate(self, chosen: Sequence[int], least: float) -> Variances:
        """Fisher's scoring for θ₀ ≥ `least` and the `chosen` groupings, counted from 0."""
        free = np.array([0, *(place + 1 for place in chosen)])
        lowest = np.zeros(len(self._parts) + 1)
        lowest[0] = max(least, 1e-12 * (self.squares + np.trace(self._known)), 1e-100)
        values = lowest.copy()
        values[free] = max(self.squares / self.freedom, lowest[0])
        deviance, whitening = self._deviance(values)
        for _ in range(40):
            gradient, information = self._scores(values, whitening, free)
            scale = np.sqrt(information.diagonal())
            factor = np.linalg.cholesky(information / scale / scale[:, None] + 1e-9 * np.eye(len(free))).T
            target = factor @ ((values - lowest)[free] * scale) + np.linalg.solve(factor.T, gradient / scale)
            trial, before = lowest.copy(), deviance
            trial[free] += scipy.optimize.nnls(factor, target)[0] / scale
            for _ in range(12):
                if (found := self._deviance(trial))[0] <= deviance:
                    values, (deviance, whitening) = trial, found
                    break
                trial = (trial + values) / 2
            if before - deviance < 1e-4:
                break
        gradient, information = self._scores(values, whitening, np.arange(len(values)))
        scale = np.sqrt(information.diagonal())
        active = np.flatnonzero(values > 0)
        scaled = (information / scale / scale[:, None])[np.ix_(active, active)]
        dof = np.ones(len(values))
        dof[active] = (values * scale)[active] ** 2 / np.linalg.inv(
            scaled + 1e-12 * np.eye(len(active))
        ).diagonal()
        misfit = np.sum((whitening @ self._residuals) ** 2)
        log_variance = float(deviance - misfit) / self.freedom
        return Variances(
            values, np.clip(dof, 1, self.freedom), deviance, log_variance, gradient / scale / 2**0.5
        )

    def _deviance(self, values: Array) -> tuple[float, Array]:
        size = len(self._residuals)
        covariance = self._known + values[0] * np.eye(size)
        for value, part in zip(values[1:], self._parts, strict=True):
            if value:
                covariance += value * part @ part.T
        try:
            factor = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            return np.inf, np.eye(size)
        whitening = np.linalg.inv(factor)
        logs = 2 * np.sum(np.log(factor.diagonal())) + (self.freedom - size) * np.log(values[0])
        return float(logs + np.sum((whitening @ self._residuals) ** 2)), whitening

    def _scores(self, values: Array, whitening: Array, places: Any) -> tuple[Array, Array]:
        """Twice the gradient of the log-likelihood, and twice Fisher's information."""
        parts = [whitening @ self._parts[place - 1] if place else whitening for place in places]
        residuals, others = whitening @ self._residuals, self.freedom - len(whitening)
        gradient = np.array([np.sum((residuals @ part) ** 2) - np.sum(part**2) for part in parts])
        squares = np.array([(part @ part.T).ravel() for part in parts])
        information = squares @ squares.T
        gradient[0] -= others / values[0]
        information[0, 0] += others / values[0] ** 2
        np.fill_diagonal(information, np.maximum(information.diagonal(), 1e-200))
        return gradient, information
