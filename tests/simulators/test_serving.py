"""Real drivers on real ports, against a rig served from a thread of this process."""

import json
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from serial.tools import list_ports

from liquidbench.config import ConfigError, example_files, parse_rig
from liquidbench.config.rig import Fault, Instrument
from liquidbench.drivers import Context, open_bench
from liquidbench.drivers.clock import SystemClock
from liquidbench.drivers.errors import DeviceError, InstrumentError, LinkError, WrongInstrumentError
from liquidbench.drivers.operator import Request
from liquidbench.drivers.registry import create_driver
from liquidbench.drivers.roles import Burst
from liquidbench.simulators.serving import Server

REFRACTOMETER, SOUND = (
    example_files()[name].read_text(encoding="utf-8") for name in ("sim-refractometer", "sim-sound")
)
EXTRAS = """
[instruments.nitrogen_bath]
driver = "julabo"
port = "sim"
[instruments.spectrometer]
driver = "usb4000"
port = "sim"
"""


@pytest.fixture(autouse=True)
def _no_pause_after_closing(monkeypatch):
    """pyserial sleeps 0.3 s after it closes a socket, for servers that are slow to accept again."""
    monkeypatch.setattr("serial.urlhandler.protocol_socket.time", SimpleNamespace(sleep=lambda _: None))


@contextmanager
def served(text, terminals=True):
    stop = threading.Event()
    with Server(parse_rig(text), speed=30, terminals=terminals) as server:
        thread = threading.Thread(target=server.serve, args=(lambda: not stop.is_set(),))
        thread.start()
        try:
            yield server, parse_rig(server.rig_text(text))
        finally:
            stop.set()
            thread.join()


def start_fault(server, instrument, kind, duration_s=None):
    faults = server.simulation.connections[instrument].faults
    at_s = server.simulation.clock.now() - faults.origin_s
    faults.schedule(Fault(instrument=instrument, kind=kind, at_s=at_s, duration_s=duration_s))
    return faults


def test_the_refractometer_through_terminals_and_the_side_channel():
    with served(REFRACTOMETER + EXTRAS) as (server, rig), open_bench(rig) as bench:
        devices, world = bench.instruments, server.simulation.world
        assert rig.instruments["thermostat"].port.startswith(
            "/dev/" if hasattr(os, "openpty") else "socket://"
        )
        with ThreadPoolExecutor() as pool:  # each waits for a quiet line, in real time
            list(pool.map(lambda device: device.open(), devices.values()))
        dark = devices["camera"].grab().pixels
        devices["monochromator"].set_shutter(True)
        assert devices["monochromator"].set_wavelength(600) == pytest.approx(world.light()[0], abs=1e-3)
        assert devices["camera"].grab().pixels.mean() > 5 * dark.mean()
        spectrum = devices["spectrometer"].spectrum(0.01)
        assert spectrum.wavelengths_nm[np.argmax(spectrum.counts)] == pytest.approx(600, abs=2)
        assert devices["thermocouples"].temperature_K("sample") == pytest.approx(295, abs=0.4)
        for name in ("thermostat", "nitrogen_bath"):
            devices[name].regulate(280)
            assert world.outputs_on() == [name]
            devices[name].make_safe()

        bench.desk.ask(Request("set_scale", "", value=1.4))
        bench.hands.turn_knob(0.01)
        assert bench.hands.scale_reading() == pytest.approx(1.41, abs=2e-4)
        assert "water" in bench.hands.liquids()
        with pytest.raises(DeviceError, match="has no 'mercury'"):
            bench.hands.do(Request("load", "", "mercury"))


