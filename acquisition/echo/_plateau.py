"""The loudest cycles of a burst, split into the carrier and what is left over."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ._arrays import Complexes, Floats, fast_length

_MOST_THIRD_HARMONIC = 0.07
"""A sine that is cut at 0.8 of its height has about this much."""


@dataclass(frozen=True, eq=False)
class Plateau:
    offset: float
    carrier: Complexes
    rest: Floats

    def stays_short_of(self, level: float, noise_rms: float) -> bool:
        """The carrier of a clipped burst would pass the level at which it was cut."""
        return float(np.quantile(np.abs(self.carrier), 0.8)) + noise_rms < abs(level - self.offset)

    def is_compressed(self, noise_rms: float) -> bool:
        """An amplifier that saturates ahead of the noise leaves a third harmonic that flattens the crests."""
        level = np.abs(self.carrier)
        turn, total = self.carrier / level, float(level.sum())
        third = 2 * complex(self.rest @ (turn * turn * turn)) / total
        doubt = 5 * noise_rms * math.sqrt(2 * level.size) / total
        return -third.real > max(_MOST_THIRD_HARMONIC, doubt, 2 * abs(third.imag))


def plateau_of(window: Floats, period: float) -> Plateau | None:
    """None for a pulse too short to have one."""
    size, offset = fast_length(window.size), float(window.mean())
    wave = window - offset
    spectrum = np.asarray(fft.rfft(wave, size))[: round(1.6 * size / period) + 1]
    spectrum[: round(0.4 * size / period) + 1] = 0
    analytic = 2 * np.asarray(fft.ifft(spectrum, size), np.complex128)[: window.size]
    level = np.abs(analytic)
    loud = np.flatnonzero(level > 0.8 * level.max())
    if loud.size < 2 * period:
        return None
    return Plateau(offset, analytic[loud], wave[loud] - analytic[loud].real)
