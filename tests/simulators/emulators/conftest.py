import threading

import pytest
import tomlkit

from liquidbench.config.loading import locate, parse_rig
from liquidbench.simulators.serving import Server
from liquidbench.simulators.sound.acoustics import burst_drive

MORE_INSTRUMENTS = {
    "pulser": {"driver": "keysight33220a"},
    "spare": {"driver": "keysight34401a", "probes": {"spare": {}}},
    "truevolt": {"driver": "keysight34461a", "probes": {"other": {}}},
    **{driver: {"driver": driver} for driver in ("ds1000z", "tektronix", "siglent", "siglent_xe")},
}


class Served:
    def __init__(self, server):
        self.server = server

    def port(self, name):
        return int(self.server.ports()[name][-1].removesuffix("::SOCKET").rpartition(":")[2])

    def address(self, name):
        return f"TCPIP0::127.0.0.1::{self.port(name)}::SOCKET"

    def errors(self, name):
        return [error.code for error in self.server.simulation.connections[name].emulator.errors]

    def start_bursts(self):
        """From 0 to 1.25 µs after each trigger, with peaks of about 0.7 V."""
        self.server.simulation.world.set_drive(burst_drive(8e6, 10, 1.0))


@pytest.fixture
def served():
    """The simulated sound rig, with one of every other SCPI device, on loopback TCP."""
    document = tomlkit.parse(locate("sim-sound").read_text(encoding="utf-8"))
    for name, table in MORE_INSTRUMENTS.items():
        document["instruments"][name] = table | {"port": "sim"}
    stop = threading.Event()
    with Server(parse_rig(tomlkit.dumps(document)), terminals=False, speed=50) as server:
        thread = threading.Thread(target=server.serve, args=(lambda: not stop.is_set(),))
        thread.start()
        yield Served(server)
        stop.set()
        thread.join()
