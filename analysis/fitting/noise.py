"""What a table says about its errors, and what the residuals add to that."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, stdtrit

from ..errors import InputError
from .rows import Array, Rows, has_column, resolution

__all__: list[str] = []

_SIGNIFICANCE = 0.01
_MOST_OUTLIERS = 25


@dataclass(frozen=True, eq=False)
class StatedErrors:
    """Standard uncertainties of the used rows; None where the table is silent."""

    independent: Array | None
    common: Array | None


@dataclass(frozen=True, eq=False)
class Noise:
    """The errors that go into the covariance."""

    independent: Array
    common: Array
    explanation: str
    warnings: tuple[str, ...] = ()


def stated_errors(rows: Rows) -> StatedErrors:
    total, common = _stated(rows, f"u_{rows.response}"), _stated(rows, f"u_common_{rows.response}")
    if total is None or common is None:
        return StatedErrors(total, common)
    # A row whose error is all common would otherwise weigh infinitely.
    return StatedErrors(np.sqrt(np.maximum(total**2 - common**2, (0.01 * total) ** 2)), common)


def weights_of(rows: Rows) -> Array:
    """What each residual is multiplied by. An error that all rows share has no say in it."""
    independent = stated_errors(rows).independent
    return np.ones(rows.count) if independent is None else np.min(independent) / independent


def _stated(rows: Rows, name: str) -> Array | None:
    if not has_column(rows.table, name):
        return None
    values = np.asarray(rows.table.columns[name], dtype=float)[rows.used]
    if np.any(values < 0):
        raise InputError(f"The column {name} holds a negative uncertainty.")
    given = np.isfinite(values) & (values > 0)
    # A row without a figure is trusted no more than the worst row with one.
    return np.where(given, values, np.max(values[given])) if given.any() else None


def judge_noise(rows: Rows, residuals: Array, freedom: int) -> Noise:
    stated = stated_errors(rows)
    common = np.zeros(rows.count) if stated.common is None else stated.common
    shared = "" if stated.common is None else f", and a common error of {np.mean(common):.2g}"
    if stated.independent is None:
        if freedom < 1:
            unknown = "The curve passes through every point, so the data cannot tell its uncertainty."
            return Noise(np.full(rows.count, np.nan), common, "unknown", (unknown,))
        scatter = max(float(np.sqrt(residuals @ residuals / freedom)), resolution(rows.values) / 12**0.5)
        shared = shared or " alone; the table states no error common to all rows (option u_common)"
        return Noise(np.full(rows.count, scatter), common, f"from the scatter{shared}")
    if freedom < 1:
        return Noise(stated.independent, common, f"from the stated uncertainties{shared}")
    chi_squared = float(np.sum((residuals / stated.independent) ** 2))
    ratio = (chi_squared / freedom) ** 0.5
    if stated.common is None and chdtr(freedom, chi_squared) < _SIGNIFICANCE:
        common = stated.independent * (1 - ratio**2) ** 0.5
        explanation = (
            f"the points scatter by only {ratio:.2g} of their stated uncertainty, so the rest, "
            f"{np.mean(common):.2g}, is taken as common to all and is not averaged away"
        )
        return Noise(stated.independent * ratio, common, explanation)
    warnings: tuple[str, ...] = ()
    if ratio > 2 and chdtr(freedom, chi_squared) > 1 - _SIGNIFICANCE:
        warnings = (
            f"The residuals are {ratio:.1f} times the points' independent uncertainty: the model does not "
            "describe the data, or that uncertainty is too small. The covariance is widened to match.",
        )
    explanation = f"from the stated uncertainties or the scatter, whichever is larger{shared}"
    return Noise(stated.independent * max(ratio, 1.0), common, explanation, warnings)


def find_outliers(basis: Array, residuals: Array, smallest_scatter: float) -> list[int]:
    """Rosner's test on the linearised fit, with a 1 % chance of a false alarm in the whole table.

    The worst point is set aside again and again, so that two bad points cannot hide each other.
    """
    kept = np.arange(len(residuals))
    aside: list[int] = []
    significant = 0
    for _ in range(min(_MOST_OUTLIERS, max(1, (len(kept) - basis.shape[1]) // 6))):
        freedom = len(kept) - basis.shape[1] - 1
        if freedom < 2:
            break
        orthonormal = np.linalg.qr(basis[kept])[0]
        left = residuals[kept] - orthonormal @ (orthonormal.T @ residuals[kept])
        room = 1 - np.sum(orthonormal**2, axis=1)
        drops = np.where(room > 1e-6, left**2 / np.maximum(room, 1e-6), 0.0)
        worst = int(np.argmax(drops))
        variance = max((left @ left - drops[worst]) / freedom, smallest_scatter**2)
        aside.append(int(kept[worst]))
        if drops[worst] / variance > stdtrit(freedom, _SIGNIFICANCE / (2 * len(kept))) ** 2:
            significant = len(aside)
        kept = np.delete(kept, worst)
    return sorted(aside[:significant])
