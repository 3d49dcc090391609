"""The delay against the Cramér-Rao bound, its uncertainty, and the carrier cycle, on both generators."""

import numpy as np
import pytest

from liquidbench.acquisition.echo import find_delay
from tests.support.echo_trials import CELL, SimulatedScene, Tally, at_speeds, tally
from tests.support.traces import ENVELOPES, Scene, random_scene

# A short record at 12.5 samples per cycle keeps the trials quick.
SHORT = {"speed_m_s": 2000.0, "rate_Hz": 100e6, "start_s": 10e-6, "end_s": 44e-6}


def test_the_bound_agrees_with_its_closed_form():
    scene = Scene(envelope="rectangular", far=1.0, absorption=0.0, snr_dB=20)
    samples = 10 * 250 / 8
    assert scene.bound_s == pytest.approx(2 * 0.1 / (2 * np.pi * 8e6 * samples**0.5), rel=0.01, abs=0)


@pytest.mark.parametrize("snr_dB", [20, 40])
@pytest.mark.parametrize(
    "scenes",
    [
        [Scene(envelope=envelope, **SHORT) for envelope in ENVELOPES],
        [SimulatedScene(cycles=cycles, **SHORT) for cycles in (1, 2, 5, 10, 20, 30)],
    ],
    ids=["formulas", "simulator"],
)
def test_the_error_is_at_the_cramer_rao_bound_and_2u_covers_it(scenes, snr_dB):
    rng = np.random.default_rng(1)
    result = tally((each for scene in scenes for each in at_speeds(scene.but(snr_dB=snr_dB), 50, rng)), rng)
    assert result.accepted >= 0.99
    assert result.wrong_cycles == 0
    assert 0.85 < result.rms_over_bound < 1.15
    assert 0.90 <= result.coverage <= 0.99


def test_any_burst_liquid_and_digitiser():
    rng = np.random.default_rng(2)
    result = tally((random_scene(rng, rng.uniform(20, 45)) for _ in range(200)), rng)
    assert result.accepted >= 0.99
    assert result.wrong_cycles == 0
    assert 0.90 <= result.coverage <= 0.99


@pytest.mark.parametrize(
    "scene",
    [
        Scene(cycles=30, far=0.3, snr_dB=7, **SHORT),
        Scene(envelope="rectangular", cycles=30, snr_dB=4, **SHORT),
        Scene(envelope="hann", snr_dB=8, **SHORT),
        SimulatedScene(snr_dB=9, **SHORT),
    ],
    ids=["long ringing", "long rectangular", "hann", "simulator"],
)
def test_no_wrong_cycle_is_returned_where_the_cycle_is_in_doubt(scene):
    rng = np.random.default_rng(3)
    result, chances_of_a_wrong_cycle = Tally(), []
    for _ in range(250):
        echo = find_delay(scene.trace(rng), **CELL)
        result.add_echo(scene, echo)
        chances_of_a_wrong_cycle.append(1 - (echo.cycle_confidence or 1))
    assert result.wrong_cycles == 0
    # The noise is such that taking the likeliest cycle would often be wrong.
    assert sum(chances_of_a_wrong_cycle) > 6
    assert result.codes["cycle_in_doubt"] > 125


@pytest.mark.parametrize("noise", ["low-pass", "tuned", "wander", "hum"])
def test_the_uncertainty_holds_in_coloured_noise(noise):
    rng = np.random.default_rng(4)
    result = tally(at_speeds(Scene(noise=noise, snr_dB=32, **SHORT), 100, rng, 25), rng)
    assert (result.accepted, result.wrong_cycles) == (1, 0)
    assert 0.75 < np.std(result.over_u) < 1.3


def test_rounding_that_repeats_from_cycle_to_cycle_is_in_the_uncertainty():
    rng = np.random.default_rng(5)
    steady = Scene(envelope="rectangular", cycles=20, snr_dB=60, full_scale=2.5, bits=8, **SHORT)
    result = tally(at_speeds(steady.but(rate_Hz=40e6), 80, rng, 1), rng)
    assert result.rms_over_bound > 1.5
    assert result.accepted == 1
    assert result.coverage >= 0.9


@pytest.mark.parametrize("absorption", [0.5, 3.0])
def test_absorption_does_not_move_the_delay(absorption):
    scene = Scene(cycles=3, absorption=absorption, snr_dB=None)
    echo = find_delay(scene.trace(np.random.default_rng(0)), **CELL)
    assert echo.delay_s == pytest.approx(scene.delay_s, abs=2e-11)


def test_peak_to_peak_is_noisier_and_has_a_larger_uncertainty():
    rng = np.random.default_rng(6)
    result = tally(at_speeds(Scene(snr_dB=30, **SHORT), 150, rng), rng, method="peak")
    assert (result.accepted, result.wrong_cycles) == (1, 0)
    assert result.rms_over_bound > 2
    assert 0.90 <= result.coverage <= 0.99
