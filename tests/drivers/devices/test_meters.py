import numpy as np
import pytest

from liquidbench.config import ConfigError, load_rig
from liquidbench.config.rig import Instrument
from liquidbench.drivers.devices.keithley import parse_reading
from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.errors import DeviceError, SensorError, SettingError, WrongInstrumentError
from liquidbench.drivers.registry import driver_settings
from liquidbench.drivers.transport.links import SerialLine
from tests.support.every_driver import PT25
from tests.support.scpi import alter_replies, record_commands, recorded, say, unit_of

METERS = ["keithley2000", "keithley2700", "keysight34401a", "keysight34461a"]
ID_2000 = b"KEITHLEY INSTRUMENTS INC.,MODEL 2000,0944865,A17  /A02  "


def captured_2000(reading, probe):
    answers = {"*IDN?": ID_2000, ":SYST:FRSW?": b"1", ":READ?": reading, ":FETC?": reading}
    return recorded("keithley2000", answers, end=b"\r", probes=probe)


def test_the_captured_keithley_and_its_open_leads():
    meter, _ = captured_2000(b"+1.07793500E+02OHM4W,00INTCHAN", {"sample": {}})
    assert meter.temperature_K("sample") == pytest.approx(293.15, abs=1e-6)
    assert meter.identity == ID_2000.decode().strip()
    with pytest.raises(SensorError, match="'sample' is open"):
        captured_2000(b"+9.9E37", {"sample": {}})[0].temperature_K("sample")
    assert parse_reading("+2.52742641E+01VDC,00INTCHAN") == (25.2742641, "VDC", 0)
    assert parse_reading("+9.96226660E+03OHM4W,109INTCHAN") == (9962.2666, "OHM4W", 109)


def test_humidity_follows_the_data_sheets_formula():
    meter, _ = captured_2000(b"+1.45100000E+00VDC,00INTCHAN", {"humidity": {}})
    assert meter.humidity_percent("humidity", 278.15) == pytest.approx(20 / (1.0546 - 0.0108), abs=1e-6)


def test_the_34401a_is_put_in_remote_and_back_and_its_overload_may_be_negative():
    answers = {
        "*IDN?": b"HEWLETT-PACKARD,34401A,0,5-1-1",
        ":ROUT:TERM?": b"FRON",
        ":READ?": b"-9.90000000E+37",
    }
    meter, link = recorded("keysight34401a", answers, end=b"\r\n", probes={"sample": {}})
    with pytest.raises(SensorError, match="is open"):
        meter.temperature_K("sample")
    meter.close()
    assert link.written[0] == b":SYST:REM\n"
    assert link.written[-1] == b":SYST:LOC\n"


def test_on_gpib_the_34401a_is_never_sent_the_serial_commands():
    unit = unit_of("keysight34401a", interface="gpib")
    heard = record_commands(unit)
    assert unit.driver.temperature_K("sample") == pytest.approx(295, abs=0.01)
    unit.driver.close()
    assert not {":SYST:REM", ":SYST:LOC"} & set(heard)


@pytest.mark.parametrize("driver", METERS)
@pytest.mark.parametrize(
    "probe", [{}, PT25, {"r0_ohm": 1000.2, "a": 3.91e-3}], ids=["Pt100", "Pt25", "Pt1000"]
)
def test_the_range_holds_the_whole_sweep_with_about_a_millikelvin_of_noise(driver, probe):
    channel = {"keithley2000": {"channel": 5}, "keithley2700": {"channel": 210}}.get(driver, {})
    unit = unit_of(driver, probes={"sample": probe | channel})
    misses_K = []
    for kelvin in np.linspace(240, 690, 40):
        unit.world.override("sample", kelvin)
        misses_K.append(unit.driver.temperature_K("sample") - kelvin)
    assert 3e-4 < np.std(misses_K) < 2e-3
    assert abs(np.mean(misses_K)) < 7e-4


def test_the_shipped_rig_reads_six_probes_in_three_seconds_of_rig_time():
    instruments, spent_s = load_rig("sim-sound").instruments, 0.0
    for name in ("control_meter", "scanner"):
        unit = unit_of(instruments[name].driver, probes=instruments[name].probes)
        unit.driver.open()
        start_s = unit.clock.now()
        for number, probe in enumerate(instruments[name].probes):
            unit.world.override(probe, 300.0 + number)
            assert unit.driver.temperature_K(probe) == pytest.approx(300 + number, abs=0.005)
        spent_s += unit.clock.now() - start_s
    assert spent_s < 3


def test_a_thermometer_and_a_humidity_sensor_share_a_card():
    humidity = {"channel": 10, "offset_V": 0.8, "slope_V_per_percent": 0.03, "supply_V": 4.8}
    unit = unit_of("keithley2000", probes={"sample": {"channel": 1}, "humidity": humidity})
    for _ in range(2):
        assert unit.driver.humidity_percent("humidity", 295) == pytest.approx(12, abs=0.05)
        assert unit.driver.temperature_K("sample") == pytest.approx(295, abs=0.02)
    unit.fault("open_sensor", probe="humidity")
    with pytest.raises(SensorError, match="'humidity' cannot be right"):
        unit.driver.humidity_percent("humidity", 295)
    with pytest.raises(SettingError, match="no thermometer 'humidity'"):
        unit.driver.temperature_K("humidity")


