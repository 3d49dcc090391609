"""What a table says about its errors, and what the residuals show."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..errors import InputError
from ..problem import name_option
from .rows import Array, FitRows, resolution

__all__: list[str] = []

_SIGNIFICANCE = 0.01
_MOST_OUTLIERS = 25


@dataclass(frozen=True, eq=False)
class RowErrors:
    """The errors that go into the covariance."""

    independent: Array
    common: Array
    explanation: str
    warnings: tuple[str, ...] = ()


def stated_errors(rows: FitRows) -> tuple[Array | None, Array | None]:
    """The independent and the common standard uncertainty of the used rows; None if not stated."""
    total, common = _stated(rows, f"u_{rows.response}"), _stated(rows, f"u_common_{rows.response}")
    if total is None or common is None:
        return total, common
    # A row whose error is all common would otherwise have an infinite weight.
    return np.sqrt(np.maximum(total**2 - common**2, (0.01 * total) ** 2)), common


def weights_of(rows: FitRows) -> Array:
    """What each residual is multiplied by. The error that all rows share does not count."""
    independent, _ = stated_errors(rows)
    return np.ones(rows.count) if independent is None else np.min(independent) / independent


def _stated(rows: FitRows, name: str) -> Array | None:
    values = rows.column(name)
    if np.any(values < 0):
        raise InputError(f"The column {name} holds a negative uncertainty.", key=name)
    given = np.isfinite(values) & (values > 0)
    # A row without an uncertainty gets the largest one of the other rows.
    return np.where(given, values, np.max(values[given])) if given.any() else None


def estimate_errors(rows: FitRows, residuals: Array, freedom: int) -> RowErrors:
    independent, stated_common = stated_errors(rows)
    common = np.zeros(rows.count) if stated_common is None else stated_common
    shared = "" if stated_common is None else f", and a common error of {np.mean(common):.2g}"
    if independent is None:
        if freedom < 1:
            unknown = "The curve passes through every point, so its uncertainty is unknown."
            return RowErrors(np.full(rows.count, np.nan), common, "unknown", (unknown,))
        scatter = max(float(np.sqrt(residuals @ residuals / freedom)), resolution(rows.values) / 12**0.5)
        shared = shared or " alone; add an error common to all rows with " + name_option("u_common")
        return RowErrors(np.full(rows.count, scatter), common, "from the scatter" + shared)
    if freedom < 1:
        return RowErrors(independent, common, f"from the stated uncertainties{shared}")
    chi_squared = float(np.sum((residuals / independent) ** 2))
    ratio = (chi_squared / freedom) ** 0.5
    if stated_common is None and scipy.special.chdtr(freedom, chi_squared) < _SIGNIFICANCE:
        common = independent * (1 - ratio**2) ** 0.5
        explanation = (
            f"the points scatter by only {ratio:.2g} of their stated uncertainty, so the rest, "
            f"{np.mean(common):.2g}, is taken as common to all and is not averaged away"
        )
        return RowErrors(independent * ratio, common, explanation)
    warnings: tuple[str, ...] = ()
    if ratio > 2 and scipy.special.chdtr(freedom, chi_squared) > 1 - _SIGNIFICANCE:
        warnings = (
            f"The residuals are {ratio:.1f} times the points' independent uncertainty: the model does not "
            "describe the data, or that uncertainty is too small. The covariance is widened to match.",
        )
    explanation = f"from the stated uncertainties or the scatter, whichever is larger{shared}"
    return RowErrors(independent * max(ratio, 1.0), common, explanation, warnings)


def find_outliers(basis: Array, residuals: Array, smallest_scatter: float) -> list[int]:
    """Rosner's test on the linearised fit, with a 1 % chance of a false alarm in the whole table.

    The worst point is removed repeatedly, so that two bad points cannot hide each other.
    """
    kept = np.arange(len(residuals))
    removed: list[int] = []
    significant = 0
    for _ in range(min(_MOST_OUTLIERS, max(1, (len(kept) - basis.shape[1]) // 6))):
        freedom = len(kept) - basis.shape[1] - 1
        if freedom < 2:
            break
        orthonormal = np.linalg.qr(basis[kept])[0]
        remaining = residuals[kept] - orthonormal @ (orthonormal.T @ residuals[kept])
        leverage = np.sum(orthonormal**2, axis=1)
        drops = np.where(1 - leverage > 1e-6, remaining**2 / np.maximum(1 - leverage, 1e-6), 0.0)
        worst = int(np.argmax(drops))
        variance = max((remaining @ remaining - drops[worst]) / freedom, smallest_scatter**2)
        removed.append(int(kept[worst]))
        if drops[worst] / variance > scipy.special.stdtrit(freedom, _SIGNIFICANCE / (2 * len(kept))) ** 2:
            significant = len(removed)
        kept = np.delete(kept, worst)
    return sorted(removed[:significant])
