"""An independent client: QCoDeS's drivers, on the emulators served over loopback TCP."""

import logging

import numpy as np
import pytest

pytest.importorskip("qcodes")

from qcodes.instrument import Instrument
from qcodes.instrument_drivers.agilent import Agilent34401A
from qcodes.instrument_drivers.Keithley import Keithley2000
from qcodes.instrument_drivers.Keysight import Keysight33511B, Keysight34461A, KeysightN6705B
from qcodes.instrument_drivers.rigol import RigolDS1074Z
from qcodes.instrument_drivers.tektronix import TektronixDPO5000

PT100_AT_295_K = 108.512


@pytest.fixture
def connect(served):
    yield lambda kind, name, **keys: kind(name, served.address(name), visalib="@py", timeout=3, **keys)
    Instrument.close_all()


@pytest.fixture
def snapshot(served, caplog):
    def take(instrument):
        """QCoDeS only logs a parameter that it cannot read."""
        values = instrument.snapshot(update=True)
        assert [each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING] == []
        assert served.errors(instrument.name) == []
        return {name: entry.get("value") for name, entry in values["parameters"].items()}

    return take


def test_the_keithley(connect, snapshot):
    meter = connect(Keithley2000, "control_meter", terminator="\r")
    assert abs(meter.amplitude()) < 1e-3
    for mode in ("ac current", "dc current", "ac voltage", "2w resistance"):
        meter.mode(mode)
        assert snapshot(meter)["mode"] == mode
    wanted = {"mode": "4w resistance", "range": 1000, "nplc": 2, "digits": 6, "averaging_type": "moving"}
    wanted |= {"averaging_count": 3, "averaging_enabled": True, "display_enabled": False}
    wanted |= {
        "trigger_continuous": False,
        "trigger_delay": 0.01,
        "trigger_source": "bus",
        "trigger_timer": 2,
    }
    for name, value in wanted.items():
        meter.parameters[name](value)
    assert snapshot(meter).items() >= wanted.items()
    meter.trigger()
    meter.write("*TRG")
    assert meter.amplitude() == pytest.approx(PT100_AT_295_K, abs=0.01)


def test_the_34401a(connect, snapshot):
    meter = connect(Agilent34401A, "spare", terminator="\r\n")
    meter.write("SYST:REM")
    meter.range(10.0)
    meter.resolution(3e-5)
    meter.display_clear()
    meter.init_measurement()
    assert abs(meter.fetch()) < 1e-4
    values = snapshot(meter)
    assert (values["NPLC"], values["range_auto"], values["terminals"]) == (1, "off", "FRON")
    assert 0 < abs(values["volt"]) < 1e-4


def test_the_34461a(connect, snapshot):
    meter = connect(Keysight34461A, "truevolt")
    meter.reset()
    assert meter.four_wire_res() == pytest.approx(PT100_AT_295_K, abs=0.01)
    assert meter.res() == pytest.approx(PT100_AT_295_K + 0.4, abs=0.01)
    assert max(abs(read()) for read in (meter.volt, meter.curr, meter.ac_volt, meter.ac_curr)) < 1e-4
    meter.autorange_once()
    meter.NPLC(0.2)
    meter.autozero("ONCE")
    meter.display.text("it's 5; ok")
    values = snapshot(meter)
    assert (values["range"], values["autorange"], values["autozero"]) == (0.1, "OFF", "OFF")
    assert (values["resolution"], values["line_frequency"], meter.display.text()) == (1e-6, 50, "it's 5; ok")
    meter.sample.count(3)
    meter.trigger.count(2)
    meter.trigger.source("BUS")
    meter.init_measurement()
    for count in (3, 6):
        meter.trigger.force()
        assert np.unique(meter.fetch()).size == count


def test_the_generator(connect, snapshot):
    generator = connect(Keysight33511B, "generator")
    wanted = {"frequency": 1e6, "amplitude": 2.0, "burst_ncycles": 5, "burst_state": "ON", "phase": 30}
    wanted |= {"trigger_source": "BUS", "trigger_count": 4, "output_polarity": "INV", "output": "ON"}
    for name, value in wanted.items():
        generator.ch1.parameters[name](value)
    generator.force_trigger()
    generator.sync_channel_phases()
    assert {name: generator.ch1.parameters[name]() for name in wanted} == wanted
    generator.ch1.amplitude_unit("VRMS")
    assert generator.ch1.amplitude() == pytest.approx(0.5**0.5)
    snapshot(generator)


def test_the_supply(connect, snapshot):
    supply = connect(KeysightN6705B, "heaters")
    supply.ch2.source_voltage(9)
    supply.ch2.source_current(1)
    supply.ch2.enable("on")
    supply.ask("*OPC?")
    assert (supply.ch2.voltage(), supply.ch2.current()) == pytest.approx((9, 0.5), rel=0.04)
    snapshot(supply)


def test_the_rigol(connect, snapshot, served):
    served.start_bursts()
    scope = connect(RigolDS1074Z, "ds1000z")
    scope.write(":CHAN1:PROB 1")
    scope.channels[0].vertical_scale(0.25)
    scope.trigger_edge_source("ch2")
    scope.trigger_level(1.0)
    scope.waveform_npoints(1000)
    snapshot(scope)
    assert scope.channels[0].vertical_scale() == 0.25
    times_s, volts = scope.time_axis(), scope.channels[0].trace()
    assert volts.size == 1000
    assert times_s[np.abs(volts) > 0.3][[0, -1]] == pytest.approx([0, 1.25e-6], abs=6e-8)


def test_the_tektronix_with_the_driver_of_a_related_model(connect, served):
    served.start_bursts()
    scope = connect(TektronixDPO5000, "tektronix")
    scope.write("HEADER 0;:CH1:PROBE:GAIN 1")
    scope.channel[0].scale(0.25)
    scope.channel[0].position(1)
    scope.trigger.source("CH2")
    scope.trigger.level(1.0)
    scope.acquisition.stop_after("SEQUENCE")
    assert (scope.ask("*OPC?"), scope.trigger.state(), scope.acquisition.mode()) == ("1", "save", "sample")
    first = scope.channel[0].waveform.trace()
    assert (first.size, first.max()) == (10_000, pytest.approx(0.7, abs=0.1))
    assert np.argmax(np.abs(first) > 0.3) == pytest.approx(5000, abs=10)
    scope.waveform.bytes_per_sample(2)
    scope.data.encoding("SRPbinary")
    assert scope.channel[0].waveform.trace() == pytest.approx(first)
    assert served.errors("tektronix") == []
