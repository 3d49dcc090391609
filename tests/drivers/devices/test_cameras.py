import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from liquidbench.config.rig import Instrument
from liquidbench.drivers.clock import SystemClock, VirtualClock
from liquidbench.drivers.driver import Context
from liquidbench.drivers.errors import BadReplyError, LinkError, SensorError, SettingError
from liquidbench.drivers.registry import create_driver
from liquidbench.simulators.emulators import genicam
from tests.support.single_driver import wired

CAMERAS = [
    ("genicam", {}),
    ("genicam", {"software_trigger": False}),
    ("genicam", {"pixel_format": "Mono16"}),
    ("genicam", {"pixel_format": "Mono8"}),
    ("opencv", {"backend": "v4l2"}),
    ("opencv", {"backend": "v4l2", "bits": 8}),
    ("opencv", {"backend": "dshow"}),
    ("opencv", {"backend": "msmf"}),
]


@pytest.fixture
def camera():
    clocks = []

    def make(driver, **settings):
        unit = wired(driver, name="camera", **settings)
        clocks.append(unit.clock)
        return unit

    yield make
    for clock in clocks:
        clock.close()


def real(driver, clock=None, **settings):
    """On the vendor's own library."""
    return create_driver(
        Context("camera", clock or SystemClock(), None), Instrument(driver=driver, **settings)
    )


def share(frame):
    return frame.pixels.mean() / frame.saturation


@pytest.mark.parametrize(("driver", "settings"), CAMERAS)
def test_a_frame_shows_the_present_light_at_the_present_exposure(camera, driver, settings):
    unit = camera(driver, **settings)
    for light_nm, wanted_s, power_cycles in ((600, 0.016, 0), (None, 0.016, 0), (400, 0.5, 0), (420, 0.5, 1)):
        exposure_s = unit.driver.set_exposure(wanted_s)
        unit.clock.sleep(3)
        unit.world.set_light(light_nm)
        if power_cycles:
            unit.emulator.power_on()
        start_s = unit.clock.now()
        frame = unit.driver.grab()
        assert frame.exposure_s == exposure_s == pytest.approx(wanted_s, rel=0.03)
        assert unit.clock.now() - start_s >= exposure_s
        assert frame.pixels.shape == (320, 384)
        assert share(frame) == pytest.approx(unit.world.expose(exposure_s).mean() / 16383, abs=0.003)


@pytest.mark.parametrize(("driver", "settings"), CAMERAS)
def test_a_long_exposure_arrives_and_its_saturation_shows(camera, driver, settings):
    unit = camera(driver, **settings)
    assert unit.driver.set_exposure(4) == 4
    frame = unit.driver.grab()
    assert 0.2 < (frame.pixels >= frame.saturation).mean() < 0.9
    assert unit.driver.set_exposure(1e6) == unit.driver.exposure_range_s()[1]
    with pytest.raises(SettingError, match="impossible"):
        unit.driver.set_exposure(float("nan"))


def test_the_genicam_stand_in_has_the_librarys_queue_of_old_frames(camera):
    unit = camera("genicam")
    harvester = unit.emulator.Harvester()
    harvester.update()
    acquirer = harvester.create({"serial_number": "sim"})
    nodes = acquirer.remote_device.node_map
    nodes.ExposureAuto.value = "Off"
    acquirer.start()
    unit.clock.sleep(1)
    nodes.ExposureTime.value = 30_000.0
    means = [acquirer.try_fetch(timeout=1).payload.components[0].data.mean() for _ in range(5)]
    assert means[:3] == pytest.approx([means[0]] * 3, rel=0.01)
    assert means[4] > 2 * means[0]


def test_genicam_features_by_their_legacy_names(camera, monkeypatch):
    has_node, legacy = genicam._NodeMap.has_node, {"ExposureTimeAbs": "ExposureTime", "GainAbs": "Gain"}
    for old, new in legacy.items():
        monkeypatch.setattr(genicam._NodeMap, old, property(lambda nodes, new=new: vars(nodes)[new]), False)
    hidden = {*legacy.values(), "TriggerSoftware"}
    monkeypatch.setattr(
        genicam._NodeMap,
        "has_node",
        lambda nodes, name: name in legacy or (name not in hidden and has_node(nodes, name)),
    )
    unit = camera("genicam", gain=6.0, packet_size=1400)
    assert unit.driver.set_exposure(0.005) == 0.005
    assert unit.driver.grab().pixels.mean() == pytest.approx(2 * unit.world.expose(0.005).mean(), rel=0.01)
    assert unit.emulator.features["GevSCPSPacketSize"] == 1400


def test_counts_aligned_to_the_high_bits_are_noticed(camera, monkeypatch):
    monkeypatch.setitem(genicam._SHIFTS, "Mono14", 2)
    with pytest.raises(SettingError, match="Set `saturation`"):
        camera("genicam").driver.grab()
    assert camera("genicam", saturation=65532).driver.grab().saturation == 65532


