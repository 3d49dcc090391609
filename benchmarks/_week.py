"""A simulated week: whether memory or the cost of a point grows."""

import statistics
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import psutil

from benchmarks._pool import KINDS, each, verdict
from liquidbench.acquisition import LiveFit, Runner
from liquidbench.acquisition.events import PointStored
from liquidbench.config import load_plan
from liquidbench.simulators.bench import SimulatedRig
from tests.support.runs import changed, simulate, watch

_NIGHT_H, _WEEK_H = 12, 168
_PLANS = {
    "refractometer": changed(load_plan("overnight-index"), temperatures_C=[18, 22, 26], repeats=200),
    "sound": changed(
        load_plan("overnight-sound"), temperatures_K=[330, 332, 334], sweep="up-down", repeats=200
    ),
}


def _reference_work_s() -> float:
    """A fixed piece of work, so that a busier machine is not taken for a slower program."""
    start_s = time.thread_time()
    sum(number * number for number in range(20_000))
    return time.thread_time() - start_s


def _week(folder: Path, kind: str) -> tuple[int, float, float, float]:
    """Points, memory in MB after the first night and at the end, and the last day's cost over the first's."""
    rows: list[tuple[float, float, float, int]] = []

    def prepare(runner: Runner, _: SimulatedRig) -> None:
        def note(event: PointStored) -> None:
            if event.point.role == "sample":
                hours = event.point.time_s / 3600
                rows.append(
                    (hours, time.process_time(), _reference_work_s(), psutil.Process().memory_info().rss)
                )
                if hours > _WEEK_H:
                    runner.control.stop()

        watch(runner, note, PointStored)
        stack.callback(LiveFit(runner.events).close)

    with ExitStack() as stack:
        simulate(_PLANS[kind], folder, prepare=prepare)
    assert rows[-1][0] > _WEEK_H

    def cost(start_h: float) -> float:
        day = [row for row in rows if start_h <= row[0] < start_h + 24]
        return statistics.fmean(b[1] - a[1] for a, b in pairwise(day)) / statistics.median(
            row[2] for row in day
        )

    after_night = next(row for row in rows if row[0] > _NIGHT_H)
    return len(rows), after_night[3] / 1e6, rows[-1][3] / 1e6, cost(_WEEK_H - 24) / cost(_NIGHT_H)


def week() -> bool:
    holds = True
    for kind in KINDS:
        # A process each, so that neither inherits the other's memory.
        ((points, first_MB, last_MB, cost),) = each(_week, [(kind,)])
        holds &= verdict(
            f"{kind}, a week of {points} points with the live fit: memory {last_MB / first_MB:.3f} times "
            f"that after the first night ({first_MB:.0f} MB); a point on the last day costs {cost:.2f} times "
            "one on the first",
            last_MB < 1.1 * first_MB and cost < 1.2,
        )
    return holds
