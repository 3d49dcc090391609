from itertools import pairwise

import pytest

from liquidbench.drivers.errors import DeviceError, SensorError, SettingError, WrongInstrumentError
from tests.support.single_driver import scripted, wired

VERSION = b"JULABO CORIO CD - 200F 230V 50Hz Version 2.4.1"


def bath(prefix=b"", answers=None, **settings):
    known = {b"VERSION": VERSION, b"STATUS": b"03 REMOTE START", b"IN_SP_00": b"55.5", b"IN_PV_00": b"24.98"}
    known |= answers or {}

    def answer(request):
        reply = known.get(request.removeprefix(prefix).strip().upper())
        return [prefix + reply + b"\r\n"] if reply else []

    return scripted("julabo", answer, **settings)


@pytest.mark.parametrize(
    ("prefix", "settings", "expected"),
    [
        (b"", {}, [b"OUT_SP_00 55.50\r", b"OUT_MODE_05 1\r"]),
        (b"", {"lower_case": True}, [b"out_sp_00 55.50\r", b"out_mode_05 1\r"]),
        (b"A032_", {"address": 32}, [b"A032_OUT_SP_00 55.50\r", b"A032_OUT_MODE_05 1\r"]),
    ],
)
def test_the_manuals_exchanges(prefix, settings, expected):
    driver, link = bath(prefix, **settings)
    driver.open()
    driver.regulate(328.65)
    assert [request for request in link.written if b"OUT_" in request.upper()] == expected
    assert driver.liquid_temperature_K() == pytest.approx(298.13)
    assert driver.identity == VERSION.decode()


def test_flow_control_bytes_are_stripped_and_dashes_are_no_reading():
    assert bath(answers={b"IN_PV_00": b"\x13-4.\x1150"})[0].liquid_temperature_K() == pytest.approx(268.65)
    with pytest.raises(SensorError):
        bath(answers={b"IN_PV_00": b"---.--"})[0].liquid_temperature_K()


def test_the_emulator_gives_the_known_bytes():
    unit = wired("julabo")
    assert unit.exchange(b"out_sp_00 15.5\r") == b""
    assert unit.exchange(b"in_sp_00\r") == b"15.50\r\n"
    assert unit.exchange(b"OUT_MODE_05 1\rSTATUS\r") == b"03 REMOTE START\r\n"
    assert unit.exchange(b"OUT_SP_00 999.00\rSTATUS\r") == b"-11 VALUE TOO LARGE\r\n"
    assert unit.exchange(b"IN_XX_00\rSTATUS\r") == b"-08 INVALID COMMAND\r\n"


def test_a_setting_is_followed_by_a_pause():
    unit = wired("julabo")
    heard = []
    handle = unit.emulator.handle
    unit.emulator.handle = lambda line: (heard.append(unit.clock.now()), handle(line))
    unit.driver.regulate(280)
    unit.driver.make_safe()
    assert min(later - earlier for earlier, later in pairwise(heard)) >= 0.25


def test_a_panel_in_fahrenheit():
    unit = wired("julabo", panel_unit="F")
    unit.driver.regulate(278.15)
    assert unit.emulator.setpoint_C == pytest.approx(5, abs=0.01)
    assert unit.driver.liquid_temperature_K() == pytest.approx(
        unit.world.liquid_temperature_K(unit.name), abs=0.03
    )


def test_keypad_control_is_named():
    unit = wired("julabo")
    unit.emulator.remote = False
    assert "front panel" in unit.driver.status()
    with pytest.raises(DeviceError, match="front panel"):
        unit.driver.regulate(280)
    unit.emulator.running = True
    with pytest.raises(DeviceError, match="Stop it by hand"):
        unit.driver.make_safe()


@pytest.mark.parametrize("kelvin", [523.15, 433.15])
def test_a_refused_target_does_not_stay_in_the_bath(kelvin):
    unit = wired("julabo")
    unit.driver.regulate(280.15)
    with pytest.raises(SettingError, match="VALUE"):
        unit.driver.regulate(kelvin)
    assert unit.emulator.setpoint_C == 7


