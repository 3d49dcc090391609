"""What can be said about a plan on a rig without touching an instrument."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate, groupby
from pathlib import Path

from ...config.calibration import Calibrations
from ...config.errors import ConfigError
from ...config.plan import Plan
from ...config.rig import Rig
from ...drivers.bench import Desk, check_rig, lacks_port
from ...drivers.clock import VirtualClock
from ...drivers.driver import Context
from ...drivers.errors import SettingError
from ...drivers.operator import Request
from ...drivers.registry import create_driver, driver_class
from ...drivers.roles import Monochromator
from ..refractometer.conversion import RAD_PER_READING, SODIUM_NM, angle_of, guess_index, prism_of
from ..sound.procedure import highest_pressure_MPa
from ..steps import Step, calibration_liquid, expand
from ..store.writer import free_MB
from ._notify import notification_problem
from .stored_calibrations import doubts_about, load_calibrations, require_suitable

__all__ = ["Verdict", "check_plan"]

_TEMPERATURE_MARGIN_K = 2.0
_USABLE_FIELD = 0.85
_TRACE_MB = 0.15
_TELEMETRY_ROW_MB = 3e-4
_SHORT_BREAK_S = 600.0


@dataclass(frozen=True)
class Verdict:
    steps: tuple[Step, ...]
    duration_s: float
    """An estimate, like the rest."""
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


class _Notes:
    def __init__(self) -> None:
        self.findings: list[str] = []
        self.warnings: list[str] = []
        self.problems: list[str] = []


def check_plan(plan: Plan, rig: Rig, folder: str | Path = ".", *, seed: int | None = None) -> Verdict:
    """`folder` is where the run would go. A plan that does not suit the rig at all raises a ConfigError."""
    if plan.kind != rig.kind:
        raise ConfigError(f"kind: '{plan.name}' is a {plan.kind} plan, and '{rig.name}' is a {rig.kind} rig.")
    check_rig(rig)
    steps, notes = expand(plan, rig), _Notes()
    stored = load_calibrations(plan.calibration) if plan.calibration else None
    if stored:
        require_suitable(stored, rig)
        notes.warnings += doubts_about(stored, plan, rig, datetime.now(UTC), seed)
    portless = [name for name, instrument in rig.instruments.items() if lacks_port(instrument)]
    if portless and not rig.simulated:
        notes.problems.append(f"The rig file gives no port for: {', '.join(portless)}. Fill in each `port`.")
    _check_temperatures(plan, rig, steps, notes)
    if plan.kind == "sound":
        _check_cell(plan, rig, stored, notes)
    else:
        _check_optics(plan, rig, stored, notes)
    if rig.supervision.notify and (problem := notification_problem(rig.supervision.notify)):
        notes.warnings.append(problem)

    durations_s = [step.duration_s if math.isfinite(step.duration_s) else 0.0 for step in steps]
    duration_s = sum(durations_s)
    disk_MB, free = _disk_MB(plan, rig, steps, duration_s), free_MB(Path(folder))
    if disk_MB + rig.limits.min_free_disk_MB > free:
        notes.problems.append(
            f"The run needs about {disk_MB:.0f} MB and must leave {rig.limits.min_free_disk_MB:.0f} MB, but "
            f"only {free:.0f} MB are free. Free some space, or choose another disk."
        )
    return Verdict(
        steps,
        duration_s,
        _attendance(steps, durations_s),
        disk_MB,
        free,
        tuple(notes.findings),
        tuple(notes.warnings),
        tuple(notes.problems),
    )


def _check_temperatures(plan: Plan, rig: Rig, steps: tuple[Step, ...], notes: _Notes) -> None:
    limits = rig.limits
    kelvins = [step.temperature_K for step in steps if step.action != "fill"] or [plan.visits_K[0]]
    low, high = (
        limits.min_temperature_K + _TEMPERATURE_MARGIN_K,
        limits.max_temperature_K - _TEMPERATURE_MARGIN_K,
    )
    if min(kelvins) < low or max(kelvins) > high:
        notes.problems.append(
            f"The plan goes from {min(kelvins):g} to {max(kelvins):g} K. With {_TEMPERATURE_MARGIN_K:g} K "
            f"to spare for control, the rig's temperature limits allow {low:g} to {high:g} K."
        )
    else:
        notes.findings.append(
            f"Temperatures from {min(kelvins):g} to {max(kelvins):g} K are within the limits."
        )
    slowest = max(steps, key=lambda step: step.duration_s, default=None)
    if slowest and math.isinf(slowest.duration_s):
        notes.problems.append(
            f"The cell has no cooling, so it cannot reach {slowest.temperature_K:g} K in this room."
        )
    elif (
        slowest
        and slowest.duration_s > plan.settling.timeout_s
        and slowest.action in ("settle", "path", "seal")
    ):
        notes.warnings.append(
            f"'{slowest.label}' may take {slowest.duration_s:.0f} s, longer than settling.timeout_s. "
            "Raise that."
        )


def _check_cell(plan: Plan, rig: Rig, stored: Calibrations | None, notes: _Notes) -> None:
    assert rig.cell is not None
    highest, limit = highest_pressure_MPa(plan, rig.cell), rig.limits.max_pressure_MPa
    rising = f"The closed cell gains up to {rig.cell.closed_MPa_per_K:g} MPa per kelvin, and would reach"
    claim = f"{rising if plan.cell == 'closed' else 'The highest pressure is'} {highest:g} MPa"
    if highest + plan.settling.pressure_band_MPa > limit:
        remedy = "Vent the cell, or narrow the sweep." if plan.cell == "closed" else "Lower it."
        notes.problems.append(f"{claim}; the pressure limit is {limit:g} MPa. {remedy}")
    else:
        notes.findings.append(f"{claim}, within the limit of {limit:g} MPa.")
    cooling_K = plan.visits_K[0] - min(plan.visits_K)
    if plan.cell == "closed" and plan.pressures_MPa[0] < rig.cell.closed_MPa_per_K * cooling_K:
        notes.warnings.append("The closed cell may lose all its pressure as it cools, and a bubble may form.")
    if plan.path.when == "never" and not stored:
        notes.warnings.append("The path is not calibrated: the speeds will be wrong by about 1 %.")


def _check_optics(plan: Plan, rig: Rig, stored: Calibrations | None, notes: _Notes) -> None:
    if plan.water.when == "never" and not (stored and stored.zeros):
        notes.warnings.append("The scale's zero is not calibrated: the indices will be wrong by about 1e-3.")
    uncovered = [kelvin for kelvin in plan.visits_K if calibration_liquid(plan, kelvin) is None]
    if plan.water.when == "each" and uncovered:
        notes.warnings.append(
            f"Water cannot calibrate at {min(uncovered):g} K, and the plan has no [standard]. The nearest "
            "calibration is used there, with a larger uncertainty."
        )
    if driver_class(rig.instruments["monochromator"].driver).by_hand:
        _check_drum(plan, rig, notes)
    if plan.calibrate_only:
        return
    prism, optics, sample = prism_of(rig), rig.refractometer, plan.sample
    angles = [
        angle_of(prism, guess_index(sample.n_D, SODIUM_NM, nm) + sample.dn_dT_per_K * (kelvin - 293.15), nm)
        for nm in (min(plan.wavelengths_nm), max(plan.wavelengths_nm))
        for kelvin in (min(plan.visits_K), max(plan.visits_K))
    ]
    readings = [prism.reading_of_angle(angle) for angle in angles]
    if min(readings) < optics.scale_range[0] or max(readings) > optics.scale_range[1]:
        notes.problems.append(
            f"The scale would have to go from {min(readings):.3f} to {max(readings):.3f}, and it ends at "
            f"{optics.scale_range[0]:g} and {optics.scale_range[1]:g}. Check sample.n_D."
        )
    travel_px = (max(angles) - min(angles)) / (optics.reading_per_px * RAD_PER_READING)
    room_px = _USABLE_FIELD * optics.field_px
    claim = f"The edge moves about {travel_px:.0f} px, and the field has room for {room_px:.0f} px"
    if travel_px <= room_px:
        notes.findings.append(f"{claim}.")
    elif plan.unattended:
        notes.problems.append(
            f"{claim}: it would leave the field. Use fewer or closer wavelengths, or a shorter sweep."
        )
    else:
        notes.findings.append(f"{claim}: you will be asked to turn the knob.")


class _Nobody:
    def ask(self, request: Request) -> None:
        return None


def _check_drum(plan: Plan, rig: Rig, notes: _Notes) -> None:
    if plan.unattended and len(plan.wavelengths_nm) > 1:
        notes.problems.append(
            "The monochromator is turned by hand, so an unattended plan can have one wavelength only."
        )
    drum = create_driver(
        Context("monochromator", VirtualClock(), Desk(_Nobody())), rig.instruments["monochromator"]
    )
    assert isinstance(drum, Monochromator)
    verified = plan.water.verify_nm if plan.water.when != "never" else ()
    try:
        for nm in (SODIUM_NM, *plan.wavelengths_nm, *verified):
            drum.set_wavelength(nm)
    except SettingError as error:
        notes.problems.append(str(error))


def _disk_MB(plan: Plan, rig: Rig, steps: tuple[Step, ...], duration_s: float) -> float:
    records = {"measure": 1, "creep": 1, "recheck": 1, "pixel_scale": 7, "path": plan.path.points}
    records["zero"] = plan.water.settings + len(plan.water.verify_nm)
    count = sum(records.get(step.action, 0) for step in steps)
    darks = min(len(plan.wavelengths_nm), 6) * (1 + duration_s / 3600)
    raw_MB = count * _TRACE_MB if plan.kind == "sound" else (count + darks) * rig.refractometer.frame_MB
    return 2 + raw_MB + _TELEMETRY_ROW_MB * duration_s / rig.supervision.period_s


def _attendance(steps: tuple[Step, ...], durations_s: list[float]) -> tuple[tuple[float, float], ...]:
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
