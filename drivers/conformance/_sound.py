"""Checks for oscilloscopes. They need a repeating trigger, and a burst of over 0.5 V that starts with it."""

import math

import numpy as np

from ..errors import SettingError
from ..roles import Oscilloscope
from ._check import Subject, check, expect_error, require


@check(Oscilloscope)
def a_shot_covers_the_window_finely_enough(subject: Subject) -> None:
    for start_s, span_s, interval_s in ((20e-6, 30e-6, 4e-9), (-2e-6, 90e-6, 8e-9)):
        subject.driver.set_window(start_s, span_s, interval_s)
        shot = subject.driver.acquire()
        end_s = shot.start_s + shot.volts.size * shot.sample_interval_s
        require(
            0 < shot.sample_interval_s <= 1.001 * interval_s, f"it samples every {shot.sample_interval_s} s"
        )
        require(
            shot.start_s <= start_s + 1e-12 and end_s >= start_s + span_s,
            f"it records {shot.start_s} to {end_s} s, for a window of {span_s} s from {start_s} s",
        )


@check(Oscilloscope)
def time_starts_at_the_trigger_and_clipping_shows(subject: Subject) -> None:
    driver = subject.driver
    driver.set_window(-5e-6, 20e-6, 4e-9)
    half_range_V = driver.set_range(0.1)
    require(0.1 <= half_range_V <= 0.25, f"asked for ±0.1 V, it sets ±{half_range_V} V")
    shot = driver.acquire()
    low_V, high_V = shot.limits_V
    require(low_V < -0.095 and high_V > 0.095, f"at ±0.1 V it clips at {shot.limits_V}")
    clipped = np.flatnonzero((shot.volts <= low_V) | (shot.volts >= high_V))
    require(clipped.size, "a burst far beyond the range does not reach `limits_V`")
    first_s = shot.start_s + clipped[0] * shot.sample_interval_s
    require(abs(first_s) < 0.3e-6, f"the burst that triggers it starts at {first_s} s")


@check(Oscilloscope)
def each_shot_is_a_new_one(subject: Subject) -> None:
    subject.driver.set_window(10e-6, 20e-6, 4e-9)
    subject.driver.set_range(0.05)
    first, second = subject.driver.acquire(), subject.driver.acquire()
    require(not np.array_equal(first.volts, second.volts), "two shots have the same noise")


@check(Oscilloscope)
def an_impossible_window_or_range_is_refused(subject: Subject) -> None:
    for window in ((0.0, -1e-6, 4e-9), (0.0, math.nan, 4e-9), (0.0, 5.0, 1e-12)):
        with expect_error(subject, f"the window {window}", SettingError):
            subject.driver.set_window(*window)
    with expect_error(subject, "a range of 0 V", SettingError):
        subject.driver.set_range(0.0)
