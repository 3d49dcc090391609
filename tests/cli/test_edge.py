"""`liquidbench edge`, and the files that it reads."""

import cv2
import numpy as np
import pytest
from PIL import Image

from liquidbench.analysis.files.images import read_image
from tests.support.frames import Scene

PROMISED_KEYS = {"file", "ok", "reason", "position_px", "u_position_px", "orientation", "tilt_deg"}
SCENE = Scene(offset=12.3, tilt_deg=3.0, crosshair="x", crosshair_at=(2.0, -3.0), size=(120, 160))
FRAME = SCENE.render(np.random.default_rng(0))
EIGHT_BITS = (FRAME // 32).astype(np.uint8)


@pytest.fixture
def save(tmp_path):
    def write(name, pixels=FRAME):
        path = tmp_path / name
        if path.suffix == ".npy":
            np.save(path, pixels)
        else:
            path.write_bytes(cv2.imencode(path.suffix, pixels)[1].tobytes())
        return path

    return write


def test_json_has_the_promised_keys(cli, save):
    path = save("frame.png")
    outcome = cli("edge", path, "--json")
    [record] = outcome.records
    assert (outcome.status, outcome.err) == (0, "")
    assert record.keys() >= PROMISED_KEYS
    assert (record["file"], record["ok"], record["reason"]) == (str(path), True, None)
    assert record["orientation"] == "vertical"
    assert record["position_px"] == pytest.approx(SCENE.position, abs=0.03)
    assert 0.002 < record["u_position_px"] < 0.02
    assert record["tilt_deg"] == pytest.approx(3.0, abs=0.05)
    assert record["crosshair_px"] == pytest.approx([81.5, 56.5], abs=0.2)


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("16.png", FRAME),
        ("8.png", EIGHT_BITS),
        ("colour16.png", np.dstack([FRAME // 4, FRAME, FRAME // 2])),
        ("alpha.png", np.dstack([*[EIGHT_BITS] * 3, np.full_like(EIGHT_BITS, 255)])),
        ("16.tif", FRAME),
        ("colour16.tiff", np.dstack([FRAME] * 3)),
        ("float.tif", FRAME.astype(np.float32) / 7000),
        ("grey.jpg", EIGHT_BITS),
        ("colour.jpeg", np.dstack([EIGHT_BITS // 3, EIGHT_BITS, EIGHT_BITS])),
        ("8.bmp", EIGHT_BITS),
        ("16.pgm", FRAME),
        ("16.npy", FRAME.astype(">u2")),
        ("float.npy", np.asfortranarray(FRAME / 7000)),
        ("colour.npy", np.dstack([EIGHT_BITS] * 3)),
        ("próbka 1 ($x$).png", FRAME),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_format(cli, save, name, pixels):
    [record] = cli("edge", save(name, pixels), "--json").records
    assert record["position_px"] == pytest.approx(SCENE.position, abs=0.06)


def test_counts_and_colours_are_read_as_saved(save, tmp_path):
    assert np.array_equal(read_image(save("frame.tif")), FRAME)
    Image.fromarray(FRAME.astype(">u2")).save(tmp_path / "big-endian.tif")
    assert np.array_equal(read_image(tmp_path / "big-endian.tif"), FRAME)
    Image.new("RGB", (20, 20), (200, 100, 0)).convert("P", palette=Image.Palette.ADAPTIVE).save(
        tmp_path / "p.png"
    )
    assert read_image(tmp_path / "p.png")[0, 0].tolist() == [200, 100, 0]


def test_a_photograph_is_turned_as_a_viewer_turns_it(cli, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(EIGHT_BITS).save(tmp_path / "turned.jpg", exif=exif, quality=95)
    [record] = cli("edge", tmp_path / "turned.jpg", "--json").records
    assert (record["orientation"], record["bright_side"]) == ("horizontal", "bottom")
    assert record["position_px"] == pytest.approx(SCENE.position, abs=0.06)


def test_region_dark_frame_and_crosshair_can_be_given(cli, save):
    dark = np.where(np.arange(160) % 7 < 3, 2000, 100).astype(np.uint16) + np.zeros_like(FRAME)
    options = ("--roi", "30,0,150,61", "--dark", save("dark.npy", dark), "--crosshair", "80,30", "--json")
    [record] = cli("edge", save("frame.png", FRAME + dark), *options).records
    expected = SCENE.position + np.tan(np.radians(3)) * (30 - 59.5)
    assert record["roi"] == [30, 0, 150, 61]
    assert record["position_px"] == pytest.approx(expected, abs=0.04)
    assert record["offset_px"] == pytest.approx((expected - 80) * np.cos(np.radians(3)), abs=0.04)


def test_each_file_gets_a_line_and_the_worst_sets_the_status(cli, save, tmp_path):
    good, blank = save("good.png"), save("blank.png", np.zeros_like(FRAME))
    outcome = cli("edge", good, blank, good, "--json")
    first, refused, last = outcome.records
    assert outcome.status == 1
    assert first == last
    assert (refused["ok"], refused["position_px"], refused["u_position_px"]) == (False, None, None)
    assert "too dark" in refused["reason"]

    outcome = cli("edge", tmp_path / "absent.png", good, "--json")
    assert outcome.status == 2
    assert [record["ok"] for record in outcome.records] == [False, True]
    assert outcome.records[0].keys() == first.keys()


def test_the_plain_text_output(cli, save):
    two = Scene(second=(50, 0.3)).render(np.random.default_rng(0))
    text = cli("edge", save("one.png"), save("two.png", two), save("none.png", FRAME * 0)).out
    assert "one.png: steepest at column 91." in text
    assert "px from the crosshair at 81." in text
    assert "Warning: There is a second edge" in text
    assert "none.png: refused" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--roi", "1,2,3"], "X0,Y0,X1,Y1"),
        (["--roi", "0,0,50.5,50"], "whole pixels"),
        (["--roi", "0,0,500,100"], "160 × 120 px"),
        (["--roi", "100,0,20,100"], "too small"),
        (["--crosshair", "nan,3"], "X,Y"),
        (["--method", "guess"], "model or paper"),
        (["--saturation", "0"], "positive"),
        (["--dark", "absent.png"], "absent.png"),
        (["--plot", "figure.docx"], ".png, .svg or .pdf"),
    ],
    ids=str,
)
def test_bad_options(cli, save, options, words):
    outcome = cli("edge", save("frame.png"), *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in " ".join(outcome.err.split())


def _cut(path, share=0.6):
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    return path


def _holding(path, data):
    path.write_bytes(data)
    return path


def _stack(path):
    Image.fromarray(FRAME).save(path, save_all=True, append_images=[Image.fromarray(FRAME)])
    return path


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda save: save("a.png").parent, "folder"),
        (lambda save: _cut(save("a.png"), 0), "empty"),
        (lambda save: _holding(save("a.png"), b"T,n\n1,2\n"), "not an image"),
        (lambda save: _cut(save("a.png")), "damaged"),
        (lambda save: _cut(save("a.tif")), "damaged"),
        (lambda save: _cut(save("a.jpg", EIGHT_BITS)), "cut short"),
        (lambda save: _cut(save("a.npy")), "cut short"),
        (lambda save: _holding(save("a.npy"), b"\x93NUMPY\x01\x00\x04\x00{{{{"), "header"),
        (lambda save: save("a.npy", np.array([{}], object)), "not counts"),
        (lambda save: save("a.npy", FRAME[0]), "not one grey or colour image"),
        (lambda save: save("a.npy", np.stack([FRAME] * 2)), "not one grey or colour image"),
        (lambda save: save("a.png", FRAME[:5]), "16 px or more"),
        (lambda save: _stack(save("a.tif")), "2 frames"),
    ],
)
def test_bad_files(cli, save, make, words):
    path = make(save)
    outcome = cli("edge", path, "--json")
    assert outcome.status == 2
    assert words in outcome.err and str(path) in outcome.err
    assert words in outcome.records[0]["reason"]


def test_a_dark_frame_of_another_size(cli, save):
    outcome = cli("edge", save("frame.png"), "--dark", save("dark.png", FRAME[:50]))
    assert outcome.status == 2
    assert "dark frame is 160 × 50 px" in outcome.err


def test_plots_show_the_result_or_the_refusal(cli, save, tmp_path):
    outcome = cli("edge", save("$a$.png"), save("b.png", FRAME * 0), "--plot", tmp_path / "found.svg")
    assert outcome.status == 1
    found, refused = ((tmp_path / f"found-{n}.svg").read_text(encoding="utf-8") for n in (1, 2))
    assert "steepest: 91." in found and "$a$.png" in found
    assert "Refused" in refused


def test_a_plot_never_replaces_an_image(cli, save):
    path = save("frame.png")
    assert cli("edge", path, "--plot", path).status == 2
    assert np.array_equal(read_image(path), FRAME)


def test_a_photographs_gamma_is_undone(cli, save):
    path = save("photograph.png", np.rint(255 * (FRAME / 8000) ** (1 / 2.2)).astype(np.uint8))
    plain, undone = (cli("edge", path, *options, "--json").records[0] for options in ([], ["--gamma", 2.2]))
    assert abs(plain["position_px"] - SCENE.position) > 1
    assert undone["position_px"] == pytest.approx(SCENE.position, abs=0.05)
    assert cli("edge", path, "--gamma", 0).status == 2


def test_clipping_is_still_seen_after_the_gamma_is_undone(cli, save):
    path = save("bright.png", np.minimum(255 * (FRAME / 4000) ** (1 / 2.2), 255).astype(np.uint8))
    assert cli("edge", path, "--gamma", 2.2, "--json").records[0]["code"] == "saturated"
