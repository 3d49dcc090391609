"""Finding the right two echoes: from the distances, in gates, or by order of arrival."""

from dataclasses import replace

import numpy as np
import pytest

from liquidbench.acquisition.echo import find_delay
from tests.support.echo_trials import CELL, SimulatedScene, assert_timed, plus
from tests.support.traces import Scene

SCENE = Scene(rate_Hz=100e6)


@pytest.mark.parametrize("speed_m_s", [700, 1000, 1250, 1400, 2000, 2500])
@pytest.mark.parametrize(
    "scene",
    [SCENE.but(far=0.15, second_trip=0.8), SimulatedScene(cycles=30, rate_Hz=100e6)],
    ids=["strong second trip", "simulator"],
)
def test_the_distances_find_the_pair_at_any_speed(scene, speed_m_s, rng):
    scene = scene.but(speed_m_s=speed_m_s)
    echo = find_delay(scene.trace(rng), **CELL)
    assert_timed(echo, scene)
    assert echo.speed_m_s == pytest.approx(speed_m_s, rel=1e-4)
    assert echo.carrier_Hz == pytest.approx(8e6, rel=0.05)
    assert echo.snr_dB == pytest.approx(40, abs=1.5)


@pytest.mark.parametrize(
    "changes",
    [
        {"carrier_Hz": 0.5e6, "cycles": 2, "ring_cycles": 0.3, "rate_Hz": 10e6},
        {"carrier_Hz": 50e6, "rate_Hz": 250e6},
        {"cycles": 1, "envelope": "hann"},
        {"far": 0.01},
        {"far": 3.0, "second_trip": 0.1},
        {"offset": 100.0},
        {"snr_dB": None},
        {"full_scale": 1.5, "bits": 8, "offset": 0.2},
        {"start_s": 24e-6, "end_s": 44e-6},
        {"near_m": 0.005, "far_m": 0.012, "end_s": 40e-6},
        {"far_m": 0.0385, "cycles": 3, "ring_cycles": 0.5, "far": 0.9},
        {"far_m": 0.0415, "cycles": 3, "ring_cycles": 0.5, "far": 0.2},
        {"speed_m_s": 2500, "cycles": 28, "envelope": "rectangular", "latency_s": -1.75e-6},
    ],
    ids=str,
)
def test_unusual_cells_and_records(changes, rng):
    scene = SCENE.but(**changes)
    assert_timed(find_delay(scene.trace(rng), near_m=scene.near_m, far_m=scene.far_m), scene)


def test_the_distances_need_only_be_roughly_right(rng):
    assert_timed(find_delay(SCENE.trace(rng), near_m=0.0195, far_m=0.0305), SCENE)


def test_a_drive_that_rings_and_a_baseline_that_recovers(rng):
    after_s = np.maximum(SCENE.times_s, 0)
    tail = 30 * np.exp(-after_s / 3e-6) * np.sin(2 * np.pi * 8e6 * after_s) + 3 * np.exp(-after_s / 15e-6)
    assert_timed(find_delay(plus(SCENE.trace(rng), tail), **CELL), SCENE)


@pytest.mark.parametrize("scale", [1e-6, 2**23])
def test_any_unit(scale, rng):
    trace = SCENE.trace(rng)
    scaled = find_delay(replace(trace, values=scale * trace.values), **CELL)
    assert scaled.delay_s == pytest.approx(find_delay(trace, **CELL).delay_s, abs=1e-13)


@pytest.mark.parametrize("scene", [SCENE.but(far=-0.6), SimulatedScene(inverted=True, rate_Hz=100e6)])
def test_inverted_polarity_is_a_setting(scene, rng):
    assert_timed(find_delay(scene.trace(rng), **CELL, inverted=True), scene)


def test_gates_choose_any_pair(rng):
    trace = SCENE.trace(rng)
    assert_timed(find_delay(trace, gates_s=(25e-6, 31e-6, 38e-6, 44e-6)), SCENE)
    round_trip = find_delay(trace, gates_s=(25e-6, 31e-6, 52e-6, 58e-6))
    assert round_trip.delay_s == pytest.approx(0.04 / 1500, abs=2e-10)
    assert round_trip.speed_m_s is None


def test_gates_without_a_margin_are_accepted(rng):
    scene = SCENE.but(envelope="rectangular", latency_s=0.0)
    near_s, far_s = 0.04 / 1500, 0.04 / 1500 + scene.delay_s
    gates_s = (near_s, near_s + 1.25e-6, far_s, far_s + 1.25e-6)
    assert_timed(find_delay(scene.trace(rng), gates_s=gates_s), scene)


def test_a_gate_through_an_echo_does_not_choose_the_cycle(rng):
    echo = find_delay(SCENE.trace(rng), gates_s=(27.2e-6, 31e-6, 40.7e-6, 44e-6))
    assert_timed(echo, SCENE)
    assert "widened" in echo.warnings[0]


@pytest.mark.parametrize("far", [0.6, 0.05])
def test_without_gates_or_distances_the_first_two_echoes_are_timed_with_a_warning(far, rng):
    scene = SCENE.but(far=far)
    echo = find_delay(scene.trace(rng))
    assert_timed(echo, scene)
    assert "check that they are the pair" in echo.warnings[0]
