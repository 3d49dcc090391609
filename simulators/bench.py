"""A whole simulated rig: its model, the instruments wired to it, and its operator."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..config.errors import ConfigError
from ..config.kinds import find_kind
from ..config.plan import Plan
from ..config.rig import Fault, Rig
from ..drivers.clock import Clock
from . import liquids
from .hands import FallibleOperator, SimulatedHands
from .model import RigModel
from .registry import connect

__all__ = ["SimulatedRig"]

_STATE_FORMAT = 1


class SimulatedRig:
    """A rig's model and emulators. `world` holds the truth, which is for tests and benchmarks alone.

    Parameters
    ----------
    rig : Rig
    clock : Clock
    seed : int
        Fixes the noise and the hidden errors.
    origin_s : float, optional
        The clock time from which scheduled faults count. By default it is now.
    """

    def __init__(self, rig: Rig, clock: Clock, seed: int = 0, *, origin_s: float | None = None) -> None:
        self.rig = rig
        self.clock = clock
        self.world: Any = _model_class(rig.kind)(rig, clock, seed)
        self.on_change: Callable[[], None] = lambda: None
        self.hands = SimulatedHands(self.world, lambda: self.on_change())
        rng, errors = np.random.default_rng([seed, 4, int(clock.now())]), self.world.settings.operator
        self.operator = FallibleOperator(self.hands, clock, errors, rig.refractometer.scale_division, rng)
        self.connections = {
            name: connect(
                name,
                instrument,
                self.world,
                clock,
                np.random.default_rng([seed, 3, number, int(clock.now())]),
                self.world.settings.faults,
                origin_s=origin_s,
            )
            for number, (name, instrument) in enumerate(rig.instruments.items())
        }

    def schedule(self, fault: Fault) -> None:
        self.connections[fault.instrument].schedule(fault)

    def save(self, path: Path) -> None:
        """Keep what a real rig would keep if the program died: temperatures, liquid, knob and valves."""
        record = {"format": _STATE_FORMAT, "time_s": self.clock.now(), "state": self.world.snapshot()}
        # A real rig does not fail on a full disk. The run notices that itself.
        with suppress(OSError):
            draft = path.with_suffix(".tmp")
            draft.write_text(json.dumps(record), encoding="utf-8")
            draft.replace(path)

    def restore(self, path: Path) -> None:
        record = _read_state(path)
        if record:
            self.world.state = type(self.world.state)(**record["state"])


def saved_time_s(path: Path) -> float:
    return _read_state(path).get("time_s", 0.0)


def bottle_labels(plan: Plan) -> dict[str, str]:
    """Which simulated liquid stands for each one that the plan names."""
    stock = _model_class(plan.kind).stock
    labels = {}
    for name, candidates in plan.liquids().items():
        known = [liquids.CAS_NUMBERS.get(hint, hint.strip().lower()) for hint in candidates]
        labels[name] = next((hint for hint in known if hint in (*stock, liquids.SALT)), "")
    ingredients = set(labels.values()) - {""} if plan.compositions else set()
    for name, liquid in labels.items():
        if not liquid or (
            liquid == liquids.SALT and not {liquids.WATER} <= ingredients <= {liquids.WATER, liquid}
        ):
            raise ConfigError(
                f"sample: the simulated rig has no '{name}'. Set sample.simulate_as to one of: "
                f"{', '.join(stock)}. Its mixtures are made of water and glycols, or of water and "
                f"{liquids.SALT}."
            )
    return labels


def _model_class(kind: str) -> type[RigModel]:
    model = find_kind(kind).load("simulation")
    if model is None:
        raise ConfigError(f"A {kind} rig cannot be simulated. Delete the [simulation] table of its file.")
    return model


def _read_state(path: Path) -> dict:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
