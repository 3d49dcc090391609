"""Reaches a rig that `liquidbench simulate` serves, for what has no byte protocol: cameras and hands."""

import json
import math
import socket
import threading
from collections.abc import Mapping
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any, BinaryIO, cast

import numpy as np

from ..config.errors import ConfigError
from ..config.rig import Rig
from ..drivers.clock import Clock
from ..drivers.errors import DeviceError, LinkError
from ..drivers.operator import Hands, Operator, Request
from ._ports import LOOPBACK
from ._side_channel import PROTOCOL
from .emulator import StandIn
from .hands import SimulatedOperator
from .registry import connect, emulator_class

__all__: list[str] = []

_NAME = "simulator"
_REPLY_S = 20.0
_LONGEST_LINE = 1 << 16
_RESTART = "Start `liquidbench simulate`, and use the rig file that it writes."


class _Client:
    """One request at a time, on a connection that is made again after any failure."""

    def __init__(self, served_at: str) -> None:
        host, _, port = served_at.rpartition(":")
        if host != LOOPBACK or not (port.isascii() and port.isdigit() and 0 < int(port) < 65536):
            raise ConfigError(f"simulation.served_at: '{served_at}' is not {LOOPBACK}:PORT. {_RESTART}")
        self._address = (host, int(port))
        self._lock = threading.Lock()
        self._connection: tuple[socket.socket, BinaryIO] | None = None

    def ask(self, do: str, instrument: str = _NAME, **arguments: Any) -> Any:
        request = json.dumps({"do": do, "instrument": instrument, **arguments}).encode() + b"\n"
        with self._lock:
            try:
                answer = self._exchange(request)
            except BaseException as error:
                self.close()
                if isinstance(error, OSError | ValueError | LookupError | TypeError):
                    where = "{}:{}".format(*self._address)
                    raise LinkError(
                        instrument, f"no simulated rig answers at {where} ({error})", _RESTART
                    ) from error
                raise
        if "error" in answer:
            raise DeviceError(instrument, answer["error"].rstrip("."))
        return answer["value"]

    def close(self) -> None:
        connection, self._connection = self._connection, None
        for part in connection or ():
            part.close()

    def _exchange(self, request: bytes) -> dict[str, Any]:
        if self._connection is None:
            link = socket.create_connection(self._address, _REPLY_S)
            self._connection = (link, link.makefile("rb"))
        link, replies = self._connection
        link.sendall(request)
        answer = json.loads(replies.readline(_LONGEST_LINE))
        if "dtype" in answer:
            dtype, shape = np.dtype(answer["dtype"]), answer["shape"]
            data = bytearray(replies.read(dtype.itemsize * math.prod(shape)))
            return {"value": np.frombuffer(data, dtype).reshape(shape)}
        return {"error": str(answer["error"])} if "error" in answer else {"value": answer["value"]}


class _RemoteHands:
    def __init__(self, client: _Client) -> None:
        self._client = client

    def do(self, request: Request) -> float | None:
        return self._client.ask("work", request=asdict(request))

    def turn_knob(self, change_in_reading: float) -> None:
        self._client.ask("turn_knob", by=change_in_reading)

    def scale_reading(self) -> float:
        return self._client.ask("scale_reading")

    def liquids(self) -> tuple[str, ...]:
        return tuple(self._client.ask("liquids"))


class RemoteRig:
    """A connection to the served rig. `labels` say which simulated liquid is in the bottle of each name."""

    def __init__(self, rig: Rig, clock: Clock, labels: Mapping[str, str]) -> None:
        self._rig, self._clock = rig, clock
        self._client = client = _Client(rig.simulation.served_at or "" if rig.simulation else "")
        self.close = client.close
        hello = client.ask("hello", labels=dict(labels))
        if not isinstance(hello, dict) or (hello.get("protocol"), hello.get("rig")) != (PROTOCOL, rig.name):
            client.close()
            raise LinkError(_NAME, f"what is served there is not this version of '{rig.name}'", _RESTART)
        self._origin_s = clock.now() - hello["elapsed_s"]
        self.hands: Hands = _RemoteHands(client)
        self.operator: Operator = SimulatedOperator(cast(Any, self.hands), clock)

    def library(self, name: str) -> StandIn | None:
        """The stand-in runs here, with its faults, and gets its pictures from the server."""
        instrument = self._rig.instruments[name]
        kind = emulator_class(name, instrument)
        if kind is None or not issubclass(kind, StandIn):
            return None
        faults = self._rig.simulation.faults if self._rig.simulation else ()
        ask, rng = self._client.ask, np.random.default_rng(0)
        world = SimpleNamespace(expose=lambda exposure_s: ask("expose", name, seconds=exposure_s))
        device = connect(name, instrument, world, self._clock, rng, faults, origin_s=self._origin_s).emulator
        if hasattr(device, "integrate"):
            # A spectrum is made from the light's true wavelength, which stays with the server.
            device.integrate = lambda: ask("integrate", name, seconds=device.integration_s)
        return device
