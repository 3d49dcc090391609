"""Huber and Lauda baths: the manuals' bytes, the watchdogs, and whole runs."""

import asyncio
import re
import socket
import sys
import tomllib
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock

import pytest

from liquidbench.config import example_files
from liquidbench.config.rig import Instrument
from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.errors import DeviceError, SensorError, SettingError, WrongInstrumentError
from liquidbench.drivers.registry import driver_settings
from tests.support.runs import error_of, rig_for, short_index_plan, simulate
from tests.support.served import serving
from tests.support.single_driver import scripted, wired

BATHS = ["huber", "lauda"]


def regulating(driver, **emulator):
    unit = wired(driver)
    vars(unit.emulator).update(emulator)
    unit.is_armed = unit.driver.arm_watchdog(60)
    unit.driver.regulate(283.15)
    return unit


def power_cut(unit):
    unit.fault("power_cycle")
    unit.clock.sleep(5)


@pytest.mark.parametrize(
    ("driver", "settings", "exchanges"),
    [
        (
            "huber",
            {},
            "{M0007D0 {S0007D0|{M00F6F5 {S00F6F5|{M0000004E20 {S0000004E20|{M07**** {S07C504|"
            "{M02**** {S027FFF|{M0A**** {S0A0000|{M0A**** {S0A4000|{M140001 {S140001|"
            "{M40003C {S40003C|{M007000 {S004E20|{m00****",
        ),
        (
            "lauda",
            {},
            "OUT_SP_00_30.5 OK|IN_SP_00 030.50|STAT 0000000|FOO ERR_3|OUT_SP_00_1.234 ERR_5|IN_MODE_02 1",
        ),
        ("lauda", {"address": 15}, "A015_OUT_SP_00_30.5 A015_OK|A015_OUT_SP_00_900 A015_ERR_6|A014_TYPE"),
    ],
)
def test_the_emulators_give_the_known_bytes(driver, settings, exchanges):
    unit = wired(driver, **settings)
    for sent, _, reply in (each.partition(" ") for each in exchanges.split("|")):
        assert unit.exchange(f"{sent}\r\n".encode()) == (f"{reply}\r\n".encode() if reply else b"")


@pytest.mark.parametrize(("reply", "celsius"), [(b"1010", 41.12), (b"FFCC", -0.52), (b"9C40", 400.0)])
def test_huber_on_the_manuals_bytes(reply, celsius):
    values = {b"01": reply, b"0A": b"4037", b"00": b"F6F5", b"14": b"0001", b"1B": b"0002", b"1C": b"0001"}
    driver, link = scripted(
        "huber", lambda sent: [b"{S%s%s\r\n" % (sent[2:4], values.get(sent[2:4], b"7FFF"))]
    )
    assert driver.arm_watchdog(60) is False
    driver.regulate(250.0)
    assert [sent for sent in link.written if b"*" not in sent] == [b"{M00F6F5\r\n", b"{M140001\r\n"]
    assert driver.liquid_temperature_K() == pytest.approx(celsius + 273.15)
    assert driver.identity == "Huber bath, serial number 65538"


def test_lauda_on_the_manuals_bytes():
    known = {
        b"TYPE": b"BC_LOOP",
        b"STAT": b"000000",
        b"STATUS": b" 000.00",
        b"IN_MODE_02": b"0",
        b"START": b"OK",
    }
    known |= {b"IN_SP_00": b"030.5", b"IN_PV_00": b"- 21.23", b"OUT_SP_00_30.50": b"OK"}
    driver, _ = scripted("lauda", lambda sent: [b"A015_%s\r\n" % known.get(sent[5:-2], b"ERR_3")], address=15)
    assert driver.arm_watchdog(60) is False
    driver.regulate(303.65)
    assert (driver.liquid_temperature_K(), driver.identity) == (pytest.approx(251.92), "Lauda BC_LOOP")


