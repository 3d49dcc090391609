"""A plan run on the file that `liquidbench simulate` writes, beside the same plan run in one process."""

import json
import math
import subprocess
import sys
import threading
from contextlib import contextmanager

from liquidbench.acquisition import Run, Runner
from liquidbench.config import load_rig, to_toml
from liquidbench.drivers import open_bench
from liquidbench.drivers.clock import SystemClock
from liquidbench.simulators.hands import SimulatedOperator
from liquidbench.simulators.serving import Server
from tests.support.runs import error_of, rig_for, short_plan, simulate

# At a hundred times real time a busy computer's short delay lasts minutes, which must not end the run.
LONG_TIMEOUTS = {"period_s": 10, "watchdog_s": 600, "lost_s": 3000, "no_warming_s": 3000}

# A served run waits in real time, so its targets are close to the simulated room's 295 K.
NEAR_THE_START = {
    "refractometer": {"temperatures_C": [21.9]},
    "sound": {"temperatures_K": [295.1], "path": {"temperature_K": 295.1}, "pressures_MPa": [0.1, 4, 9.5]},
}


@contextmanager
def simulating(rig_file, out, *options):
    """Gives what the command prints with --json."""
    command = [sys.executable, "-c", "from liquidbench.cli.app import main; main()", "simulate"]
    command += map(str, (rig_file, "--out", out, "--json", "--seconds", 900, *options))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield json.loads(server.stdout.readline())
        finally:
            server.terminate()


@contextmanager
def serving(rig):
    """The rig's emulators on loopback TCP, served by a thread of this process."""
    stop = threading.Event()
    with Server(rig, terminals=False) as server:
        thread = threading.Thread(target=server.serve, args=(lambda: not stop.is_set(),))
        thread.start()
        try:
            yield server
        finally:
            stop.set()
            thread.join()


def served_and_in_process(kind, folder, *options):
    """The served rig, and the accepted points of both runs. The served run logs its wires."""
    plan = short_plan(kind, on_failure={"retries": 10}, **NEAR_THE_START[kind])
    rig = rig_for(kind, supervision=LONG_TIMEOUTS | {"wire_log": True})
    (folder / "rig.toml").write_text(to_toml(rig), encoding="utf-8")
    with simulating(folder / "rig.toml", folder / "served.toml", *options):
        in_process = simulate(plan, folder / "in-process", rig).accepted
        served_rig = load_rig(folder / "served.toml")
        with open_bench(served_rig, plan=plan, folder=folder / "served") as bench:
            # A quick operator saves real time.
            bench.stand_in = SimulatedOperator(bench.hands, SystemClock(4 * bench.clock.speed))
            ended = Runner(plan, bench, folder / "served", report=False).run()
    assert (ended.state, ended.unsafe) == ("finished", ()), ended
    with Run(folder / "served") as run:
        return served_rig, [point for point in run.points() if point.accepted], in_process


def disagreement(served, in_process):
    """The largest E_n = |difference| / √(U₁² + U₂²), once the truth has moved both to the same conditions."""
    pairs = zip(served, in_process, strict=True)
    return max(abs(error_of(one) - error_of(other)) / math.hypot(one.U, other.U) for one, other in pairs)
