"""An independent client: PyMeasure's drivers, through pyvisa, on the emulators served over loopback TCP."""

import numpy as np
import pytest

pytest.importorskip("pymeasure")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

from pymeasure.instruments.agilent import Agilent33220A, Agilent33500  # noqa: E402
from pymeasure.instruments.hp import HP34401A  # noqa: E402
from pymeasure.instruments.keithley import Keithley2000, Keithley2700  # noqa: E402
from pymeasure.instruments.keysight import KeysightDSOX1102G, KeysightE36312A  # noqa: E402
from pymeasure.instruments.siglenttechnologies import SDS1000XHD, SDS1072CML  # noqa: E402
from pymeasure.instruments.tektronix import TDS2000  # noqa: E402

PT100_AT_295_K = 108.512


@pytest.fixture
def connect(served):
    clients = []

    def client(kind, name, reply_end="\n"):
        address = served.address(name)
        clients.append(kind(address, visa_library="@py", read_termination=reply_end, write_termination="\n"))
        return clients[-1]

    yield client
    for each in clients:
        each.adapter.close()


# Not asked: what can only be written, what this model or function lacks, and the whole
# setup, whose format is not published.
@pytest.mark.parametrize(
    ("kind", "name", "reply_end", "left_out"),
    [
        (Keithley2000, "control_meter", "\r", ""),
        (Keithley2700, "scanner", "\n", "open_channels"),
        (HP34401A, "spare", "\r\n", "options gate_time remote_control_enabled remote_lock_enabled"),
        (Agilent33500, "generator", "\n", "display"),
        (Agilent33220A, "pulser", "\n", "options remote_local_state"),
        (KeysightDSOX1102G, "oscilloscope", "\n", "system_setup _digitize"),
    ],
)
def test_every_property_can_be_read(connect, kind, name, reply_end, left_out):
    client = connect(kind, name, reply_end)
    if kind is HP34401A:
        client.remote_control_enabled = True
        client.init_trigger()
    if kind in (Keithley2000, Keithley2700):
        client.reset()
        client.write(":FORM:ELEM READ;:TRIG:COUN 3")
        client.config_buffer(points=3)
        client.start_buffer()
        client.wait_for_buffer(timeout=5, interval=0.01)
        assert np.unique(client.buffer_data).size == 3
    names = {key for key in dir(kind) if isinstance(getattr(kind, key), property)} - set(left_out.split())
    assert len({key: getattr(client, key) for key in sorted(names)}) > 10
    assert client.check_errors() == []


def test_the_siglent_with_the_newer_commands(connect, served):
    served.start_bursts()
    scope = connect(SDS1000XHD, "siglent")
    scope.channel_1.scale, scope.channel_2.display_enabled, scope.timebase.scale = 0.25, True, 5e-7
    scope.trigger.edge_source, scope.trigger.edge_level, scope.trigger.mode = "C2", 1.0, "SINGle"
    scope.wf_C1.width = "WORD"
    assert (scope.trigger.edge_slope, scope.trigger.status, scope.acquisition.points) == (
        "RISing",
        "Stop",
        5000,
    )
    assert scope.measure.get_simple_value("MAX") == pytest.approx(0.7, abs=0.1)
    scope.adapter.connection.timeout = 300  # It reads the preamble until the time is up.
    preamble = scope.wf_C1.preamble
    assert (preamble["vdiv"], preamble["tdiv"], preamble["vcode_per"]) == (0.25, 5e-7, 7680)
    assert scope.check_errors() == []


def test_the_older_siglent_and_the_tektronix_with_drivers_of_related_models(connect, served):
    siglent, tektronix = connect(SDS1072CML, "siglent_xe"), connect(TDS2000, "tektronix")
    siglent.channel_1.vertical_division, siglent.channel_1.coupling, siglent.time_division = 0.5, "AC", 2e-6
    assert (siglent.channel_1.vertical_division, siglent.channel_1.coupling) == (0.5, "AC")
    assert (siglent.time_division, siglent.status, siglent.waveform_setup["sparsing"]) == (2e-6, "Auto", 1)
    served.start_bursts()
    tektronix.write("HEAD 0;:CH1:PRO:GAIN 1;:TRIG:A:EDGE:SOU CH2;:TRIG:A:LEV 1")
    tektronix.measurement.source, tektronix.measurement.type = "CH1", "MAXI"
    assert tektronix.measurement.value == [pytest.approx(0.7, abs=0.1)]


