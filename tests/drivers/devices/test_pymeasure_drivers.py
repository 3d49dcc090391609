"""Instruments that a rig file names by their PyMeasure class."""

import re
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from liquidbench.config import ConfigError, load_rig, to_toml
from liquidbench.config.rig import Instrument
from liquidbench.drivers import SerialLine, devices, open_bench
from liquidbench.drivers.conformance import checks_for
from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.errors import (
    DeviceError,
    InUseError,
    OverRangeError,
    SensorError,
    SettingError,
)
from liquidbench.drivers.playback import play_back
from liquidbench.drivers.registry import driver_settings
from tests.support.every_driver import SETTINGS, subject_of, unit_of
from tests.support.runs import error_of, rig_for, short_index_plan, simulate
from tests.support.served import serving
from tests.support.single_driver import scripted, wired

GUIDE = (Path(__file__).resolve().parents[3] / "docs/how-to/pymeasure.md").read_text(encoding="utf-8")
THERMOMETER, METER, GAUGE, CONTROLLER, FLUKE = (
    {**table, "port": "sim"}
    for block in re.findall(r"```toml\n(.*?)```", GUIDE, re.DOTALL)
    for table in tomllib.loads(block)["instruments"].values()
)


def guides_rig():
    rig = rig_for("refractometer")
    kept = {name: table for name, table in rig.model_dump()["instruments"].items() if not table["probes"]}
    instruments = kept | {"thermostat": FLUKE, "thermometer": THERMOMETER}
    return type(rig).model_validate(rig.model_dump() | {"instruments": instruments})


def refusal(table, **changes):
    with pytest.raises(ConfigError) as refused:
        driver_settings("x", Instrument(**table | changes))
    return str(refused.value)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("os.system", "cannot be loaded from PyMeasure"),
        ("fluke.Fluke7341()", "not the name of"),
        ("fluke.__class__", "not the name of"),
        ("..adapters.VISAAdapter", "not the name of"),
        ("instrument.VISAAdapter", "not one of PyMeasure's instrument classes"),
        ("instrument.Instrument", "not one of"),
        ("resources.list_resources", "not one of"),
        ("fakes.SwissArmyFake", "not one of"),
        ("fluke.Fluke7314", "Did you mean Fluke7341"),
    ],
)
def test_only_an_instrument_class_can_be_named(name, words):
    message = refusal(FLUKE, instrument_class=name)
    assert words in message and "instruments.x.instrument_class" in message


@pytest.mark.parametrize(
    ("table", "changes", "words"),
    [
        (FLUKE, {"safe": {}}, "`safe` must say how"),
        (CONTROLLER, {"safe": {"output_1.range": "medium"}}, "`safe` must say how"),
        (CONTROLLER, {"safe": {"output_2.range": "off"}}, "`on` must give"),
        (CONTROLLER, {"safe": {"output_1.range": "of"}}, "cannot be set to 'of'"),
        (FLUKE, {"safe": {"set_point": 500}}, "cannot be set to 500"),
        (FLUKE, {"on": {"shutdown": 1}, "safe": {"shutdown": 0}}, "no property 'shutdown'"),
        (CONTROLLER, {"setpoint": "output_1.output"}, "cannot be set"),
        (FLUKE, {"read": "set_point"}, "not the setpoint"),
        (FLUKE, {"read": "temprature"}, "Choose from: temperature"),
        (FLUKE, {"read": "adapter.connection"}, "no channel 'adapter'"),
        (FLUKE, {"read": "__class__"}, "no property"),
        (FLUKE, {"read": "temperature * 2"}, "no property"),
        (FLUKE, {"unit": "kelvin"}, "'K', 'C' or 'F'"),
        (FLUKE, {"arguments": {"visa_library": "x.dll"}}, "no argument 'visa_library'"),
        (FLUKE, {"write_termination": "\rs=150\r"}, "write_termination"),
        (GAUGE, {"identity": "id"}, 'or "" for none'),
        (THERMOMETER, {"on": {"output_1.range": "high"}}, "unknown key"),
        (THERMOMETER, {"setup": {"output_1.range": "high"}}, "could switch an output on"),
        (METER, {"setup": {"mode": "ohms"}}, "cannot be set to 'ohms'"),
        (METER, {"probes": {"inner": {"read": "resistance", "unit": "ohm"}}}, "Give both"),
    ],
)
def test_a_table_that_cannot_work_or_be_made_safe_is_refused(table, changes, words):
    assert words in refusal(table, **changes)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymeasure.adapters", None)
    monkeypatch.delitem(sys.modules, "liquidbench.drivers.devices._pymeasure_class", raising=False)
    monkeypatch.delattr(devices, "_pymeasure_class", raising=False)
    assert 'pip install ".[pymeasure]"' in refusal(FLUKE)


