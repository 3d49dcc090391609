import pytest

from liquidbench.drivers.errors import DeviceError, InstrumentError, NoReplyError, SettingError
from liquidbench.simulators.emulators import n6700
from tests.support.scpi import record_commands, recorded, say, unit_of

HEATERS = (1, 2, 3)
ALL_ON = ["heater 1", "heater 2", "heater 3"]
VOLTS = dict.fromkeys(HEATERS, 30.0)


def heating(**settings):
    unit = unit_of("n6700", **settings)
    assert unit.driver.arm_watchdog(30)
    for channel in HEATERS:
        unit.driver.enable(channel, 60, 3.4)
    unit.driver.set_volts(VOLTS)
    assert unit.world.outputs_on() == ALL_ON
    return unit


def volts_given(unit):
    """A list that grows by every voltage put on a heater, with the time until which it holds."""
    given, heat = [], unit.world.heat

    def watch(channel, volts, until_s):
        given.append((volts, until_s - unit.clock.now()))
        heat(channel, volts, until_s)

    unit.world.heat = watch
    return given


def test_the_captured_supply():
    answers = {
        "*IDN?": b"Keysight Technologies,N6700C,MY56320259,E.02.09.3271",
        ":SYST:CHAN:COUN?": b"+2",
        ":MEAS:VOLT? (@1)": b"+1.448710E+01",
        ":MEAS:CURR? (@1)": b"+2.000000E+00",
        ":OUTP? (@1,2)": b"0,0",
    }
    supply, link = recorded("n6700", answers)
    assert supply.power_W(1) == pytest.approx(28.9742)
    assert link.written[-1] == b"*OPC?;:MEAS:VOLT? (@1);:MEAS:CURR? (@1)\n"
    supply.make_safe()
    assert b":OUTP OFF,(@1,2);:VOLT 0,(@1,2);*OPC?;:OUTP? (@1,2)\n" in link.written
    with pytest.raises(SettingError, match=r"output 3 is not among its outputs \[1, 2\]"):
        supply.enable(3, 10, 1)


def test_the_watchdog_is_read_back_before_an_output_goes_on_even_if_nobody_armed_it():
    unit = unit_of("n6700")
    heard = record_commands(unit)
    unit.driver.enable(2, 40, 3)
    assert heard.index(":OUTP:PROT:WDOG?") < heard.index(":OUTP ON,(@2)")
    assert say(unit, "OUTP:PROT:WDOG?;:VOLT? (@2);:VOLT:PROT? (@2)") == "1;+0.000000E+00;+4.400000E+01"


def test_without_a_watchdog_no_output_goes_on():
    unit = unit_of("n6700")
    unit.emulator._table[:] = [entry for entry in unit.emulator._table if "WDOG" not in entry[0]]
    assert unit.driver.arm_watchdog(30) is False
    with pytest.raises(SettingError, match="WDOG"):
        unit.driver.enable(1, 40, 3)
    assert say(unit, "OUTP? (@1:4)") == "0,0,0,0"
    unit.driver.make_safe()


def test_a_supply_that_would_come_on_by_itself_is_refused():
    unit = unit_of("n6700")
    say(unit, "OUTP:PON:STAT RCL0")
    with pytest.raises(SettingError, match="stored state"):
        unit.driver.enable(1, 40, 3)


def test_control_takes_one_exchange_and_gives_full_power():
    unit = heating()
    replies, reply = [], unit.emulator.reply
    unit.emulator.reply = lambda *arguments: replies.append(reply(*arguments))
    unit.driver.set_volts(dict.fromkeys(HEATERS, 60.0))
    assert len(replies) == 1
    assert unit.driver.power_W(2) == pytest.approx(3600 / unit.world.heater_resistance_ohm(2), rel=1e-3)