def test_the_sound_rig_through_pyvisa():
    with served(SOUND) as (server, rig), open_bench(rig) as bench:
        devices = bench.instruments
        assert rig.instruments["heaters"].port.startswith("TCPIP0::127.0.0.1::")
        devices["generator"].set_burst(Burst(8e6, 10, 2.0, 5e-3))
        devices["generator"].set_output(True)
        devices["oscilloscope"].set_range(2.0)
        shot = devices["oscilloscope"].acquire()
        assert shot.volts.size >= 25_000
        assert 1 < shot.volts.max() < 1.7
        devices["heaters"].arm_watchdog(3600)  # the usual minute is two real seconds here
        devices["heaters"].enable(1, 40, 3)
        devices["heaters"].set_volts({1: 6})
        assert devices["heaters"].power_W(1) == pytest.approx(2, rel=0.05)
        for name in ("heaters", "generator"):
            devices[name].make_safe()
        assert server.simulation.world.outputs_on() == []


@pytest.mark.parametrize("terminals", [True, False])
def test_faults_reach_a_real_port_and_the_driver_recovers(terminals):
    with served(SOUND, terminals) as (server, rig), open_bench(rig) as bench:
        keller = bench.instruments["transducers"]
        for pressure_MPa, kind in enumerate(["late_reply", "corrupt_reply", "power_cycle"], 1):
            keller.pressure_MPa("pressure_low")
            faults = start_fault(server, "transducers", kind)
            hits = faults.hits
            with suppress(InstrumentError):
                keller.pressure_MPa("pressure_low")
            server.simulation.world.override("pressure_low", pressure_MPa)
            assert keller.pressure_MPa("pressure_low") == pytest.approx(pressure_MPa, abs=1e-3)
            assert faults.hits > hits
        faults = start_fault(server, "transducers", "unplug")
        with pytest.raises(InstrumentError, match="transducers"):
            keller.pressure_MPa("pressure_low")
        faults.clear()
        assert keller.pressure_MPa("pressure_low") == pytest.approx(3, abs=1e-3)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals here")
def test_a_meter_named_by_its_usb_serial_number_is_found_and_verified_after_replugging(monkeypatch):
    def plug(instrument):
        adapter = SimpleNamespace(device=server.ports()[instrument][0], serial_number="FT42")
        monkeypatch.setattr(list_ports, "comports", lambda: [adapter])
        meter.disconnect()

    with served(SOUND) as (server, _):
        table = Instrument(driver="keithley2000", port="usb:FT42", probes={"inner": {}})
        meter = create_driver(Context("meter", SystemClock(30), None), table)
        plug("control_meter")
        assert meter.temperature_K("inner") == pytest.approx(295, abs=0.01)
        plug("scanner")
        with pytest.raises(WrongInstrumentError, match="MODEL 2700"):
            meter.temperature_K("inner")
        plug("control_meter")
        assert meter.temperature_K("inner") == pytest.approx(295, abs=0.01)
        meter.close()


def test_the_side_channel_gives_no_truth_and_survives_invalid_requests():
    with served(REFRACTOMETER) as (server, _):
        host, port = server.served_at.split(":")
        with socket.create_connection((host, int(port)), 10) as client, client.makefile("rb") as replies:
            for request in (
                b"\xff\xfe",
                b'{"do": "light"}',
                b'{"do": "true_index"}',
                b'{"do": "expose", "seconds": NaN}',
                b'{"do": "integrate", "instrument": "thermostat", "seconds": 1}',
                b'{"do": "work", "request": {"action": "explode"}}',
            ):
                client.sendall(request + b"\n")
                assert list(json.loads(replies.readline())) == ["error"]
            client.sendall(b'{"do": "scale_reading"}\n')
            assert json.loads(replies.readline()) == {"value": 1.333}


def test_a_file_that_points_at_another_rig_or_off_loopback_is_refused():
    with served(SOUND) as (server, _):
        with pytest.raises(LinkError, match="not this version of 'Simulated refractometer'"):
            open_bench(parse_rig(f'{REFRACTOMETER}served_at = "{server.served_at}"'))
        with pytest.raises(ConfigError, match=r"is not 127\.0\.0\.1:PORT"):
            open_bench(
                parse_rig(
                    f'{REFRACTOMETER}served_at = "{server.served_at.replace("127.0.0.1", "localhost")}"'
                )
            )
