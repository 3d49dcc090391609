"""The strongest cycles of a burst, split into the carrier and the residual."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ._arrays import Complexes, Floats, fast_length

_MAX_THIRD_HARMONIC = 0.07  # A sine that is cut at 0.8 of its height has about this much.
_HARMONIC_SDS = 5  # It must also exceed the noise by this,
_IN_PHASE_RATIO = 2  # and flatten the crests: other distortion has any phase.
_CARRIER_BAND = (0.4, 1.6)  # Of the carrier: wide enough for the envelope, and below the second harmonic.
_PLATEAU_LEVEL, _FEWEST_CYCLES = 0.8, 2  # The harmonic is measured over whole cycles of nearly full height.
_CARRIER_QUANTILE = 0.8  # The carrier's height, without the peaks that noise adds.


@dataclass(frozen=True, eq=False)
class Plateau:
    offset: float
    carrier: Complexes
    residual: Floats

    def stays_below(self, level: float, noise_rms: float) -> bool:
        """The carrier of a clipped burst would pass the level at which it was cut."""
        return float(np.quantile(np.abs(self.carrier), _CARRIER_QUANTILE)) + noise_rms < abs(
            level - self.offset
        )

    def is_compressed(self, noise_rms: float) -> bool:
        """An amplifier that saturates ahead of the noise leaves a third harmonic that flattens the crests."""
        level = np.abs(self.carrier)
        phasor, total = self.carrier / level, float(level.sum())
        third = 2 * complex(self.residual @ (phasor * phasor * phasor)) / total
        noise = _HARMONIC_SDS * noise_rms * math.sqrt(2 * level.size) / total
        return -third.real > max(_MAX_THIRD_HARMONIC, noise, _IN_PHASE_RATIO * abs(third.imag))


def plateau_of(window: Floats, period: float) -> Plateau | None:
    """None for a pulse too short to have one."""
    size, offset = fast_length(window.size), float(window.mean())
    wave = window - offset
    spectrum = np.asarray(fft.rfft(wave, size))[: round(_CARRIER_BAND[1] * size / period) + 1]
    spectrum[: round(_CARRIER_BAND[0] * size / period) + 1] = 0
    analytic = 2 * np.asarray(fft.ifft(spectrum, size), np.complex128)[: window.size]
    level = np.abs(analytic)
    strong = np.flatnonzero(level > _PLATEAU_LEVEL * level.max())
    if strong.size < _FEWEST_CYCLES * period:
        return None
    return Plateau(offset, analytic[strong], wave[strong] - analytic[strong].real)