def test_the_watchdog_ends_the_heating_and_the_old_voltage_never_comes_back():
    unit = heating()
    unit.clock.sleep(29)
    assert unit.world.outputs_on() == ALL_ON
    unit.clock.sleep(2)
    assert not unit.world.outputs_on()
    assert "tripped (watchdog" in unit.driver.status()
    given = volts_given(unit)
    unit.driver.set_volts(dict.fromkeys(HEATERS, 5.0))
    assert {volts for volts, _ in given} == {5.0}


def test_a_new_run_clears_the_trip_of_a_killed_one_at_zero_volts():
    unit = heating()
    unit.clock.sleep(100)
    given, successor = volts_given(unit), unit.new_driver()
    successor.open()
    successor.status()
    successor.enable(1, 60, 3.4)
    assert not any(volts for volts, _ in given)
    successor.set_volts({1: 7.0})
    assert unit.world.outputs_on() == ["heater 1"]


@pytest.mark.parametrize("loss", ["power cycle", "*RST", "OUTP:PROT:WDOG OFF", "OUTP:PROT:WDOG:DEL 3600"])
def test_the_watchdog_is_armed_again_after_it_was_lost(loss):
    unit = heating()
    unit.emulator.power_on() if loss == "power cycle" else say(unit, loss)
    given = volts_given(unit)
    unit.driver.set_volts(VOLTS)
    assert unit.world.outputs_on() == ALL_ON
    if "WDOG" not in loss:
        assert max(left_s for volts, left_s in given if volts) == pytest.approx(30)
    unit.clock.sleep(31)
    assert not unit.world.outputs_on()


def test_after_a_power_cycle_only_set_volts_switches_on():
    unit = heating()
    unit.emulator.power_on()
    unit.driver.close()
    unit.driver.open()
    unit.driver.status()
    assert unit.driver.power_W(1) == pytest.approx(0, abs=1e-3)
    assert say(unit, "OUTP? (@1:4)") == "0,0,0,0"
    unit.driver.set_volts(VOLTS)
    assert unit.world.outputs_on() == ALL_ON


@pytest.mark.parametrize(
    ("bits", "cause"),
    [
        (n6700.OVER_VOLTAGE, "over-voltage"),
        (n6700.OVER_CURRENT, "over-current"),
        (n6700.OVER_TEMPERATURE, "over-temperature"),
        (n6700.INHIBIT, "inhibit"),
    ],
)
def test_other_trips_are_left_for_a_person(bits, cause):
    unit = heating()
    unit.emulator.trip(2, bits)
    for call in (lambda: unit.driver.set_volts(VOLTS), lambda: unit.new_driver().enable(2, 60, 3.4)):
        with pytest.raises(DeviceError, match=f"output 2 has tripped on {cause}") as raised:
            call()
        assert not raised.value.transient
        assert not unit.world.outputs_on()
    unit.driver.make_safe()
    assert say(unit, "STAT:QUES:COND? (@2)") == f"+{bits}"


def test_a_trip_coupled_from_another_output_is_not_taken_for_the_watchdog():
    unit = heating(channels=HEATERS)
    say(unit, "OUTP:PROT:COUP ON")
    unit.emulator.trip(4, n6700.OVER_TEMPERATURE)
    with pytest.raises(DeviceError, match="output 4 has tripped"):
        unit.driver.set_volts(VOLTS)


def test_a_shorted_heater_trips():
    unit = heating()
    unit.world.resistance_ohm[1] = 0.5
    with pytest.raises(DeviceError, match="output 1 has tripped on over-current"):
        unit.driver.set_volts(VOLTS)


@pytest.mark.parametrize("reconnects", [False, True])
def test_an_output_that_a_person_switched_off_stays_off(reconnects):
    unit = heating()
    say(unit, "OUTP OFF,(@3)")
    if reconnects:
        unit.driver.close()
    with pytest.raises(DeviceError, match="output 3 was switched off") as raised:
        unit.driver.set_volts(VOLTS)
    assert not raised.value.transient
    with pytest.raises(SettingError, match="not enabled"):
        unit.driver.set_volts(VOLTS)
    assert not unit.world.outputs_on()


