"""Known-good exchanges with real instruments, and their documented pitfalls, against the emulators."""

import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from liquidbench.simulators.sound.acoustics import burst_drive
from tests.support.scpi import KEYS, raw, say, unit_of

READING = r"[+-]\d\.\d{8}E[+-]\d\d"
FRONT = {"probes": {"sample": {}}}


def code(unit):
    return int(say(unit, ":SYST:ERR?").split(",")[0])


@pytest.mark.parametrize(
    ("driver", "sent", "reply"),
    [
        ("keithley2000", "*IDN?", b"KEITHLEY INSTRUMENTS INC.,MODEL 2000,0944865,A17  /A02  \r"),
        ("keithley2000", ":FUNCtion?", b'"VOLT:DC"\r'),
        ("keithley2000", ":CONFigure:FRESistance\n:READ?", b"+9.9E37\r"),
        ("keithley2000", ":NONSENSE\n:SYSTem:ERRor?", b'-113,"Undefined header"\r'),
        ("keithley2000", ":SYST:ERR?", b'0,"No error"\r'),
        ("keithley2700", "*IDN?", b"KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  \n"),
        ("keysight34401a", "SYST:REM\n*IDN?", b"HEWLETT-PACKARD,34401A,0,5-1-1\r\n"),
        ("keysight34401a", "READ?\nSYST:ERR?", b'+550,"Command not allowed in local"\r\n'),
        ("n6700", "SYST:CHAN:MOD? (@1)", b"N6775A\n"),
        ("n6700", "OUTP? (@1)", b"0\n"),
        ("n6700", "SYST:ERR?", b'+0,"No error"\n'),
        ("n6700", "OUTP:PROT:WDOG?", b"0\n"),
        ("n6700", "OUTP:PROT:DEL? MAX,(@1)", b"+2.550000E-01\n"),
        ("n6700", "SOURCE:VOLT 5, (@2)\r\nvolt? (@2,1)", b"+5.000000E+00,+0.000000E+00\n"),
        ("n6700", "OUTP:PROT:WDOG:DEL 600;STAT ON;STAT?", b"1\n"),
        ("infiniivision", "*IDN?", b"AGILENT TECHNOLOGIES,DSO-X 2024A,MY58104761,02.43.2018020635\n"),
        ("infiniivision", "*RST;:WAVeform:UNSigned?;BYT?;FORM?;POIN?;SOUR?", b"1;MSBF;BYTE;+1000;CHAN1\n"),
        ("ds1000z", "*IDN?", b"RIGOL TECHNOLOGIES,DS1074Z,DS1ZA171004155,00.04.02.SP4\n"),
        ("ds1000z", ":TIM:MAIN:SCAL 0.00021\n:TIMebase:MAIN:SCALe?", b"2.0000000e-04\n"),
        ("ds1000z", ":CHAN1:OFFS -1.52\n:CHANnel1:OFFSet?", b"-1.520000e+00\n"),
        ("ds1000z", ":ACQuire:SRATe?", b"1.000000e+09\n"),
        ("ds1000z", ":NONSENSE?", b"command error"),
        ("ds1000z", ":ACQ:MDEP 12K\n:SYST:ERR?", b'-220,"Parameter error"\n'),
        ("ds1000z", ":STOP\n:ACQ:MDEP 12000\n:SYST:ERR?", b'-200,"Execution error"\n'),
        ("ds1000z", ":STOP\n:RUN\n:TRIG:STAT?", b""),
        ("tektronix", "WFMOutpre:YMUlt?", b":WFMOUTPRE:YMULT 4.00000000E-03\n"),
        ("siglent", ":CHANnel1:PROBe 10\n:SYST:ERR?", b'-224,"Illegal parameter value"\n'),
        ("siglent", ":TRIG:EDGE:SOUR C2;SOUR?;:SYST:ERR?", b'LINE;0,"No error"\n'),
        ("siglent_xe", "C1:VDIV 500mV\nC1:VDIV?", b"C1:VDIV 5.00E-01V\n"),
        ("siglent_xe", "TIME_DIV 5NS\nTDIV?\nCHDR OFF\nTDIV?", b"TDIV 5.00E-09S\n5.00E-09\n"),
        ("keysight33500b", "*IDN?", b"Agilent Technologies,33511B,MY52301259,3.03-1.19-2.00-52-00\n"),
        ("keysight33500b", "SOUR1:VOLT?", b"+1.0000000000000E-01\n"),
        ("keysight33220a", "*IDN?", b"Agilent Technologies,33220A,MY44047452,2.07-2.06-22-2\n"),
    ],
)
def test_known_good_bytes(driver, sent, reply):
    assert raw(unit_of(driver), sent) == reply


