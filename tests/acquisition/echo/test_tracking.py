"""One trace after another: tracking, averaging, and the oscilloscope's settings."""

from dataclasses import replace

import numpy as np
import pytest

from liquidbench.acquisition.echo import (
    EchoTracker,
    _engine,
    aligned_echoes,
    average_traces,
    find_delay,
    follow,
    search_window,
)
from liquidbench.analysis.errors import InputError
from tests.support.echo_trials import CELL, Tally, assert_timed
from tests.support.traces import Scene

SCENE = Scene(rate_Hz=64e6, second_trip=0.8, absorption=0.02)
SHOT = Scene(rate_Hz=100e6, start_s=22e-6, end_s=46e-6, absorption=0.0, second_trip=0.0, drive=0.0)


def test_a_drifting_pair_is_tracked_without_searching(monkeypatch, rng):
    searches, search = [], _engine.pair_by_geometry
    monkeypatch.setattr(_engine, "pair_by_geometry", lambda *given: searches.append(1) or search(*given))
    tracker = EchoTracker(**CELL)
    for speed_m_s in np.linspace(1500, 1560, 60):
        scene = SCENE.but(speed_m_s=speed_m_s)
        assert_timed(tracker.update(scene.trace(rng)), scene)
    assert len(searches) == 1


@pytest.mark.parametrize("factor", [1.01, 0.97, 2.0, 1 / 1.494, 1.494, 1.339])
def test_the_tracker_searches_again_when_other_echoes_take_the_place_of_the_pair(factor, rng):
    tracker, before = EchoTracker(**CELL), SCENE.but(speed_m_s=1200, latency_s=0.0)
    assert_timed(tracker.update(before.trace(rng)), before)
    after = before.but(speed_m_s=1200 * factor)
    assert_timed(tracker.update(after.trace(rng)), after)


@pytest.mark.parametrize(
    ("changes", "code"),
    [({"far": 0.0}, "missing"), ({"full_scale": 0.7}, "clipped"), ({"far": -0.6}, "polarity")],
    ids=str,
)
def test_the_tracker_refuses_and_recovers(changes, code, rng):
    tracker = EchoTracker(**CELL)
    scenes = (SCENE, SCENE.but(**changes), SCENE)
    assert [tracker.update(scene.trace(rng)).code for scene in scenes] == ["ok", code, "ok"]


@pytest.mark.parametrize("jitter_s", [0.0, 20e-9, 300e-9])
def test_averaging_gains_the_root_of_the_shots_at_any_jitter(jitter_s, rng):
    shot, result, gains_dB = SHOT.but(snr_dB=12), Tally(), []
    for _ in range(12):
        shots = [shot.but(latency_s=rng.normal(0, jitter_s)).trace(rng) for _ in range(16)]
        echo = find_delay(average_traces(shots), **CELL)
        result.add_echo(shot.but(snr_dB=24), echo)
        gains_dB.append(echo.snr_dB - 12)
    assert (result.accepted, result.wrong_cycles) == (1, 0)
    assert np.mean(gains_dB) == pytest.approx(12, abs=0.7)
    assert result.rms_over_bound < 1.6


def test_shots_that_start_at_different_times_are_put_on_one_axis(rng):
    clean = SHOT.but(snr_dB=None)
    shots = [
        clean.but(start_s=22e-6 + late_s, end_s=46e-6 + late_s).trace(rng) for late_s in (0, 37e-9, -4e-9)
    ]
    assert average_traces(shots).values == pytest.approx(clean.clean, abs=0.02)


@pytest.mark.parametrize("limits", [None, (-0.8, 0.8)])
def test_averaging_does_not_hide_clipping(limits, rng):
    shots = [SHOT.but(full_scale=0.8, snr_dB=15, latency_s=rng.normal(0, 2e-8)).trace(rng) for _ in range(16)]
    mean = average_traces(replace(shot, limits=limits) for shot in shots)
    assert find_delay(mean, **CELL).code == "clipped"


def test_shots_with_different_time_axes_are_not_averaged(rng):
    shot = SHOT.trace(rng)
    with pytest.raises(InputError, match="no traces"):
        average_traces([])
    for changes in ({"values": shot.values[1:]}, {"sample_interval_s": 2e-8}, {"start_s": 0.0}):
        with pytest.raises(InputError, match="Trace 2 has another"):
            average_traces([shot, replace(shot, **changes)])
    with pytest.raises(InputError, match="not numbers"):
        average_traces([shot, replace(shot, values=shot.values * np.nan)])


@pytest.mark.parametrize("range_V", [0.05, 100.0])
@pytest.mark.parametrize("speeds_m_s", [(700, 2500), (2500, 700)])
def test_time_base_and_range_adapt_to_the_pair_and_find_it_again(speeds_m_s, range_V, rng):
    tracker = EchoTracker(**CELL)
    start_s, span_s = search_window(SCENE.near_m, SCENE.far_m, 1.25e-6)
    for speed_m_s in speeds_m_s:
        for _ in range(7):
            scene = SCENE.but(
                speed_m_s=speed_m_s, start_s=start_s, end_s=start_s + span_s, full_scale=range_V, bits=8
            )
            trace = replace(scene.trace(rng), limits=(-range_V, range_V))
            echo = tracker.update(trace)
            start_s, span_s, range_V = follow(echo, trace)
        assert_timed(echo, scene)
        assert span_s < 2.5 * scene.delay_s
        assert 1.1 < range_V < 1.6


def test_aligned_echoes_lie_on_each_other(rng):
    trace = SHOT.but(far=-0.3, snr_dB=60).trace(rng)
    times_s, near, far = aligned_echoes(trace, find_delay(trace, **CELL, inverted=True))
    assert times_s[np.abs(near).argmax()] == pytest.approx(27.9e-6, abs=0.5e-6)
    assert far == pytest.approx(near, abs=0.02)