@pytest.mark.parametrize(
    ("driver", "settings", "message"),
    [
        ("genicam", {"pixel_format": "Mono10"}, "no Mono10 format. It offers: Mono8"),
        ("genicam", {"gain": 99}, "It takes 0 to 24"),
        ("opencv", {"backend": "dshow", "bits": 16}, "no 16-bit format"),
        ("opencv", {"size_px": (640, 480)}, r"nearest size is \(384, 320\)"),
    ],
)
def test_a_setting_that_the_camera_lacks_is_named(camera, driver, settings, message):
    with pytest.raises(SettingError, match=message):
        camera(driver, **settings).driver.open()


def test_a_picture_without_noise_may_repeat(camera):
    unit = camera("genicam")
    unit.world.expose = lambda _: np.full((20, 30), 16383, np.uint16)
    assert [unit.driver.grab().pixels.min() for _ in range(2)] == [16383] * 2
    unit.world.expose = lambda _: np.random.default_rng(0).integers(80, 99, (20, 30), np.uint16)
    unit.driver.grab()
    with pytest.raises(SensorError, match="same data"):
        unit.driver.grab()


@pytest.mark.parametrize(
    ("driver", "module", "extra"),
    [("genicam", "harvesters.core", "genicam"), ("usb4000", "seabreeze.spectrometers", "spectrometer")],
)
def test_a_missing_extra_is_named(monkeypatch, driver, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SettingError, match=rf"pip install \"\.\[{extra}\]\""):
        real(driver).open()


@pytest.fixture
def viky():
    """The simulated producer in the genicam wheel. It is the only one loaded, and it uses no network."""
    path = Path(pytest.importorskip("genicam").__file__).with_name("viky.cti")
    if not path.is_file():
        pytest.skip("this platform's genicam wheel has no viky.cti")
    return str(path)


def test_harvesters_gives_fresh_frames_that_outlive_their_buffer(viky):
    driver = real("genicam", port="1", producer=viky)
    try:
        driver.open()
        assert "Viky, serial number 1" in driver.identity
        assert driver.exposure_range_s() == (driver.set_exposure(1.0),) * 2
        frames = []
        for size in (5, 30, 12):
            driver._handle.nodes.BouncingBallSize.value = size
            frames.append(driver.grab())
            driver.clock.sleep(0.2)
    finally:
        driver.close()
    assert [np.count_nonzero(frame.pixels < 128) for frame in frames] == [25, 900, 144]
    assert (frames[0].pixels.shape, frames[0].saturation) == ((400, 400), 255)


def test_harvesters_failures_say_what_to_set(viky, tmp_path):
    with pytest.raises(SettingError, match=r"several cameras. Set `port` to one of .*'2'"):
        real("genicam", producer=viky).open()
    with pytest.raises(LinkError, match="no camera has the serial number '7'"):
        real("genicam", port="7", producer=viky).open()
    with pytest.raises(SettingError, match="Set `producer`"):
        real("genicam", producer=str(tmp_path / "none.cti")).open()
    with pytest.raises(LinkError, match="Set `producer`"):
        real("genicam").open()


def test_opencv_itself_fails_to_open_without_raising(tmp_path):
    with pytest.raises(LinkError, match="cannot open camera"):
        real("opencv", port=str(tmp_path / "video")).open()


def test_saved_frames_come_back_exact_and_in_order(tmp_path):
    folder = tmp_path / "żółć"
    folder.mkdir()
    pictures = np.random.default_rng(0).integers(0, 16384, (3, 8, 9), np.uint16)
    cv2.imencode(".png", pictures[0])[1].tofile(folder / "f9.png")
    cv2.imencode(".tif", pictures[1])[1].tofile(folder / "f10.TIF")
    np.save(folder / "f11.npy", pictures[2])
    (folder / "notes.txt").write_text("not a frame", encoding="utf-8")
    driver = real("replay", VirtualClock(), port=str(folder), saturation=16383, loop=False)
    assert driver.status().startswith("f9.png: 9 x 8 pixels")
    assert np.array_equal([driver.grab().pixels for _ in range(3)], pictures)
    with pytest.raises(SettingError, match="all 3 frames have been played"):
        driver.grab()


def test_replay_gives_colour_as_rgb_and_skips_a_damaged_file(tmp_path):
    (tmp_path / "1.png").write_bytes(b"\x89PNG")
    (tmp_path / "2.npy").write_bytes(b"")
    cv2.imwrite(str(tmp_path / "3.png"), np.full((4, 4, 3), (1, 2, 3), np.uint8))
    driver = real("replay", VirtualClock(), port=str(tmp_path))
    for name in ("1.png", "2.npy"):
        with pytest.raises(BadReplyError, match=name):
            driver.grab()
    assert driver.grab().pixels[0, 0].tolist() == [3, 2, 1]
    with pytest.raises(LinkError, match="cannot be read"):
        real("replay", port=str(tmp_path / "absent")).open()
