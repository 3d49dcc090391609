"""Pulse-echo traces with a known delay, built without the simulator's code or its method.

The simulator filters a drive's spectrum through a resonator. Here an echo is a formula in time, and
absorption is a convolution with a Gaussian, which is what exp(-a f²) amounts to.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import signal

from liquidbench.analysis.trace import Trace

ENVELOPES = ("rectangular", "hann", "gaussian", "tukey", "ringing", "ringing twice")
_FINE = 256


@dataclass(frozen=True)
class _Burst:
    envelope: str
    cycles: float
    ring_cycles: float
    phase: float

    @property
    def span(self):
        return -self.cycles - 4, 2 * self.cycles + 18 * self.ring_cycles

    def at(self, t):
        """The wave at `t` cycles after its start."""
        n = self.cycles
        inside = (t >= 0) & (t <= n)
        if self.envelope == "rectangular":
            height = np.where(inside, 1.0, 0.0)
        elif self.envelope == "hann":
            height = np.where(inside, np.sin(np.pi * t / n) ** 2, 0.0)
        elif self.envelope == "gaussian":
            height = np.exp(-0.5 * ((t - n / 2) / (n / 4)) ** 2)
        elif self.envelope == "tukey":
            height = np.sin(np.pi / 2 * np.clip(np.minimum(t, n - t) / (0.2 * n), 0, 1)) ** 2
        else:
            # The step response of one resonator, or of two in series.
            on, off = (np.maximum(t - at, 0) / self.ring_cycles for at in (0, n))
            twice = 0 if self.envelope == "ringing" else 1
            height = np.exp(-off) * (1 + twice * off) - np.exp(-on) * (1 + twice * on)
        return height * np.sin(2 * np.pi * (t + self.phase))


@lru_cache(maxsize=8)
def _finely_sampled(burst):
    grid = np.arange(*burst.span, 1 / _FINE)
    return grid, burst.at(grid)


@lru_cache(maxsize=64)
def _absorbed(burst, nepers):
    grid, wave = _finely_sampled(burst)
    width = _FINE * np.sqrt(nepers / 2) / np.pi
    kernel = signal.windows.gaussian(2 * round(6 * width) + 1, width)
    return grid, signal.fftconvolve(wave, kernel / kernel.sum(), "same")


@dataclass(frozen=True)
class Scene:
    speed_m_s: float = 1500.0
    near_m: float = 0.020
    far_m: float = 0.029875
    carrier_Hz: float = 8e6
    cycles: float = 10
    envelope: str = "ringing"
    ring_cycles: float = 1.5
    phase: float = 0.0
    """Of the carrier at the burst's start, in cycles."""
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

    @cached_property
    def times_s(self):
        return self.start_s + np.arange(round((self.end_s - self.start_s) * self.rate_Hz)) / self.rate_Hz

    def packet(self, arrival_s, nepers):
        burst = _Burst(self.envelope, self.cycles, self.ring_cycles, self.phase)
        t = (self.times_s - arrival_s) * self.carrier_Hz
        within = slice(*np.searchsorted(t, burst.span))
        wave = np.zeros(t.size)
        if t[within].size:
            wave[within] = np.interp(t[within], *_absorbed(burst, nepers)) if nepers else burst.at(t[within])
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

    @cached_property
    def bound_s(self):
        """Rounding to the digitiser's codes counts as noise."""
        step = 2 * self.full_scale / (2**self.bits - 1) if self.bits else 0.0
        return cramer_rao_s(*self.pair, np.hypot(self.sigma, step / 12**0.5), 1 / self.rate_Hz)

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


def random_scene(rng, snr_dB):
    """Any burst, liquid and digitiser that the engine is meant for, in the cell of Javed et al."""
    carrier_Hz = rng.choice([8e6, 8e6, rng.uniform(2e6, 20e6)])
    speed_m_s = rng.uniform(700, 2500)
    gap_cycles = 2 * (Scene.far_m - Scene.near_m) / speed_m_s * carrier_Hz
    cycles = min(rng.choice([1, 2, 3, 5, 10, 10, 20, 30]), int(0.45 * gap_cycles))
    far = rng.uniform(0.2, 1.0)
    offset = rng.choice([0, rng.uniform(-0.5, 0.5)])
    scene = Scene(
        speed_m_s=speed_m_s,
        carrier_Hz=carrier_Hz,
        cycles=cycles,
        envelope=rng.choice(ENVELOPES),
        ring_cycles=min(rng.uniform(0.5, 3), gap_cycles / 20),
        phase=rng.choice([0, 0, rng.random()]),
        rate_Hz=carrier_Hz * rng.choice([5, rng.uniform(5, 16), 12.5, 31.25]),
        start_s=rng.choice([0, -2e-6, 5e-6]),
        end_s=rng.choice([100e-6, 4.5 * Scene.near_m / speed_m_s + 5e-6]),
        latency_s=rng.choice([0, rng.uniform(0, 0.5e-6)]),
        far=far,
        second_trip=rng.choice([0, rng.uniform(0.1, 0.8)], p=[0.2, 0.8]),
        absorption=rng.choice([0, rng.uniform(0, 0.3), rng.uniform(0, 1.5)]),
        drive=rng.choice([0, 3, 20]),
        snr_dB=snr_dB,
        offset=offset,
    )
    if rng.random() < 0.5:
        return scene
    full_scale = rng.uniform(1.1, 2) * (np.abs(sum(scene.pair)).max() + abs(offset) + 4 * scene.sigma)
    return scene.but(full_scale=full_scale, bits=rng.choice([0, 8, 8, 12]))


def cramer_rao_s(near, far, sigma, interval_s):
    """The bound on the delay of two known waveforms in white noise: var = σ² Σ 1/∫s′²."""
    omega = 2 * np.pi * np.fft.rfftfreq(near.size, interval_s)
    slopes = [2 * np.sum(np.abs(omega * np.fft.rfft(echo)) ** 2) / echo.size for echo in (near, far)]
    return sigma * np.sqrt(sum(1 / slope for slope in slopes))