@pytest.mark.parametrize("driver", [driver for driver in KEYS if driver not in ("tektronix", "siglent_xe")])
def test_the_error_queue(driver):
    unit = unit_of(driver)
    assert say(unit, ":SYSTE:ERR?") in ("", "command error")
    say(unit, "*RST")
    assert [int(say(unit, form).split(",")[0]) for form in ("system:error?", ":SYST:ERR?")] == [-113, 0]
    say(unit, *[":NONSENSE"] * 50)
    depth = unit.emulator.queue_depth
    assert [code(unit) for _ in range(depth + 1)] == [-113] * (depth - 1) + [-350, 0]
    say(unit, ":NONSENSE", "*CLS")
    assert code(unit) == 0


@pytest.mark.parametrize(
    ("driver", "sent", "error"),
    [
        ("n6700", "VOLT?(@1)", -103),
        ("n6700", "VOLT 5", -109),
        ("n6700", "VOLT 62,(@1)", -222),
        ("n6700", "VOLT 5,(@1:5)", 100),
        ("n6700", "OUTP:PROT:WDOG ON,(@1)", -108),
        ("n6700", "VOLT:PROT 5,(@1);OUTP ON,(@1)", -113),
        ("keithley2000", ":FUNC 'FRES';:ROUT:CLOS (@6)", -222),
        ("keithley2000", ":FRES:OCOM ON", -113),
        ("keysight34461a", ":FRES:OCOM ON", -203),
        ("infiniivision", ":CHAN5:DISP 1", -114),
        ("infiniivision", ":WAV:POIN 500", -222),
        ("infiniivision", ":WGEN:BURS:STAT 1", -113),
        ("infiniivision", ":WAV:SOUR CHAN2;DATA?", -221),
        ("keysight33500b", "SOUR2:FREQ 1", -114),
        ("keysight33500b", "DATA:ARB a, 0, 0, 0, 0, 0, 0, 0, 0\nDATA:ARB A, 0, 0, 0, 0, 0, 0, 0, 0", 786),
        ("keysight33220a", "DATA:VOL:CLE", -113),
    ],
)
def test_a_refused_command_is_queued_and_unanswered(driver, sent, error):
    unit = unit_of(driver)
    assert raw(unit, sent) == b""
    assert (code(unit), code(unit)) == (error, 0)


def test_a_free_running_keithley_gives_the_previous_channel():
    unit = unit_of("keithley2000", probes={"sample": {"channel": 1}, "outer": {"channel": 2}})
    unit.world.override("outer", 373.15)
    say(unit, ":FUNC 'FRES';:ROUT:CLOS (@2)")
    unit.clock.sleep(1)
    assert float(say(unit, ":ROUT:CLOS (@1);:READ?")) == pytest.approx(138.5055, abs=0.01)
    assert say(unit, ":SYSTem:ERRor?") == '-213,"Init ignored"'
    assert say(unit, ":ROUT:CLOS (@2);:INIT:CONT OFF;:FRES:RANG 100;:READ?") == "+9.9E37"


def test_a_keithleys_reply_fields_and_its_device_clear():
    unit = unit_of("keithley2000", **FRONT)
    assert re.fullmatch(READING + "VDC,00INTCHAN", say(unit, ":FORMat:ELEMents READ,CHAN,UNIT", ":READ?"))
    assert say(unit, ":FORM\x03*OPT?") == "0,0"
    assert re.fullmatch(READING + r"VDC,\+[\d.]+SECS,\+00001RDNG#", say(unit_of("keithley2700"), "READ?"))


@pytest.mark.parametrize(("nplc", "seconds"), [(10, 0.42), (100, 4.02)])
def test_a_reading_takes_as_long_as_on_the_real_34401a(nplc, seconds):
    unit = unit_of("keysight34401a", interface="gpib")
    say(unit, f"VOLT:DC:NPLC {nplc}", "READ?")
    assert unit.emulator.busy_until_s == pytest.approx(seconds, abs=0.005)


