"""The delay between two windows from their cross-spectrum, and the odds on its carrier cycle.

With X₁, X₂ the spectra in units of the noise and S₁, S₂ the echoes' power in them, the log-likelihood
of a lag τ for an unknown waveform is

    L(τ) = Σ W Re(X₁* X₂ exp(iωτ)),    W = 2 √(S₁S₂) / (1 + S₁ + S₂),

the maximum-likelihood weighting of Knapp and Carter (1976). Absorption scales X₂ without turning its
phase, so it changes the weights and leaves the lag alone. Lags are in samples, ω in radians per sample.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ._arrays import Complexes, Floats, fast_length
from ._noise import Noise
from ._result import Refusal
from ._windows import Pair

_HALF_CYCLES = np.arange(-4, 5)
_SIGNS = np.where(_HALF_CYCLES % 2, -1.0, 1.0)
_BAND = (0.12, 3.6)
"""Of the carrier."""
_HIGHEST_FREQUENCY = 0.45
_CLEAR = 9.0
"""Both echoes' power in a bin over one window's noise, which noise alone all but never reaches."""
_DOUBT = 1.5
"""Standard deviations."""
_REACH = 0.15
"""Of the carrier."""
_SKIRT = 1.5


@dataclass(frozen=True)
class Shape:
    """An echo's envelope in its window."""

    height: float
    centre: float
    width: float
    edge: float
    """What is left of it at the window's ends, beyond the noise, over its height."""


@dataclass(frozen=True)
class Match:
    lag: float
    u_lag: float
    cycle_odds: float
    """Log-odds of this cycle against all others."""
    polarity_odds: float
    """Log-odds of the stated polarity against the opposite."""
    misfit: float
    """Variance of the phase about the fitted line, over what the noise explains; 1 if it explains all."""
    period: float
    near: Shape
    far: Shape


