"""A run in a process of its own, killed without warning and resumed, until it is finished."""

import multiprocessing
import random
import time
from collections import Counter
from dataclasses import dataclass, field

from liquidbench.acquisition import Run, is_run
from liquidbench.acquisition.events import PointStored
from tests.support.runs import error_of, simulate, watch


@dataclass
class KillReport:
    kills: int = 0
    announced: int = 0
    problems: list[str] = field(default_factory=list)


def _work(plan, rig, folder, seed, pipe):
    def announce(runner, _):
        # On the run's own thread, so that a point is announced as early as it can be.
        watch(runner, lambda event: pipe.send((event.point.id, event.point.value)), PointStored)
        pipe.send("ready")

    simulate(plan, folder, rig, seed=seed, resume=is_run(folder), prepare=announce)


def _context():
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "chemicals"])
    return context


def _attempt(plan, rig, folder, seed, points, delay_s):
    """Kill `delay_s` after the process has announced so many points. Returns those, and its exit code."""
    context = _context()
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(plan, rig, folder, seed, writer))
    process.start()
    writer.close()
    received = []
    try:
        while True:
            received.append(reader.recv())
            if points is not None and len(received) == points + 1:
                time.sleep(delay_s)
                process.kill()
    except (EOFError, OSError):
        process.join()
    return received[1:], process.exitcode


def kill_and_resume(plan, folder, seed, kills, rig=None):
    rng, report, announced = random.Random(seed), KillReport(), {}
    while True:
        kill = report.kills < kills
        # Short delays land inside the storing of the next point, long ones anywhere in the steps between.
        delay_s = 10 ** rng.uniform(-3, -0.5)
        received, exit_code = _attempt(
            plan, rig, folder, seed, rng.choice((0, 1, 1, 2, 3, 5)) if kill else None, delay_s
        )
        announced |= dict(received)
        state = _inspect(folder, announced, report.problems)
        if state == "finished":
            break
        if not kill or exit_code == 0 or state not in (None, "interrupted"):
            report.problems.append(f"{folder}: the run is {state} after exit code {exit_code}")
            return report
        report.kills += 1
    report.announced = len(announced)
    with Run(folder) as run:
        accepted, status = [point for point in run.points() if point.accepted], run.status()
    counts = Counter(point.step for point in accepted)
    if (
        len(counts) != status.points_total
        or max(counts.values()) > 1
        or status.points_done != status.points_total
    ):
        report.problems.append(f"{folder}: points are missing or doubled")
    if any(abs(error_of(point)) > 2 * point.U for point in accepted):
        report.problems.append(f"{folder}: a point is wrong")
    if len((folder / "results.csv").read_text(encoding="utf-8").splitlines()) <= len(accepted):
        report.problems.append(f"{folder}: results.csv lacks rows")
    return report


def _inspect(folder, announced, problems):
    if not is_run(folder):
        if announced:
            problems.append(f"{folder}: the run is gone")
        return None
    with Run(folder) as run:
        stored = {point.id: point for point in run.points(calibration=True)}
        for number, value in announced.items():
            if number not in stored or stored[number].value != value:
                problems.append(f"{folder}: point {number} is lost")
        for point in stored.values():
            for name in filter(None, (point.evidence, point.readings.get("dark"))):
                run.arrays(name)
        return run.status().state
