import pytest

from liquidbench.config import ConfigError
from liquidbench.drivers.devices.keller import with_crc
from liquidbench.drivers.errors import (
    BadReplyError,
    InstrumentError,
    NoReplyError,
    OverRangeError,
    SensorError,
    SettingError,
    WrongInstrumentError,
)
from tests.support.single_driver import scripted, wired

BUS = {"pressure_low": {"address": 1}, "pressure_high": {"address": 2}}
IDENTIFYING = {
    "01 30 34 00": "01 30 05 14 05 32 0A 01 F1 E7",
    "01 45 D3 C1": "01 45 00 01 E2 40 95 D4",
    "01 1E 50 9C 29": "01 1E 00 00 00 00 C8 A9",
    "01 1E 51 5C E8": "01 1E 44 7A 00 00 E1 9C",
}


def transmitter(pressure_reply, echo=True):
    known = {bytes.fromhex(sent): bytes.fromhex(reply) for sent, reply in IDENTIFYING.items()}
    known[bytes.fromhex("01 49 01 50 D6")] = pressure_reply
    known[with_crc(b"\x01\x1e\x40")] = with_crc(bytes.fromhex("01 1E 00000000"))
    known[with_crc(b"\x01\x1e\x41")] = with_crc(bytes.fromhex("01 1E 3F800000"))
    probes = {"pressure_high": {"address": 1}}
    return scripted("keller", lambda sent: [sent * echo + known[sent]], echo=echo, probes=probes)[0]


def bus(**settings):
    return wired("keller", kind="sound", **{"probes": BUS, **settings})


def test_the_checksum():
    assert with_crc(b"123456789")[-2:] == b"\x4b\x37"
    assert with_crc(b"\x02\x30") == bytes.fromhex("02 30 C4 00")
    assert with_crc(b"\xfa\x49\x01") == bytes.fromhex("FA 49 01 A1 A7")


@pytest.mark.parametrize("echo", [True, False])
def test_the_manuals_exchange(echo):
    driver = transmitter(bytes.fromhex("01 49 3F 6D B1 53 00 E7 61"), echo)
    assert driver.pressure_MPa("pressure_high") == pytest.approx(0.09284870)
    assert driver.identity == (
        "pressure_high: Keller 5.20-5.50, serial number 123456, 0 to 100 MPa, offset 0 bar, gain 1"
    )


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (bytes.fromhex("01 49 7F 80 00 00 02 52 B8"), "above its range"),
        (bytes.fromhex("01 49 FF FF FF FF 00 59 50"), "no valid reading"),
        (with_crc(bytes.fromhex("01 49 3F 6D B1 53 10")), "status 0x10"),
        (with_crc(bytes.fromhex("01 49 3F 6D B1 53 80")), "status 0x80"),
        (bytes.fromhex("01 C9 02 91 F7"), "exception 2"),
        (bytes.fromhex("01 C9 20 88 77"), "not initialised"),
        (bytes.fromhex("FA 49 3F 6D BA AC 00 1A 1B"), "another request"),
    ],
)
def test_replies_that_hold_no_pressure(reply, words):
    with pytest.raises(InstrumentError, match=words):
        transmitter(reply).pressure_MPa("pressure_high")


def test_a_saturated_analogue_output_does_not_matter():
    assert transmitter(with_crc(bytes.fromhex("01 49 41 20 00 00 40"))).pressure_MPa("pressure_high") == 1.0


def test_the_emulator_gives_the_known_bytes():
    unit = bus(echo=False, probes={"pressure_high": {"address": 1}})
    for sent, reply in [
        ("01 49 01 50 D6", "01 C9 20 88 77"),
        ("FA 30 04 43", "FA 30 05 14 0C 1C 0D 00 63 09"),
        ("01 49 06 92 97", "01 C9 02 91 F7"),
        ("01 49 02 51 96", "01 49 FF FF FF FF 00 59 50"),
        ("01 49 01 50 D7", ""),
        *list(IDENTIFYING.items())[1:],
    ]:
        assert unit.exchange(bytes.fromhex(sent)) == bytes.fromhex(reply)


@pytest.mark.parametrize("echo", [True, False])
def test_two_on_a_bus_and_one_beyond_its_range(echo):
    unit = bus(echo=echo)
    unit.world.override("pressure_low", 7.0)
    unit.world.override("pressure_high", 45.0)
    assert unit.driver.pressure_MPa("pressure_low") == pytest.approx(7, abs=5e-4)
    unit.world.override("pressure_low", 11.5)
    with pytest.raises(SensorError, match="pressure_low is above its range"):
        unit.driver.pressure_MPa("pressure_low")
    assert unit.driver.pressure_MPa("pressure_high") == pytest.approx(45, abs=5e-3)


def test_a_dead_transmitter_leaves_the_other_readable():
    unit = bus()
    del unit.emulator.transmitters[0]
    with pytest.raises(NoReplyError, match="address 1"):
        unit.driver.open()
    assert unit.driver.pressure_MPa("pressure_high") == pytest.approx(0.1013, abs=5e-3)


@pytest.mark.parametrize("echo", [True, False])
def test_a_wrong_echo_setting_is_named(echo):
    unit = bus(echo=echo)
    unit.emulator.echo = not echo
    with pytest.raises(BadReplyError, match="`echo"):
        unit.driver.open()


def test_a_power_loss_is_logged_and_survived(caplog):
    unit = bus()
    unit.driver.open()
    unit.fault("power_cycle")
    unit.clock.sleep(2)
    assert unit.driver.pressure_MPa("pressure_low") == pytest.approx(0.1013, abs=5e-4)
    assert "without power" in caplog.text


def test_a_swapped_transmitter_is_refused():
    unit = bus()
    unit.driver.open()
    unit.emulator.transmitters[0].serial_number = 9
    unit.emulator.transmitters[0].initialised = False
    with pytest.raises(WrongInstrumentError, match="serial number 9"):
        unit.driver.pressure_MPa("pressure_low")


def test_a_transmitter_that_is_not_absolute_needs_its_zero():
    unit = bus(probes={"pressure_low": {"address": 1, "zero_MPa": 0.1}})
    assert unit.driver.pressure_MPa("pressure_low") == pytest.approx(0.1013, abs=5e-4)
    unit = bus()
    unit.emulator.transmitters[0].zero_MPa = 0.1
    with pytest.raises(SettingError, match="zero_MPa"):
        unit.driver.pressure_MPa("pressure_low")


@pytest.mark.parametrize("second", [1, 250])
def test_addresses_that_would_collide_are_refused(second):
    with pytest.raises(ConfigError, match="address of its own"):
        bus(probes={"pressure_low": {"address": 1}, "pressure_high": {"address": second}})


@pytest.mark.parametrize("firmware", [(5, 50), (12, 28)])
def test_only_a_pressure_above_the_range_is_over_range_on_any_firmware(firmware):
    unit = bus()
    unit.emulator.firmware = firmware
    unit.world.override("pressure_low", 11.5)
    with pytest.raises(OverRangeError, match="above its range"):
        unit.driver.pressure_MPa("pressure_low")
    unit.world.override("pressure_low", -1.5)
    with pytest.raises(SensorError, match="below its range") as below:
        unit.driver.pressure_MPa("pressure_low")
    unit.fault("open_sensor")
    with pytest.raises(SensorError, match="no valid reading") as broken:
        unit.driver.pressure_MPa("pressure_low")
    assert below.type is broken.type is SensorError