def match_windows(windows: Floats, pair: Pair, noise: Noise) -> Match:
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
        if (at_nyquist > 0.5 * energy.max(axis=1, initial=0.0)).any():
            raise Refusal("missing", "What was found is a spike, or has too few samples per cycle.")
        density = density + at_nyquist[:, None] * _folded_back(frequency, size, pair.period)
    filled = float(taper @ taper) / size
    power = energy / density
    signal = _signal_power(power, filled, max(3, round(_REACH * size / pair.period)))
    weight = 2 * np.sqrt(signal[0] * signal[1]) / (filled + signal[0] + signal[1])
    used = np.flatnonzero(weight)
    if used.size < 2:
        raise Refusal("missing", "The two echoes share no band above the noise. Average more shots.")

    cross = (
        spectra[0].conj() * spectra[1] / (density if density.ndim == 1 else np.sqrt(density[0] * density[1]))
    )
    points = fast_length(2 * high)
    lines = np.zeros((3, points), complex)
    lines[0, low:high] = weight * cross
    lines[1:, low:high] = spectra * (signal / (signal + filled))
    curves = np.abs(np.asarray(fft.ifft(lines, norm="forward")))
    omega, weight, cross = 2 * np.pi * frequency[used], weight[used], cross[used]
    terms = weight * cross
    moment = np.abs(terms) * omega
    carrier = float(moment @ omega / moment.sum())
    summit = (int(curves[0].argmax()) + points // 2) % points - points // 2
    lags, scores = _crests(terms, omega, carrier, summit * size / points)
    best = 2 * int(scores[::2].argmax())
    lag = float(lags[best])

    aligned = cross * np.exp(1j * omega * lag)
    total = power[0, used] + power[1, used]
    lever = weight * omega
    curvature = float(lever * omega @ aligned.real)
    if curvature <= 0 and scores[1::2].max() > scores[best]:
        raise Refusal("polarity", "The far echo fits better the other way up. Check the polarity.")
    if curvature <= 0:
        raise Refusal("missing", "The two echoes are not alike. Check the gates, or average more shots.")
    lag -= float(lever @ aligned.imag) / curvature
    variance = float(lever**2 @ np.maximum(total - filled, filled)) / 2 / curvature**2
    misfit = _misfit(aligned.imag, total, weight * np.abs(cross), filled)

    rivals = np.delete(scores[::2], best // 2)
    distance = np.abs((np.arange(points) - summit + points // 2) % points - points // 2) * (size / points)
    remote = curves[0][distance > 2.5 * 2 * np.pi / carrier].max(initial=-np.inf)
    cycle_odds = -float(np.logaddexp.reduce((np.append(rivals, remote) - scores[best]) / misfit))
    opposite = 1 + 2 * int(scores[1::2].argmax())
    polarity_odds = float(scores[best] - scores[opposite])
    if polarity_odds < 0 and misfit > 1:
        # Judge by the scatter of whichever polarity fits.
        quadrature = (cross * np.exp(1j * omega * lags[opposite])).imag
        polarity_odds *= misfit / _misfit(quadrature, total, weight * np.abs(cross), filled)
    near, far = _shapes(curves[1:] * (2 / size), size / points, pair, noise.rms)
    return Match(
        lag,
        math.sqrt(variance * misfit),
        cycle_odds,
        polarity_odds / misfit,
        misfit,
        2 * math.pi / carrier,
        near,
        far,
    )


def _power_at_nyquist(spectra: Complexes, size: int, noise: Noise) -> Floats:
    """Of each echo, where it clearly exceeds the noise."""
    count = max(2, size // 10)
    top = spectra[:, -count:]
    power = (top.real**2 + top.imag**2).sum(axis=1) / count
    expected = size * float(noise.density[-max(2, noise.density.size // 5) :].mean())
    return (power - expected) * (power > expected * (1.3 + 4 / math.sqrt(count)))


def _folded_back(frequency: Floats, size: int, period: float) -> Floats:
    """Aliased power over that at Nyquist's frequency, for the 1/f² spectrum of a burst's corners."""
    images = (0.5 / (1 - frequency)) ** 4 + (0.5 / (1 + frequency)) ** 4
    # Unlike noise, what comes from one corner adds up in step from bin to bin.
    return images / 2 * (1 + 0.5 * size * np.abs(frequency - 1 / period))


def _signal_power(power: Floats, filled: float, reach: int) -> Floats:
    """Each echo's own power. It rests on magnitudes alone, so it favours no lag.

    Bins that are loud by chance would vote for a cycle at random. So only those far above the noise
    count singly; the others share what their neighbours within `reach` have beyond doubt.
    """
    smooth = 0.5 * power
    smooth[:, 1:] += 0.25 * power[:, :-1]
    smooth[:, :-1] += 0.25 * power[:, 1:]
    total = smooth[0] + smooth[1]
    clear = total > _CLEAR * filled
    kernel = np.ones(2 * reach + 1)
    count = np.convolve(~clear, kernel)[reach:-reach] + 1e-9
    excess = np.convolve(np.where(clear, 0, total), kernel)[reach:-reach] / count - 2 * filled
    diffuse = np.maximum(excess - _DOUBT * np.sqrt(2 * filled / count), 0)
    # Likewise the far echo's share of the power is that of the neighbourhood, unless its own is clear.
    near, far = (np.convolve(row, kernel)[reach:-reach] for row in np.maximum(smooth - filled, 0) * clear)
    overall = (far.sum() + 1e-9) / (near.sum() + far.sum() + 2e-9)
    share = (far + 20 * overall) / (near + far + 20)
    both = np.where(clear, total - 2 * filled, diffuse)
    shared = np.minimum(both, _widest_skirt(both)) * np.array([1 - share, share])
    return np.where(clear, np.minimum(shared, 2 * smooth), shared)


def _widest_skirt(power: Floats) -> Floats:
    """No burst with this main lobe has much more in its sidelobes than a rectangular one, with 1/(πΔfT)²."""
    peak = int(power.argmax())
    lobe = float(power.sum()) / (power[peak] or 1.0)
    return _SKIRT * power[peak] * (lobe / np.pi) ** 2 / ((np.arange(power.size) - peak) ** 2 + 1e-9)


def _crests(terms: Complexes, omega: Floats, carrier: float, summit: float) -> tuple[Floats, Floats]:
    """Lags and likelihoods of the crests around the envelope's summit, and (odd places) the troughs."""
    slopes = terms * omega
    summit -= float(np.angle(slopes @ np.exp(1j * omega * summit))) / carrier
    lags = summit + _HALF_CYCLES * (np.pi / carrier)
    for _ in range(2):
        turn = np.angle(_SIGNS * (np.exp(1j * np.outer(lags, omega)) @ slopes))
        lags = lags - np.clip(turn, -0.7, 0.7) / carrier
    return lags, _SIGNS * (np.exp(1j * np.outer(lags, omega)) @ terms).real


def _misfit(quadrature: Floats, total: Floats, strength: Floats, filled: float) -> float:
    """Birge's ratio for the phases, where they scatter by more than chance allows."""
    share = strength / (strength + 4 + 0.01 * strength.max())
    count = float(share.sum() ** 2 / (share @ share))
    freedom = max(count * filled - 1, 1.0)
    ratio = (
        float(share @ (quadrature**2 / (total + 1e-12)) / share.sum()) * 2 / filled * (freedom + 1) / freedom
    )
    # Wilson and Hilferty's approximation to the 99.5 % point of chi-squared.
    spread = 2 / (9 * freedom)
    return ratio if ratio > (1 - spread + 2.6 * math.sqrt(spread)) ** 3 else 1.0


def _shapes(envelopes: Floats, step: float, pair: Pair, rms: float) -> list[Shape]:
    place = np.arange(envelopes.shape[1]) * step
    heights = envelopes.max(axis=1)
    mass = np.maximum(envelopes - 0.3 * heights[:, None], 0)
    mass /= mass.sum(axis=1, keepdims=True)
    centres = mass @ place
    widths = np.sqrt(np.maximum(mass @ place**2 - centres**2, 0))
    inner = [round(pair.margins[0] / 2 / step), round((pair.length - pair.margins[1] / 2) / step) - 1]
    edges = (envelopes[:, inner].max(axis=1) - 2 * rms) / heights
    return [Shape(*row) for row in np.array([heights, centres, widths, edges]).T.tolist()]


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
    return taper, baseline, np.stack([1 - rising, rising])