def test_the_line_and_the_terminations_are_those_of_the_class():
    assert wired(**FLUKE).emulator.line == SerialLine(2400)
    assert unit_of("pymeasure_thermometer", baud=1200).emulator.line == SerialLine(1200, 7, "odd")
    table = {"instrument_class": "mksinst.mks974b.MKS974B", "arguments": {"address": 7}, "identity": ""}
    probes = {"vacuum": {"read": "pressure", "unit": "Torr"}}
    driver, link = scripted("pymeasure_gauge", lambda _: [b"@007ACK7.60E-2;FF"], probes=probes, **table)
    assert driver.vacuum_Pa("vacuum") == pytest.approx(10.1325)
    assert set(link.written) == {b"@007PR4?;FF"}


def reading(reply, probe, **keys):
    driver, _ = scripted(
        "pymeasure_thermometer" if probe == "sample" else "pymeasure_gauge",
        lambda _: [reply + b"\r\n"],
        instrument_class="lakeshore.LakeShore211",
        identity="",
        probes={probe: {"read": "temperature_sensor", **keys}},
    )
    return driver.temperature_K(probe) if probe == "sample" else driver.pressure_MPa(probe)


@pytest.mark.parametrize(
    ("reply", "probe", "keys", "value"),
    [
        (b"+77.000", "sample", {"unit": "F", "offset_K": 0.1}, 298.25),
        (b"-5", "sample", {"unit": "C"}, 268.15),
        (b"450", "pressure_high", {"unit": "bar"}, 45.0),
        (b"1000", "pressure_high", {"unit": "psi", "zero_MPa": 0.1}, 6.994757),
        (b"101.325", "pressure_low", {"unit": "kPa", "full_scale": 200}, 0.101325),
    ],
)
def test_units(reply, probe, keys, value):
    assert reading(reply, probe, **keys) == pytest.approx(value)


@pytest.mark.parametrize(
    ("reply", "probe", "keys", "error"),
    [
        *(
            (reply, "sample", {"unit": "K"}, SensorError)
            for reply in (b"0", b"9.9E37", b"nan", b"OPEN", b"1,2")
        ),
        (b"9.9E37", "pressure_low", {"unit": "bar"}, OverRangeError),
        (b"100", "pressure_low", {"unit": "bar", "full_scale": 100}, OverRangeError),
        (b"-0.001", "pressure_low", {"unit": "bar"}, SensorError),
    ],
)
def test_what_is_no_reading(reply, probe, keys, error):
    with pytest.raises(SensorError) as raised:
        reading(reply, probe, **keys)
    assert raised.type is error


def test_a_bath_without_a_switch_conforms():
    for check in checks_for(type(wired(**FLUKE).driver)):
        unit = wired(**FLUKE)
        unit.emulator.setpoint_C = 20.0
        check(replace(subject_of(unit), output_is_on=lambda unit=unit: unit.emulator.setpoint_C != 20))


