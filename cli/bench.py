"""The one place that plugs simulators into a rig. Nothing below it knows whether they are there."""

import math
from pathlib import Path

from ..config.errors import ConfigError
from ..config.plan import Plan
from ..config.rig import SIMULATED_PORT, Rig
from ..drivers.bench import Bench, check_rig
from ..drivers.clock import SystemClock, VirtualClock
from ..drivers.wirelog import WireLog
from ..simulators.bench import SimulatedRig, bottle_labels, saved_time_s

__all__ = ["open_bench", "simulated_bench"]

_STATE_FILE = "simulator.json"


def open_bench(
    rig: Rig,
    *,
    seed: int = 0,
    speed: float | None = None,
    wire_log: WireLog | None = None,
    plan: Plan | None = None,
    folder: Path | None = None,
) -> Bench:
    """The rig's instruments, real or simulated as its file says.

    A simulated rig runs as fast as it can, or at `speed` times real time. It is stocked with the liquids
    of `plan`, and keeps its state in the run's `folder`, so that a resumed run finds it as it was left.
    """
    if speed is not None and not 0 < speed < math.inf:
        raise ConfigError(f"The speed must be a positive number, not {speed:g}.")
    if seed < 0:
        raise ConfigError(f"The seed must be zero or more, not {seed}.")
    if wire_log is None and folder and rig.supervision.wire_log:
        # Beside the run, since the instruments are opened before its folder is made.
        folder.resolve().parent.mkdir(parents=True, exist_ok=True)
        log = WireLog(f"{folder.resolve()}.wire.jsonl")
        try:
            bench = open_bench(rig, seed=seed, speed=speed, wire_log=log, plan=plan, folder=folder)
        except BaseException:
            log.close()
            raise
        bench.on_close(log.close)
        return bench
    if rig.simulation is None:
        if speed not in (None, 1):
            raise ConfigError(f"The rig '{rig.name}' is real, and runs in real time. Leave out the speed.")
        return Bench(rig, SystemClock(), wire_log=wire_log)
    if rig.simulation.served_at is None:
        return simulated_bench(rig, seed=seed, speed=speed, wire_log=wire_log, plan=plan, folder=folder)[0]

    from ..simulators.remote import connect_remote

    clock = SystemClock(rig.simulation.served_speed)
    labels = bottle_labels(plan) if plan else {}
    remote = connect_remote(rig, clock, labels)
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
    """As `open_bench` for a simulated rig, and with it the simulation, whose truth is for tests alone."""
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