@pytest.mark.parametrize("driver", METERS)
@pytest.mark.parametrize("meddling", ["power cycle", "*RST", ":FUNC 'RES'", ":FUNC 'VOLT:DC'"])
def test_settings_lost_between_two_calls_are_restored(driver, meddling):
    unit = unit_of(driver)
    unit.driver.temperature_K("sample")
    unit.emulator.power_on() if meddling == "power cycle" else say(unit, meddling)
    unit.world.override("sample", 350.0)
    assert unit.driver.temperature_K("sample") == pytest.approx(350, abs=0.01)


@pytest.mark.parametrize("meddling", [":ROUT:CLOS (@102)", ":ROUT:CLOS (@102);:INIT:CONT ON"])
def test_another_channel_is_never_taken_for_the_one_asked_for(meddling):
    unit = unit_of("keithley2700", probes={"sample": {"channel": 101}, "outer": {"channel": 102}})
    unit.world.override("outer", 400.0)
    unit.driver.temperature_K("sample")
    say(unit, meddling)
    assert unit.driver.temperature_K("sample") == pytest.approx(295, abs=0.02)


@pytest.mark.parametrize("driver", METERS)
def test_the_switch_between_front_and_rear_is_checked(driver):
    unit = unit_of(driver)
    unit.driver.temperature_K("sample")
    unit.emulator.on_front = not unit.emulator.on_front
    with pytest.raises(DeviceError, match="switch is not on"):
        unit.driver.temperature_K("sample")


@pytest.mark.parametrize("driver", ["keithley2000", "keysight34401a"])
@pytest.mark.parametrize("place", range(1, 8))
def test_one_changed_digit_on_a_serial_line_does_not_change_the_value(driver, place):
    unit = unit_of(driver)
    unit.world.override("sample", 300.0)
    unit.driver.open()
    hits = []

    def flip(reply):
        if hits or not reply.startswith(b"+1.10"):
            return reply
        hits.append(reply)
        return reply[:place] + bytes([reply[place] ^ 1]) + reply[place + 1 :]

    alter_replies(unit, flip)
    assert unit.driver.temperature_K("sample") == pytest.approx(300, abs=0.005)
    assert hits


@pytest.mark.parametrize("driver", METERS)
def test_a_frozen_probe_is_refused_until_it_moves_again(driver):
    unit = unit_of(driver)
    unit.driver.temperature_K("sample")
    unit.fault("frozen_sensor", 60)
    with pytest.raises(SensorError, match="frozen"):
        unit.driver.temperature_K("sample")
    unit.clock.sleep(60)
    assert unit.driver.temperature_K("sample") == pytest.approx(295, abs=0.05)


def test_another_model_or_another_unit_is_refused():
    with pytest.raises(WrongInstrumentError, match=r"MODEL 2000.*not a Keithley 2700"):
        recorded("keithley2700", {"*IDN?": ID_2000}, probes={"sample": {}})[0].open()
    unit = unit_of("keithley2000")
    unit.driver.open()
    unit.driver.close()
    unit.emulator.identity = unit.emulator.identity.replace("0944865", "0944866")
    with pytest.raises(WrongInstrumentError, match="0944866"):
        unit.driver.temperature_K("sample")


@pytest.mark.parametrize(
    ("driver", "probes", "message"),
    [
        ("keithley2000", {"sample": {"channel": 6}}, "Choose 1 to 5"),
        ("keithley2700", {"sample": {"channel": 1}}, "Choose 101 to 110 or 201 to 210"),
        (
            "keithley2000",
            {"sample": {"channel": 1}, "humidity": {"channel": 6}},
            "'sample' also uses channel 6",
        ),
        ("keithley2000", {"sample": {}, "inner": {}}, "need a scanner"),
        ("keysight34461a", {"sample": {"channel": 1}}, "no scanner"),
        ("keysight34461a", {"sample": {"sensor": "its90"}}, "needs r_tpw_ohm"),
        ("keysight34461a", {"sample": {"r_tpw_ohm": 25.5}}, "does not belong to sensor = 'iec60751'"),
        ("keysight34461a", {"sample": {"a": -2e-4, "b": -1e-5}}, "set sensor = 'its90'"),
        ("keysight34461a", {"sample": {"b": 5.775e-7}}, "Check the exponents"),
        ("keysight34461a", {"sample": PT25 | {"a": 3.9083e-3, "b": -5.775e-7}}, "IEC 60751"),
        ("keysight34461a", {"sample": {"sensor": "hih4000"}}, "stands for temperature"),
        ("keysight34461a", {"sample": {"r0": 100}}, "Did you mean 'r0_ohm'|the keys are"),
    ],
)
def test_a_mistake_in_a_probe_is_named(driver, probes, message):
    with pytest.raises(ConfigError, match=message):
        driver_settings("meter", Instrument(driver=driver, probes=probes))


@pytest.mark.parametrize(
    ("driver", "panel", "keys"),
    [
        ("keithley2700", SerialLine(baud=4800), {"baud": 4800}),
        ("keithley2000", SerialLine(baud=19200), {"baud": 19200}),
        ("keysight34401a", SerialLine(data_bits=7, parity="even"), {"data_bits": 7, "parity": "even"}),
    ],
)
def test_doctor_finds_the_line_that_the_panel_is_set_to(driver, panel, keys):
    unit = unit_of(driver, port="COM3")
    unit.emulator.line = panel
    assert examine(unit.driver).suggested_keys == keys


def test_the_parity_of_a_34401a_brings_seven_data_bits_with_it():
    unit = unit_of("keysight34401a", parity="odd")
    unit.emulator.line = SerialLine(data_bits=7, parity="odd")
    assert examine(unit.driver).ok