def test_an_alarm_is_reported_and_settings_are_restored_after_a_power_cut():
    unit = wired("julabo")
    unit.driver.regulate(280.15)
    unit.fault("power_cycle")
    unit.clock.sleep(5)
    with pytest.raises(DeviceError, match="stopped regulating"):
        unit.driver.liquid_temperature_K()
    unit.driver.liquid_temperature_K()
    assert (unit.emulator.running, unit.emulator.setpoint_C) == (True, 7)
    unit.emulator.alarm = "-01 LOW LEVEL ALARM"
    for _ in range(2):
        with pytest.raises(DeviceError, match="LOW LEVEL"):
            unit.driver.liquid_temperature_K()
    assert not unit.world.outputs_on()


# Only "04 REMOTE START" is from the manual. The other numbers are made up to collide with a CF's.
FC_CODES = {"03": "04", "-08": "-10", "-10": "-20", "-11": "-12", "-13": "-14", "-01": "-03"}


@pytest.mark.parametrize(
    "warning",
    [
        "-20 WARNING: CLEAN CONDENSOR OR CHECK COOLING WATER CIRCUIT OF REFRIGERATOR",
        "-21 WARNING: COMPRESSOR STAGE 1 DOES NOT WORK",
        "-40 NIVEAU LEVEL WARNUNG",
        "-03 EXCESS TEMPERATURE WARNING",
        "-40",
    ],
)
def test_a_warning_is_passed_on_and_ends_nothing(warning, caplog):
    unit = wired("julabo")
    unit.emulator.warning = warning
    unit.driver.regulate(280.15)
    for _ in range(2):
        unit.driver.liquid_temperature_K()
    assert unit.world.outputs_on() and warning in unit.driver.status()
    assert caplog.text.count(warning) == 1
    unit.emulator.running = False
    with pytest.raises(DeviceError, match="stopped regulating"):
        unit.driver.liquid_temperature_K()


def test_a_cooler_with_a_bare_version_other_numbers_and_one_setpoint():
    unit = wired("julabo")
    vars(unit.emulator).update(version="V 3.01", codes=FC_CODES, active_setpoint=None)
    unit.driver.regulate(280.15)
    assert "04 REMOTE START" in unit.driver.status() and "V 3.01" in unit.driver.identity
    for kelvin in (523.15, 433.15, 200.0):
        with pytest.raises(SettingError, match="VALUE"):
            unit.driver.regulate(kelvin)
    unit.driver.liquid_temperature_K()
    assert (unit.emulator.running, unit.emulator.setpoint_C) == (True, 7)
    unit.emulator.alarm = "-01 LOW LEVEL ALARM"
    with pytest.raises(DeviceError, match="LOW LEVEL"):
        unit.driver.liquid_temperature_K()


def test_a_bare_version_alone_does_not_make_it_a_julabo():
    driver, link = bath(answers={b"VERSION": b"V1.36", b"STATUS": b"0"})
    with pytest.raises(WrongInstrumentError):
        driver.regulate(280)
    assert not any(b"OUT_" in request for request in link.written)


def test_a_bath_whose_identity_is_refused_is_told_to_stop_and_reported_as_unconfirmed():
    unit = wired("julabo")
    unit.driver.regulate(280.15)
    unit.emulator.version = "CIRCULATOR"
    with pytest.raises(WrongInstrumentError, match="not confirmed"):
        unit.new_driver().make_safe()
    assert not unit.world.outputs_on()


def test_it_does_not_start_on_another_setpoint_than_ours():
    unit = wired("julabo")
    unit.emulator.active_setpoint = 1
    with pytest.raises(SettingError, match="setpoint 2"):
        unit.driver.regulate(280.15)
    assert not unit.world.outputs_on()
