"""Pulse-echo traces with a known delay, built without the simulator's code or its method.

The simulator filters a drive's spectrum through a resonator. Here an echo is a formula in time, and
absorption is a convolution with a Gaussian, which is what exp(-a f²) amounts to.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from liquidbench.analysis.trace import Trace

ENVELOPES = ("rectangular", "hann", "gaussian", "ringing")
_FINE = 256


@dataclass(frozen=True)
class Scene:
    speed_m_s: float = 1500.0
    near_m: float = 0.020
    far_m: float = 0.029875
    carrier_Hz: float = 8e6
    cycles: float = 10
    envelope: str = "ringing"
    ring_cycles: float = 1.5
    rate_Hz: float = 250e6
    start_s: float = -2e-6
    end_s: float = 98e-6
    latency_s: float = 0.2e-6
    far: float = 0.6
    """Height before absorption, over the near echo's; negative for an inverted one."""
    second_trip: float = 0.4
    absorption: float = 0.1
    """Nepers at the carrier that the far echo loses more than the near one."""
    drive: float = 20.0
    snr_dB: float | None = 40.0
    noise: str = "white"
    offset: float = 0.0
    full_scale: float | None = None
    bits: int | None = None

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def delay_s(self):
        return 2 * (self.far_m - self.near_m) / self.speed_m_s

    @property
    def times_s(self):
        return self.start_s + np.arange(round((self.end_s - self.start_s) * self.rate_Hz)) / self.rate_Hz

    def burst(self, t):
        """The wave at `t` cycles after its start."""
        n = self.cycles
        inside = (t >= 0) & (t <= n)
        if self.envelope == "rectangular":
            height = inside * 1.0
        elif self.envelope == "hann":
            height = inside * np.sin(np.pi * t / n) ** 2
        elif self.envelope == "gaussian":
            height = np.exp(-0.5 * ((t - n / 2) / (n / 4)) ** 2)
        else:
            built_up = -np.expm1(-np.clip(t, 0, n) / self.ring_cycles)
            height = built_up * np.exp(-np.maximum(t - n, 0) / self.ring_cycles)
        return height * np.sin(2 * np.pi * t)

    def packet(self, arrival_s, nepers):
        t = (self.times_s - arrival_s) * self.carrier_Hz
        first, last = -self.cycles - 4, 2 * self.cycles + 14 * self.ring_cycles
        within = slice(*np.searchsorted(t, [first, last]))
        wave = np.zeros(t.size)
        if nepers:
            grid = np.arange(first, last, 1 / _FINE)
            blurred = ndimage.gaussian_filter1d(
                self.burst(grid), _FINE * np.sqrt(nepers / 2) / np.pi, truncate=6
            )
            wave[within] = np.interp(t[within], grid, blurred)
        else:
            wave[within] = self.burst(t[within])
        return wave

    def echo(self, near_trips, far_trips):
        path_m = near_trips * self.near_m + far_trips * self.far_m
        nepers = self.absorption * (path_m - self.near_m) / (self.far_m - self.near_m)
        return self.packet(2 * path_m / self.speed_m_s + self.latency_s, nepers)

    @cached_property
    def pair(self):
        return self.echo(1, 0), self.far * self.echo(0, 1)

    @cached_property
    def clean(self):
        trip = self.second_trip
        later = trip * self.echo(2, 0) + trip**2 * self.echo(3, 0)
        later += trip * self.far * (0.5 * self.echo(1, 1) + self.far * self.echo(0, 2))
        return self.drive * self.packet(0.0, 0) + sum(self.pair) + later + self.offset

    @cached_property
    def sigma(self):
        """The far echo's peak over the noise is `snr_dB`; with no far echo, the near one's is."""
        peak = np.abs(self.pair[1 if self.far else 0]).max()
        return 0.0 if self.snr_dB is None else peak * 10 ** (-self.snr_dB / 20)

    @property
    def bound_s(self):
        return cramer_rao_s(*self.pair, self.sigma, 1 / self.rate_Hz)

    def trace(self, rng):
        values = self.clean + self.sigma * self._unit_noise(rng, self.clean.size)
        if self.full_scale:
            values = np.clip(values, -self.full_scale, self.full_scale)
            if self.bits:
                step = 2 * self.full_scale / (2**self.bits - 1)
                values = np.rint((values + self.full_scale) / step) * step - self.full_scale
        return Trace(values, 1 / self.rate_Hz, self.start_s)

    def _unit_noise(self, rng, size):
        noise = rng.standard_normal(size)
        if self.noise == "white":
            return noise
        carrier = self.carrier_Hz / self.rate_Hz
        if self.noise == "low-pass":
            noise = signal.lfilter(*signal.butter(2, min(1.5 * carrier, 0.45), fs=1), noise)
        elif self.noise == "tuned":
            noise = signal.lfilter(*signal.iirpeak(carrier, 2, fs=1), noise)
        elif self.noise == "wander":
            noise += 0.1 * np.sqrt(carrier) * np.cumsum(rng.standard_normal(size))
            return noise
        elif self.noise == "hum":
            return noise + 5 * np.sin(2 * np.pi * (0.13 * carrier * np.arange(size) + rng.random()))
        return noise / noise.std()


def cramer_rao_s(near, far, sigma, interval_s):
    """The bound on the delay of two known waveforms in white noise: var = σ² Σ 1/∫s′²."""
    omega = 2 * np.pi * np.fft.rfftfreq(near.size, interval_s)
    slopes = [2 * np.sum(np.abs(omega * np.fft.rfft(echo)) ** 2) / echo.size for echo in (near, far)]
    return sigma * np.sqrt(sum(1 / slope for slope in slopes))