def test_the_supply_needs_time_to_come_on_and_a_clear_brings_the_old_voltage_back():
    unit = unit_of("n6700")
    assert abs(float(say(unit, "VOLT 14.5,(@1)", "CURR 3,(@1)", "OUTP ON,(@1)", "MEAS:VOLT? (@1)"))) < 0.01
    assert float(say(unit, "OUTPut ON,(@1);*WAI;:MEASure:VOLTage? (@1)")) == pytest.approx(14.5, abs=0.01)
    assert say(unit, "CURR 0.1,(@1);:STAT:OPER:COND? (@1,2)") == "+2,+4"
    say(unit, "OUTP:PROT:WDOG ON")
    unit.clock.sleep(61)
    assert not unit.world.outputs_on()
    assert say(unit, "OUTP? (@1);:STAT:QUES:COND? (@1)") == "1;+2048"
    say(unit, "OUTP:PROT:CLE (@1)")
    assert unit.world.outputs_on() == ["heater 1"]


@pytest.mark.parametrize(("driver", "short_period"), [("keysight33500b", -221), ("keysight33220a", -222)])
def test_the_generators_limits(driver, short_period):
    unit = unit_of(driver)
    example = "APPLy:SIN 1e5,3 VPP,0|BURS:MODE TRIG|BURS:NCYC 3|BURS:INT:PER 4.4e-5|BURS:PHAS 0|TRIG:SOUR IMM"
    say(unit, *example.split("|"), "BURS:STAT ON")
    assert code(unit) == 0
    assert np.ptp(unit.world._drive.volts) == pytest.approx(6), "a quartz sees twice what 50 ohm would"
    assert float(say(unit, "OUTP:LOAD INF", "VOLT?")) == 6
    assert float(say(unit, "BURS:INT:PER 1e-5", "BURS:INT:PER?")) == pytest.approx(30.2e-6)
    assert code(unit) == short_period
    assert float(say(unit, "FREQ 8e6", "FREQ?")) == 6e6
    assert code(unit) == -221


@pytest.mark.parametrize(
    ("driver", "form", "dtype"),
    [("infiniivision", "BYTE", "u1"), ("infiniivision", "WORD", ">u2"), ("ds1000z", "WORD", "<u2")],
)
def test_each_format_of_a_trace_decodes_by_its_preamble(driver, form, dtype):
    unit = unit_of(driver)
    unit.world.shot = lambda start_s, interval_s, count: np.full(count, 0.7)
    trigger = "EXT" if driver == "infiniivision" else "CHAN2"
    setup = f":CHAN1:PROB 1|:CHAN1:SCAL 0.2|:CHAN1:OFFS 0.1|:TRIG:EDGE:SOUR {trigger}|:TRIG:EDGE:LEV 1|:SING"
    say(unit, *setup.split("|"), f":WAV:FORM {form}")
    unit.clock.sleep(1)
    *_, step, origin, reference = map(float, say(unit, ":WAV:PRE?").split(","))
    block = raw(unit, ":WAV:DATA?")
    codes = np.frombuffer(block[2 + int(block[1:2]) : -1], dtype) - reference
    volts = codes * step + origin if driver == "infiniivision" else (codes - origin) * step
    assert volts.mean() == pytest.approx(0.7, abs=0.002)
    assert block.startswith(b"#8" if driver == "infiniivision" else b"#9000002400")


def test_a_rigol_can_still_report_stop_just_after_single():
    unit = unit_of("ds1000z")
    assert say(unit, ":STOP", ":SING", ":TRIG:STAT?") == "STOP"
    unit.clock.sleep(1)
    assert say(unit, ":TRIG:STAT?") == "WAIT"


VALUES = [
    "0",
    "1",
    "-1",
    "1e300",
    "1e-300",
    "MAX",
    "MIN",
    "INF",
    "ON",
    "(@1)",
    "(@3:1)",
    "'FRES'",
    "CHAN2",
    "RAW",
]


@pytest.mark.parametrize("driver", KEYS)
def test_no_message_crashes_an_emulator(driver):
    unit = unit_of(driver)
    unit.world.set_drive(burst_drive(8e6, 3, 1))
    headers = sorted({re.sub(r"[\[\]#]", "", pattern) for pattern, _ in unit.emulator._table})
    parameters = st.lists(st.sampled_from(VALUES), max_size=2).map(",".join)
    command = st.builds("{} {}".format, st.sampled_from(headers), parameters)

    @settings(max_examples=30)
    @given(
        st.lists(st.one_of(command, command, st.binary(max_size=30).map(lambda data: data.decode("latin-1"))))
    )
    def check(messages):
        raw(unit, *messages)
        assert say(unit, "*IDN?") == unit.emulator.identity

    check()
