"""The noise beside the echoes, frequency by frequency."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ._arrays import Floats, Indices, fast_length
from ._windows import Pair

_BLOCK_CYCLES = (8, 3)
_MOST_BLOCKS = 48
_ENOUGH_BLOCKS = 20
_FEWEST_BLOCKS = 5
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
    """Welch's estimate over the quiet blocks of the record. `step` is the digitiser's, `height` the echo's."""
    finest = (_RESOLUTION * height) ** 2
    # A quiet stretch can rest on one code, yet the echoes are still rounded.
    floor = max(step**2 / 12, finest)
    starts, length = _blocks(values.size, pair.near, pair.far, pair.length, pair.period)
    if starts.size < _FEWEST_BLOCKS:
        return _noise_under(values, pair, floor)
    blocks = values[starts[:, None] + np.arange(length)]
    blocks -= blocks.mean(axis=1, keepdims=True)
    blocks *= _hann(length)
    spectra = np.asarray(fft.rfft(blocks))
    carrier = length / pair.period
    band = spectra.real**2 + spectra.imag**2
    loudness = band[:, max(1, round(0.7 * carrier)) : round(1.3 * carrier) + 1].sum(axis=1)
    ordered = np.sort(loudness)
    means = np.cumsum(ordered) / np.arange(1, ordered.size + 1)
    # The burst and the later echoes are the blocks that stand far above all quieter ones.
    count = int(np.searchsorted(ordered, 6 * ordered[ordered.size // 5], "right"))
    count = int(np.searchsorted(ordered, 4 * means[count - 1], "right"))
    quiet = loudness <= ordered[count - 1]
    density = band[quiet].mean(axis=0)
    around = density[max(2, round(0.4 * carrier)) : round(2 * carrier) + 1]
    pooled = float(around.mean())
    # Where the noise is white as far as one can tell, the mean over frequency is the better estimate.
    scatter = np.sqrt(1.2 / count)
    if around.max() < pooled * (1 + 3 * scatter) and around.min() > pooled / (1 + 4 * scatter):
        around[:] = pooled
    variance = float(density[1:].mean())
    if variance < (0.45 * step) ** 2:
        floor *= _repeated_rounding(values[pair.far : pair.far + pair.length] / step, pair.period)
    rms = max(variance, step**2 / 12, finest) ** 0.5
    return Noise(np.arange(density.size) / length, np.maximum(density, floor), rms)


def _repeated_rounding(codes: Floats, period: float) -> float:
    """By how much rounding errors add up where a steady burst meets the same codes cycle after cycle."""
    wave = codes - np.median(codes)
    energy = float(wave @ wave)
    factor = 1.0
    for cycles in range(1, min(int(codes.size / period), 40)):
        lag = round(cycles * period)
        loudness = np.abs(wave[lag:] * wave[:-lag])
        if loudness.any():
            # Samples that differ by d steps, on average, have errors correlated by 1 - 6d(1 - d).
            change = min(float(loudness @ np.abs(wave[lag:] - wave[:-lag]) / loudness.sum()), 0.5)
            factor += 2 * max(1 - 6 * change * (1 - change), 0) * float(loudness.sum()) / energy
    return factor


def _noise_under(values: Floats, pair: Pair, floor: float) -> Noise:
    """With no quiet stretch, take the noise as white, and the far echo as filling few frequencies."""
    window = values[pair.far : pair.far + pair.length]
    power = np.abs(np.asarray(fft.rfft((window - window.mean()) * _hann(pair.length)))) ** 2
    variance = max(float(np.median(power)) / np.log(2), floor)
    return Noise(np.array([0.0, 0.5]), np.full(2, variance), variance**0.5)


def _blocks(size: int, near: int, far: int, window: int, period: float) -> tuple[Indices, int]:
    """Starts and length of blocks clear of the windows; ahead of the far echo, where it is quietest, if possible."""
    starts, length = np.zeros(0, np.intp), 0
    for cycles in _BLOCK_CYCLES:
        length = fast_length(round(cycles * period))
        step = max(1, 2 * length // 3)
        ahead = np.concatenate(
            [np.arange(near + window, far - length + 1, step), np.arange(near - length, -1, -step)]
        )
        starts = ahead[:_MOST_BLOCKS]
        if starts.size < _ENOUGH_BLOCKS:
            starts = np.concatenate([ahead, np.arange(far + window, size - length + 1, step)])[:_MOST_BLOCKS]
        if starts.size >= _ENOUGH_BLOCKS:
            break
    return starts, length


@lru_cache(maxsize=4)
def _hann(length: int) -> Floats:
    window = np.hanning(length + 2)[1:-1]
    return window / np.sqrt(window @ window)
