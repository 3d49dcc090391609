"""The mean of many shots, each moved back by its own trigger jitter."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ..blas import single_threaded
from ._arrays import Complexes, Floats, Indices, fast_length, periodic_padding
from ._clipping import rails

_CLIPPED_SHARE = 0.05  # Of the shots. Noise that reaches a limit more rarely does not bias the mean.
_MAX_START_DIFFERENCE = 32  # In samples. The padding is twice this, so that no shift wraps round.
_MAX_DRIFT = 0.05  # In samples, over the record, from a difference in the sample intervals.

# The band that carries the timing.
_SPECTRUM_SHOTS = 32  # Trades time against the spectrum's scatter.
_BLOCK = 16  # Bins. Their median ignores a steady tone. The first block is the baseline's.
_NOISE_FLOORS = (1e-8, 1e-12)  # Of the strongest block and bin, for shots without noise.
_SIGNAL_SDS, _SIGNAL_SHARE = 1.2, 0.02  # A block must exceed the noise, and this share of the strongest.
_TONE_RATIO = 6  # A bin this far above its block is a steady tone, which is not locked to the trigger.

# The lags. A wrong one blurs the mean, so a shot is moved by whole cycles only if the evidence is clear.
_REFINEMENTS = 3  # Newton steps on the phase.
_LEAST_VARIANCE = 1e-30  # Prevents a division by zero for identical shots.
_PHASE_SDS = 5  # A correlation this far above the noise has a usable phase.
_PERFECT_MATCH = 0.98  # Of the greatest possible correlation. No other lag can be clearly better.
_CLEAR_LOG_ODDS = 12.0  # For another lag against none. Lower odds align weaker shots, and misplace more.
_MAX_LAG_ONE_IN = 20  # Of the record. A longer lag matches one echo to another.


@dataclass(frozen=True, eq=False)
class AveragedTrace(Trace):
    """Remembers that a single shot is noisier, for the choice of the vertical range."""

    shots: int = 1


@single_threaded()
def average_traces(traces: Iterable[Trace]) -> Trace:
    """Average shots, with the trigger jitter taken out.

    Parameters
    ----------
    traces : iterable of Trace
        Shots of one length and sample interval, with nearly the same start. Others raise InputError.

    Returns
    -------
    Trace
        The mean, on the first shot's time axis.

    Notes
    -----
    Each shot is aligned with the mean of the others by weighted cross-correlation [1]_. A sample that was
    clipped in the shots is set to the limit, so that the mean is refused as they would be.

    References
    ----------
    .. [1] Knapp and Carter, IEEE Trans. Acoust. Speech Signal Process. 24, 320 (1976).
    """
    shots = list(traces)
    _check(shots)
    first, size = shots[0], shots[0].values.size
    if len(shots) == 1:
        return first
    length = fast_length(size + 2 * _MAX_START_DIFFERENCE)
    levels = [float(np.mean(shot.values)) for shot in shots]
    spectra = np.empty((len(shots), length // 2 + 1), np.complex64)
    for spectrum, shot, level in zip(spectra, shots, levels, strict=True):
        spectrum[:] = np.asarray(fft.rfft(periodic_padding((shot.values - level).astype(np.float32), length)))
        if shot.start_s != first.start_s:
            spectrum *= _advance((first.start_s - shot.start_s) / first.sample_interval_s, length)
    lags = _jitter(spectra, length)
    total = np.zeros(spectra.shape[1], complex)
    for spectrum, lag in zip(spectra, lags, strict=True):
        total += spectrum * _advance(lag, length)
    mean = np.asarray(fft.irfft(total, length))[:size] / len(shots) + np.mean(levels)
    limits = _mark_clipping(mean, shots)
    count = sum(shot.shots if isinstance(shot, AveragedTrace) else 1 for shot in shots)
    gaps = tuple(sorted({at for shot in shots for at in shot.gaps}))
    return AveragedTrace(mean, first.sample_interval_s, first.start_s, limits, count, gaps=gaps)


def _check(shots: list[Trace]) -> None:
    if not shots:
        raise InputError("There are no traces to average.")
    first = shots[0]
    for number, shot in enumerate(shots, 1):
        if shot.values.ndim != 1 or not shot.values.size or not math.isfinite(shot.values.sum()):
            raise InputError(f"Trace {number} is empty, or has samples that are not numbers.")
        drift_s = abs(shot.sample_interval_s - first.sample_interval_s) * shot.values.size
        if (
            shot.values.size != first.values.size
            or not drift_s < _MAX_DRIFT * first.sample_interval_s
            or not abs(shot.start_s - first.start_s) < _MAX_START_DIFFERENCE * first.sample_interval_s
        ):
            raise InputError(
                f"Trace {number} has another length, start or sample interval than the first, "
                "so they cannot be averaged."
            )


def _advance(lag: float, length: int) -> Complexes:
    """exp(iω·lag) for every bin, as a product of two short tables, which is many times quicker."""
    bins = length // 2 + 1
    side = math.isqrt(bins) + 1
    phase = 2j * np.pi * lag / length * np.arange(side)
    coarse, fine = np.exp(phase * side).astype(np.complex64), np.exp(phase).astype(np.complex64)
    return (coarse[:, None] * fine).ravel()[:bins]


def _jitter(spectra: Complexes, length: int) -> Floats:
    """Each shot's lag behind the others, in samples; shrunk towards zero as far as noise could explain it."""
    count = len(spectra)
    bins, weight = _signal_band(spectra)
    if not bins.size:
        return np.zeros(count)
    omega = 2 * np.pi * bins / length
    band = spectra[:, bins] * np.sqrt(weight).astype(np.float32)
    lags = _rough_lags(band, bins, length)
    coarse = lags.copy()
    variance = 0.0
    for _ in range(_REFINEMENTS):
        angle = np.outer(lags, omega).astype(np.float32)
        aligned = band * (np.cos(angle) + 1j * np.sin(angle))
        # Against the mean of the others, so that a shot cannot match its own noise.
        cross = aligned * (aligned.sum(axis=0) - aligned).conj()
        strength = cross.real.mean(axis=0)
        curvature, moment = float(strength @ omega**2), float(strength @ omega)
        if min(curvature, moment) <= 0:
            return coarse
        lags = lags - np.angle(cross @ omega.astype(np.float32)) * moment / curvature * (count - 1) / count
        variance = float((cross.imag**2).mean(axis=0) @ omega**2) / curvature**2
    lags -= lags.mean()
    return lags * max(0.0, 1 - variance / max(float(lags.var(ddof=1)), _LEAST_VARIANCE))


