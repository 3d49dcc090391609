"""One driver, on its emulator or on a script of bytes."""

from collections import deque
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from liquidbench.config import load_rig
from liquidbench.config.rig import Fault, Instrument
from liquidbench.drivers.clock import VirtualClock
from liquidbench.drivers.driver import Context
from liquidbench.drivers.registry import create_driver
from liquidbench.simulators.hands import SimulatedHands, SimulatedOperator
from liquidbench.simulators.refractometer._optics import Eyepiece
from liquidbench.simulators.refractometer.model import RefractometerModel
from liquidbench.simulators.registry import connect
from liquidbench.simulators.sound.model import SoundModel

MODELS = {"refractometer": RefractometerModel, "sound": SoundModel}
RIGS = {kind: load_rig(f"sim-{kind}") for kind in MODELS}
# Shared, since making one takes longer than most tests.
EYEPIECE = Eyepiece(np.random.default_rng(0))


@dataclass
class Wired:
    """A driver and its emulator, with a rig model of their own."""

    instrument: Instrument
    world: Any
    connection: Any
    name: str
    wire_log: Any = None

    def __post_init__(self):
        self.clock = self.world.clock
        self.emulator = self.connection.emulator
        self.driver = self.new_driver()

    def new_driver(self):
        """As another program would make it, on the same device."""
        operator = SimulatedOperator(SimulatedHands(self.world, lambda: None), self.clock)
        link, library = self.connection.link, self.connection.library
        return create_driver(
            Context(self.name, self.clock, operator, link, library, self.wire_log), self.instrument
        )

    def fault(self, kind, duration_s=None, probe=None, after_s=0.0):
        at_s = self.clock.now() + after_s
        self.connection.schedule(
            Fault(instrument=self.name, kind=kind, at_s=at_s, duration_s=duration_s, probe=probe)
        )

    def exchange(self, request):
        """Talk to the emulator without a driver."""
        link = self.connection.link
        link.open()
        link.write(request)
        self.clock.sleep(30)
        return link.read(0)


def wired(driver, *, kind="refractometer", name="thermostat", seed=0, wire_log=None, **settings):
    clock = VirtualClock()
    with mock.patch("liquidbench.simulators.refractometer.model.Eyepiece", lambda *_: EYEPIECE):
        world = MODELS[kind](RIGS[kind], clock, seed)
    instrument = Instrument(driver=driver, **{"port": "sim", **settings})
    connection = connect(name, instrument, world, clock, np.random.default_rng(seed))
    return Wired(instrument, world, connection, name, wire_log)


class ScriptedLink:
    """`answer(request)` gives the pieces of each reply, which arrive 0.1 s apart."""

    def __init__(self, clock, answer):
        self.clock = clock
        self.answer = answer
        self.written = []
        self.pieces = deque()

    def open(self):
        pass

    def close(self):
        pass

    def write(self, data):
        self.written.append(data)
        self.pieces.extend(self.answer(data))

    def read(self, timeout_s):
        if not self.pieces or timeout_s == 0:
            self.clock.sleep(timeout_s)
            return b""
        self.clock.sleep(min(timeout_s, 0.1))
        return self.pieces.popleft()


def scripted(driver, answer, **settings):
    clock = VirtualClock()
    link = ScriptedLink(clock, answer)
    return create_driver(Context("device", clock, None, link), Instrument(driver=driver, **settings)), link