@pytest.mark.parametrize("driver", BATHS)
def test_a_killed_run_is_stopped_by_the_watchdog_and_the_next_one_recovers(driver):
    unit = regulating(driver)
    assert unit.is_armed and unit.new_driver().read_outputs().watchdog_s == 60
    unit.clock.sleep(50)
    assert unit.world.outputs_on()
    unit.clock.sleep(11)
    assert not unit.world.outputs_on()
    successor = unit.new_driver()
    successor.make_safe()
    successor.regulate(290)
    assert unit.world.outputs_on()


@pytest.mark.parametrize("driver", BATHS)
def test_a_clean_end_leaves_no_watchdog_to_trip(driver):
    unit = regulating(driver)
    unit.driver.make_safe()
    unit.driver.liquid_temperature_K()
    unit.driver.close()
    unit.clock.sleep(3600)
    assert examine(unit.new_driver()).reading.endswith("stopped")


@pytest.mark.parametrize(("driver", "longest_s"), [("huber", 150), ("lauda", 60)])
def test_a_watchdog_too_long_for_it_is_shortened(driver, longest_s):
    unit = wired(driver)
    assert unit.driver.arm_watchdog(600)
    unit.driver.regulate(290)
    assert unit.emulator.watchdog_s == longest_s


@pytest.mark.parametrize(
    ("driver", "emulator"),
    [
        ("huber", {"has_watchdog": False}),
        ("lauda", {"has_watchdog": False, "model": "MC"}),
        ("lauda", {"model": "VC"}),
    ],
)
def test_a_watchdog_that_would_not_stop_it_is_not_promised(driver, emulator):
    unit = regulating(driver, **emulator)
    unit.clock.sleep(100)
    assert unit.is_armed is False and unit.world.outputs_on()
    unit.driver.make_safe()
    assert not unit.world.outputs_on()


@pytest.mark.parametrize(
    ("driver", "emulator"), [("huber", {"by_hand": (10.0, True)}), ("lauda", {"restarts": True})]
)
def test_a_bath_that_starts_by_itself_after_a_power_cut_gets_its_watchdog_again(driver, emulator):
    unit = regulating(driver, **emulator)
    power_cut(unit)
    with pytest.raises(DeviceError, match="power"):
        unit.driver.liquid_temperature_K()
    unit.driver.liquid_temperature_K()
    assert unit.world.outputs_on() and unit.emulator.watchdog_s == 60
    unit.driver.make_safe()
    unit.emulator.running = True
    power_cut(unit)
    unit.driver.liquid_temperature_K()
    assert not unit.world.outputs_on()


@pytest.mark.parametrize("driver", BATHS)
def test_a_target_beyond_its_limits_does_not_stay_in_the_bath(driver):
    unit = regulating(driver)
    with pytest.raises(SettingError, match=r"refuses 523\.15 K"):
        unit.driver.regulate(523.15)
    assert unit.emulator.setpoint_C == 10 and unit.world.outputs_on()


@pytest.mark.parametrize(
    ("driver", "key", "warning", "fault"),
    [
        ("huber", "warning", -2001, {"error": -1234}),
        ("lauda", "diagnosis", "0010101", {"diagnosis": "0100100"}),
    ],
)
def test_a_warning_ends_nothing_and_a_fault_of_its_own_is_never_cleared(driver, key, warning, fault, caplog):
    unit = regulating(driver, **{key: warning})
    unit.driver.liquid_temperature_K()
    assert caplog.text.count("warning") == 1 and unit.world.outputs_on()
    vars(unit.emulator).update(fault)
    for _ in range(4):
        with pytest.raises(DeviceError, match=r"error -1234|alarm, low level"):
            unit.driver.liquid_temperature_K()
        unit.clock.sleep(70)
    unit.driver.make_safe()
    with pytest.raises(DeviceError, match="panel"):
        unit.new_driver().regulate(290)
    assert not unit.world.outputs_on()


def test_a_lauda_whose_watchdog_alarm_needs_a_person_says_so():
    unit = regulating("lauda", alarm_needs_a_person=True)
    unit.clock.sleep(61)
    for _ in range(3):
        with pytest.raises(DeviceError, match="acknowledge"):
            unit.driver.liquid_temperature_K()
    unit.emulator.watchdog_alarm = False
    unit.driver.liquid_temperature_K()
    assert unit.world.outputs_on()


