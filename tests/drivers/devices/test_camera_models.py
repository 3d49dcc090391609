"""Cameras that differ from the usual one: in their features, their saved state or their backend."""

import pytest

from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.errors import SettingError
from liquidbench.simulators.emulators import genicam
from liquidbench.simulators.emulators.genicam import NOT_AVAILABLE, NOT_IMPLEMENTED, READ_ONLY
from tests.support.every_driver import one_round, unit_of


@pytest.fixture
def camera():
    units = []

    def make(driver, saved=None, access=None, **settings):
        units.append(unit := unit_of(driver, **settings))
        if driver == "genicam":
            unit.emulator.saved |= saved or {}
            unit.emulator.access |= access or {}
            unit.emulator.power_on()
        return unit

    yield make
    for unit in units:
        unit.clock.close()


def gives_true_frames(unit):
    return all(one_round(unit, step).holds for step in range(1, 4))


@pytest.mark.parametrize(
    ("saved", "access"),
    [
        ({"ExposureTime": 10_000}, {}),
        ({"AcquisitionMode": "SingleFrame"}, {}),
        ({"TriggerMode": "On"}, {}),
        ({"Gamma": 0.5}, {"GammaEnable": NOT_IMPLEMENTED}),
        ({"GammaEnable": False}, {"GammaEnable": NOT_IMPLEMENTED, "Gamma": NOT_IMPLEMENTED}),
        ({}, {"GainAuto": NOT_IMPLEMENTED, "ExposureMode": NOT_AVAILABLE}),
        ({}, {"TriggerSoftware": NOT_IMPLEMENTED}),
        ({}, {"TriggerSource": READ_ONLY}),
        ({}, dict.fromkeys(["TriggerSelector", "TriggerMode", "TriggerSource"], NOT_IMPLEMENTED)),
    ],
    ids=str,
)
def test_genicam_gives_linear_fresh_frames_whatever_it_finds(camera, saved, access):
    assert gives_true_frames(camera("genicam", saved, access))


def test_a_start_trigger_and_a_frame_rate_left_on_are_switched_off(camera):
    unit = camera("genicam", {"AcquisitionFrameRateEnable": True})
    unit.emulator.waits_for_start = True
    assert unit.driver.set_exposure(1.0) == unit.driver.grab().exposure_s == 1.0


def test_integers_keep_to_their_step(camera):
    unit = camera("genicam", {"ExposureTime": 10_000}, packet_size=1401)
    assert unit.driver.set_exposure(0.0012347) == 0.001234
    assert unit.emulator.features["GevSCPSPacketSize"] == 1400


def test_an_exposure_that_cannot_be_set_is_reported_as_it_is(camera):
    unit = camera("genicam", access={"ExposureTime": READ_ONLY})
    assert unit.driver.set_exposure(0.5) == unit.driver.grab().exposure_s == 0.01


def test_what_cannot_be_switched_off_is_named(camera):
    with pytest.raises(SettingError, match="ExposureAuto"):
        camera("genicam", access={"ExposureAuto": READ_ONLY}).driver.open()
    with pytest.raises(SettingError, match="`gain`"):
        camera("genicam", access={"Gain": NOT_IMPLEMENTED}, gain=3).driver.open()
    unit = camera("genicam", access={"GammaEnable": READ_ONLY, "Gamma": READ_ONLY})
    assert "gamma of 0.8" in examine(unit.driver).advice[0]


NODE_MAP = """<?xml version="1.0" encoding="utf-8"?>
<RegisterDescription ModelName="M" VendorName="V" StandardNameSpace="None" SchemaMajorVersion="1"
 SchemaMinorVersion="1" SchemaSubMinorVersion="0" MajorVersion="1" MinorVersion="0" SubMinorVersion="0"
 ProductGuid="00000000-0000-0000-0000-000000000001" VersionGuid="00000000-0000-0000-0000-000000000002"
 xmlns="http://www.genicam.org/GenApi/Version_1_1">
<Integer Name="No"><Value>0</Value></Integer>
<Enumeration Name="PixelFormat">
 <EnumEntry Name="Mono8"><Value>1</Value></EnumEntry><Value>1</Value></Enumeration>
<Enumeration Name="GainAuto"><pIsImplemented>No</pIsImplemented>
 <EnumEntry Name="Off"><Value>0</Value></EnumEntry><Value>0</Value></Enumeration>
<Integer Name="ExposureTime"><Value>103</Value><Min>3</Min><Max>1000000</Max><Inc>10</Inc></Integer>
<Float Name="Gamma"><Value>0.47</Value><Min>0.3</Min><Max>1</Max></Float>
</RegisterDescription>"""


def test_on_a_node_map_of_the_real_genapi(camera, monkeypatch):
    nodes = pytest.importorskip("genicam.genapi").NodeMap()
    nodes.load_xml_from_string(NODE_MAP)
    monkeypatch.setattr(genicam, "_NodeMap", lambda _: nodes)
    driver = camera("genicam").driver
    assert (driver.set_exposure(0.02), driver.set_exposure(5)) == (0.020003, 0.999993)
    assert nodes.Gamma.value == 1


@pytest.mark.parametrize("backend", ["dshow", "msmf"])
def test_on_windows_a_dark_frame_is_dark_and_its_exposure_true(camera, backend):
    assert gives_true_frames(camera("opencv", backend=backend))


@pytest.mark.parametrize("backend", ["dshow", "msmf"])
def test_an_exposure_beyond_the_cameras_range_becomes_its_nearest(camera, backend):
    unit = camera("opencv", backend=backend)
    unit.emulator.exponents = range(-11, -1)
    for wanted_s, nearest_s in ((4.0, 0.25), (1e-4, 2**-11)):
        assert unit.driver.set_exposure(wanted_s) == unit.emulator.exposure_s == nearest_s
