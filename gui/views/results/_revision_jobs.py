"""Correcting, reprocessing and fitting a characterisation again, in the child process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ....acquisition import Run, RunError, correct_reading, load_calibrations, reprocess_run
from ....acquisition.kind import kind_of
from ....acquisition.results.correct import purpose_of, typed_values
from ....acquisition.results.processing import processing_for
from ....acquisition.results.refit import refit
from ....acquisition.results.reprocess import Change
from ....acquisition.results.stale import catch_up, stale_sentences
from ....acquisition.wording import calibration_rows, corrections_of
from ....analysis.quantities import per_unit
from ....analysis.writing import write_atomically
from ....config import load_rig, to_toml
from ....config.calibration import Calibrations
from ....config.loading import validate_plan

Cells = list[tuple[str, ...]]
_MOST_PROBLEMS = 5


@dataclass(frozen=True)
class OldAndNew:
    header: tuple[str, ...]
    rows: Cells
    summary: str
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class TypedPoints:
    readings: dict[str, tuple[str, str, str]]
    """By name: the title, the unit and a hint."""
    header: tuple[str, ...]
    rows: Cells


@dataclass(frozen=True)
class RunFacts:
    methods: tuple[str, ...]
    """The plan's is first."""
    certificates: list[dict[str, Any]] = field(default_factory=list)


def read_facts(folder: Path) -> RunFacts:
    with Run(folder) as run:
        processing = processing_for(run)
        methods = tuple(dict.fromkeys([processing.planned_method(), *processing.methods]))
        return RunFacts(methods, [each.model_dump() for each in run.plan.certificates])


def read_typed(folder: Path) -> TypedPoints:
    with Run(folder) as run:
        (readings, points), kind = typed_values(run), kind_of(run.plan)
    titles = [per_unit(each.title.capitalize(), each.unit) for each in readings]
    conditions = [
        each for each in kind.conditions if per_unit(each.label.title, each.label.unit) not in titles
    ]
    header = (
        "Point",
        "Liquid",
        *(each.label.heading for each in conditions),
        *titles,
        kind.result.label.heading,
    )
    rows = [
        (
            *(str(point.id), purpose_of(point)),
            *(each.format(point.condition(each.name)) for each in conditions),
            *("" if value is None else f"{value:.7g}" for value in values),
            *(kind.result.format(point.value), "; ".join(corrections_of(point))),
        )
        for point, values in points
    ]
    about = {each.name: (each.title, each.unit, each.hint) for each in readings}
    return TypedPoints(about, (*header, "Corrections"), rows)


def correct(
    folder: Path, points: Sequence[int], reading: str, value: float, reason: str, *, dry_run: bool
) -> OldAndNew:
    outcome = correct_reading(folder, points, reading, value, reason, dry_run=dry_run)
    more = f" And {len(points) - 1} more." if len(points) > 1 else ""
    return _compared(folder, outcome.changes, outcome.corrections[0] + more, outcome.notes, dry_run)


def reprocess(folder: Path, calibration: Path | None, method: str, *, dry_run: bool) -> OldAndNew:
    with Run(folder) as run:
        if run.is_held():
            raise RunError("This run is under way. Reprocess it when it has ended.")
    stored = load_calibrations(calibration) if calibration else None
    outcome = reprocess_run(folder, stored, method, dry_run=dry_run)
    if not dry_run:
        catch_up(folder)
    problems = list(outcome.problems)
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"… and {len(problems) - _MOST_PROBLEMS} more."]
    summary = f"Points: {outcome.points}. The largest change is {outcome.largest_change:.2g}."
    return _compared(folder, outcome.changes, summary, problems, dry_run)


def fit_again(
    folder: Path, rig_file: Path | None, certificates: Sequence[Mapping[str, Any]]
) -> tuple[OldAndNew, Calibrations]:
    with Run(folder) as run:
        plan = validate_plan(run.plan.model_dump() | {"certificates": certificates}, "The certificate")
        old = run.calibrations()
        new = refit(run, load_rig(rig_file) if rig_file else run.rig, plan)
    before, after = _by_quantity(old), _by_quantity(new)
    rows = [(key[0], *before.get(key, ("–", "–")), *after.get(key, ("–", "–"))) for key in after | before]
    summary = "Save it as a file, which a plan or reprocessing can use. The run is not changed."
    return OldAndNew(("Quantity", "Old value", "Old u", "New value", "New u"), rows, summary), new


def save_calibrations(calibrations: Calibrations, target: Path) -> None:
    if target.exists():
        raise RunError(f"{target} exists already. Choose a new name, so that no calibration is lost.")
    write_atomically(target, to_toml(calibrations).encode(), replace=False)


def _by_quantity(calibrations: Calibrations) -> dict[tuple[str, int], tuple[str, str]]:
    """A run can have several zeros, which are told apart by their order."""
    found: dict[tuple[str, int], tuple[str, str]] = {}
    for quantity, value, u, conditions, _ in calibration_rows(calibrations):
        found[quantity, sum(name == quantity for name, _ in found)] = value, u or conditions
    return found


def _compared(
    folder: Path, changes: Sequence[Change], summary: str, warnings: Sequence[str], dry_run: bool
) -> OldAndNew:
    with Run(folder) as run:
        kind, points = kind_of(run.plan), {point.id: point for point in run.points()}
        stale = [] if dry_run or run.is_held() else stale_sentences(run)
    result, label = kind.result, kind.result.label
    # A corrected wavelength would make the other conditions old in a preview, and new afterwards.
    first = kind.conditions[0]
    names = f"Old {label.symbol}", "Old U", f"New {label.symbol}", "New U", "Change"
    header = ("Point", first.label.heading, *(per_unit(name, label.unit) for name in names), "Change / old U")
    rows = []
    for each in changes:
        change = (each.new or 0.0) - (each.old or 0.0)
        rows.append(
            (
                *(str(each.point), first.format(points[each.point].condition(first.name))),
                *map(result.format, (each.old, each.U_old, each.new, each.U_new)),
                *(f"{change:+z.{result.decimals}f}", f"{change / each.U_old:+z.2f}" if each.U_old else ""),
            )
        )
    state = "Nothing is stored yet." if dry_run else "This is stored, and the old values are kept."
    return OldAndNew(header, rows, f"{summary} {state} U is for k = 2.", [*warnings, *stale])
