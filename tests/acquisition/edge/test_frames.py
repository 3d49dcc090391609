"""Every way a frame may be turned, scaled, coloured and cut."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from liquidbench.acquisition.edge import EdgeTracker, find_crosshair, find_edge, find_field
from liquidbench.analysis.errors import InputError
from tests.support.eyepiece import Instrument
from tests.support.frames import Scene, blemished

SIDES = ["left", "right", "top", "bottom"]


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("tilt_deg", [-10.0, 4.0])
def test_orientation_bright_side_and_tilt(rng, side, tilt_deg):
    scene = blemished(rng, bright_side=side, tilt_deg=tilt_deg, size=(180, 260), offset=21.4)
    edge = find_edge(scene.render(rng))
    assert edge.orientation == ("vertical" if side in ("left", "right") else "horizontal")
    assert edge.bright_side == side
    assert edge.position_px == pytest.approx(scene.position, abs=0.04)
    assert edge.tilt_deg == pytest.approx(tilt_deg if side in ("right", "bottom") else -tilt_deg, abs=0.05)
    assert edge.warning_codes == ()


@pytest.mark.parametrize("side", SIDES)
def test_the_position_is_at_the_regions_middle_in_image_coordinates(rng, side):
    scene = Scene(tilt_deg=8.0, offset=5.0, bright_side=side)
    box = (60, 20, 200, 121)
    edge = find_edge(scene.render(rng), roi=box if side in ("left", "right") else (20, 60, 121, 200))
    shift = np.tan(np.radians(8)) * (70 - 116) * (1 if side in ("right", "bottom") else -1)
    assert edge.position_px == pytest.approx(scene.position + shift, abs=0.03)
    across, along = edge.line(3) if edge.orientation == "vertical" else edge.line(3)[::-1]
    assert along.tolist() == [20, 70, 120]
    assert across[1] == edge.position_px


def test_the_offset_is_at_right_angles_and_follows_the_curvature(rng):
    scene = Scene(tilt_deg=10.0, sag=3.0)
    edge = find_edge(scene.render(rng))
    at_bottom = 116 + 116 * np.tan(np.radians(10)) + 3
    assert edge.offset_px((at_bottom - 10, 232)) == pytest.approx(10 * np.cos(np.radians(10)), abs=0.05)


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_every_bit_depth_is_read_and_its_clipping_detected(rng, bits):
    top = 2**bits - 1
    scene = blemished(rng, counts=0.65 * top, black=0.02 * top, read_noise=1.0, full_scale=top)
    edge = find_edge(scene.render(rng))
    assert abs(edge.position_px - scene.position) < min(4 * edge.u_position_px, 0.12)
    assert find_edge(replace(scene, counts=1.6 * top).render(rng)).code == "saturated"


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame * np.uint16(4),
        lambda frame: frame / 16383,
        lambda frame: frame.astype(np.float32) - 3000,
        lambda frame: frame.astype(np.int64),
        lambda frame: frame.astype(">u2"),
        lambda frame: frame[..., None],
        lambda frame: frame[..., None] * [0.0, 0.2, 1.0],
        lambda frame: np.dstack([frame, frame // 2, frame // 9, np.full_like(frame, 65535)]),
        lambda frame: np.asfortranarray(frame),
    ],
    ids=["shifted", "unit", "negative", "int64", "big-endian", "one channel", "blue", "alpha", "fortran"],
)
def test_the_number_type_and_the_colour_do_not_matter(rng, convert):
    scene = blemished(rng, full_scale=16383)
    assert find_edge(convert(scene.render(rng))).position_px == pytest.approx(scene.position, abs=0.04)


def test_a_dim_frame_is_measured_despite_hot_pixels_at_full_scale(rng):
    scene = blemished(rng, counts=60.0, hot_pixels=60)
    assert find_edge(scene.render(rng)).position_px == pytest.approx(scene.position, abs=0.3)


def test_a_black_shadow_clipped_at_zero(rng):
    scene = Scene(width=2.0, counts=180.0, shadow=0.0, black=0.0, offset=60.3, full_scale=255)
    assert find_edge(scene.render(rng)).position_px == pytest.approx(scene.position, abs=0.08)


@pytest.mark.parametrize("rounded", [False, True])
def test_a_frame_without_noise(rounded):
    scene = Scene(counts=200.0, offset=3.37)
    edge = find_edge(np.rint(scene.light()).astype(np.uint8) if rounded else scene.light())
    assert abs(edge.position_px - scene.position) < 3 * edge.u_position_px < 0.06
    assert edge.warning_codes == ()


def test_nan_and_infinite_pixels_are_left_out(rng):
    scene = Scene(offset=2.2)
    frame = scene.render(rng).astype(float)
    frame[rng.random(frame.shape) < 0.02] = np.nan
    frame[40:60, 110:125] = np.inf
    assert find_edge(frame).position_px == pytest.approx(scene.position, abs=0.02)


def test_a_dark_frame_removes_fixed_pattern_noise(rng):
    scene = Scene(counts=300.0)
    pattern = np.where(np.arange(233) < 60, 900, 0) + rng.integers(0, 200, 233) + np.zeros((233, 1), int)
    frame = scene.render(rng) + pattern
    before = frame.copy()
    assert find_edge(frame, dark=pattern).position_px == pytest.approx(scene.position, abs=0.06)
    assert np.array_equal(frame, before)


@pytest.mark.parametrize("width_px", [1, 3])
def test_a_white_marker_drawn_on_the_edge_is_not_saturation(rng, width_px):
    scene = Scene(width=12.0, counts=150.0, read_noise=1.0, tilt_deg=3.0, full_scale=255)
    frame = scene.render(rng)
    frame[116:, 116 : 116 + width_px] = 255
    assert find_edge(frame).position_px == pytest.approx(scene.position, abs=0.3)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(
    "settings", [{}, {"shadow": 0.0}, {"shadow": 0.02, "width": 15.0}, {"scale": True}], ids=str
)
def test_the_region_keeps_inside_a_round_stop_and_on_its_middle_line(rng, side, settings):
    scene = blemished(rng, field_radius=125, size=(280, 340), bright_side=side, **settings)
    edge = find_edge(scene.render(rng))
    assert abs(edge.position_px - scene.position) < min(4 * edge.u_position_px, 0.3)
    x0, y0, x1, y1 = edge.roi if edge.orientation == "vertical" else np.array(edge.roi)[[1, 0, 3, 2]]
    assert y0 + y1 == 280
    lit_end = x1 - 170 if side in ("right", "bottom") else 170 - x0
    assert 100 < np.hypot(lit_end, y1 - 140) < 125


def test_a_stop_off_centre_is_followed(rng):
    frame = np.pad(Scene(field_radius=100).render(rng), ((150, 0), (0, 200)), constant_values=20)
    x0, y0, x1, y1 = find_field(frame)
    assert (y0 + y1 - 1) / 2 == pytest.approx(150 + 116, abs=1.5)
    assert 16 < x0 < 45 and 190 < x1 < 216


def test_without_a_stop_the_region_is_the_whole_frame(rng):
    assert find_field(blemished(rng, crosshair="+", bright_side="left", size=(200, 300)).render(rng)) == (
        0,
        0,
        300,
        200,
    )


def test_the_sides_of_an_oblong_stop_and_a_caption_are_not_the_edge(rng):
    scene = Scene(size=(200, 300), offset=20.0, shadow=0.15, counts=150.0, black=0.0, full_scale=255)
    frame = np.pad(scene.render(rng), ((80, 80), (200, 200)))
    cv2.putText(frame, "n = 1.4312", (5, 40), cv2.FONT_HERSHEY_SIMPLEX, 1.2, 255, 3)
    edge = find_edge(frame)
    assert edge.orientation == "vertical"
    assert edge.position_px == pytest.approx(200 + scene.position, abs=0.1)
    assert not find_edge(np.pad(replace(scene, shadow=1.0).render(rng), ((80, 80), (200, 200)))).ok


@pytest.mark.parametrize("kind", ["x", "+"])
def test_the_crosshair_is_found_on_the_edge(rng, kind):
    scene = blemished(
        rng, crosshair=kind, crosshair_at=(4.3, -6.6), offset=0.0, tilt_deg=6.0, bright_side="right"
    )
    assert find_crosshair(scene.render(rng)) == pytest.approx((120.3, 109.4), abs=0.2)


def test_the_simulators_crosshair_is_found():
    instrument = Instrument(4)
    centre = find_crosshair(instrument.frame(), dark=instrument.dark)
    assert centre == pytest.approx(instrument.crosshair_px, abs=0.05)


def test_a_scale_and_dust_are_not_taken_for_a_crosshair(rng):
    assert find_crosshair(blemished(rng, crosshair="", scale=True).render(rng)) is None


def test_tracking_agrees_with_single_frames_through_jumps_and_darkness():
    instrument, tracker = Instrument(5), EdgeTracker()
    regions = set()
    for offset in (0.0, 0.5, 1.0, 70.0, None, -60.0, -59.0):
        frame = instrument.frame(offset or 0.0, light=0.0 if offset is None else 0.8)
        edge = tracker.update(frame, dark=instrument.dark)
        regions.add(edge.roi)
        if offset is None:
            assert edge.code == "dark"
        else:
            assert edge.offset_px(instrument.crosshair_px) == pytest.approx(offset, abs=0.06)
    assert len(regions) == 1


def test_tracking_starts_again_when_the_blur_changes():
    instrument = Instrument(1)
    tracker = EdgeTracker(dark=instrument.dark)
    for spread_px in (2.0, 2.0, 9.0, 9.0, 7.5, 1.0):
        edge = tracker.update(instrument.frame(5.0, spread_px))
        assert edge.offset_px(instrument.crosshair_px) == pytest.approx(5.0, abs=0.15)


def test_tracking_notices_that_the_camera_was_turned(rng):
    tracker = EdgeTracker()
    for side in SIDES:
        scene = Scene(bright_side=side, offset=11.1)
        edge = tracker.update(scene.render(rng))
        assert (edge.bright_side, edge.position_px) == (side, pytest.approx(scene.position, abs=0.02))


GREY = np.ones((40, 50))


@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        (np.ones(50), {}, "rows × columns"),
        (np.ones((40, 50, 5)), {}, "rows × columns"),
        (np.ones((8, 50)), {}, "16 px or more"),
        ([[1, 2], [3]], {}, "rectangular"),
        (GREY.astype(complex), {}, "real numbers"),
        (GREY * np.nan, {}, "not finite"),
        (GREY, {"dark": GREY.T}, "dark frame is 40 × 50 px"),
        (GREY, {"roi": (0, 0, 60, 40)}, "outside the image"),
        (GREY, {"roi": (30, 0, 10, 40)}, "too small"),
        (GREY, {"roi": (0, 0, 40)}, "four numbers"),
        (GREY, {"saturation": -1}, "positive"),
        (GREY, {"method": "guess"}, "model or paper"),
    ],
)
def test_bad_arguments_name_their_cause(image, options, words):
    with pytest.raises(InputError, match=words):
        find_edge(image, **options)
