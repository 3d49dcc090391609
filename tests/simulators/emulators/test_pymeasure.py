"""An independent client: PyMeasure's drivers, through pyvisa, on the emulators served over loopback TCP."""

import threading

import numpy as np
import pytest
import tomlkit

from liquidbench.config.loading import locate, parse_rig
from liquidbench.simulators.serving import Server

pytest.importorskip("pymeasure")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

from pymeasure.instruments.agilent import Agilent33220A, Agilent33500  # noqa: E402
from pymeasure.instruments.hp import HP34401A  # noqa: E402
from pymeasure.instruments.keithley import Keithley2000  # noqa: E402
from pymeasure.instruments.keysight import KeysightDSOX1102G, KeysightE36312A  # noqa: E402

PT100_AT_295_K = 108.512


@pytest.fixture
def connect():
    document = tomlkit.parse(locate("sim-sound").read_text(encoding="utf-8"))
    document["instruments"]["pulser"] = {"driver": "keysight33220a", "port": "sim"}
    document["instruments"]["spare"] = {"driver": "keysight34401a", "port": "sim", "probes": {"spare": {}}}
    stop, clients = threading.Event(), []
    with Server(parse_rig(tomlkit.dumps(document)), terminals=False) as server:
        thread = threading.Thread(target=server.serve, args=(lambda: not stop.is_set(),))
        thread.start()

        def client(kind, name, reply_end="\n"):
            port = server.ports()[name][-1].removesuffix("::SOCKET").rpartition(":")[2]
            address = f"TCPIP0::127.0.0.1::{port}::SOCKET"
            clients.append(
                kind(address, visa_library="@py", read_termination=reply_end, write_termination="\n")
            )
            return clients[-1]

        yield client
        for each in clients:
            each.adapter.close()
        stop.set()
        thread.join()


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
