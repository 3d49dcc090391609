"""pytest fixtures for a simulated rig.

Put `pytest_plugins = ["liquidbench.simulators.fixtures"]` in conftest.py.
Override or parametrise `rig` and `rig_seed` to choose what is simulated.
"""

from collections.abc import Iterator
from typing import Any

import pytest

from ..config import ConfigError, Rig, load_rig
from ..config.rig import Fault, FaultKind
from ..drivers.bench import Bench
from ..drivers.clock import Clock
from .bench import SimulatedRig
from .opening import simulated_bench

__all__ = ["FaultScheduler", "bench", "clock", "faults", "rig", "rig_seed", "simulation", "truth"]


class FaultScheduler:
    """`faults.add("thermostat", "unplug", after_s=60, duration_s=30)`."""

    def __init__(self, simulation: SimulatedRig) -> None:
        self._simulation = simulation

    def add(
        self,
        instrument: str,
        kind: FaultKind,
        *,
        after_s: float = 0.0,
        duration_s: float | None = None,
        probe: str | None = None,
    ) -> None:
        """Schedule a fault that starts `after_s` from now. The other parameters are a rig file's keys."""
        connections = self._simulation.connections
        if instrument not in connections:
            raise ConfigError(
                f"There is no instrument '{instrument}'. Choose from: {', '.join(connections)}."
            )
        at_s = self._simulation.clock.now() - connections[instrument].faults.origin_s + after_s
        connections[instrument].schedule(
            Fault(instrument=instrument, kind=kind, at_s=at_s, duration_s=duration_s, probe=probe)
        )

    def clear(self) -> None:
        """Remove all faults."""
        for connection in self._simulation.connections.values():
            connection.faults.clear()


class _CurrentTruth:
    """Advances the model to the clock's time before each access."""

    def __init__(self, world: Any) -> None:
        self._world = world

    def __getattr__(self, name: str) -> Any:
        self._world.advance()
        return getattr(self._world, name)


@pytest.fixture
def rig() -> str | Rig:
    """A Rig, a rig file, or the name of a shipped example."""
    return "sim-refractometer"


@pytest.fixture
def rig_seed() -> int:
    """The simulation's seed. Override or parametrise it, as you can `rig`."""

    return 0


@pytest.fixture
def _liquidbench(rig: str | Rig, rig_seed: int) -> Iterator[tuple[Bench, SimulatedRig]]:
    bench, simulation = simulated_bench(rig if isinstance(rig, Rig) else load_rig(rig), seed=rig_seed)
    with bench:
        yield bench, simulation


@pytest.fixture
def bench(_liquidbench: tuple[Bench, SimulatedRig]) -> Bench:
    """The real drivers on simulated wires, as `bench.instruments[name]`. They connect on first use."""
    return _liquidbench[0]


@pytest.fixture
def simulation(_liquidbench: tuple[Bench, SimulatedRig]) -> SimulatedRig:
    """The simulated side: `.hands`, `.operator` and `.connections[name].emulator`."""
    return _liquidbench[1]


@pytest.fixture
def clock(bench: Bench) -> Clock:
    """Virtual time: `clock.sleep(3600)` passes an hour at once."""
    return bench.clock


@pytest.fixture
def truth(simulation: SimulatedRig) -> Any:
    """The physical model: `true_value(probe)`, `true_index`, `true_speed_m_s`, `outputs_on()`."""
    return _CurrentTruth(simulation.world)


@pytest.fixture
def faults(simulation: SimulatedRig) -> FaultScheduler:
    """Schedules faults: `add(instrument, kind, after_s=, duration_s=, probe=)` and `clear()`."""

    return FaultScheduler(simulation)
