"""An evenly sampled signal, from an oscilloscope or from a file."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

__all__ = ["Trace"]


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples in volts (or any linear unit). Time zero is the burst."""

    values: NDArray[np.floating]
    sample_interval_s: float
    start_s: float = 0.0
    limits: tuple[float, float] | None = None
    """Samples at or beyond these levels are clipped. None where the digitiser's range is unknown."""
    gaps: tuple[int, ...] = field(default=(), kw_only=True)
    """The indices of samples that had no value, and were filled in from their neighbours."""

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.start_s + self.sample_interval_s * np.arange(self.values.size, dtype=np.float64)
