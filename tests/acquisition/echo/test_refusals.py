"""Every reason for giving no delay, and input that is not a trace."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from liquidbench.acquisition.echo import aligned_echoes, find_delay, follow
from liquidbench.analysis.errors import InputError
from liquidbench.analysis.trace import Trace
from tests.support.echo_trials import CELL, assert_timed, plus
from tests.support.traces import Scene

SCENE = Scene(rate_Hz=100e6)
NEAR_S, FAR_S = 2 * SCENE.near_m / 1500, 2 * SCENE.far_m / 1500
GATES_S = (25e-6, 31e-6, 38e-6, 44e-6)


def assert_refused(echo, code, words):
    assert (echo.ok, echo.code) == (False, code)
    assert words in echo.reason
    assert echo.delay_s is echo.u_delay_s is echo.speed_m_s is None


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"far": 0.0}, "missing", "no far echo"),
        ({"far": 0.0, "snr_dB": None}, "missing", "no far echo"),
        ({"snr_dB": -25}, "missing", "No echo is above the noise"),
        ({"speed_m_s": 570, "end_s": 130e-6}, "missing", "too late"),
        ({"end_s": 12e-6}, "missing", "where the near echo must be"),
        ({"end_s": 37e-6}, "cut_off", "ends too soon"),
        ({"end_s": 41.7e-6}, "cut_off", "engthen it"),
        ({"speed_m_s": 3600}, "ambiguous", "too early"),
        ({"start_s": 45e-6}, "ambiguous", "later round trips"),
        ({"far": -0.6}, "polarity", "inverted"),
        ({"envelope": "hann", "cycles": 30, "snr_dB": 5}, "cycle_in_doubt", "Average more shots"),
        ({"cycles": 120}, "overlap", "fewer cycles"),
        ({"cycles": 125, "envelope": "gaussian"}, "overlap", "fewer cycles"),
        ({"far_m": 0.04}, "overlap", "later round trip"),
        ({"far_m": 0.0396, "cycles": 1, "ring_cycles": 0.3}, "ambiguous", "cannot be told"),
    ],
    ids=str,
)
def test_what_cannot_be_timed_is_refused(changes, code, words, rng):
    scene = SCENE.but(**changes)
    assert_refused(find_delay(scene.trace(rng), near_m=scene.near_m, far_m=scene.far_m), code, words)


def test_an_upright_echo_is_refused_under_the_inverted_setting(rng):
    assert_refused(find_delay(SCENE.trace(rng), **CELL, inverted=True), "polarity", "upright")


def test_the_far_echo_and_the_second_round_trip_are_not_taken_for_the_pair(rng):
    trace = plus(SCENE.trace(rng), -SCENE.pair[0])
    assert not find_delay(trace, **CELL).ok


@pytest.mark.parametrize(
    ("arrival_s", "height", "words"),
    [(NEAR_S / 1.49, 0.3, "the near one"), (FAR_S + 2.6e-6, 0.7, "the far one")],
)
def test_a_stray_echo_that_fits_the_cell_too(arrival_s, height, words, rng):
    scene = SCENE.but(cycles=4, ring_cycles=0.7)
    trace = plus(scene.trace(rng), height * scene.packet(arrival_s, 0))
    assert_refused(find_delay(trace, **CELL), "ambiguous", words)
    assert_timed(find_delay(trace, gates_s=(25e-6, 31e-6, 38e-6, 41.8e-6)), scene)


def test_two_spikes_are_refused(rng):
    values = rng.normal(0, 0.001, SCENE.times_s.size)
    values[np.searchsorted(SCENE.times_s, [NEAR_S, FAR_S])] += 1
    assert_refused(find_delay(Trace(values, 1e-8, SCENE.start_s), **CELL), "missing", "spike")


@pytest.mark.parametrize(
    ("gates_s", "words"),
    [((15e-6, 20e-6, 38e-6, 44e-6), "first gate"), ((25e-6, 31e-6, 45e-6, 50e-6), "second gate")],
)
def test_an_empty_gate(gates_s, words, rng):
    assert_refused(find_delay(SCENE.trace(rng), gates_s=gates_s), "missing", words)


def test_one_echo_alone_without_distances(rng):
    trace = SCENE.but(far=0.0, second_trip=0.0).trace(rng)
    assert_refused(find_delay(trace), "missing", "No two echoes")


@pytest.mark.parametrize("bits", [None, 8])
@pytest.mark.parametrize("drive", [0, 20])
@pytest.mark.parametrize(
    "changes",
    [{}, {"envelope": "hann"}, {"rate_Hz": 41e6}, {"cycles": 1, "envelope": "rectangular"}, {"offset": 0.25}],
    ids=str,
)
def test_clipping_is_seen_without_knowing_the_range(changes, drive, bits, rng):
    scene = SCENE.but(full_scale=0.8, bits=bits, drive=drive, snr_dB=30, **changes)
    assert_refused(find_delay(scene.trace(rng), **CELL), "clipped", "vertical range")


def test_one_sample_at_a_known_limit_is_clipping(rng):
    trace = SCENE.but(drive=0).trace(rng)
    assert_refused(find_delay(replace(trace, limits=(-2, trace.values.max())), **CELL), "clipped", "clipped")


@pytest.mark.parametrize("rate_Hz", [60e6, 250e6])
def test_an_amplifier_that_saturates_before_noise_is_added(rate_Hz, rng):
    scene = SCENE.but(snr_dB=22, rate_Hz=rate_Hz)
    trace = plus(scene.trace(rng), np.clip(scene.clean, -0.6, 0.6) - scene.clean)
    assert_refused(find_delay(trace, **CELL), "clipped", "lower the drive")


def test_noise_that_just_reaches_the_range_is_not_clipping(rng):
    scene = SCENE.but(snr_dB=20, full_scale=1.1, bits=8, start_s=0.0, end_s=45e-6)
    grazed = [trace for _ in range(80) if (abs((trace := scene.trace(rng)).values[2000:]) > 1.099).any()]
    assert len(grazed) > 5
    assert all(find_delay(trace, **CELL).ok for trace in grazed)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"near_m": 0.02}, "both reflector distances"),
        ({"near_m": 0.03, "far_m": 0.02}, "the far one the larger"),
        ({"near_m": float("nan"), "far_m": 0.02}, "must be positive"),
        ({"gates_s": (3e-6, 2e-6, 5e-6, 6e-6)}, "four rising times"),
        ({"gates_s": (25e-6, 31e-6, 38e-6)}, "four rising times"),
        ({"gates_s": (25, 31, 38, 44)}, "which runs from -2 to 98 µs"),
        ({"method": "best"}, "choose spectrum or peak"),
    ],
    ids=str,
)
def test_unusable_options(options, words, rng):
    with pytest.raises(InputError, match=words):
        find_delay(SCENE.trace(rng), **options)


@pytest.mark.parametrize(
    ("trace", "words"),
    [
        (Trace(np.zeros(0), 1e-8), "one row of samples"),
        (Trace(np.zeros((2, 50)), 1e-8), "one row of samples"),
        (Trace(np.zeros(50), 0.0), "positive sample interval"),
        (Trace(np.zeros(50), 1e-30, 1.0), "too small"),
        (Trace(np.array([0.0, np.nan, np.inf, 9.9e37]), 1e-8), "3 of the trace's samples"),
    ],
)
def test_unusable_traces(trace, words):
    with pytest.raises(InputError, match=words):
        find_delay(trace, **CELL)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(
    size=st.integers(40, 3000),
    turn=st.floats(0, 3),
    kind=st.integers(0, 5),
    options=st.sampled_from([{}, CELL, {"gates_s": (10e-6, 40e-6, 40e-6, 80e-6)}]),
)
def test_signals_without_echoes_are_refused(size, turn, kind, options):
    rng, count = np.random.default_rng(size), np.arange(size)
    noise = rng.normal(size=size)
    values = [
        np.full(size, turn),
        noise,
        noise.cumsum(),
        np.rint(0.3 * noise),
        turn * count,
        np.sin(turn * count),
    ]
    trace = Trace(values[kind], 100e-6 / size)
    echo = find_delay(trace, **options)
    assert not echo.ok
    assert echo.reason.endswith(".")
    assert np.isfinite(follow(echo, trace)).all()


def test_there_is_nothing_to_align_without_a_pair(rng):
    trace = SCENE.but(far=0.0).trace(rng)
    with pytest.raises(InputError, match="nothing to align"):
        aligned_echoes(trace, find_delay(trace, gates_s=GATES_S))
