"""The dry run: checks a plan against a rig without touching an instrument."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate, groupby
from pathlib import Path

from ...analysis.problem import Problem
from ...config.errors import bad_key
from ...config.plan import Plan, Sample
from ...config.plan_keys import ZERO_C_K
from ...config.rig import Rig
from ...drivers.bench import check_rig, lacks_port
from ...drivers.registry import driver_class
from ..kind import kind_of
from ..liquids import cas_of, has_wrong_cas
from ..steps import CheckNotes, Planner, Step, expand, planner_for
from ..store.calibrations import calibration_warnings, load_calibrations, require_suitable
from ..store.writer import free_MB
from ..wording import hours_and_minutes
from .notify import notification_problem

__all__ = ["Verdict", "check_plan"]

_TEMPERATURE_MARGIN_K = 2.0
_EMPTY_RUN_MB = 2.0
_TELEMETRY_ROW_MB = 3e-4
_LISTED_SPANS = 5
_SHORT_BREAK_S = 600.0


@dataclass(frozen=True)
class Verdict:
    """The result of `check_plan`."""

    steps: tuple[Step, ...]
    duration_s: float
    """An estimate, as are `attendance_s` and `disk_MB`."""
    attendance_s: tuple[tuple[float, float], ...]
    """From when to when, counted from the start, a person is needed."""
    disk_MB: float
    free_disk_MB: float
    findings: tuple[str, ...]
    """What was checked and found in order."""
    warnings: tuple[str, ...]
    problems: tuple[str, ...]
    """Limits that would be crossed. A plan with any is not run."""

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def points(self) -> int:
        return sum(step.is_point for step in self.steps)


def check_plan(plan: Plan, rig: Rig, folder: str | Path = ".", *, seed: int | None = None) -> Verdict:
    """Check a plan against a rig's limits, and estimate what it needs. No instrument is touched.

    Parameters
    ----------
    plan : Plan
    rig : Rig
    folder : str or Path
        Where the run would go, for the free disk space.
    seed : int, optional
        Of a simulated rig, to compare with that of a stored calibration.

    Returns
    -------
    Verdict
        `ok` is False if a limit would be crossed.

    Raises
    ------
    ConfigError
        If the plan is for another kind of rig, or its stored calibration does not suit the rig.
    """
    return dry_run(plan, rig, Path(folder), seed)


def dry_run(
    plan: Plan, rig: Rig, folder: Path, seed: int | None, *, calibration_to_come: bool = False
) -> Verdict:
    if plan.kind != rig.kind:
        raise bad_key("kind", f"'{plan.name}' is a {plan.kind} plan, and '{rig.name}' is a {rig.kind} rig.")
    if plan.fit is not None:
        kind_of(plan).require_model(plan.fit)
    check_rig(rig)
    planner, steps, notes = (
        planner_for(plan, rig),
        expand(plan, rig),
        CheckNotes(calibration_to_come=calibration_to_come),
    )
    stored = load_calibrations(plan.calibration) if plan.calibration else None
    if stored:
        require_suitable(stored, rig)
        notes.warnings += calibration_warnings(
            stored, rig, datetime.now(UTC), seed, plan.calibration_max_age_days
        )
    portless = [name for name, instrument in rig.instruments.items() if lacks_port(instrument)]
    if portless and not rig.simulated:
        notes.problems.append(f"The rig file gives no port for: {', '.join(portless)}. Fill in each `port`.")
    _check_sample(plan.sample, notes)
    _check_temperatures(planner, steps, notes)
    _check_settling(planner, notes)
    planner.check(steps, stored, notes)
    if not plan.calibrate_only:
        notes.findings += planner.advice(stored)
    if rig.supervision.notify and (problem := notification_problem(rig.supervision.notify)):
        notes.warnings.append(problem)

    steps = tuple(planner.as_expected(step, None, bool(stored) or calibration_to_come) for step in steps)
    durations_s = [step.duration_s if math.isfinite(step.duration_s) else 0.0 for step in steps]
    duration_s = sum(durations_s)
    telemetry_MB = _TELEMETRY_ROW_MB * duration_s / rig.supervision.period_s
    disk_MB, free = _EMPTY_RUN_MB + planner.raw_MB(steps, duration_s) + telemetry_MB, free_MB(folder)
    if disk_MB + rig.limits.min_free_disk_MB > free:
        notes.problems.append(
            f"The run needs about {disk_MB:.0f} MB and must leave {rig.limits.min_free_disk_MB:.0f} MB, but "
            f"only {free:.0f} MB are free. Free some space, or choose another disk."
        )
    return Verdict(
        steps,
        duration_s,
        attendance(steps, durations_s),
        disk_MB,
        free,
        tuple(notes.findings),
        tuple(notes.warnings),
        tuple(notes.problems),
    )


def _check_sample(sample: Sample, notes: CheckNotes) -> None:
    if has_wrong_cas(sample):
        notes.warnings.append(
            f"sample.cas is {sample.cas}, but {sample.name} has {cas_of(sample.name)}. Correct it, and check "
            "that the sample's other details are not those of another liquid."
        )


def _check_temperatures(planner: Planner, steps: tuple[Step, ...], notes: CheckNotes) -> None:
    plan, limits = planner.plan, planner.rig.limits
    kelvins = [step.temperature_K for step in steps if planner.type_of(step).sets_temperature] or [
        plan.visits_K[0]
    ]
    low, high = (
        limits.min_temperature_K + _TEMPERATURE_MARGIN_K,
        limits.max_temperature_K - _TEMPERATURE_MARGIN_K,
    )
    if min(kelvins) < low or max(kelvins) > high:
        notes.problems.append(
            Problem(
                f"The plan goes from {min(kelvins):g} to {max(kelvins):g} K. With "
                f"{_TEMPERATURE_MARGIN_K:g} K to spare for control, the rig's temperature limits allow "
                f"{low:g} to {high:g} K.",
                key=plan._temperatures_key,
            )
        )
    else:
        notes.findings.append(
            f"Temperatures from {min(kelvins):g} to {max(kelvins):g} K are within the limits."
            if min(kelvins) < max(kelvins)
            else f"The temperature of {kelvins[0]:g} K is within the limits."
        )
    slowest = max(steps, key=lambda step: step.duration_s, default=None)
    if (
        slowest
        and plan.settling.timeout_s < slowest.duration_s < math.inf
        and planner.type_of(slowest).waits_to_settle
    ):
        notes.warnings.append(
            f"'{slowest.label}' may take {slowest.duration_s:.0f} s, longer than settling.timeout_s. "
            "Raise that."
        )


def _check_settling(planner: Planner, notes: CheckNotes) -> None:
    rig, criteria = planner.rig, planner.plan.settling
    planner.check_hold("Holding the temperature", criteria.hold_s, notes)
    planner.check_criterion("band_K", rig.uncertainty.temperature_K, notes)
    planner.check_criterion("slope_K_per_min", rig.uncertainty.temperature_K, notes, criteria.hold_s)
    step_K = getattr(driver_class(rig.instruments[rig.probes["sample"]].driver), "resolution_K", 0.0)
    celsius = (kelvin - ZERO_C_K for kelvin in planner.plan.visits_K)
    if step_K and any(abs(math.remainder(value, step_K)) > criteria.band_K + 1e-9 for value in celsius):
        notes.problems.append(
            f"The thermometer reads in steps of {step_K:g} K, so it can never be within settling.band_K = "
            f"{criteria.band_K:g} of every planned temperature. Raise that."
        )


def attendance(steps: Sequence[Step], durations_s: list[float]) -> tuple[tuple[float, float], ...]:
    spans: list[tuple[float, float]] = []
    timed = zip(steps, accumulate(durations_s, initial=0.0), durations_s, strict=False)
    for needed, group in groupby(timed, key=lambda entry: entry[0].needs_person):
        entries = list(group)
        start_s, end_s = entries[0][1], entries[-1][1] + entries[-1][2]
        if needed and spans and start_s - spans[-1][1] < _SHORT_BREAK_S:
            spans[-1] = (spans[-1][0], end_s)
        elif needed:
            spans.append((start_s, end_s))
    return tuple(spans)


def verdict_lines(verdict: Verdict) -> list[str]:
    """Duration, attendance and disk."""
    spans = [
        f"from {hours_and_minutes(start)} to {hours_and_minutes(end)}" for start, end in verdict.attendance_s
    ]
    if len(spans) > _LISTED_SPANS + 1:
        spans[_LISTED_SPANS - 1 : -1] = [f"{len(spans) - _LISTED_SPANS} more times"]
    return [
        f"{verdict.points} points in about {hours_and_minutes(verdict.duration_s)}.",
        f"A person is needed {', '.join(spans)}, and at no other time." if spans else "Nobody is needed.",
        f"It takes about {verdict.disk_MB:,.0f} MB of disk, and {verdict.free_disk_MB:,.0f} MB are free.",
    ]
