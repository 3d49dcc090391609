"""The noise beside the echoes, frequency by frequency."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from ._arrays import Floats, fast_length
from ._windows import Pair

_MOST_BLOCKS = 48
_ENOUGH_BLOCKS = 14
_FEWEST_BLOCKS = 5
_UNDITHERED = 0.28
"""Variance in steps squared. A baseline on the border between two codes has 0.25."""
_RESOLUTION = 1e-5
"""Of the echo's height: a computed trace has no noise, but the engine's own arithmetic has."""


@dataclass(frozen=True, eq=False)
class Noise:
    frequencies: Floats
    """Cycles per sample."""
    density: Floats
    """The variance per sample of white noise that is as strong at that frequency."""
    rms: float


def noise_beside(values: Floats, pair: Pair, step: float, height: float) -> Noise:
    """Welch's estimate over the record's quiet blocks. `step` is the digitiser's, `height` the echo's."""
    finest = (_RESOLUTION * height) ** 2
    # A quiet stretch can rest on one code, yet the echoes are still rounded.
    floor = max(step**2 / 12, finest)
    length = fast_length(8 * pair.period)
    powers = _quiet_powers(values, pair, length)
    if len(powers) < _ENOUGH_BLOCKS:
        length = fast_length(3 * pair.period)
        powers = _quiet_powers(values, pair, length)
    count, carrier = len(powers), length / pair.period
    if count < _FEWEST_BLOCKS:
        return _noise_under(values, pair, floor)
    density = powers.mean(axis=0)
    variance = float(density[1:].mean())
    if variance < _UNDITHERED * step**2:
        return _rounding_noise(values, pair, step, variance / step**2)
    density = np.maximum(_pooled(density, count, carrier), floor)
    return Noise(np.arange(density.size) / length, density, max(variance, floor) ** 0.5)


def _rounding_noise(values: Floats, pair: Pair, step: float, seen: float) -> Noise:
    """A quiet baseline rests on one code, or flips between two, so its variance in steps misleads."""
    # The noise that would leave the middle of a code this often.
    hidden = (0.5 / special.ndtri(max(seen, 1e-12) / 2)) ** 2
    baseline = values[max(0, pair.far - 500, pair.near + pair.length - 4) : pair.far + 4]
    two_codes = np.ptp(baseline) < 1.5 * step
    hidden = min(hidden, 0.04) if two_codes else max(min(hidden, 0.11), seen - 1 / 12)
    echo = values[pair.far : pair.far + pair.length]
    repeated = _repeated_rounding(echo / step) if hidden < 0.1 else 1.0
    density = step**2 * (hidden + repeated / 12)
    return Noise(np.array([0.0, 0.5]), np.full(2, density), step * math.sqrt(hidden + 1 / 12))


def _pooled(density: Floats, count: int, carrier: float) -> Floats:
    """Where the noise is white as far as `count` blocks can tell, its mean is the better estimate."""
    low, high = max(2, round(0.4 * carrier)), round(2 * carrier) + 1
    around = density[low:high]
    local, wide = float(around.mean()), float(density[low:].mean())
    scatter = math.sqrt(1.2 / count)
    flat = around.max() < local * (1 + 3.5 * scatter) and around.min() > local / (1 + 5 * scatter)
    white = flat and abs(local - wide) < 2.5 * wide * scatter * math.sqrt(2 / around.size)
    # A bin that is low by chance would pass its noise off as signal.
    pooled = np.maximum(density, wide if white else ndimage.median_filter(density, 7, mode="nearest"))
    if flat:
        pooled[low:high] = wide if white else local
    return pooled


def _repeated_rounding(codes: Floats) -> float:
    """By how much rounding errors add up where a steady burst meets the same codes cycle after cycle."""
    wave = codes - codes.mean()
    size = fast_length(8 * wave.size)
    period = size / (8 + int(np.abs(np.asarray(fft.rfft(wave, size))[8:]).argmax()))
    lags = np.rint(period * np.arange(1, min(int(wave.size / period), 40))).astype(int)
    every = 1 + wave.size // 400
    here = wave[::every]
    later = np.concatenate([wave, np.zeros(wave.size)])[lags[:, None] + np.arange(0, wave.size, every)]
    loudness = np.abs(here * later)
    overlap = loudness.sum(axis=1)
    # Samples that differ by d steps, on average, have errors correlated by 1 - 6d(1 - d).
    change = (loudness * np.minimum(np.abs(later - here), 1)).sum(axis=1) / (overlap + 1e-12)
    correlation = np.where(change < 0.21, 1 - 6 * change * (1 - change), 0)
    # Each lag counts forwards and backwards, and again for the like errors half a cycle on.
    return 1 + 4 * float(correlation @ overlap) / (float(here @ here) or 1.0)


def _noise_under(values: Floats, pair: Pair, floor: float) -> Noise:
    """With no quiet stretch, take the noise as white, and the far echo as filling few frequencies."""
    window = values[pair.far : pair.far + pair.length]
    power = np.abs(np.asarray(fft.rfft((window - window.mean()) * _hann(pair.length)))) ** 2
    variance = max(float(np.median(power)) / np.log(2), floor)
    return Noise(np.array([0.0, 0.5]), np.full(2, variance), variance**0.5)


def _quiet_powers(values: Floats, pair: Pair, length: int) -> Floats:
    """Power spectra of blocks without sound, from ahead of the far echo as far as possible."""
    step = 2 * length // 3
    ahead = [
        *range(pair.near + pair.length, pair.far - length + 1, step),
        *range(pair.near - length, -1, -step),
    ]
    behind = range(pair.far + pair.length, values.size - length + 1, step)
    starts = [*ahead, *(behind if len(ahead) < 2 * _ENOUGH_BLOCKS else ())][:_MOST_BLOCKS]
    if not starts:
        return np.zeros((0, length // 2 + 1))
    blocks = sliding_window_view(values, length)[starts]
    blocks -= blocks.mean(axis=1, keepdims=True)
    blocks *= _hann(length)
    powers = np.abs(np.asarray(fft.rfft(blocks))) ** 2
    carrier = length / pair.period
    loudness = powers[:, max(1, round(0.7 * carrier)) : round(1.3 * carrier) + 1].sum(axis=1)
    ordered = np.sort(loudness)
    # The burst and the later echoes are the blocks that stand far above the quieter ones.
    count = int(np.searchsorted(ordered, 10 * ordered[min(4, ordered.size // 4)], "right"))
    return powers[loudness <= 4.5 * ordered[:count].mean()]


@lru_cache(maxsize=4)
def _hann(length: int) -> Floats:
    window = np.hanning(length + 2)[1:-1]
    return window / np.sqrt(window @ window)
