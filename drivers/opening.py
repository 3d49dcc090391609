"""Opens a rig's instruments, real or simulated."""

import math
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from ..config.errors import ConfigError
from ..config.plan import Plan
from ..config.rig import Rig
from .bench import Bench
from .clock import SystemClock
from .transport.wirelog import WireLog

__all__ = ["open_bench"]

# The simulators are found through an entry point, so that no measuring code can import their truth.
_SIMULATION_GROUP = "liquidbench.simulation"


def open_bench(
    rig: Rig,
    *,
    seed: int = 0,
    speed: float | None = None,
    wire_log: WireLog | None = None,
    plan: Plan | None = None,
    folder: str | Path | None = None,
) -> Bench:
    """Create the drivers of a rig's instruments, real or simulated as its file says.

    Parameters
    ----------
    rig : Rig
        From `load_rig`.
    seed : int
        Fixes a simulated rig's noise and its hidden errors.
    speed : float, optional
        A simulated rig runs at this many times real time. By default it runs as fast as it can.
    wire_log : WireLog, optional
        Records every byte that is exchanged.
    plan : Plan, optional
        A simulated rig is stocked with this plan's liquids.
    folder : str or Path, optional
        The run's folder. A simulated rig keeps its state there, so that a resumed run finds it unchanged.

    Returns
    -------
    Bench
        Use it in a `with` statement. Its instruments connect on first use.

    Raises
    ------
    ConfigError
        If a driver does not exist, refuses its keys, or cannot fill its role.
    LinkError
        If another Liquidbench is using one of the ports.
    """
    if speed is not None and not 0 < speed < math.inf:
        raise ConfigError(f"The speed must be a positive number, not {speed:g}.")
    if seed < 0:
        raise ConfigError(f"The seed must be zero or more, not {seed}.")
    folder = Path(folder) if folder else None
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
    return _simulation()(rig, seed=seed, speed=speed, wire_log=wire_log, plan=plan, folder=folder)


@cache
def _simulation() -> Callable[..., Bench]:
    for backend in entry_points(group=_SIMULATION_GROUP):
        return backend.load()
    raise ConfigError("The simulators are not registered. Install Liquidbench again, with `pip install .`.")