def test_the_keithley(connect):
    meter = connect(Keithley2000, "control_meter", "\r")
    meter.reset()
    meter.measure_resistance(max_resistance=1000, wires=4)
    meter.resistance_4W_nplc = 2
    assert (meter.mode, meter.resistance_4W_range, meter.resistance_4W_nplc) == ("resistance 4W", 1000, 2)
    assert meter.resistance == pytest.approx(PT100_AT_295_K, abs=0.01)
    assert meter.check_errors() == []


def test_the_34401a(connect):
    meter = connect(HP34401A, "spare", "\r\n")
    meter.remote_control_enabled = True
    meter.function_ = "R4W"
    meter.range_ = 1000
    meter.nplc = 1
    assert (meter.function_, meter.range_, meter.nplc, meter.terminals_used) == ("R4W", 1000, 1, "FRONT")
    assert meter.reading == pytest.approx(PT100_AT_295_K, abs=0.01)
    assert meter.check_errors() == []


def test_the_generator_and_the_oscilloscope_together(connect):
    generator, scope = connect(Agilent33500, "generator"), connect(KeysightDSOX1102G, "oscilloscope")
    generator.data_volatile_clear()
    generator.data_arb("packet", np.rint(32767 * np.sin(np.arange(201) * np.pi / 10)).astype(int).tolist())
    wanted = {
        "arb_file": "PACKET",
        "shape": "ARB",
        "arb_srate": 160e6,
        "amplitude": 0.5,
        "burst_mode": "TRIG",
        "burst_ncycles": 1,
        "burst_period": 0.005,
        "burst_state": True,
        "output": True,
    }
    for name, value in wanted.items():
        setattr(generator, name, value)
    assert {name: getattr(generator, name) for name in wanted} == wanted | {"arb_file": '"PACKET"'}
    assert generator.check_errors() == []

    scope.ch1.setup(display=True, probe_attenuation=1, coupling="dc", scale=0.25, offset=0)
    scope.timebase_setup(mode="main", offset=2e-6, horizontal_range=5e-6)
    scope.write(":TRIGger:SOURce EXTernal;LEVel 1")
    assert (scope.ch1.range, scope.timebase_scale, scope.acquisition_type) == (2, 5e-7, "normal")
    assert (scope.timebase["POS"], scope.ch1.current_configuration["RANG"]) == (2e-6, 2)
    scope.digitize("channel1")
    volts, preamble = scope.download_data("channel1", points=2000)
    times_s = preamble["xorigin"] + preamble["xincrement"] * np.arange(preamble["points"])
    assert volts.size == 2000
    assert 0.5 < volts.max() < 0.8
    assert times_s[np.abs(volts) > 0.3][[0, -1]] == pytest.approx([0, 1.25e-6], abs=5e-8)
    assert scope.check_errors() == []


def test_the_33220a(connect):
    generator = connect(Agilent33220A, "pulser")
    wanted = {"shape": "PULS", "pulse_period": 0.005, "pulse_width": 1e-6, "amplitude": 2.0, "output": True}
    for name, value in wanted.items():
        setattr(generator, name, value)
    assert {name: getattr(generator, name) for name in wanted} == pytest.approx(wanted)
    assert generator.check_errors() == []


def test_the_supply_with_the_driver_of_a_related_model(connect):
    output = connect(KeysightE36312A, "heaters").ch_2
    output.voltage_setpoint, output.current_limit, output.output_enabled = 9.0, 1.0, True
    assert output.parent.ask("*OPC?") == "1"
    assert (output.voltage, output.current) == pytest.approx((9, 0.5), rel=0.04)
