"""The delay between two windows from their cross-spectrum, and the odds of its carrier cycle.

With X₁, X₂ the spectra in units of the noise and S₁, S₂ the echoes' power in them, the log-likelihood
of a lag τ for an unknown waveform is

    L(τ) = Σ W Re(X₁* X₂ exp(iωτ)),    W = 2 √(S₁S₂) / (1 + S₁ + S₂),

the maximum-likelihood weighting of Knapp and Carter (1976). Absorption scales X₂ without changing its
phase, so it changes the weights and not the lag. Lags are in samples, ω in radians per sample.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ._arrays import TINIER, TINY, Complexes, Floats, fast_length
from ._noise import NoiseSpectrum
from ._result import TraceRefused
from ._windows import WindowPair

_BAND = (0.12, 3.6)  # Of the carrier: above the baseline's drift, and up to the third harmonic.
_HIGHEST_FREQUENCY = 0.45  # Cycles per sample. Above it, aliasing is nearly as strong as the signal.
_HALF_CYCLES = np.arange(-4, 5)  # The correlation's maxima and minima that are compared exactly.
_SIGNS = np.where(_HALF_CYCLES % 2, -1.0, 1.0)
_REMOTE_CYCLES = 2.5  # Beyond those, the correlation's envelope is compared.
_NEWTON_STEPS, _MAX_STEP_RAD = 2, 0.7  # A longer step might leave its half cycle.

# The weights. Bins of noise that count as signal make a wrong cycle likelier than its odds say; stricter
# thresholds refuse more weak traces.
_CLEAR_POWER = 9.0  # Both echoes' smoothed power over one window's noise. Noise alone gives 2.
_DIFFUSE_SDS = 1.5  # Weaker bins share their neighbourhood's mean power, less so many standard deviations.
_NEIGHBOURHOOD, _MIN_NEIGHBOURS = 0.15, 3  # To each side: as a share of the carrier, and in bins.
_SIDE_WEIGHT = 0.25  # The power is smoothed with the kernel ¼, ½, ¼.
_PRIOR_POWER = 20  # Where a neighbourhood has less, the far echo's share is that of the whole band.
_SIDELOBE_MARGIN = 1.5  # Over the sidelobes of a rectangular burst.

# Aliasing counts as noise, and so enters the uncertainty. It is judged by the power near Nyquist's frequency,
_NYQUIST_ONE_IN, _NYQUIST_NOISE_ONE_IN = 10, 5  # in the top fifth of the echo's and the noise's spectra,
_NYQUIST_RATIO, _NYQUIST_SDS = 1.3, 4  # if that exceeds the noise by this ratio plus so many σ.
_SPIKE_SHARE = 0.5  # Of the greatest power. A burst has far less there, and a spike as much.
_COHERENT_ALIASING = 0.5  # Per bin from the carrier. Unlike noise, what one corner causes adds up in phase.

# The variance is multiplied by the phases' reduced χ², if that is beyond chance.
_CHI2_SDS = 2.6  # Φ⁻¹(0.995). A lower value widens u by chance; a higher one overlooks small distortions.
_HALF_WEIGHT_POWER, _HALF_WEIGHT_SHARE = 4, 0.01  # Bins weaker than the sum of these count less than half.

_MOMENT_LEVEL = 0.3  # An envelope's centre and width are those of the part above this share of its height.
_TAIL_SDS = 2  # So much of its tail may be noise.


@dataclass(frozen=True)
class EnvelopeMoments:
    """An echo's envelope in its window."""

    height: float
    centre: float
    width: float
    tail: float
    """What is left of it at the window's ends, beyond the noise, over its height."""


@dataclass(frozen=True)
class LagEstimate:
    lag: float
    u_lag: float
    cycle_log_odds: float
    """Of this cycle against all others."""
    polarity_log_odds: float
    """Of the stated polarity against the opposite."""
    chi2_ratio: float
    """The variance of the phase about the fitted line, over what the noise explains; 1 if it explains all."""
    period: float
    near: EnvelopeMoments
    far: EnvelopeMoments


