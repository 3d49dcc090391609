"""Puts the real drivers on a simulated rig: one in this process, or one that is served by another."""

from pathlib import Path
from typing import Any

from ..config.errors import ConfigError
from ..config.plan import Plan
from ..config.rig import Rig
from ..config.rig_keys import SIMULATED_PORT
from ..drivers.bench import Bench, check_rig
from ..drivers.clock import SystemClock, VirtualClock
from ..drivers.opening import open_bench
from ..drivers.transport.wirelog import WireLog
from .bench import SimulatedRig, bottle_labels, saved_time_s

__all__ = ["open_bench", "simulated_bench"]

_STATE_FILE = "simulator.json"


def _open_simulation(rig: Rig, *, plan: Plan | None, wire_log: WireLog | None, **options: Any) -> Bench:
    """The entry point that `open_bench` calls for a rig with a [simulation] table."""
    assert rig.simulation is not None
    if rig.simulation.served_at is None:
        return simulated_bench(rig, plan=plan, wire_log=wire_log, **options)[0]
    from .remote import RemoteRig

    clock = SystemClock(rig.simulation.served_speed)
    labels = bottle_labels(plan) if plan else {}
    remote = RemoteRig(rig, clock, labels)
    try:
        libraries = {name: remote.library(name) for name in rig.instruments}
        bench = Bench(
            rig, clock, libraries=libraries, stand_in=remote.operator, hands=remote.hands, wire_log=wire_log
        )
    except BaseException:
        remote.close()
        raise
    bench.on_close(remote.close)
    return bench


def simulated_bench(
    rig: Rig,
    *,
    seed: int = 0,
    speed: float | None = None,
    wire_log: WireLog | None = None,
    plan: Plan | None = None,
    folder: Path | None = None,
) -> tuple[Bench, SimulatedRig]:
    """As `open_bench`, with its parameters. It also returns the simulation, whose truth is for tests."""
    check_rig(rig)
    for name, instrument in rig.instruments.items():
        if instrument.port not in (SIMULATED_PORT, "") and instrument.driver != "replay":
            raise ConfigError(
                f"instruments.{name}.port: '{instrument.port}' is a real port in a simulated rig. "
                "Write 'sim', or delete the [simulation] table to use the real instruments."
            )
    state = folder / _STATE_FILE if folder else None
    clock = VirtualClock(speed, saved_time_s(state) if state else 0.0)
    simulation = SimulatedRig(rig, clock, seed, origin_s=0.0)
    if plan:
        simulation.hands.labels = bottle_labels(plan)
    bench = Bench(
        rig,
        clock,
        links={name: connection.link for name, connection in simulation.connections.items()},
        libraries={name: connection.library for name, connection in simulation.connections.items()},
        stand_in=simulation.operator,
        hands=simulation.hands,
        wire_log=wire_log,
        seed=seed,
    )
    if state:
        simulation.restore(state)
        bench.checkpoint = simulation.on_change = lambda: simulation.save(state)
    return bench, simulation
