"""What a real pulser and a real reflector do: a late drive burst, an unknown polarity, close echoes."""

from dataclasses import replace

import numpy as np
import pytest

from liquidbench.acquisition.echo import EchoTracker, find_delay
from liquidbench.analysis.errors import InputError
from liquidbench.analysis.trace import Trace
from liquidbench.config.rig import Cell
from tests.support.echo_trials import CELL, assert_timed
from tests.support.traces import Scene

SCENE = Scene(rate_Hz=64e6, start_s=0.0, end_s=60e-6)


@pytest.mark.parametrize("method", ["spectrum", "peak"])
def test_auto_follows_the_polarity_of_each_trace(method, rng):
    tracker = EchoTracker(**CELL, inverted="auto", method=method)
    for far in (0.6, -0.6, -0.6, 0.6):
        echo = tracker.update(SCENE.but(far=far).trace(rng))
        assert_timed(echo, SCENE)
        assert echo.inverted is (far < 0)


def test_auto_refuses_a_trace_that_does_not_show_the_polarity(rng):
    scene = SCENE.but(envelope="hann", cycles=30, snr_dB=21)
    traces = [scene.trace(rng) for _ in range(10)]
    undecided = [
        trace for trace in traces if "does not show" in find_delay(trace, **CELL, inverted="auto").reason
    ]
    assert len(undecided) >= 5
    assert any(find_delay(trace, **CELL).ok for trace in undecided)


def test_auto_refuses_an_echo_that_is_turned_by_a_quarter_cycle(rng):
    turned = 0.6 * SCENE.but(phase=0.25, envelope="hann").echo(0, 1)
    values = SCENE.but(envelope="hann").echo(1, 0) + turned + rng.normal(0, 0.003, turned.size)
    assert find_delay(Trace(values, 1 / SCENE.rate_Hz), **CELL, inverted="auto").code == "polarity"


def test_the_setting_is_true_false_or_auto():
    heater = {"channel": 1, "probe": "cell", "resistance_ohm": 9, "gain_W_per_K": 1, "integral_time_s": 9}
    assert Cell(inverted="auto", heaters={"main": heater}).inverted == "auto"
    with pytest.raises(ValueError, match='true, false or "auto"'):
        Cell(inverted="upright", heaters={"main": heater})
    with pytest.raises(InputError, match='true, false or "auto"'):
        EchoTracker(inverted="upright")


def late(rng, by_s, **changes):
    """A record that starts before the burst, and counts its time from there."""
    return replace(SCENE.but(start_s=-by_s, **changes).trace(rng), start_s=0.0)


@pytest.mark.parametrize("drive", [0.5, 1.3, 20])
@pytest.mark.parametrize("by_s", [0.7e-6, 3e-6, 8e-6])
def test_a_late_drive_burst_is_not_timed(by_s, drive, rng):
    assert_timed(find_delay(late(rng, by_s, drive=drive)), SCENE)


def test_a_late_drive_burst_and_one_echo_are_no_pair(rng):
    assert find_delay(late(rng, 2e-6, drive=1.3, far=0, second_trip=0)).code == "missing"


def test_a_signal_that_may_be_the_drive_burst_is_refused(rng):
    echo = find_delay(late(rng, 15e-6, drive=1.3))
    assert (echo.code, "drive burst" in echo.reason) == ("ambiguous", True)


def test_a_gate_on_the_drive_burst_is_warned_of(rng):
    trace = SCENE.but(start_s=-2e-6, drive=1.3).trace(rng)
    assert "drive burst" in find_delay(trace, gates_s=(-1e-6, 4e-6, 25e-6, 31e-6)).warnings[-1]


def test_close_echoes_of_a_few_counts(rng):
    times_us = 0.08 * np.arange(600)
    values = rng.normal(0, 0.24, times_us.size)
    for at_us, height in ((15, 9), (19, 6)):
        after = np.maximum(times_us - at_us, 0) / 0.5
        values += height * after**2 * np.exp(2 - 2 * after) * np.sin(2 * np.pi * after)
    echo = find_delay(Trace(np.rint(values), 0.08e-6))
    assert echo.gates_s[2] < echo.gates_s[1]
    assert echo.delay_s == pytest.approx(4e-6, abs=1e-8)