def _signal_band(spectra: Complexes) -> tuple[Indices, Floats]:
    """The bins that carry the timing, and their weights in units of the noise."""
    sample = spectra[:_SPECTRUM_SHOTS, : spectra.shape[1] // _BLOCK * _BLOCK]
    power = (np.abs(sample).astype(float) ** 2).mean(axis=0)
    if not power.any():
        return np.zeros(0, int), np.zeros(0)
    typical = np.median(power.reshape(-1, _BLOCK), axis=1)
    noise = max(
        float(np.median(typical)),
        _NOISE_FLOORS[0] * float(typical.max()),
        _NOISE_FLOORS[1] * float(power.max()),
    )
    signal = np.repeat(np.maximum(typical / noise - 1 - _SIGNAL_SDS / math.sqrt(len(sample)), 0), _BLOCK)
    signal[:_BLOCK] = 0
    bins = np.flatnonzero(signal > _SIGNAL_SHARE * signal.max())
    tone = np.maximum(power[bins] / (_TONE_RATIO * np.repeat(typical, _BLOCK)[bins]), 1)
    return bins, signal[bins] / (1 + signal[bins]) / noise / tone**2


def _rough_lags(band: Complexes, bins: Indices, length: int) -> Floats:
    """Rough lags behind the first shot, where the evidence for them is clear."""
    lags = np.zeros(len(band))
    reference = band[0].conj()
    strongest = bins[np.abs(reference).argmax()]
    points = fast_length(int(max(bins[-1] + 1, 2 * strongest)))
    spectrum = np.zeros(points, np.complex64)
    carrier = 2 * np.pi / length * float(np.average(bins, weights=np.abs(band).mean(axis=0) ** 2))
    threshold = _PHASE_SDS * float(np.linalg.norm(reference))
    for index in range(1, len(band)):
        cross = band[index] * reference
        at_zero = complex(cross.sum())
        if abs(at_zero) > threshold:
            lags[index] = -np.angle(at_zero) / carrier
        if abs(np.angle(at_zero)) < 1 and abs(at_zero) > _PERFECT_MATCH * np.abs(cross).sum():
            continue
        spectrum[bins] = cross
        correlation = np.asarray(fft.ifft(spectrum, norm="forward"))
        best = int(np.abs(correlation).argmax())
        lag = ((best + points // 2) % points - points // 2) * length / points
        peaks = lag + (2 * np.pi * np.arange(-1, 2) - np.angle(correlation[best])) / carrier
        scores = (np.exp(2j * np.pi / length * np.outer(peaks, bins)) @ cross).real
        if (
            scores.max() - abs(at_zero) > _CLEAR_LOG_ODDS + math.sqrt(bins.size)
            and abs(lag) < length / _MAX_LAG_ONE_IN
        ):
            lags[index] = peaks[scores.argmax()]
    return lags - np.median(lags)


def _mark_clipping(mean: Floats, shots: list[Trace]) -> tuple[float, float] | None:
    """Put the clipped samples of the mean on the widest limits, and return those."""
    ranges = [shot.limits or rails(shot.values) for shot in shots]
    lows, highs = zip(*ranges, strict=True)
    low = min((value for value in lows if math.isfinite(value)), default=-math.inf)
    high = max((value for value in highs if math.isfinite(value)), default=math.inf)
    if (low, high) == (-math.inf, math.inf):
        return None
    under, over = np.zeros((2, mean.size), np.int32)
    for shot, (own_low, own_high) in zip(shots, ranges, strict=True):
        under[shot.values <= max(own_low, low)] += 1
        over[shot.values >= min(own_high, high)] += 1
    mean[under >= _CLIPPED_SHARE * len(shots)] = low
    mean[over >= _CLIPPED_SHARE * len(shots)] = high
    return low, high
