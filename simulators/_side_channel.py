"""What a served rig offers beside its byte protocols: frames, spectra and the hand controls.

A request is one line of JSON. So is its answer, which may announce the raw bytes of an array.
Nothing here gives what a person or an instrument at the rig could not see.
"""

import json
import math
import selectors
import socket
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ..drivers.operator import Request
from ._ports import TcpConnection, listen
from .bench import SimulatedRig

PROTOCOL = 1

_LONGEST_REQUEST = 1 << 16
_REQUEST = TypeAdapter(Request)


class SideChannel:
    def __init__(self, simulation: SimulatedRig, selector: selectors.BaseSelector) -> None:
        self._simulation = simulation
        self._selector = selector
        self._started_s = simulation.clock.now()
        self._unfinished: dict[TcpConnection, bytes] = {}
        self._listener = listen(selector, self._connected)
        self.port: int = self._listener.getsockname()[1]

    def close(self) -> None:
        self._listener.close()
        for peer in self._unfinished:
            peer.close()

    def _connected(self, connection: socket.socket) -> None:
        self._unfinished = {peer: rest for peer, rest in self._unfinished.items() if not peer.closed}
        self._unfinished[TcpConnection(connection, self._selector, self._received)] = b""

    def _received(self, peer: TcpConnection, data: bytes) -> None:
        *lines, self._unfinished[peer] = (self._unfinished[peer] + data).split(b"\n")
        if len(self._unfinished[peer]) > _LONGEST_REQUEST:
            peer.close()
        for line in lines:
            try:
                peer.send(_encoded(self._answer(json.loads(line))))
            except Exception as error:
                # One client's mistake must not stop the rig for the others.
                peer.send(json.dumps({"error": str(error) or repr(error)}).encode() + b"\n")

    def _answer(self, request: Any) -> Any:
        simulation = self._simulation
        hands = simulation.hands
        match request:
            case {"do": "hello", "labels": dict(labels)}:
                hands.labels |= {str(label): str(liquid) for label, liquid in labels.items()}
                elapsed_s = simulation.clock.now() - self._started_s
                return {"protocol": PROTOCOL, "rig": simulation.rig.name, "elapsed_s": elapsed_s}
            case {"do": "expose", "seconds": seconds}:
                world: Any = simulation.world
                return world.expose(_finite(seconds))
            case {"do": "integrate", "instrument": str(name), "seconds": seconds}:
                spectrometer = simulation.connections[name].emulator
                spectrometer.integration_s = _finite(seconds)
                return spectrometer.integrate()
            case {"do": "work", "request": dict(fields)}:
                return hands.do(_REQUEST.validate_python(fields))
            case {"do": "turn_knob", "by": change}:
                return hands.turn_knob(_finite(change))
            case {"do": "scale_reading"}:
                return hands.scale_reading()
            case {"do": "liquids"}:
                return hands.liquids()
        raise ValueError("The served rig does not understand this request.")


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(f"{value} is not a finite number.")
    return number


def _encoded(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return json.dumps({"dtype": value.dtype.str, "shape": value.shape}).encode() + b"\n" + value.tobytes()
    return json.dumps({"value": value}).encode() + b"\n"
