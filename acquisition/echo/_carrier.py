"""The frequency of the bursts in a record, whatever it is."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ._arrays import Complexes, Floats, fast_length

DETECTION = 4.2
"""Envelope over its rms noise that noise alone reaches once in 5e7 independent points."""
_HIGHEST_CARRIER = 0.3
"""Cycles per sample."""
_FEWEST_CYCLES = 6
"""In the whole record."""
_STRETCH = 32


def find_carrier(
    spectrum: Complexes, filled: float, shares: list[tuple[float, float]], floor: float, lowest: float
) -> float | None:
    """The carrier's bin: the octave whose energy comes in bursts, as that of hum and noise does not.

    The record fills the share `filled` of the transform, and the bursts are sought in its `shares`.
    `floor` is the least noise power of a bin, and `lowest` the lowest bin that the carrier can have.
    """
    best_score, carrier_bin = 0.0, None
    centre = 2 * spectrum.size * _HIGHEST_CARRIER / 1.3
    while centre >= max(_FEWEST_CYCLES, lowest):
        low, high = math.ceil(centre / 2), min(math.ceil(centre * 2), spectrum.size)
        shape = np.cos(np.pi / 2 * np.log2(np.arange(low, high, dtype=np.float32) / np.float32(centre)))
        points = fast_length(high - low + (high - low) // 4)
        band = np.asarray(fft.ifft(spectrum[low:high].astype(np.complex64) * shape, points, norm="forward"))
        power = np.abs(band[: math.ceil(points * filled)]) ** 2
        excess = np.zeros(points, np.float32)
        threshold = 0.8 * DETECTION**2 * max(noise_power(power), 2 * floor * float(shape @ shape))
        for start, stop in shares:
            inside = slice(int(start * points), min(math.ceil(stop * points), power.size))
            excess[inside] = np.maximum(power[inside] - threshold, 0)
        # The factor keeps a slow recovery of the baseline from winning.
        score = float(excess.sum(dtype=np.float64)) / points * math.sqrt(centre)
        if score > best_score:
            best_score = score
            carrier_bin = _centroid(spectrum, centre, excess > 0.1 * excess.max())
        centre /= 2
    return carrier_bin


def _centroid(spectrum: Complexes, centre: float, loud: NDArray[np.bool_]) -> float:
    """Mean frequency of the loud moments, from the turn of the phase between neighbouring points."""
    low, high = math.ceil(centre / 2.5), min(math.ceil(centre * 2.5), spectrum.size)
    shape = np.cos(np.pi / 2 * np.clip(np.abs(np.log2(np.arange(low, high) / centre)) * 2 - 1.65, 0, 1))
    points = fast_length(2 * (high - low))
    band = np.asarray(fft.ifft(spectrum[low:high] * shape, points))
    moments = np.flatnonzero(loud[np.rint(np.arange(points) * (loud.size / points)).astype(int) % loud.size])
    turn = float(np.angle(np.vdot(band[moments - 1], band[moments])))
    return float(np.clip(low + turn / (2 * np.pi) * points, centre / 2, 2 * spectrum.size * _HIGHEST_CARRIER))


def noise_power(power: Floats) -> float:
    """Mean of the exponentially distributed part, even if echoes fill most of the record."""
    ordered = np.sort(power[:: max(1, power.size // 2000)])
    mean = float(ordered[ordered.size // 8]) / -math.log(7 / 8)
    for _ in range(3):
        below = max(1, int(np.searchsorted(ordered, 3 * mean)))
        mean = float(ordered[below // 2]) / -math.log(1 - (1 - math.exp(-3)) / 2)
    # Even so they can crowd it out, but no stretch is far quieter than the noise.
    stretches = power[: power.size // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    return min(mean, 16 * float(stretches.sum(axis=1).min(initial=np.inf)) / _STRETCH)
