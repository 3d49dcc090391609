"""The voltage on the quartz, computed forwards from the drive, the paths and the liquid."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from ..world import Drive

__all__: list[str] = []

_QUARTZ_Q = 5.0
_TRANSDUCTION = 0.05
_STEEL_REFLECTION = 0.92
_QUARTZ_REFLECTION = 0.75
_QUARTZ_TRANSMISSION = 0.2
_SPREADING_PER_M = 4.0
_ELECTRONICS_DELAY_S = 85e-9
_RECEIVER_LIMIT_V = 2.0
_RINGING_S = 4e-6
_ROUND_TRIPS = 4


@dataclass(frozen=True)
class Medium:
    """The cell's acoustic properties at one moment."""

    near_m: float
    far_m: float
    speed_m_s: float
    absorption_s2_per_m: float
    """Amplitude absorption over frequency squared."""
    resonance_Hz: float = 8e6
    inverted: bool = False
    radius_m: float | None = None
    """Of the quartz. Without it, the waves are plane."""


def burst_drive(frequency_Hz: float, cycles: float, amplitude_Vpp: float) -> Drive:
    phase = 2 * np.pi * np.arange(round(20 * cycles) + 1) / 20
    return Drive(tuple(amplitude_Vpp / 2 * np.sin(phase)), 20 * frequency_Hz)


def clean_trace(
    drive: Drive, medium: Medium, start_s: float, interval_s: float, count: int
) -> NDArray[np.float64]:
    """The drive burst, its ring-down and the echoes, without noise."""
    samples = math.ceil((len(drive.volts) / drive.sample_rate_Hz + 2 * _RINGING_S) / interval_s)
    length = fft.next_fast_len(samples) or samples
    frequency = fft.rfftfreq(length, interval_s)
    spectrum = _spectrum(drive, length, interval_s, 6 * medium.resonance_Hz)
    relative = frequency / medium.resonance_Hz
    quartz = (1j * relative / _QUARTZ_Q) / (1 - relative**2 + 1j * relative / _QUARTZ_Q)

    trace = np.zeros(count)
    # The drive itself comes first, with no path.
    for path_m, strength in [(0.0, 0.0), *_paths(medium)]:
        arrival_s = path_m / medium.speed_m_s + _ELECTRONICS_DELAY_S if path_m else 0.0
        first = math.floor((arrival_s - _RINGING_S / 2 - start_s) / interval_s)
        if not -length < first < count:
            continue
        if path_m:
            loss = np.exp(-(medium.absorption_s2_per_m * frequency**2 + _SPREADING_PER_M) * path_m)
            packet = spectrum * quartz**2 * loss * _TRANSDUCTION * strength
            if medium.radius_m:
                rounded = round(path_m, 4), round(medium.speed_m_s)
                packet *= _diffraction(*rounded, medium.radius_m, length, interval_s)
        else:
            packet = spectrum * (1 + 0.5 * quartz)
        lag_s = arrival_s - (start_s + first * interval_s)
        volts = np.asarray(fft.irfft(packet * np.exp(-2j * np.pi * frequency * lag_s), length))
        low, high = max(first, 0), min(first + length, count)
        trace[low:high] += volts[low - first : high - first]
    return np.clip(trace, -_RECEIVER_LIMIT_V, _RECEIVER_LIMIT_V)


@lru_cache(maxsize=32)
def _spectrum(drive: Drive, length: int, interval_s: float, top_Hz: float) -> NDArray[np.complex128]:
    frequency = fft.rfftfreq(length, interval_s)
    band = frequency < min(top_Hz, drive.sample_rate_Hz / 2)
    turns = np.outer(frequency[band], np.arange(len(drive.volts)) / drive.sample_rate_Hz)
    spectrum = np.zeros(frequency.size, complex)
    spectrum[band] = np.exp(-2j * np.pi * turns) @ drive.volts / (drive.sample_rate_Hz * interval_s)
    return spectrum


@lru_cache(maxsize=256)
def _diffraction(
    path_m: float, speed_m_s: float, radius_m: float, length: int, interval_s: float
) -> NDArray[np.complex128]:
    """The mean pressure on a piston, in the closed form of Bass, J. Acoust. Soc. Am. 30, 602 (1958)."""
    ka = 2 * np.pi * fft.rfftfreq(length, interval_s)[1:] * radius_m / speed_m_s
    x = ka / radius_m * (math.hypot(path_m, 2 * radius_m) - path_m) / 2
    j0, j1, share = special.j0(x), special.j1(x), (x / ka) ** 2
    rest = (1 - share / 2) * (j0 + 1j * j1) + share * 1j * j1 / x
    return np.concatenate([[0.0], 1 - np.exp(-1j * x) * rest])


def _paths(medium: Medium) -> list[tuple[float, float]]:
    """Length and relative amplitude of each echo path, on one side of the quartz or through it."""
    paths = []
    for near in range(_ROUND_TRIPS + 1):
        for far in range(_ROUND_TRIPS + 1 - near):
            trips = near + far
            if trips == 0:
                continue
            strength = _STEEL_REFLECTION**trips * _QUARTZ_REFLECTION ** (trips - 1)
            if near and far:
                strength *= 2 * _QUARTZ_TRANSMISSION / _QUARTZ_REFLECTION
            if medium.inverted and far % 2:
                strength = -strength
            paths.append((2 * (near * medium.near_m + far * medium.far_m), strength))
    return paths
