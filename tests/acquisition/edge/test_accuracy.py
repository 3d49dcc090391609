"""Positions and uncertainties against two generators. benchmarks/edge.py does the same with more frames."""

import numpy as np
import pytest

from liquidbench.acquisition.edge import find_edge
from tests.support.eyepiece import Instrument, index_per_px, spread_px
from tests.support.frames import RISES, SHAPES, SYMMETRIC, Scene, blemished


def errors_and_us(make, count, method="model"):
    found = []
    for trial in range(count):
        rng = np.random.default_rng(trial)
        scene = make(rng)
        edge = find_edge(scene.render(rng), method=method)
        assert edge.ok, (trial, edge.code)
        found.append((edge.position_px - scene.position, edge.u_position_px))
    return np.array(found).T


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"shape": "logistic"},
        {"width": 1.5},
        {"shape": "sqrt-exp", "width": 2.0},
        {"scale": True, "sag": 2.0},
        {"crosshair": "+", "tilt_deg": 0.0},
        {"crosshair": "+"},
    ],
    ids=str,
)
def test_bright_blemished_frames_are_read_to_a_fiftieth_of_a_pixel(settings):
    errors, _ = errors_and_us(lambda rng: blemished(rng, **settings), 10)
    assert rms(errors) < 0.02


@pytest.mark.parametrize("shape", ["erf", "logistic"])
@pytest.mark.parametrize("counts", [6000.0, 60.0])
def test_clean_frames_come_within_twice_the_cramer_rao_bound(shape, counts):
    errors, _ = errors_and_us(lambda rng: Scene(shape, counts=counts, offset=rng.uniform(-15, 15)), 25)
    assert rms(errors) < 2 * Scene(shape, counts=counts).bound()


@pytest.mark.parametrize("shapes", [SYMMETRIC, tuple(RISES)], ids=["symmetric", "square root"])
def test_2u_covers_90_to_99_percent_of_the_errors(shapes):
    def make(rng):
        shape, width = str(rng.choice(shapes)), float(rng.choice([2.0, 6.0, 14.0]))
        return blemished(rng, shape=shape, width=width, counts=float(rng.choice([100, 6000])))

    errors, us = errors_and_us(make, 120)
    assert 0.90 <= np.mean(np.abs(errors) < 2 * us) <= 0.99
    assert np.abs(errors / us).max() < 5


def test_2u_covers_the_critical_angles_error_on_the_simulator():
    scores = []
    for seed in range(15):
        instrument = Instrument(seed)
        for light in (0.8, 0.8, 0.3, 0.05):
            offset, spread = instrument.rng.uniform(-60, 60), instrument.rng.uniform(1, 11)
            edge = find_edge(instrument.frame(offset, spread, light), dark=instrument.dark)
            assert edge.bright_side == "left"
            assert edge.tilt_deg == pytest.approx(instrument.tilt_deg, abs=0.3)
            scores.append((edge.offset_px(instrument.crosshair_px) - offset) / edge.u_critical_px)
    assert np.mean(np.abs(scores) < 2) >= 0.9
    assert 0.6 < rms(scores) < 1.3


def test_the_changing_blur_does_not_move_the_critical_angle():
    instrument, liquid = Instrument(1), "triethylene glycol"

    def read(liquid, wavelength_nm):
        spread = spread_px(liquid, wavelength_nm)
        edge = find_edge(instrument.frame(0.0, spread, frames=4), dark=instrument.dark)
        critical = edge.offset_px(instrument.crosshair_px)
        steepest = critical + edge.position_px - edge.critical_px
        assert steepest == pytest.approx(instrument.steepest_offset_px(0.0, spread), abs=0.15)
        return np.array([critical, steepest])

    water = read("water", 589.3)
    errors = np.abs([(read(liquid, nm) - water) * index_per_px(liquid, nm) for nm in (394, 480, 750, 1071)])
    assert errors[:, 0].max() < 2e-5 < errors[:, 1].max()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_unblurred_edge_is_found_for_every_shape(shape):
    scene = Scene(shape, width=4.0, offset=-7.3, tilt_deg=2.0)
    edge = find_edge(scene.render(np.random.default_rng(1)))
    assert edge.critical_px == pytest.approx(scene.critical, abs=0.08)
    assert (edge.shape == "step") == (shape in SYMMETRIC)
    assert edge.width_px == pytest.approx(4.0, rel=0.1)


def test_the_widest_edge_is_read_within_its_uncertainty():
    errors, us = errors_and_us(lambda rng: blemished(rng, width=25.0), 8)
    assert np.abs(errors / us).max() < 3.5
    assert rms(errors) < 0.25


def test_a_line_along_a_narrow_edge_gives_a_warning_or_a_refusal():
    """Together they can look just like a clean edge a pixel or two further on."""
    measured = 0
    for trial in range(16):
        rng = np.random.default_rng(trial)
        at = (rng.uniform(-2, 2), 0.0)
        scene = Scene(
            width=rng.uniform(1.5, 3), crosshair="+", crosshair_at=at, tilt_deg=rng.choice([0, 1.5])
        )
        edge = find_edge(scene.render(rng))
        if edge.ok:
            measured += 1
            assert "line_on_edge" in edge.warning_codes
            assert abs(edge.position_px - scene.position) < 4 * edge.u_position_px
        else:
            assert edge.code == "hidden"
    assert measured >= 4


def local_parabolas(values, radius, tricube):
    """LOESS, or without weights a Savitzky-Golay filter, by a separate fit about each point."""
    offsets = np.arange(-radius, radius + 1)
    weights = (1 - np.abs(offsets / (radius + 1)) ** 3) ** 3 if tricube else np.ones(offsets.size)
    neighbours = values.take(offsets[:, None] + np.arange(values.size), mode="clip")
    return np.polyfit(offsets, neighbours, 2, w=np.sqrt(weights))[-1]


def jakubczyk_position(frame, bright_side):
    """The published steps, without the engine's code. 22 px to each side is 19 % of 233."""
    sums = frame.sum(axis=0 if bright_side in ("left", "right") else 1, dtype=float)
    slope = local_parabolas(np.gradient(local_parabolas(sums, 22, tricube=True)), 12, tricube=False)
    return slope.argmax() if bright_side in ("right", "bottom") else slope.argmin()


def test_the_method_of_jakubczyk_et_al_is_off_by_about_a_pixel_and_within_2u():
    errors, us = errors_and_us(blemished, 12, method="paper")
    assert 0.15 < rms(errors) < 1.5
    assert np.all(np.abs(errors) < 2 * us)
    edge = find_edge(Scene(offset=3.2).render(np.random.default_rng(0)), method="paper")
    assert (edge.method, edge.position_px) == ("paper", 119.0)


@pytest.mark.parametrize("side", ["left", "right", "top", "bottom"])
@pytest.mark.parametrize(("shape", "width"), [("sqrt-exp", 2.0), ("sqrt", 4.0)])
def test_the_method_of_jakubczyk_et_al_agrees_with_an_independent_calculation(shape, width, side):
    """On a square-root edge it is biased, so the engine's own fit would not pass."""
    rng = np.random.default_rng(0)
    scene = blemished(rng, shape=shape, width=width, bright_side=side)
    frame = scene.render(rng)
    edge, expected = find_edge(frame, method="paper"), jakubczyk_position(frame, side)
    assert abs(expected - scene.position) > 0.5
    assert edge.position_px == edge.critical_px == expected
    assert edge.u_position_px == pytest.approx(abs(expected - scene.position), abs=0.1)
    assert edge.u_critical_px == pytest.approx(abs(expected - scene.critical), abs=0.1)