def test_another_huber_is_neither_started_nor_stopped():
    unit = regulating("huber")
    unit.fault("open_sensor", 5)
    with pytest.raises(SensorError):
        unit.driver.liquid_temperature_K()
    unit.driver.disconnect()
    unit.emulator.serial_number = 7
    with pytest.raises(WrongInstrumentError, match="serial number 7"):
        unit.driver.make_safe()
    assert unit.world.outputs_on()


def test_the_commented_examples_are_valid():
    text = example_files()["real-refractometer"].read_text(encoding="utf-8")
    blocks = re.findall(r"^# \[instruments\.thermostat\]\n((?:# .*\n)+)", text, re.MULTILINE)
    tables = [tomllib.loads(re.sub(r"(?m)^# ", "", block)) for block in blocks]
    assert {"huber", "lauda", "pymeasure_thermostat"} <= {table["driver"] for table in tables}
    for table in tables:
        driver_settings("thermostat", Instrument(**table))


@pytest.mark.parametrize("driver", BATHS)
def test_a_whole_run_through_a_power_cut(driver, tmp_path):
    rig = rig_for(
        "refractometer", ("thermostat", "power_cycle", 30, 2), instruments={"thermostat": {"driver": driver}}
    )
    outcome = simulate(short_index_plan(temperatures_C=[20], wavelengths_nm=[589.3]), tmp_path / "run", rig)
    assert (outcome.ended.state, outcome.ended.unsafe, outcome.outputs_on) == ("finished", (), [])
    assert outcome.simulation.connections["thermostat"].faults.hits and "no watchdog" not in outcome.log
    (point,) = outcome.accepted
    assert abs(point.T_K - 293.15) < 0.2 and abs(error_of(point)) < point.U


@pytest.fixture
def flowchem_huber(monkeypatch):
    """flowchem's driver, without the web framework around it. scripts/test.py installs it."""
    folder = Path(sys.prefix, "clients")
    if not (folder / "flowchem").is_dir():
        pytest.skip("flowchem is not installed")
    monkeypatch.syspath_prepend(folder)
    devices = ModuleType("flowchem.devices")
    devices.__path__ = [str(folder / "flowchem" / "devices")]
    unused = [
        "aioserial",
        "loguru",
        "flowchem.utils.people",
        "flowchem.devices.huber.huber_temperature_control",
    ]
    unused += [
        f"flowchem.components{name}" for name in ("", ".device_info", ".technical", ".technical.temperature")
    ]
    base = SimpleNamespace(FlowchemDevice=type("Device", (), {"__init__": lambda self, name: None}))
    stubs = {name: MagicMock() for name in unused} | {"flowchem.devices": devices}
    for name, stub in (stubs | {"flowchem.devices.flowchem_device": base}).items():
        monkeypatch.setitem(sys.modules, name, stub)
    return pytest.importorskip("flowchem.devices.huber.chiller")


def test_an_independent_client_sets_and_reads_the_huber(flowchem_huber):
    async def use(port):
        with socket.create_connection(("127.0.0.1", port), 5) as link, link.makefile("rb") as replies:
            serial = SimpleNamespace(
                write_async=lambda data: asyncio.to_thread(link.sendall, data),
                readline_async=lambda: asyncio.to_thread(replies.readline),
            )
            bath = flowchem_huber.HuberChiller(serial)
            await bath.set_temperature(flowchem_huber.ureg.Quantity(-12.5, "degC"))
            questions = (bath.get_temperature_setpoint, bath.temperature_limits, bath.process_temperature)
            return [await ask() for ask in questions], await bath.internal_temperature()

    with serving(rig_for("refractometer", instruments={"thermostat": {"driver": "huber"}})) as server:
        answers, celsius = asyncio.run(use(int(server.ports()["thermostat"][-1].rpartition(":")[2])))
    assert answers == [-12.5, (-40, 200), -151]
    assert celsius == pytest.approx(21.85, abs=0.1)
