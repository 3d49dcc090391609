"""Seeded trials of the echo engine on either generator, for the tests and the benchmark."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from liquidbench.acquisition.echo import find_delay
from liquidbench.analysis.trace import Trace
from liquidbench.simulators.sound.acoustics import Medium, burst_drive, clean_trace
from tests.support.traces import Scene, cramer_rao_s

CELL = {"near_m": Scene.near_m, "far_m": Scene.far_m}


@dataclass(frozen=True)
class SimulatedScene:
    """The simulator's quartz and liquid, with as much of `Scene`'s interface as a trial needs."""

    speed_m_s: float = 1500.0
    cycles: float = 10
    absorption_s2_per_m: float = 200e-15
    rate_Hz: float = 250e6
    start_s: float = -2e-6
    end_s: float = 98e-6
    snr_dB: float = 40.0
    inverted: bool = False
    bits: int | None = None
    near_m = Scene.near_m
    far_m = Scene.far_m
    carrier_Hz = 8e6

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def delay_s(self):
        return 2 * (self.far_m - self.near_m) / self.speed_m_s

    @cached_property
    def clean(self):
        medium = Medium(
            self.near_m, self.far_m, self.speed_m_s, self.absorption_s2_per_m, inverted=self.inverted
        )
        count = round((self.end_s - self.start_s) * self.rate_Hz)
        drive = burst_drive(self.carrier_Hz, self.cycles, 10.0)
        return clean_trace(drive, medium, self.start_s, 1 / self.rate_Hz, count)

    @property
    def pair(self):
        return [self.clean[gate] for gate in true_gates(self)]

    @cached_property
    def sigma(self):
        return np.abs(self.pair[1]).max() * 10 ** (-self.snr_dB / 20)

    @cached_property
    def bound_s(self):
        return cramer_rao_s(*self.pair, np.hypot(self.sigma, self.step / 12**0.5), 1 / self.rate_Hz)

    @cached_property
    def step(self):
        """The digitiser's, in a range that just holds the near echo and the noise."""
        return 2 * (1.3 * np.abs(self.pair[0]).max() + 5 * self.sigma) / 2**self.bits if self.bits else 0.0

    def trace(self, rng):
        values = self.clean + rng.normal(0, self.sigma, self.clean.size)
        if self.bits:
            top = 2 ** (self.bits - 1)
            values = self.step * np.clip(np.rint(values / self.step), -top, top - 1)
        return Trace(values, 1 / self.rate_Hz, self.start_s)


def true_gates(scene):
    """Slices of equal length around the two echoes, placed from the true speed."""
    length = round((scene.cycles + 16) / scene.carrier_Hz * scene.rate_Hz)
    arrivals_s = (2 * path_m / scene.speed_m_s for path_m in (scene.near_m, scene.far_m))
    starts = (round((t - 2 / scene.carrier_Hz - scene.start_s) * scene.rate_Hz) for t in arrivals_s)
    return [slice(start, start + length) for start in starts]


def at_speeds(scene, count, rng, repeats=10):
    """`count` scenes in all, whose echoes fall differently on the samples."""
    for _ in range(count // repeats):
        yield from [scene.but(speed_m_s=scene.speed_m_s * rng.uniform(0.99, 1.01))] * repeats


@dataclass
class Tally:
    """The results of one method on a series of traces."""

    codes: Counter = field(default_factory=Counter)
    wrong_cycles: int = 0
    over_bound: list = field(default_factory=list)
    over_u: list = field(default_factory=list)

    def add(self, scene, delay_s, u_delay_s=None, code="ok"):
        self.codes[code] += 1
        if delay_s is None:
            return
        error_s = delay_s - scene.delay_s
        if abs(error_s) * scene.carrier_Hz > 0.25:
            self.wrong_cycles += 1
            return
        self.over_bound.append(error_s / scene.bound_s)
        if u_delay_s is not None:
            self.over_u.append(error_s / u_delay_s)

    def add_echo(self, scene, echo):
        self.add(scene, echo.delay_s, echo.u_delay_s, echo.code)

    @property
    def accepted(self):
        return self.codes["ok"] / self.codes.total()

    @property
    def rms_over_bound(self):
        """Of the delays on the right cycle."""
        return float(np.sqrt(np.mean(np.square(self.over_bound)))) if self.over_bound else np.nan

    @property
    def coverage(self):
        return float(np.mean(np.abs(self.over_u) <= 2)) if self.over_u else np.nan


def tally(scenes, rng, **options):
    result = Tally()
    for scene in scenes:
        result.add_echo(
            scene, find_delay(scene.trace(rng), near_m=scene.near_m, far_m=scene.far_m, **options)
        )
    return result


def assert_timed(echo, scene):
    assert echo.ok, echo.reason
    assert abs(echo.delay_s - scene.delay_s) < min(4 * echo.u_delay_s, 0.05 / scene.carrier_Hz)


def plus(trace, wave):
    return replace(trace, values=trace.values + wave)
