"""Array types and padding that the echo modules share."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.floating]
Complexes = NDArray[np.complexfloating]
Indices = NDArray[np.intp]


def fast_length(least: float) -> int:
    """A length of at least this that transforms quickly."""
    return fft.next_fast_len(max(1, int(np.ceil(least))), real=True) or 1


def bridged(values: Floats, length: int, ends: int = 1) -> Floats:
    """Pad with a smooth return from the mean of the last `ends` values to that of the first.

    A transform then sees no step where the record wraps round.
    """
    first, last = values[:ends].mean(), values[-ends:].mean()
    way = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, length - values.size))
    return np.concatenate([values, last + (first - last) * way], dtype=values.dtype)