def test_queries_whose_replies_are_lost_do_not_keep_the_heat_on():
    unit = heating()
    unit.fault("no_reply", 200)
    for _ in range(20):
        with pytest.raises(NoReplyError):
            unit.driver.set_volts(VOLTS)
        assert not unit.world.outputs_on()
        unit.clock.sleep(5)
    unit.clock.sleep(100)
    unit.driver.set_volts(VOLTS)
    assert unit.world.outputs_on() == ALL_ON


def test_an_unopened_driver_makes_safe_quickly_even_without_replies():
    for deaf in (False, True):
        unit = heating()
        stranger, start_s = unit.new_driver(), unit.clock.now()
        if deaf:
            unit.fault("no_reply", 100)
            with pytest.raises(NoReplyError):
                stranger.make_safe()
        else:
            stranger.make_safe()
            stranger.make_safe()
        assert unit.clock.now() - start_s < (2.5 if deaf else 0.2)
        assert say(unit, "OUTP? (@1:4)") == "0,0,0,0"


def test_what_could_not_be_switched_off_is_switched_off_at_the_next_connection():
    unit = heating()
    unit.fault("unplug", 5)
    with pytest.raises(InstrumentError):
        unit.driver.make_safe()
    unit.clock.sleep(6)
    assert unit.world.outputs_on() == ALL_ON
    unit.driver.open()
    assert not unit.world.outputs_on()


def test_outputs_of_another_experiment_are_left_alone():
    unit = heating(channels=HEATERS)
    say(unit, "VOLT 5,(@4);:OUTP ON,(@4)")
    unit.driver.make_safe()
    assert say(unit, "OUTP? (@1:4)") == "0,0,0,1"
    with pytest.raises(SettingError, match="not among its outputs"):
        unit.driver.enable(4, 10, 1)


@pytest.mark.parametrize("ending", ["clean", "killed", "unplugged"])
def test_once_our_outputs_are_off_the_watchdog_no_longer_threatens_a_neighbour(ending):
    unit = heating(channels=HEATERS)
    say(unit, "VOLT 5,(@4);:OUTP ON,(@4)")
    driver = unit.new_driver() if ending == "killed" else unit.driver
    if ending == "unplugged":
        unit.fault("unplug", 5)
        with pytest.raises(InstrumentError):
            driver.make_safe()
        unit.clock.sleep(6)
    else:
        driver.make_safe()
    driver.close()
    driver.status()
    unit.clock.sleep(200)
    assert say(unit, "OUTP? (@1:4);:STAT:QUES:COND? (@4);:OUTP:PROT:WDOG?") == "0,0,0,1;+0;0"


def test_a_neighbours_own_watchdog_is_handed_back_armed():
    unit = unit_of("n6700", channels=HEATERS)
    say(unit, "OUTP:PROT:WDOG:DEL 500;STAT ON;:OUTP ON,(@4)")
    for _ in range(2):
        unit.driver.make_safe()
        unit.driver.arm_watchdog(30)
        unit.driver.enable(1, 40, 3)
    unit.driver.make_safe()
    assert say(unit, "OUTP:PROT:WDOG?;WDOG:DEL?") == "1;+5.000000E+02"


def test_the_watchdog_stays_armed_while_the_outputs_are_not_confirmed_off():
    unit = heating()
    unit.fault("no_reply", 100)
    with pytest.raises(NoReplyError):
        unit.driver.make_safe()
    assert say(unit, "OUTP:PROT:WDOG?") == "1"


@pytest.mark.parametrize("volts", [{1: 60.1}, {1: -1}, {1: float("nan")}, {1: 5, 4: 5}])
def test_a_voltage_out_of_bounds_is_never_sent(volts):
    unit = heating()
    heard = record_commands(unit)
    with pytest.raises(SettingError):
        unit.driver.set_volts(volts)
    assert not heard


def test_a_heater_beyond_the_module_is_refused_at_the_start():
    with pytest.raises(SettingError, match=r"at most 61\.2 V and 5\.1 A"):
        unit_of("n6700").driver.enable(1, 100, 2)
