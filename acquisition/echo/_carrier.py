"""Find the carrier frequency of the bursts in a record."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ._arrays import Complexes, Floats, fast_length

DETECTION = 4.2  # Envelope over its rms noise. Noise alone reaches it in exp(−4.2²), 1 in 5e7 points.
_HIGHEST_CARRIER = 0.3  # Cycles per sample. It leaves room for the burst's band below Nyquist's frequency.
_TOP_OCTAVE_RATIO = 1.3  # The highest octave is centred this far below it.
_FEWEST_CYCLES = 6  # In the whole record. Fewer cannot hold two separate echoes.
_OCTAVE_PADDING_ONE_IN = 4  # Oversampling by a quarter, so that a short pulse does not fall between points.
_THRESHOLD_SHARE = 0.8  # An octave is wider and noisier than the envelope's band, so it is judged leniently.
_STRONG_SHARE = 0.1  # Of the greatest power. Only stronger moments count for the mean frequency.
# That is measured within this factor of the octave's centre, with a taper over the last half octave.
_BAND_RATIO, _TAPER_START = 2.5, 1.65  # 1.65 = 2 log₂(2.5) − 1.

# The noise's power is exponentially distributed, and its mean is found from low quantiles.
_NOISE_POINTS = 2000  # Trades time against the estimate's scatter.
_FIRST_ONE_IN = 8  # The first estimate holds if an eighth of the record is free of echoes.
_NOISE_CUT, _NOISE_ITERATIONS = 3, 3  # Later ones use the median of the values under 3 times the mean.
_BLOCK, _MAX_BLOCK_RATIO = 32, 16  # If echoes fill even more, no block is this much quieter than the noise.


def find_carrier(
    spectrum: Complexes, filled: float, shares: list[tuple[float, float]], floor: float, lowest: float
) -> float | None:
    """The carrier's bin: in the octave whose energy comes in bursts, as that of hum and noise does not.

    The record fills the share `filled` of the transform, and the bursts are looked for in its `shares`.
    `floor` is the least noise power of a bin, and `lowest` the lowest bin that the carrier can have.
    """
    best_score, best = 0.0, None
    for centre in _octaves(2 * spectrum.size * _HIGHEST_CARRIER / _TOP_OCTAVE_RATIO, lowest):
        low, high = math.ceil(centre / 2), min(math.ceil(centre * 2), spectrum.size)
        # By Parseval's theorem, the score cannot exceed this.
        if np.vdot(spectrum[low:high], spectrum[low:high]).real * math.sqrt(centre) < best_score:
            continue
        gain = np.cos(np.pi / 2 * np.log2(np.arange(low, high, dtype=np.float32) / np.float32(centre)))
        points = fast_length(high - low + (high - low) // _OCTAVE_PADDING_ONE_IN)
        band = np.asarray(fft.ifft(spectrum[low:high].astype(np.complex64) * gain, points, norm="forward"))
        power = np.abs(band[: math.ceil(points * filled)]) ** 2
        excess = np.zeros(points, np.float32)
        threshold = _THRESHOLD_SHARE * DETECTION**2 * max(noise_power(power), 2 * floor * float(gain @ gain))
        for start, stop in shares:
            inside = slice(int(start * points), min(math.ceil(stop * points), power.size))
            excess[inside] = np.maximum(power[inside] - threshold, 0)
        # The factor keeps a slow recovery of the baseline from having the highest score.
        score = float(excess.sum(dtype=np.float64)) / points * math.sqrt(centre)
        if score > best_score:
            best_score, best = score, (centre, excess > _STRONG_SHARE * excess.max())
    return None if best is None else _mean_frequency(spectrum, *best)


def _octaves(centre: float, lowest: float) -> Iterator[float]:
    while centre >= max(_FEWEST_CYCLES, lowest):
        yield centre
        centre /= 2


def _mean_frequency(spectrum: Complexes, centre: float, strong: NDArray[np.bool_]) -> float:
    """Of the strong moments, from the phase difference between neighbouring points."""
    low, high = math.ceil(centre / _BAND_RATIO), min(math.ceil(centre * _BAND_RATIO), spectrum.size)
    octaves = np.abs(np.log2(np.arange(low, high) / centre))
    gain = np.cos(np.pi / 2 * np.clip(octaves * 2 - _TAPER_START, 0, 1))
    points = fast_length(2 * (high - low))
    band = np.asarray(fft.ifft(spectrum[low:high] * gain, points))
    nearest = np.rint(np.arange(points) * (strong.size / points)).astype(int) % strong.size
    moments = np.flatnonzero(strong[nearest])
    phase = float(np.angle(np.vdot(band[moments - 1], band[moments])))
    return min(max(low + phase / (2 * np.pi) * points, centre / 2), 2 * spectrum.size * _HIGHEST_CARRIER)


def noise_power(power: Floats) -> float:
    """The mean of the exponentially distributed part, even if echoes fill most of the record."""
    ordered = np.sort(power[:: max(1, power.size // _NOISE_POINTS)])
    mean = ordered.item(ordered.size // _FIRST_ONE_IN) / -math.log(1 - 1 / _FIRST_ONE_IN)
    median_over_mean = -math.log(1 - (1 - math.exp(-_NOISE_CUT)) / 2)
    for _ in range(_NOISE_ITERATIONS):
        mean = ordered.item(max(1, int(ordered.searchsorted(_NOISE_CUT * mean))) // 2) / median_over_mean
    blocks = power[: power.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    return min(mean, _MAX_BLOCK_RATIO * float(blocks.sum(axis=1).min(initial=np.inf)) / _BLOCK)
