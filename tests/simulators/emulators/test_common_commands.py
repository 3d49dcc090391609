"""IEEE 488.2's common commands, and the state behind the standard queries."""

import pytest

from tests.support.scpi import KEYS, raw, say, unit_of


def ask(unit, *messages):
    return int(say(unit, *messages))


@pytest.mark.parametrize("driver", KEYS)
def test_the_status_registers(driver):
    unit = unit_of(driver)
    assert [ask(unit, query) for query in ("*ESR?", "*ESR?", "*STB?", "*TST?")] == [128, 0, 0, 0]
    assert ask(unit, ":NONSENSE", "*STB?") & 96 == 0
    assert ask(unit, "*ESE 33", "*STB?") & 96 == 32
    assert ask(unit, "*SRE 96", "*RST", "*STB?") & 96 == 96
    assert [ask(unit, query) for query in ("*ESE?", "*SRE?", "*ESR?", "*ESR?")] == [33, 32, 32, 0]
    assert ask(unit, "*ESE 256", "*ESR?") == 16
    assert ask(unit, "*OPC", "*ESR?") == 1
    assert ask(unit, "*OPC", "*CLS", "*STB?") == 0
    assert ask(unit, "*TRG", "*ESR?") in (0, 16)
    unit.emulator.power_on()
    assert [ask(unit, query) for query in ("*ESE?", "*SRE?", "*ESR?")] == [0, 0, 128]


@pytest.mark.parametrize("driver", ["keithley2000", "keithley2700", "keysight34401a", "keysight34461a"])
def test_a_meter_reads_on_a_bus_trigger_and_only_then_completes(driver):
    unit = unit_of(driver)
    assert say(unit, "*RST;*CLS;:FETC?", "*TRG", ":SYST:ERR?;ERR?") == (
        '-230,"Data corrupt or stale";-211,"Trigger ignored"'
    )
    assert ask(unit, "*CLS;:TRIG:SOUR BUS;:INIT;*OPC;*ESR?") == 0
    assert ask(unit, "*TRG;*ESR?") == 1
    assert say(unit, ":FETC?") == say(unit, ":FETC?") != say(unit, ":INIT;*TRG;:FETC?")


def test_a_keithley_gives_a_fresh_reading_once_and_subtracts_its_reference():
    unit = unit_of("keithley2000")
    say(unit, "*RST;:FUNC 'FRES';:ROUT:CLOS (@1);:FRES:REF 100;REF:STAT ON;:INIT")
    assert float(say(unit, ":SENS:DATA:FRES?")) == pytest.approx(8.512, abs=0.01)
    assert say(unit, ":SENS:DATA:FRES?") == ""


@pytest.mark.parametrize("driver", ["infiniivision", "ds1000z"])
def test_the_single_queries_are_those_of_the_preamble_and_the_data(driver):
    unit = unit_of(driver)
    say(unit, ":TIM:SCAL 2e-6", ":CHAN1:OFFS 0.5", ":WAV:POIN 700")
    fields = [say(unit, f":WAV:{name}?") for name in ("POIN", "XINC", "XOR", "XREF", "YINC", "YOR", "YREF")]
    preamble = say(unit, ":WAV:PRE?").split(",")
    assert fields == [preamble[2], *preamble[4:]]
    block = raw(unit, ":WAV:DATA?")
    assert len(block) - 3 - int(block[1:2]) == int(fields[0])


def test_a_tektronix_gives_its_events_only_after_the_register_was_read():
    unit = unit_of("tektronix")
    assert say(unit, "HEAD 0;*CLS;:NONSENSE", "ALLEV?").startswith("1,")
    assert say(unit, "*ESR?;:ALLEV?") == '32;113,"Undefined header; "'
    assert say(unit, "TRIG:A:MOD NORM;:ACQ:STOPA SEQ;*OPC?") == "", "no trigger comes"
    assert say(unit, "VERB 0;:TRIG:STATE?;*TRG;:TRIG:STATE?") == "REA;SAV"
