"""Serves a simulated rig to other programs, on loopback only, and writes the rig file that reaches it."""

import selectors
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

import tomlkit

from ..config.rig import Rig
from ..drivers.clock import SystemClock
from ..drivers.registry import driver_class, driver_settings
from ._ports import LOOPBACK, ServedWire
from ._side_channel import SideChannel
from .bench import SimulatedRig

__all__: list[str] = []

_LONGEST_WAIT_S = 0.1


class Server:
    """All of it runs on the thread that calls `serve`, since the model is not thread-safe."""

    def __init__(self, rig: Rig, *, seed: int = 0, speed: float = 1.0, terminals: bool = True) -> None:
        self._clock = SystemClock(speed)
        self.simulation = SimulatedRig(rig, self._clock, seed)
        self._wires: dict[str, ServedWire] = {}
        with ExitStack() as cleanup:
            # epoll would round waits up to 1 ms.
            self._selector = cleanup.enter_context(selectors.SelectSelector())
            self._side_channel = SideChannel(self.simulation, self._selector)
            cleanup.callback(self._side_channel.close)
            for name, connection in self.simulation.connections.items():
                if connection.link is not None:
                    self._wires[name] = ServedWire(connection.link, self._selector, terminals)
                    cleanup.callback(self._wires[name].close)
            self._cleanup = cleanup.pop_all()

    @property
    def served_at(self) -> str:
        return f"{LOOPBACK}:{self._side_channel.port}"

    def ports(self) -> dict[str, list[str]]:
        """The ports of each instrument that has a byte protocol. The rig file takes the first."""
        ports = {}
        for name, wire in self._wires.items():
            visa, url = f"TCPIP0::{LOOPBACK}::{wire.tcp_port}::SOCKET", f"socket://{LOOPBACK}:{wire.tcp_port}"
            is_serial = self.simulation.connections[name].emulator.is_serial
            ports[name] = [*filter(None, [wire.terminal]), url] if is_serial else [visa]
        return ports

    def rig_text(self, original: str) -> str:
        """The text of the rig's own file, comments kept, pointed at this server."""
        document: Any = tomlkit.parse(original)
        for name, instrument in self.simulation.rig.instruments.items():
            table = document["instruments"][name]
            if name in self._wires:
                table["port"] = self.ports()[name][0]
                if self._wires[name].terminal:
                    table.update(_pseudo_terminal_line(name, instrument))
            elif self._clock.speed > 1:
                # Timeouts must keep their real length. Drivers on a link scale theirs themselves.
                settings = driver_settings(name, instrument)
                for key in ("open_timeout_s", "timeout_s"):
                    if hasattr(settings, key):
                        table[key] = getattr(settings, key) * self._clock.speed
        # A simulated run must notify nobody, and these addresses often hold passwords.
        document.get("supervision", {}).pop("notify", None)
        document.setdefault("simulation", tomlkit.table())
        document["simulation"].update(served_at=self.served_at, served_speed=self._clock.speed)
        return tomlkit.dumps(document)

    def serve(self, keep_going: Callable[[], bool] = lambda: True) -> None:
        clock = self._clock
        while keep_going():
            due_s = min((wire.send_due() for wire in self._wires.values()), default=clock.now() + 1e9)
            wait_s = min(max(due_s - clock.now(), 0.0) / clock.speed, _LONGEST_WAIT_S)
            for key, _ in self._selector.select(wait_s):
                key.data()
            # Otherwise the first query after a long pause would wait for the model to catch up.
            self.simulation.world.advance()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()


def _pseudo_terminal_line(name: str, instrument: Any) -> dict[str, Any]:
    """A pseudo-terminal has eight bits and no parity, and some systems refuse to be told otherwise."""
    settings: Any = driver_settings(name, instrument)
    factory = getattr(driver_class(instrument.driver), "factory_line", None)
    if factory is None or (settings.line(factory).data_bits, settings.line(factory).parity) == (8, "none"):
        return {}
    return {"data_bits": 8, "parity": "none"}