def test_a_panel_in_another_unit_gives_no_reading_and_gets_no_setpoint():
    unit = wired(**FLUKE)
    unit.emulator.unit = "F"
    for call in (unit.driver.liquid_temperature_K, lambda: unit.driver.regulate(330), unit.driver.make_safe):
        with pytest.raises(DeviceError, match="'unit' is 'F', not 'c'"):
            call()
    assert unit.emulator.setpoint_C == 25


def test_a_target_that_the_instrument_limits_does_not_stay():
    unit = wired(**CONTROLLER)
    unit.driver.regulate(290)
    with pytest.raises(SettingError, match="is 400"):
        unit.driver.regulate(450)
    assert unit.emulator.setpoint_K == 290


HP34401A = {
    "instrument_class": "hp.HP34401A",
    "setup": {"remote_control_enabled": True, "function_": "R4W", "range_": 1000},
    "probes": {"inner": {"read": "reading", "unit": "ohm", "r0_ohm": 100.0}},
}


@pytest.mark.parametrize("table", [METER, METER | HP34401A], ids=["Keithley2000", "HP34401A"])
def test_a_multimeter_is_set_up_again_after_a_power_cut(table):
    unit = wired(kind="sound", **table)
    for kelvin in (260.0, 330.0):
        unit.world.override("inner", kelvin)
        assert unit.driver.temperature_K("inner") == pytest.approx(kelvin, abs=0.02)
        unit.fault("power_cycle")
        unit.clock.sleep(5)
    unit.fault("open_sensor")
    with pytest.raises(SensorError, match="leads"):
        unit.driver.temperature_K("inner")


def test_doctor_names_an_echo():
    unit = wired(**FLUKE | {"echo": False})
    unit.emulator.echo = True
    assert examine(unit.driver).suggested_keys == {"echo": True}


def test_a_class_without_an_emulator_is_not_simulated():
    table = SETTINGS["pymeasure_thermometer"] | {"instrument_class": "keithley.Keithley2182"}
    with pytest.raises(ConfigError, match="Keithley2182' has no emulator"):
        wired("pymeasure_thermometer", **table | {"probes": {"sample": {"read": "temperature", "unit": "C"}}})


def test_a_whole_run_with_the_guides_tables(tmp_path):
    plan = short_index_plan(temperatures_C=[21], wavelengths_nm=[589.3])
    outcome = simulate(plan, tmp_path / "run", guides_rig())
    assert (outcome.ended.state, outcome.ended.unsafe) == ("finished", ())
    assert outcome.simulation.connections["thermostat"].emulator.setpoint_C == 20
    (point,) = outcome.accepted
    assert abs(point.T_K - 294.15) < 0.2 and abs(error_of(point)) < point.U and "no watchdog" in outcome.log


def test_doctor_on_two_classes_and_served_emulators(cli, tmp_path):
    rig, file, log = guides_rig(), tmp_path / "served.toml", tmp_path / "wire.jsonl"
    for table in (rig.instruments["thermostat"], rig.instruments["thermometer"]):
        table.model_extra["timeout_s"] = 0.5
    doctor = ("doctor", file, "--json", "--only", "thermometer", "--only", "thermostat")
    with serving(rig) as server:
        file.write_text(server.rig_text(to_toml(rig)), encoding="utf-8")
        thermometer, bath = cli(*doctor, "--wire-log", log).records
        assert (
            thermometer["ok"]
            and "MODEL336" in thermometer["identity"]
            and "sample 21." in thermometer["reading"]
        )
        assert bath["identity"] == "Fluke,7341,NA,1.08" and "not by a run" in bath["left_on"]
        with open_bench(load_rig(file)) as bench:
            with pytest.raises(InUseError):
                open_bench(load_rig(file))
            bench.instruments["thermostat"].make_safe()
        assert server.simulation.connections["thermostat"].emulator.setpoint_C == 20
    assert dict(play_back(log, "thermometer").replay())["status"] == thermometer["reading"]
