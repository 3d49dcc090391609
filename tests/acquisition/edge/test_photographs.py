"""Other people's photographs, with the answers that come with them."""

import cv2
import numpy as np
import pytest

from liquidbench.acquisition.edge import find_edge
from liquidbench.analysis.files.images import read_image

PHOTOGRAPHS = {
    "inline_mono_annotated.png": ((700, 200, 1000, 500), "right", 858, 5),
    "salinity_in.jpeg": ((650, 650, 1050, 950), "bottom", 801, 6),
    "salinity_crop.jpeg": ((150, 600, 650, 900), "bottom", 742, 8),
}


@pytest.fixture(params=PHOTOGRAPHS)
def photograph(request, shared_data):
    return shared_data / "outside" / "images" / request.param, *PHOTOGRAPHS[request.param]


def test_every_photograph_has_its_answer_here(shared_data):
    assert {path.name for path in (shared_data / "outside" / "images").iterdir()} == set(PHOTOGRAPHS)


@pytest.mark.parametrize("method", ["model", "paper"])
def test_the_known_answer(cli, photograph, method):
    path, roi, side, answer, tolerance = photograph
    [record] = cli("edge", path, "--roi", ",".join(map(str, roi)), "--method", method, "--json").records
    assert record["bright_side"] == side
    assert record["position_px"] == pytest.approx(answer, abs=tolerance + 3 * (method == "paper"))
    assert record["crosshair_px"] is None


def test_the_same_edge_is_found_without_a_region_however_the_picture_is_treated(photograph):
    path, roi, side, _, _ = photograph
    image = read_image(path)
    known = find_edge(image, roi=roi)
    point = tuple(ends[1] for ends in known.line(3))
    turned = cv2.warpAffine(image, cv2.getRotationMatrix2D(point, -4, 1), image.shape[1::-1])
    compressed = cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 50])[1], -1)
    for variant in (image, turned, compressed, image // 3):
        edge = find_edge(variant)
        assert edge.bright_side == side
        x, y = edge.line(400)
        assert np.hypot(x - point[0], y - point[1]).min() < 3


def test_either_half_alone_has_no_edge(photograph):
    path, _, side, answer, _ = photograph
    image = read_image(path)
    image = image if side == "bottom" else image.swapaxes(0, 1)
    assert not find_edge(image[: answer - 100]).ok
    assert not find_edge(image[answer + 90 :]).ok
