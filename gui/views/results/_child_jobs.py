"""Reading one point, and changing or exporting a run, in the child process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ....acquisition import Point, Run, RunError, export_run, set_accepted
from ....acquisition.results.evidence import load_evidence
from ....acquisition.results.processing import Evidence, processing_for
from ....acquisition.wording import as_sentence, corrections_of


@dataclass(frozen=True, eq=False)
class PointDetails:
    point: Point
    kind: str
    readings: str
    """What the instruments and the engine gave when it was measured."""
    evidence: Evidence | None
    problem: str = ""
    """Why there is no evidence, or why the engine now refuses it."""


def read_point(folder: Path, point_id: int) -> PointDetails:
    with Run(folder) as run:
        point, kind = run.point(point_id), run.plan.kind
        readings = processing_for(run).describe_readings(point) if point.has_readings else ""
        readings = "\n".join([readings, *map(as_sentence, corrections_of(point))])
        if any(point_id in record.points for record in run.calibration_records().values()):
            readings += "\nThis value is from before the calibration that the point gave."
        try:
            evidence = load_evidence(run, point)
        except RunError as error:
            return PointDetails(point, kind, readings, None, str(error))
    problem = f"The engine now refuses this. {evidence.refusal}" if evidence.refusal else ""
    return PointDetails(point, kind, readings, evidence, problem)


def mark_points(folder: Path, ids: Sequence[int], accepted: bool, reason: str) -> None:
    for point_id in ids:
        # The view shows the change first, and then has the report written once.
        set_accepted(folder, point_id, accepted, reason, report=False)


def export(folder: Path, extra: Mapping[str, bool], target: Path) -> list[Path]:
    with Run(folder) as run:
        return export_run(run, target, None, **extra)


def report(folder: Path, unit: str, target: Path) -> list[Path]:
    # It loads matplotlib, which the window's own process does not need.
    from ....acquisition import write_run_report

    return write_run_report(folder, target, temperature_unit=unit)
