"""The test for suspected outliers."""

import numpy as np
import scipy

from .rows import Array

_SIGNIFICANCE = 0.01
_MOST_OUTLIERS = 25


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
