"""What must be refused, and what must come with a warning."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import gaussian_filter

from liquidbench.acquisition.edge import find_crosshair, find_edge
from tests.support.eyepiece import Instrument
from tests.support.frames import Scene, blemished

TOP = 4095


def edges(count=4, **settings):
    for trial in range(count):
        rng = np.random.default_rng(trial)
        scene = blemished(rng, **settings)
        yield scene, find_edge(scene.render(rng))


@pytest.mark.parametrize(
    ("code", "advice", "settings"),
    [
        ("dark", "lamp", {"counts": 0.0}),
        ("dark", "lamp", {"counts": 1.0, "black": 100.0}),
        ("saturated", "exposure", {"counts": 1.3 * TOP, "full_scale": TOP}),
        ("saturated", "exposure", {"counts": 30.0 * TOP, "full_scale": TOP}),
        ("saturated", "exposure", {"counts": 5000.0, "full_scale": 3700}),
        ("no_edge", "knob", {"shadow": 1.0}),
        ("no_edge", "knob", {"shadow": 1.0, "scale": True, "crosshair": "+"}),
        ("no_edge", "knob", {"shadow": 1.0, "field_radius": 100}),
        ("no_edge", "knob", {"width": 80.0}),
        ("leaving_field", "middle", {"offset": 105.0, "tilt_deg": 1.0}),
        ("leaving_field", "middle", {"offset": -106.0, "tilt_deg": 0.0}),
        ("crooked", "level", {"tilt_deg": 25.0}),
        ("crooked", "level", {"tilt_deg": -33.0}),
        ("crooked", "level", {"sag": 25.0}),
    ],
    ids=str,
)
def test_refusals_say_what_to_do_and_give_no_value(code, advice, settings):
    for _, edge in edges(**settings):
        assert (edge.ok, edge.code) == (False, code)
        assert advice in edge.reason
        assert edge.position_px is edge.u_position_px is edge.critical_px is None
        assert edge.line()[0].size == 0
        with pytest.raises(ValueError, match="refused"):
            edge.offset_px((0, 0))


def test_an_edge_wholly_under_a_line_is_hidden():
    scene = Scene(width=1.5, crosshair="+", crosshair_at=(1.0, 0.0))
    assert find_edge(scene.render(np.random.default_rng(0))).code == "hidden"


@pytest.mark.parametrize("offset_px", [-170.0, -150.0, 140.0, 150.0, 175.0])
def test_the_field_stop_is_not_taken_for_an_edge_that_has_left(offset_px):
    instrument = Instrument(2)
    assert not find_edge(instrument.frame(offset_px), dark=instrument.dark).ok


@pytest.mark.parametrize("counts", [60.0, 6000.0])
@pytest.mark.parametrize("reach", [20, 70])
def test_a_piece_of_the_field_stop_is_refused(counts, reach):
    frame = Scene(shadow=1.0, counts=counts, field_radius=130, size=(200, 400)).render(
        np.random.default_rng(0)
    )
    assert not find_edge(frame, roi=(0, 100 - reach, 200, 100 + reach)).ok


def test_the_bar_of_a_scale_is_refused():
    rng = np.random.default_rng(0)
    frame = rng.normal(200, 2, (233, 233))
    frame[:, 90:135] *= 0.6
    assert find_edge(frame).code == "no_edge"


def test_a_stated_saturation_level_is_used():
    frame = Scene().render(np.random.default_rng(0))
    assert find_edge(frame, saturation=7000).ok
    assert find_edge(frame, saturation=5000).code == "saturated"


@pytest.mark.parametrize("second", [(40, 0.3), (-35, 0.2), (70, 0.15), (18, 0.4)], ids=str)
def test_a_second_edge_is_warned_of_and_the_stronger_measured(second):
    for scene, edge in edges(width=4.0, second=second):
        assert "second_edge" in edge.warning_codes
        assert "two phases" in edge.warnings[0]
        assert edge.position_px == pytest.approx(scene.position, abs=0.3)


def test_the_simulators_two_phases_are_warned_of():
    instrument = Instrument(3)
    edge = find_edge(instrument.frame(10.0, second=(-45.0, 0.35)), dark=instrument.dark)
    assert "second_edge" in edge.warning_codes
    assert edge.offset_px(instrument.crosshair_px) == pytest.approx(10.0, abs=0.1)


@pytest.mark.parametrize("settings", [{"shadow": 0.87, "vignetting": 0.05}, {"width": 40.0}], ids=str)
def test_a_washed_out_edge_is_warned_of(settings):
    for scene, edge in edges(**settings):
        assert "washed_out" in edge.warning_codes
        assert abs(edge.position_px - scene.position) < 4 * edge.u_position_px


def test_an_odd_shape_is_warned_of_and_enlarges_the_uncertainty():
    shoulder = find_edge(Scene(width=4.0, second=(13, 0.17)).render(np.random.default_rng(0)))
    assert shoulder.warning_codes == ("odd_shape",)
    assert abs(shoulder.position_px - 116) < 3 * shoulder.u_position_px


def test_clipping_far_from_the_edge_is_left_out_with_a_warning():
    scene = Scene("sqrt-exp", width=3.0, counts=4900.0, rise=60.0, full_scale=TOP)
    edge = find_edge(scene.render(np.random.default_rng(0)))
    assert edge.warning_codes == ("clipped",)
    assert edge.position_px == pytest.approx(scene.position, abs=0.08)


def test_one_clipped_colour_is_left_out_with_a_warning():
    rng = np.random.default_rng(0)
    scenes = [Scene(counts=counts, black=0.0, full_scale=255) for counts in (450.0, 180.0, 60.0)]
    edge = find_edge(np.dstack([scene.render(rng) for scene in scenes]))
    assert edge.warning_codes == ("clipped",)
    assert edge.position_px == pytest.approx(116, abs=0.1)
    assert find_edge(np.dstack([scenes[0].render(rng)] * 3)).code == "saturated"


def test_noise_ramps_and_stripes_are_refused():
    rng = np.random.default_rng(0)
    columns = np.arange(200) + np.zeros((150, 1))
    for _ in range(5):
        noise = rng.normal(0, 3, columns.shape)
        clouds = 500 * gaussian_filter(rng.normal(size=columns.shape), rng.uniform(2, 6))
        for pattern in (0, columns * rng.uniform(0.2, 3), 200 * np.sin(columns / rng.uniform(1, 9)), clouds):
            assert not find_edge(500 + pattern + noise).ok


@given(
    arrays(np.uint8, st.tuples(st.integers(1, 6), st.integers(1, 6))),
    st.integers(16, 40),
    st.sampled_from([1.0, -1.0, 1e-12, 1e20]),
)
def test_any_pattern_of_squares_gives_a_position_or_a_refusal(patches, side, scale):
    frame = np.kron(patches, np.ones((side, side))) * scale
    edge = find_edge(frame)
    find_crosshair(frame)
    if edge.ok:
        # The only edges there are lie between two patches.
        assert abs((edge.position_px + 0.5 + side / 2) % side - side / 2) < max(1, 4 * edge.u_position_px)
    else:
        assert edge.reason
