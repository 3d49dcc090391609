from dataclasses import replace

import numpy as np
import pytest

from liquidbench.drivers.errors import InstrumentError, SettingError
from liquidbench.drivers.roles import Burst
from tests.support.scpi import record_commands, say, unit_of

GENERATORS = ["keysight33500b", "keysight33220a"]
BURST = Burst(8e6, 10, 10.0, 5e-3)


def driving(driver, burst=BURST, **settings):
    unit = unit_of(driver, **settings)
    unit.drives, set_drive = [], unit.world.set_drive
    unit.world.set_drive = lambda drive: (unit.drives.append(drive), set_drive(drive))
    unit.made = unit.driver.set_burst(burst)
    assert not unit.world.outputs_on()
    unit.driver.set_output(True)
    return unit


@pytest.mark.parametrize("burst", [BURST, Burst(9.7e6, 3.5, 2.0, 1e-3), Burst(2e6, 0.5, 20.0, 1e-3)])
@pytest.mark.parametrize("load", [{}, {"load_ohm": 1000}])
def test_the_33500b_puts_the_packet_on_the_quartz(burst, load):
    burst = replace(burst, amplitude_Vpp=min(burst.amplitude_Vpp, 19)) if load else burst
    unit = driving("keysight33500b", burst, **load)
    drive = unit.drives[-1]
    cycles = np.arange(len(drive.volts)) / drive.sample_rate_Hz * burst.frequency_Hz
    wanted = burst.amplitude_Vpp / 2 * np.sin(2 * np.pi * cycles) * (cycles < burst.cycles)
    assert drive.volts == pytest.approx(wanted, abs=1e-3)
    assert unit.made == burst
    assert cycles[-1] >= burst.cycles
    assert say(unit, "FUNC?;:BURS:NCYC?;:OUTP:TRIG?") == "ARB;+1.0000000000000E+00;1"


def test_the_33220a_reports_that_it_makes_one_pulse():
    unit = driving("keysight33220a")
    volts = np.array(unit.drives[-1].volts)
    assert unit.made == replace(BURST, cycles=0.5)
    assert (volts.min(), volts.max()) == (0, 10)
    assert np.count_nonzero(volts) / unit.drives[-1].sample_rate_Hz == pytest.approx(62.5e-9)
    assert float(say(unit, "PULS:PER?")) == pytest.approx(5e-3)


@pytest.mark.parametrize("driver", GENERATORS)
def test_a_new_burst_is_set_with_the_output_off_and_the_same_one_changes_nothing(driver):
    unit = driving(driver)
    unit.driver.set_burst(BURST)
    unit.driver.set_output(True)
    unit.driver.set_burst(replace(BURST, amplitude_Vpp=4.0))
    assert [drive and max(drive.volts) / max(unit.drives[0].volts) for drive in unit.drives] == [1, None, 0.4]


@pytest.mark.parametrize("driver", GENERATORS)
def test_after_a_power_cycle_the_default_sine_is_never_switched_on(driver):
    unit = driving(driver)
    unit.emulator.power_on()
    assert "output off" in unit.driver.status()
    heard = record_commands(unit)
    unit.driver.set_output(True)
    assert unit.drives[-1] == unit.drives[0]
    assert heard.count(":OUTP 1") == 1
    assert heard.index(":OUTP 1") > heard.index(":VOLT 10")


@pytest.mark.parametrize("driver", GENERATORS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amplitude_Vpp": 25}, "refuses ':VOLT 25'.*-222"),
        ({"period_s": 1e-6}, "does not fit into a period"),
        ({"frequency_Hz": 50e6}, "do not fit its arbitrary trace|no pulse as short"),
        ({"cycles": float("nan")}, "impossible"),
    ],
)
def test_what_it_cannot_make_is_refused_and_not_sent_in_another_form(driver, change, message):
    unit = driving(driver)
    with pytest.raises(SettingError, match=message):
        unit.driver.set_burst(replace(BURST, **change))
    assert set(unit.drives) <= {None, unit.drives[0]}


@pytest.mark.parametrize("driver", GENERATORS)
def test_no_output_without_a_burst_and_none_after_making_safe(driver):
    with pytest.raises(SettingError, match="no burst"):
        unit_of(driver).driver.set_output(True)
    unit = driving(driver)
    unit.fault("unplug", 5)
    with pytest.raises(InstrumentError):
        unit.driver.make_safe()
    unit.clock.sleep(6)
    unit.driver.open()
    assert not unit.world.outputs_on()
    unit.driver.set_burst(BURST)
    assert not unit.world.outputs_on()
