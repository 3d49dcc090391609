"""The result of fitting any model: coefficients, their covariance, residuals and predictions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Fit", "FitTable", "Prediction"]


@dataclass(frozen=True, eq=False)
class Prediction:
    """Arrays in the inputs' common shape; plain numbers when every input is one."""

    value: Any
    u: Any
    """Standard uncertainty of the curve, the run's common error included. NaN where it is unknown."""
    extrapolated: Any
    """True outside the region that the data cover."""


@dataclass(frozen=True)
class FitTable:
    """A stage, ranking or comparison, as text that is ready to print."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model. Every per-row array has the table's length and order, with NaN for no value."""

    model: str
    equation: str
    """The equation and its units, for a person."""
    form: str
    """Which function evaluates the curve; `constants` holds what it needs besides the parameters."""
    constants: Mapping[str, Any]
    parameters: Mapping[str, float]
    covariance_root: NDArray[np.float64]
    """L in covariance = L·Lᵀ. Strongly correlated coefficients lose half as many digits through it."""
    inputs: Mapping[str, NDArray[np.float64]]
    response: str
    observed: NDArray[np.float64]
    u_observed: NDArray[np.float64] | None
    fitted: NDArray[np.float64]
    used: NDArray[np.bool_]
    """The rows that `n_points` and the deviations count."""
    outliers: tuple[int, ...] = ()
    """Suspected rows, counted from 0."""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON data for figures and scripts; docs/reference/analysis.md lists each model's keys."""
    tables: tuple[FitTable, ...] = ()
    u_model: float = 0.0
    """Uncertainty of a prediction that does not pass through the parameters, such as a rule's misfit."""
    source: str = ""
    simulated: bool = False
    index_reference: str | None = None

    @property
    def covariance(self) -> NDArray[np.float64]:
        """In the order of `parameters`."""
        return self.covariance_root @ self.covariance_root.T

    @property
    def u_parameters(self) -> dict[str, float]:
        return dict(zip(self.parameters, np.linalg.norm(self.covariance_root, axis=1).tolist(), strict=True))

    @property
    def n_points(self) -> int:
        return int(self.used.sum())

    @property
    def residuals(self) -> NDArray[np.float64]:
        """Observed minus fitted."""
        return self.observed - self.fitted

    @property
    def deviations_percent(self) -> NDArray[np.float64]:
        return 100 * self.residuals / self.observed

    @property
    def aad_percent(self) -> float:
        """Mean of |observed − fitted|/observed."""
        return float(np.mean(np.abs(self.deviations_percent[self.used])))

    @property
    def mapd_percent(self) -> float:
        """Mean of |observed − fitted|/fitted."""
        return float(100 * np.mean(np.abs(self.residuals[self.used] / self.fitted[self.used])))

    @property
    def max_deviation_percent(self) -> float:
        return float(np.max(np.abs(self.deviations_percent[self.used])))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals[self.used] ** 2)))

    @property
    def aic(self) -> float:
        """points·ln SSE + 2·parameters. Only differences between fits of the same rows mean anything."""
        squares = max(self.n_points * self.rms**2, np.finfo(float).tiny)
        return self.n_points * math.log(squares) + 2 * len(self.parameters)

    def predict(self, **inputs: ArrayLike) -> Prediction:
        """The curve at `inputs`, named as in `self.inputs`. One that the data held fixed may be left out."""
        from .fitting.prediction import predict

        return predict(self, inputs)

    def derivative(self, variable: str, /, **inputs: ArrayLike) -> Prediction:
        """∂response/∂variable at `inputs`, such as `fit.derivative("T_K", T_K=300, p_MPa=1)`."""
        from .fitting.prediction import derivative

        return derivative(self, variable, inputs)

    def printed_parameters(self) -> dict[str, str]:
        """The coefficients with enough digits to give the curve to a hundredth of its rms residual."""
        from .fitting.description import printed_parameters

        return printed_parameters(self)

    def describe(self) -> str:
        from .fitting.description import describe

        return describe(self)

    def as_record(self) -> dict[str, Any]:
        """Plain JSON data: what `save` writes and `fit --json` prints."""
        from .fitting.saved import as_record

        return as_record(self)

    def save(self, path: str | Path) -> None:
        from .fitting.saved import save_fit

        save_fit(self, Path(path))
