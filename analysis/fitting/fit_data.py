"""What a fit holds. `result.Fit` adds the methods that predict, print and save."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..writing import json_data
from .intervals import combined_dof, half_width
from .linear import aad_percent
from .rows import Array, Columns, Mask

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class Prediction:
    """Arrays in the inputs' common shape; plain numbers when every input is one."""

    value: Any
    u: Any
    """Standard uncertainty of the curve, the run's common error included. NaN where it is unknown."""
    extrapolated: Any
    """True outside the region that the data cover."""
    dof: Any = math.inf
    """The effective degrees of freedom of `u`."""

    @property
    def U95(self) -> Any:
        """Half the width of the 95 % interval."""
        return half_width(self.u, self.dof)


@dataclass(frozen=True)
class FitTable:
    """A stage, ranking or comparison, as text that is ready to print."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False, repr=False)
class FitData:
    model: str
    equation: str
    """The equation and its units, for a person."""
    form: str
    """The model whose `curve` evaluates the fit, from `parameters` and `constants`."""
    constants: Mapping[str, Any]
    parameters: Mapping[str, float]
    covariance_root: Array
    """L in covariance = L·Lᵀ. With correlated coefficients, L loses half as many digits to rounding."""
    inputs: Columns
    response: str
    observed: Array
    u_observed: Array | None
    fitted: Array
    used: Mask
    """The rows that `n_points` and the deviations count."""
    outliers: tuple[int, ...] = ()
    """Suspected rows, counted from 0."""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON data for figures and scripts; docs/reference/models.md lists each model's keys."""
    tables: tuple[FitTable, ...] = ()
    u_model: float = 0.0
    """Uncertainty of a prediction that is not in the parameters, such as a rule's misfit."""
    source: str = ""
    simulated: bool = False
    index_reference: str | None = None
    root_blocks: tuple[tuple[int, float], ...] = ()
    """The independent parts of `covariance_root`: (its next so many columns, their degrees of freedom)."""
    dof_model: float = math.inf
    """The degrees of freedom of `u_model`."""

    def _dof(self, changes: Array, u_model: float = 0.0) -> Array:
        """Of quantities that change by one row of `changes` along the columns of `covariance_root`."""
        blocks = np.split(changes, np.cumsum([size for size, _ in self.root_blocks], dtype=int), axis=1)
        dofs = [*(dof for _, dof in self.root_blocks), math.inf]
        parts = [(np.linalg.norm(block, axis=1), dof) for block, dof in zip(blocks, dofs, strict=True)]
        return combined_dof([*parts, (u_model, self.dof_model)])

    @property
    def dof_parameters(self) -> dict[str, float]:
        """The effective degrees of freedom of `u_parameters`."""
        return dict(zip(self.parameters, self._dof(self.covariance_root).tolist(), strict=True))

    @property
    def U95_parameters(self) -> dict[str, float]:
        """Half the width of each parameter's 95 % interval."""
        dof = self.dof_parameters
        return {name: half_width(u, dof[name]) for name, u in self.u_parameters.items()}

    @property
    def covariance(self) -> Array:
        """In the order of `parameters`."""
        return self.covariance_root @ self.covariance_root.T

    @property
    def u_parameters(self) -> dict[str, float]:
        return dict(zip(self.parameters, np.linalg.norm(self.covariance_root, axis=1).tolist(), strict=True))

    @property
    def n_points(self) -> int:
        return int(self.used.sum())

    @property
    def residuals(self) -> Array:
        """Observed minus fitted."""
        return self.observed - self.fitted

    @property
    def deviations_percent(self) -> Array:
        """NaN where the observed value is zero, as an excess quantity can be."""
        return 100 * self.residuals / np.where(self.observed == 0, np.nan, self.observed)

    @property
    def aad_percent(self) -> float:
        """Mean of |observed − fitted|/observed."""
        return aad_percent(self.observed[self.used], self.fitted[self.used])

    @property
    def mapd_percent(self) -> float:
        """Mean of |observed − fitted|/fitted."""
        return aad_percent(self.fitted[self.used], self.observed[self.used])

    @property
    def max_deviation_percent(self) -> float:
        return float(np.nanmax(np.abs(self.deviations_percent[self.used]), initial=0.0))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals[self.used] ** 2)))

    @property
    def aic(self) -> float:
        """points·ln SSE + 2·parameters. Only differences between fits of the same rows are meaningful."""
        squares = max(self.n_points * self.rms**2, np.finfo(float).tiny)
        return self.n_points * math.log(squares) + 2 * len(self.parameters)


def make_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> FitTable:
    def text(value: object) -> str:
        if json_data(value) is None:
            return "-"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    return FitTable(title, tuple(header), tuple(tuple(map(text, row)) for row in rows))