def estimate_lag(windows: Floats, pair: WindowPair, noise: NoiseSpectrum) -> LagEstimate:
    """`windows` holds the near echo and the far one, with the same polarity."""
    taper, baseline, ramps = _window_functions(pair.length, pair.margins, round(pair.period))
    size = fast_length(pair.length)
    low = max(1, round(_BAND[0] * size / pair.period))
    high = math.floor(size * min(_BAND[1] / pair.period, _HIGHEST_FREQUENCY)) + 1
    whole = np.asarray(fft.rfft((windows - (windows @ baseline) @ ramps) * taper, size), np.complex128)
    spectra = whole[:, low:high]
    frequency = np.arange(low, high) / size
    density = size * np.interp(frequency, noise.frequencies, noise.density)
    energy = spectra.real**2 + spectra.imag**2
    at_nyquist = _power_at_nyquist(whole, size, noise)
    if at_nyquist.any():
        if (at_nyquist > _SPIKE_SHARE * energy.max(axis=1, initial=0.0)).any():
            raise TraceRefused("missing", "What was found is a spike, or has too few samples per cycle.")
        density = density + at_nyquist[:, None] * _aliased_power(frequency, size, pair.period)
    filled = float(taper @ taper) / size
    power = energy / density
    signal = _signal_power(power, filled, max(_MIN_NEIGHBOURS, round(_NEIGHBOURHOOD * size / pair.period)))
    weight = 2 * np.sqrt(signal[0] * signal[1]) / (filled + signal[0] + signal[1])
    used = np.flatnonzero(weight)
    if used.size < 2:
        raise TraceRefused("missing", "The two echoes share no band above the noise. Average more shots.")

    common_density = density if density.ndim == 1 else np.sqrt(density[0] * density[1])
    cross = spectra[0].conj() * spectra[1] / common_density
    points = fast_length(2 * high)
    # One transform gives the envelopes of the correlation and of both echoes.
    analytic = np.zeros((1 + len(spectra), points), complex)
    analytic[0, low:high] = weight * cross
    analytic[1:, low:high] = spectra * (signal / (signal + filled))
    envelopes = np.abs(np.asarray(fft.ifft(analytic, norm="forward")))
    omega, weight, cross = 2 * np.pi * frequency[used], weight[used], cross[used]
    terms = weight * cross
    moment = np.abs(terms) * omega
    carrier = float(moment @ omega / moment.sum())
    peak = (int(envelopes[0].argmax()) + points // 2) % points - points // 2
    lags, scores = _correlation_extrema(terms, omega, carrier, peak * size / points)
    best = 2 * int(scores[::2].argmax())
    lag = float(lags[best])

    aligned = cross * np.exp(1j * omega * lag)
    total, strength = power[0, used] + power[1, used], weight * np.abs(cross)
    leverage = weight * omega
    curvature = float(leverage * omega @ aligned.real)
    if curvature <= 0 and scores[1::2].max() > scores[best]:
        raise TraceRefused("polarity", "The far echo fits better the other way up. Check the polarity.")
    if curvature <= 0:
        raise TraceRefused("missing", "The two echoes are not alike. Check the gates, or average more shots.")
    lag -= float(leverage @ aligned.imag) / curvature
    variance = float(leverage**2 @ np.maximum(total - filled, filled)) / 2 / curvature**2
    chi2_ratio = _chi2_ratio(aligned.imag, total, strength, filled)

    distance = np.abs((np.arange(points) - peak + points // 2) % points - points // 2) * (size / points)
    remote = envelopes[0][distance > _REMOTE_CYCLES * 2 * np.pi / carrier].max(initial=-np.inf)
    others = np.concatenate([scores[:best:2], scores[best + 2 :: 2], [remote]])
    cycle_log_odds = -float(np.logaddexp.reduce((others - scores[best]) / chi2_ratio))
    opposite = 1 + 2 * int(scores[1::2].argmax())
    polarity_log_odds = float(scores[best] - scores[opposite])
    if polarity_log_odds < 0 and chi2_ratio > 1:
        # Use the scatter of whichever polarity fits.
        quadrature = (cross * np.exp(1j * omega * lags[opposite])).imag
        polarity_log_odds *= chi2_ratio / _chi2_ratio(quadrature, total, strength, filled)
    near, far = _moments(envelopes[1:] * (2 / size), size / points, pair, noise.rms)
    u_lag, period = math.sqrt(variance * chi2_ratio), 2 * math.pi / carrier
    return LagEstimate(
        lag, u_lag, cycle_log_odds, polarity_log_odds / chi2_ratio, chi2_ratio, period, near, far
    )


def _power_at_nyquist(spectra: Complexes, size: int, noise: NoiseSpectrum) -> Floats:
    """Of each echo, where it clearly exceeds the noise."""
    count = max(2, size // _NYQUIST_ONE_IN)
    top = spectra[:, -count:]
    power = (top.real**2 + top.imag**2).sum(axis=1) / count
    expected = size * float(noise.density[-max(2, noise.density.size // _NYQUIST_NOISE_ONE_IN) :].mean())
    return np.where(
        power > expected * (_NYQUIST_RATIO + _NYQUIST_SDS / math.sqrt(count)), power - expected, 0.0
    )


def _aliased_power(frequency: Floats, size: int, period: float) -> Floats:
    """Over the power at Nyquist's frequency, for the 1/f² spectrum of a burst's corners."""
    images = (0.5 / (1 - frequency)) ** 4 + (0.5 / (1 + frequency)) ** 4
    return images / 2 * (1 + _COHERENT_ALIASING * size * np.abs(frequency - 1 / period))


def _signal_power(power: Floats, filled: float, radius: int) -> Floats:
    """Each echo's own power. It depends on magnitudes alone, so it favours no lag.

    Bins that are strong by chance would favour a cycle at random. So only those far above the noise
    count singly; the others share the significant power of their neighbours within `radius`.
    """
    smooth = (1 - 2 * _SIDE_WEIGHT) * power
    smooth[:, 1:] += _SIDE_WEIGHT * power[:, :-1]
    smooth[:, :-1] += _SIDE_WEIGHT * power[:, 1:]
    total = smooth[0] + smooth[1]
    clear = total > _CLEAR_POWER * filled
    kernel = np.ones(2 * radius + 1)
    count = np.convolve(~clear, kernel)[radius:-radius] + TINY
    excess = np.convolve(np.where(clear, 0, total), kernel)[radius:-radius] / count - 2 * filled
    diffuse = np.maximum(excess - _DIFFUSE_SDS * np.sqrt(2 * filled / count), 0)
    # Likewise the far echo's share of the power is that of the neighbourhood.
    clear_power = np.where(clear, np.maximum(smooth - filled, 0), 0.0)
    near, far = (np.convolve(row, kernel)[radius:-radius] for row in clear_power)
    overall = (far.sum() + TINY) / (near.sum() + far.sum() + 2 * TINY)
    share = (far + _PRIOR_POWER * overall) / (near + far + _PRIOR_POWER)
    both = np.where(clear, total - 2 * filled, diffuse)
    shared = np.minimum(both, _sidelobe_limit(both)) * np.array([1 - share, share])
    return np.where(clear, np.minimum(shared, 2 * smooth), shared)


def _sidelobe_limit(power: Floats) -> Floats:
    """No burst with this main lobe has much more in its sidelobes than a rectangular one, with 1/(πΔfT)²."""
    peak = int(power.argmax())
    lobe = float(power.sum()) / (power[peak] or 1.0)
    return _SIDELOBE_MARGIN * power[peak] * (lobe / np.pi) ** 2 / ((np.arange(power.size) - peak) ** 2 + TINY)


def _correlation_extrema(
    terms: Complexes, omega: Floats, carrier: float, peak: float
) -> tuple[Floats, Floats]:
    """Lags and log-likelihoods of the maxima around the envelope's peak, and (odd indices) of the minima."""
    slopes = terms * omega
    peak -= float(np.angle(slopes @ np.exp(1j * omega * peak))) / carrier
    lags = peak + _HALF_CYCLES * (np.pi / carrier)
    for _ in range(_NEWTON_STEPS):
        phase = np.angle(_SIGNS * (np.exp(1j * (lags[:, None] * omega)) @ slopes))
        lags = lags - phase.clip(-_MAX_STEP_RAD, _MAX_STEP_RAD) / carrier
    return lags, _SIGNS * (np.exp(1j * (lags[:, None] * omega)) @ terms).real


def _chi2_ratio(quadrature: Floats, total: Floats, strength: Floats, filled: float) -> float:
    """The reduced χ² of the phases (Birge's ratio squared), or 1 if chance explains it."""
    share = strength / (strength + _HALF_WEIGHT_POWER + _HALF_WEIGHT_SHARE * strength.max())
    count = float(share.sum() ** 2 / (share @ share))
    freedom = max(count * filled - 1, 1.0)
    mean_square = float(share @ (quadrature**2 / (total + TINIER)) / share.sum())
    ratio = mean_square * 2 / filled * (freedom + 1) / freedom
    spread = 2 / (9 * freedom)  # Formula: Wilson and Hilferty's approximation to the quantiles of χ².
    return ratio if ratio > (1 - spread + _CHI2_SDS * math.sqrt(spread)) ** 3 else 1.0


def _moments(envelopes: Floats, step: float, pair: WindowPair, rms: float) -> list[EnvelopeMoments]:
    samples = np.arange(envelopes.shape[1]) * step
    heights = envelopes.max(axis=1)
    mass = np.maximum(envelopes - _MOMENT_LEVEL * heights[:, None], 0)
    mass /= mass.sum(axis=1, keepdims=True)
    centres = mass @ samples
    widths = np.sqrt(np.maximum(mass @ samples**2 - centres**2, 0))
    inner = [round(pair.margins[0] / 2 / step), round((pair.length - pair.margins[1] / 2) / step) - 1]
    tails = (envelopes[:, inner].max(axis=1) - _TAIL_SDS * rms) / heights
    return [EnvelopeMoments(*row) for row in np.array([heights, centres, widths, tails]).T.tolist()]


@lru_cache(maxsize=4)
def _window_functions(length: int, margins: tuple[int, int], period: int) -> tuple[Floats, Floats, Floats]:
    """A taper over the margins; weights that give the baseline at each end; and lines that join the two."""
    taper, baseline = np.ones(length), np.zeros((length, 2))
    for end, margin in enumerate(margins):
        order = slice(None, None, -1 if end else 1)
        ramp = min(margin, length // 2)
        taper[order][:ramp] = np.sin(np.pi / 2 * (np.arange(ramp) + 0.5) / ramp) ** 2
        whole_cycles = min(max(1, margin // period) * period, length // 2)
        baseline[order][:whole_cycles, end] = 1 / whole_cycles
    left, right = np.arange(length) @ baseline
    rising = (np.arange(length) - left) / (right - left)
    return taper, baseline, np.array([1 - rising, rising])
