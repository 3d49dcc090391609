"""Array types, padding and small constants that the echo modules share."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.floating]
Complexes = NDArray[np.complexfloating]
Indices = NDArray[np.intp]

TINY, TINIER = 1e-9, 1e-12  # Prevent a division by zero, beside numbers of the order of 1.


def rounding_variance(step: float) -> float:
    return step**2 / 12  # Formula: the variance of a uniform distribution.


def fast_length(least: float) -> int:
    """A length of at least this that transforms quickly."""
    return fft.next_fast_len(max(1, math.ceil(least)), real=True) or 1


def periodic_padding(values: Floats, length: int, ends: int = 1) -> Floats:
    """Pad with a smooth return from the mean of the last `ends` values to that of the first.

    A transform then sees no step where the record wraps round.
    """
    first, last = (values[0], values[-1]) if ends == 1 else (values[:ends].mean(), values[-ends:].mean())
    padding = last + (first - last) * _raised_cosine(length - values.size)
    return np.concatenate([values, padding], dtype=values.dtype)


@lru_cache(maxsize=2)
def _raised_cosine(length: int) -> Floats:
    return 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, length))
