"""Several programs, one after another or at once, on the same emulators behind ports that are locked."""

import os

import pytest

from liquidbench.config import to_toml
from liquidbench.drivers import ownership
from liquidbench.drivers.bench import Bench
from liquidbench.drivers.clock import VirtualClock
from liquidbench.simulators.bench import SimulatedRig
from tests.support.runs import changed


class _LastingClock(VirtualClock):
    def close(self):
        """The instruments outlive each program."""


class SharedRig:
    """`rig` is a real rig whose ports lead to the emulators. Its time passes only in `wait`."""

    def __init__(self, simulated, folder, monkeypatch):
        self.clock = _LastingClock()
        self.simulation = SimulatedRig(simulated, self.clock)
        self.folder = folder
        self.names = [name for name, table in simulated.instruments.items() if table.port]
        ports = {name: {"port": str(folder / name)} for name in self.names}
        self.rig = changed(simulated, instruments=ports, simulation=None)
        self.file = folder / "shared-rig.toml"
        self.file.write_text(to_toml(self.rig), encoding="utf-8")
        self._monkeypatch = monkeypatch
        monkeypatch.setattr("liquidbench.drivers.link_driver.link_for", self._link)
        monkeypatch.setattr("liquidbench.drivers.opening.SystemClock", lambda: self.clock)
        self.use_state_folder("state")

    def _link(self, name, *_):
        return self.simulation.connections[name].link

    def use_state_folder(self, name):
        """As another user of the computer would."""
        self._state = self.folder / name
        self._monkeypatch.setattr(ownership.platformdirs, "user_state_path", lambda _: self._state)

    def bench(self, rig=None):
        return Bench(rig or self.rig, self.clock)

    def emulator(self, name):
        return self.simulation.connections[name].emulator

    def outputs_on(self):
        self.simulation.world.advance()
        return self.simulation.world.outputs_on()

    def wait(self, seconds):
        self.clock.sleep(seconds)
        for record in self._state.glob("*.on"):
            os.utime(record, (record.stat().st_mtime - seconds,) * 2)

    def forbid_traffic(self, name):
        """Returns a function that allows it again."""
        emulator = self.emulator(name)
        emulator.handle = lambda line: pytest.fail(f"{line} was sent to the {name}")
        return lambda: delattr(emulator, "handle")


def heat(bench, watchdog_s=600):
    """Closing the bench after this leaves what a killed program leaves."""
    if supply := bench.instruments.get("heaters"):
        supply.arm_watchdog(watchdog_s)
        supply.enable(1, 50, 4)
        supply.set_volts({1: 10})
    else:
        bench.instruments["thermostat"].arm_watchdog(watchdog_s)
        bench.instruments["thermostat"].regulate(300)
