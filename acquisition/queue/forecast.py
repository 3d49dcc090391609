"""The state of each plan in a queue, when it will end, and when a person is needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import accumulate
from pathlib import Path

from ...analysis.errors import InputError
from ...config.errors import ConfigError
from ...config.rig import Rig
from ..run.dry_run import attendance
from ..steps import Step, expand, planner_for
from ..store import Run, Status, is_run
from ..store.reader import is_held
from ..store.schema import DATABASE
from ..store.writer import free_MB
from ..wording import hours_and_minutes, state_word
from .runner import first_temperature_K
from .store import Entry, StoredQueue, read_queue
from .working import why_held

__all__: list[str] = []

_NOW_S = 60.0
# For the question whether the sample is still there.
_CONFIRMING_S = 30.0


@dataclass
class PlanForecast:
    """Times are estimates, in seconds of rig time from now. They take every prompt as answered at once."""

    entry: Entry
    state: str
    """waiting, running, interrupted, stopped, failed, finished, given up or unreadable."""
    reason: str = ""
    points_done: int = 0
    points_total: int = 0
    ends_in_s: float | None = None
    cooling_s: float = 0.0
    attendance_s: list[tuple[float, float]] = field(default_factory=list)
    disk_MB: float = 0.0
    temperatures_K: list[tuple[float, float]] = field(default_factory=list)
    """The time at which each step ends, with its temperature."""

    @property
    def remarks(self) -> str:
        entry = self.entry
        texts = [
            "same sample" if entry.same_sample else "",
            f"calibration of plan {entry.calibration_from}" if entry.calibration_from else "",
            f"cools for {hours_and_minutes(self.cooling_s)} first" if self.cooling_s else "",
            self.reason.rstrip("."),
        ]
        return "; ".join(filter(None, texts))


@dataclass(frozen=True)
class Forecast:
    queue: StoredQueue
    rig: Rig
    plans: list[PlanForecast]
    is_running: bool
    hold: str
    free_disk_MB: float

    HEADER = ("No.", "Plan", "State", "Points", "Ends", "A person is needed", "Remarks")

    @property
    def ends_in_s(self) -> float | None:
        return max((plan.ends_in_s for plan in self.plans if plan.ends_in_s is not None), default=None)

    @property
    def person_in_s(self) -> float | None:
        if self.hold and self.ends_in_s is not None:
            return 0.0
        return next((plan.attendance_s[0][0] for plan in self.plans if plan.attendance_s), None)

    def when(self, seconds: float | None) -> str:
        """A simulated rig does not keep to the clock on the wall."""
        if seconds is None:
            return ""
        if seconds < _NOW_S:
            return "now"
        clock = "" if self.rig.simulated else f" ({datetime.now() + timedelta(seconds=seconds):%a %H:%M})"
        return f"in {hours_and_minutes(seconds)}{clock}"

    def cells(self, plan: PlanForecast) -> tuple[str, ...]:
        """For `HEADER`."""
        points = f"{plan.points_done} of {plan.points_total}" if plan.points_total else ""
        name, ends = str(plan.entry.plan.get("name")), self.when(plan.ends_in_s)
        return str(plan.entry.id), name, plan.state, points, ends, self._next_person(plan), plan.remarks

    def _next_person(self, plan: PlanForecast) -> str:
        if not plan.attendance_s:
            return "" if plan.ends_in_s is None else "nobody"
        (start_s, end_s), more = plan.attendance_s[0], len(plan.attendance_s) - 1
        lasting = hours_and_minutes(max(end_s - start_s, _NOW_S))
        again = {0: "", 1: ", and once more"}.get(more, f", and {more} more times")
        return f"{self.when(start_s)}, for {lasting}{again}"

    def summary(self) -> str:
        if self.ends_in_s is None:
            return "No plan is waiting."
        subject = "The queue" if self.is_running else "Started now, the queue"
        ending = f"{subject} ends {self.when(self.ends_in_s)}."
        if self.person_in_s is None:
            return f"{ending} Nobody is needed until then."
        needed = "needed" if self.person_in_s < _NOW_S else "next needed"
        return f"{ending} A person is {needed} {self.when(self.person_in_s)}."

    def warnings(self) -> list[str]:
        needed_MB = sum(plan.disk_MB for plan in self.plans) + self.rig.limits.min_free_disk_MB
        if self.ends_in_s is None or needed_MB <= self.free_disk_MB:
            return []
        return [
            f"All plans together need {needed_MB:,.0f} MB of disk, and {self.free_disk_MB:,.0f} MB are free."
        ]


def forecast(folder: Path) -> Forecast:
    queue, is_running = read_queue(folder), is_held(folder)
    rig, plans = queue.stored_rig(), []
    clock_s, rig_K = 0.0, None
    for entry in queue.entries:
        plans.append(result := PlanForecast(entry, "waiting" if entry.is_pending else entry.state))
        before = queue.before(entry)
        follows = before is not None and (is_running or before.is_pending) and before.state != "given up"
        try:
            left, rig_K = _steps_left(folder, result, rig, before if follows else None, rig_K)
        except (InputError, ConfigError, OSError) as error:
            result.state, result.reason, left = "unreadable", str(error), []
        if not entry.is_pending or result.state == "finished":
            continue
        if (
            queue.pause
            and entry.state == "waiting"
            and not any(p.entry.state == "waiting" for p in plans[:-1])
        ):
            result.attendance_s.append((clock_s, clock_s))
        clock_s += result.cooling_s
        durations_s = [step.duration_s if math.isfinite(step.duration_s) else 0.0 for step in left]
        result.attendance_s += [
            (clock_s + start, clock_s + end) for start, end in attendance(left, durations_s)
        ]
        kelvins = [step.temperature_K for step in (*left[:1], *left)]
        result.temperatures_K = list(zip(accumulate(durations_s, initial=clock_s), kelvins, strict=False))
        result.ends_in_s = clock_s = clock_s + sum(durations_s)
    hold = queue.hold or ("" if is_running else why_held(folder, queue))
    return Forecast(queue, rig, plans, is_running, hold, free_MB(folder))


@lru_cache(maxsize=256)
def _status(path: Path, changed_ns: tuple[int, ...]) -> Status:
    """Opening a run examines all of it, which is too slow to repeat for those that have ended."""
    with Run(path) as run:
        return run.status()


def _steps_left(
    folder: Path, result: PlanForecast, rig: Rig, before: Entry | None, rig_K: float | None
) -> tuple[Sequence[Step], float | None]:
    """Fills in the state. It takes the rig's temperature before this plan, and returns the one after."""
    entry, path = result.entry, folder / result.entry.run
    done: set[str] = set()
    spent_s, last_point = 0.0, ""
    if entry.state != "waiting" and is_run(path):
        changed_ns = tuple(file.stat().st_mtime_ns for file in (path / DATABASE, path))
        status = _status(path, changed_ns) if not entry.is_pending else _status.__wrapped__(path, ())
        if entry.state != "given up":
            result.state = state_word(status.state)
        result.points_done, result.points_total = status.points_done, status.points_total
        lost = f"points lost to faults: {status.points_lost}" if status.points_lost else ""
        result.reason = status.reason or lost
        if not entry.is_pending or status.state == "finished":
            return (), None
        with Run(path) as run:
            done, points = run.steps_done(), run.points(calibration=True)
            if status.state == "running":
                last_point = points[-1].step if points else ""
                spent_s = status.time_s - (points[-1].time_s if points else 0.0)
            for row in run.telemetry(max(status.time_s - _NOW_S, 0.0)):
                rig_K = row.values.get("sample_K", rig_K)
    elif not entry.is_pending:
        result.reason = "its run is no longer in the queue's folder" if entry.state == "done" else ""
        return (), None

    plan = entry.read_plan()
    planner, steps = planner_for(plan, rig), expand(plan, rig)
    result.points_total = sum(step.is_point for step in steps)
    kept = before.read_plan() if before and entry.same_sample else None
    has_calibration = bool(plan.calibration or entry.calibration_from)
    steps = [planner.as_expected(step, kept, has_calibration) for step in steps]
    if rig_K is not None and not done:
        result.cooling_s = planner.cooling_s(rig_K, first_temperature_K(planner, steps))
    since = next((place for place, step in enumerate(steps) if step.key == last_point), -1) + 1
    spent_s -= sum(step.duration_s for step in steps[since:] if step.key in done)
    left = [step for step in steps if step.key not in done]
    if left and result.state == "running" and not result.cooling_s:
        left[0] = replace(left[0], duration_s=left[0].duration_s - min(max(spent_s, 0.0), left[0].duration_s))
    if left and result.state not in ("running", "waiting"):
        left.insert(0, replace(left[0], duration_s=_CONFIRMING_S, needs_person=True))
    result.disk_MB = planner.raw_MB(left, sum(s.duration_s for s in left if math.isfinite(s.duration_s)))
    return left, first_temperature_K(planner, steps[::-1])
