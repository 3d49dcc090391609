"""The spectrum of the noise beside the echoes. The delay's uncertainty is in proportion to its root."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, special

from ._arrays import TINIER, Floats, fast_length, rounding_variance
from ._windows import WindowPair

_RESOLUTION = 1e-5  # Of the echo's height. A computed trace has no noise, but the engine's arithmetic has.

# Welch's method. Long blocks resolve coloured noise; short ones are used if too few long ones fit.
_LONG_BLOCK_CYCLES, _SHORT_BLOCK_CYCLES = 8, 3
_FEWEST_BLOCKS, _ENOUGH_BLOCKS, _MOST_BLOCKS = 5, 14, 48  # More cost time, and hardly improve u.
_STRIDE_SHARE = 2 / 3  # Hann windows that overlap by a third are nearly independent.
# Blocks with a burst or a later echo are left out, by their power in this band about the carrier.
_ECHO_BAND = (0.7, 1.3)
_QUIET_RANK, _QUIET_ONE_IN = 4, 4  # The reference is the fifth quietest block, or the lower quartile.
_FIRST_CUT, _SECOND_CUT = 10, 4.5  # Over the reference, and then over the mean of the blocks that are left.

# A flat spectrum is replaced by its mean, which scatters less. Wider limits overlook coloured noise.
_POOLED_BAND = (0.4, 2)  # Of the carrier.
_BLOCK_VARIANCE = 1.2  # The relative variance of one block's power is 1, and a little more with overlap.
_FLAT_SDS_ABOVE, _FLAT_SDS_BELOW, _WHITE_SDS = 3.5, 5, 2.5
_MEDIAN_BINS = 7  # A wider median filter scatters less, and blurs the spectrum's shape.

# Noise that is too weak to dither the digitiser. Variances are in steps squared.
_UNDITHERED = 0.28  # A baseline on the border between two codes has 0.25 without any noise.
_BASELINE_SAMPLES, _BASELINE_OVERLAP = 500, 4  # Ahead of the far echo, and into the windows' margins.
_TWO_CODES = 1.5  # A range under this many steps is one code or two.
_MAX_VARIANCE_ON_TWO_CODES, _MAX_INFERRED_VARIANCE = 0.04, 0.11  # (1/5)² and (1/3)²: more would show.
_DITHERING_VARIANCE = 0.1  # With more noise, rounding errors do not repeat from cycle to cycle.
_OVERSAMPLING, _MOST_CYCLES, _MOST_POINTS = 8, 40, 400  # For the period, and to limit the time.
_UNCORRELATED_STEPS = 0.21  # The first zero of 1 − 6d(1 − d).
_TERMS_PER_LAG = 4  # Each counts forwards and backwards, and again for the like errors half a cycle on.


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    frequencies: Floats
    """Cycles per sample."""
    density: Floats
    """The variance per sample of white noise that is as strong at that frequency."""
    rms: float


def noise_spectrum(values: Floats, pair: WindowPair, step: float, height: float) -> NoiseSpectrum:
    """Welch's estimate over the record's quiet blocks. `step` is the digitiser's, `height` the echo's."""
    # A quiet stretch can stay on one code, yet the echoes are still rounded.
    floor = max(rounding_variance(step), (_RESOLUTION * height) ** 2)
    length = fast_length(_LONG_BLOCK_CYCLES * pair.period)
    powers = _quiet_powers(values, pair, length)
    if len(powers) < _ENOUGH_BLOCKS:
        length = fast_length(_SHORT_BLOCK_CYCLES * pair.period)
        powers = _quiet_powers(values, pair, length)
    count, carrier = len(powers), length / pair.period
    if count < _FEWEST_BLOCKS:
        return _noise_in_window(values, pair, floor)
    density = powers.mean(axis=0)
    variance = float(density[1:].mean())
    if variance < _UNDITHERED * step**2:
        return _rounding_noise(values, pair, step, variance / step**2)
    density = np.maximum(_pooled(density, count, carrier), floor)
    return NoiseSpectrum(np.arange(density.size) / length, density, max(variance, floor) ** 0.5)


def _white(density: float, rms: float) -> NoiseSpectrum:
    return NoiseSpectrum(np.array([0.0, 0.5]), np.full(2, density), rms)


def _rounding_noise(values: Floats, pair: WindowPair, step: float, observed: float) -> NoiseSpectrum:
    """A quiet baseline stays on one code, or flips between two, so its variance in steps is misleading."""
    # The analogue noise that would leave the middle of a code this often.
    analogue = (0.5 / special.ndtri(max(observed, TINIER) / 2)) ** 2
    gap = max(pair.far - pair.near - pair.length, 0)  # The margins of close echoes overlap.
    start = max(0, pair.far - min(_BASELINE_SAMPLES, gap + _BASELINE_OVERLAP))
    if np.ptp(values[start : pair.far + _BASELINE_OVERLAP]) < _TWO_CODES * step:
        analogue = min(analogue, _MAX_VARIANCE_ON_TWO_CODES)
    else:
        analogue = max(min(analogue, _MAX_INFERRED_VARIANCE), observed - rounding_variance(1))
    echo = values[pair.far : pair.far + pair.length]
    repeated = _repeated_rounding(echo / step) if analogue < _DITHERING_VARIANCE else 1.0
    density = step**2 * (analogue + repeated / 12)  # Formula: the variance of a uniform distribution.
    return _white(density, step * math.sqrt(analogue + rounding_variance(1)))


def _pooled(density: Floats, count: int, carrier: float) -> Floats:
    """Where the noise is white as far as `count` blocks can tell, its mean is the better estimate."""
    low, high = max(2, round(_POOLED_BAND[0] * carrier)), round(_POOLED_BAND[1] * carrier) + 1
    around = density[low:high]
    local, wide = float(around.mean()), float(density[low:].mean())
    scatter = math.sqrt(_BLOCK_VARIANCE / count)
    least, most = local / (1 + _FLAT_SDS_BELOW * scatter), local * (1 + _FLAT_SDS_ABOVE * scatter)
    flat = least < around.min() and around.max() < most
    white = flat and abs(local - wide) < _WHITE_SDS * wide * scatter * math.sqrt(2 / around.size)
    # In a bin that is low by chance, noise would count as signal.
    pooled = np.maximum(
        density, wide if white else ndimage.median_filter(density, _MEDIAN_BINS, mode="nearest")
    )
    if flat:
        pooled[low:high] = wide if white else local
    return pooled


def _repeated_rounding(codes: Floats) -> float:
    """The factor by which rounding errors add up, where a steady burst meets the same codes in each cycle."""
    wave = codes - codes.mean()
    size = fast_length(_OVERSAMPLING * wave.size)
    period = size / (_OVERSAMPLING + int(np.abs(np.asarray(fft.rfft(wave, size))[_OVERSAMPLING:]).argmax()))
    lags = np.rint(period * np.arange(1, min(int(wave.size / period), _MOST_CYCLES))).astype(int)
    every = 1 + wave.size // _MOST_POINTS
    here = wave[::every]
    later = np.concatenate([wave, np.zeros(wave.size)])[lags[:, None] + np.arange(0, wave.size, every)]
    weights = np.abs(here * later)
    overlap = weights.sum(axis=1)
    steps = (weights * np.minimum(np.abs(later - here), 1)).sum(axis=1) / (overlap + TINIER)
    correlation = 1 - 6 * steps * (1 - steps)  # Formula: of rounding errors, for values this far apart.
    correlation[steps >= _UNCORRELATED_STEPS] = 0
    return 1 + _TERMS_PER_LAG * float(correlation @ overlap) / (float(here @ here) or 1.0)


def _noise_in_window(values: Floats, pair: WindowPair, floor: float) -> NoiseSpectrum:
    """With no quiet stretch, take the noise as white, and the far echo as filling few frequencies."""
    window = values[pair.far : pair.far + pair.length]
    power = np.abs(np.asarray(fft.rfft((window - window.mean()) * _hann(pair.length)))) ** 2
    variance = max(float(np.median(power)) / np.log(2), floor)
    return _white(variance, variance**0.5)


def _quiet_powers(values: Floats, pair: WindowPair, length: int) -> Floats:
    """Power spectra of blocks without sound, from ahead of the far echo as far as possible."""
    stride = int(_STRIDE_SHARE * length)
    ahead = [
        *range(pair.near + pair.length, pair.far - length + 1, stride),
        *range(pair.near - length, -1, -stride),
    ]
    behind = range(pair.far + pair.length, values.size - length + 1, stride)
    starts = [*ahead, *(behind if len(ahead) < 2 * _ENOUGH_BLOCKS else ())][:_MOST_BLOCKS]
    if not starts:
        return np.zeros((0, length // 2 + 1))
    blocks = np.array([values[start : start + length] for start in starts])
    blocks -= blocks.mean(axis=1, keepdims=True)
    blocks *= _hann(length)
    powers = np.abs(np.asarray(fft.rfft(blocks))) ** 2
    carrier = length / pair.period
    in_band = powers[:, max(1, round(_ECHO_BAND[0] * carrier)) : round(_ECHO_BAND[1] * carrier) + 1].sum(
        axis=1
    )
    ordered = np.sort(in_band)
    reference = ordered[min(_QUIET_RANK, ordered.size // _QUIET_ONE_IN)]
    count = int(ordered.searchsorted(_FIRST_CUT * reference, "right"))
    return powers[in_band <= _SECOND_CUT * ordered[:count].mean()]


@lru_cache(maxsize=4)
def _hann(length: int) -> Floats:
    window = np.hanning(length + 2)[1:-1]
    return window / np.sqrt(window @ window)
