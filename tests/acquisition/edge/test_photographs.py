"""Photographs: made-up ones, and other people's with the answers that come with them."""

import cv2
import numpy as np
import pytest

from liquidbench.acquisition.edge import find_edge
from liquidbench.analysis.files.images import read_image
from tests.support.photographs import annotated_strip, round_field

# The region, the bright side, the answer and its tolerance.
PUBLISHED = {
    "inline_mono_annotated.png": ((700, 200, 1000, 500), "right", 858, 5),
    "salinity_in.jpeg": ((650, 650, 1050, 950), "bottom", 801, 6),
    "salinity_crop.jpeg": ((150, 600, 650, 900), "bottom", 742, 8),
}
MADE_UP = {
    "strip.png": ((320, 90, 520, 250), "right", 417.3, 0.5),
    "round.jpeg": ((250, 260, 550, 440), "bottom", 352.6, 0.5),
    "cropped.jpeg": ((40, 220, 360, 400), "bottom", 311.2, 0.5),
}


def make_photograph(name, position):
    rng = np.random.default_rng(0)
    if name == "strip.png":
        return annotated_strip(position, rng)
    return round_field(position, (600, 800) if name == "round.jpeg" else (540, 400), rng)


@pytest.fixture(scope="module", params=[*MADE_UP, *PUBLISHED])
def photograph(request, tmp_path_factory):
    name = request.param
    if name in PUBLISHED:
        return request.getfixturevalue("shared_data") / "outside" / "images" / name, *PUBLISHED[name]
    path = tmp_path_factory.mktemp("photographs") / name
    path.write_bytes(cv2.imencode(path.suffix, make_photograph(name, MADE_UP[name][2]))[1].tobytes())
    return path, *MADE_UP[name]


@pytest.fixture(scope="module")
def image(photograph):
    return read_image(photograph[0])


def test_every_published_photograph_has_its_answer_here(shared_data):
    assert {path.name for path in (shared_data / "outside" / "images").iterdir()} == set(PUBLISHED)


@pytest.mark.parametrize(("method", "extra_px"), [("model", 0), ("paper", 3)])
def test_the_known_answer(cli, photograph, method, extra_px):
    path, roi, side, answer, tolerance = photograph
    [record] = cli("edge", path, "--roi", ",".join(map(str, roi)), "--method", method, "--json").records
    assert record["bright_side"] == side
    assert record["position_px"] == pytest.approx(answer, abs=tolerance + extra_px)
    assert record["crosshair_px"] is None


def test_the_same_edge_is_found_without_a_region_after_rotation_compression_or_dimming(photograph, image):
    _, roi, side, _, _ = photograph
    known = find_edge(image, roi=roi)
    point = tuple(ends[1] for ends in known.line(3))
    turned = cv2.warpAffine(image, cv2.getRotationMatrix2D(point, -4, 1), image.shape[1::-1])
    compressed = cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 50])[1], -1)
    for variant in (image, turned, compressed, image // 3):
        edge = find_edge(variant)
        assert edge.bright_side == side
        x, y = edge.line(400)
        assert np.hypot(x - point[0], y - point[1]).min() < 3


@pytest.mark.parametrize("half", ["dark", "lit"])
def test_either_half_alone_has_no_edge(request, photograph, image, half):
    path, _, side, answer, _ = photograph
    if (path.name, half) == ("strip.png", "lit"):
        limit = "A known limit: one straight side of a field stop is taken for an edge with a black shadow."
        request.applymarker(pytest.mark.xfail(reason=limit, strict=True))
    image = image if side == "bottom" else image.swapaxes(0, 1)
    assert not find_edge(image[: round(answer) - 100] if half == "dark" else image[round(answer) + 90 :]).ok
