"""One point with its evidence, read in the helper process."""

from dataclasses import dataclass
from pathlib import Path

from ....acquisition import Point, Run, RunError
from ....acquisition.results.evidence import load_evidence
from ....acquisition.results.processing import Evidence, processing_for


@dataclass(frozen=True, eq=False)
class Details:
    point: Point
    kind: str
    readings: str
    """What the instruments and the engine gave when it was measured."""
    evidence: Evidence | None
    problem: str = ""
    """Why there is no evidence, or why the engine now refuses it."""


def read_point(folder: Path, point_id: int) -> Details:
    with Run(folder) as run:
        point, kind = run.point(point_id), run.plan.kind
        readings = "" if point.value is None else processing_for(run).describe_readings(point)
        try:
            evidence = load_evidence(run, point)
        except RunError as error:
            return Details(point, kind, readings, None, str(error))
    problem = f"The engine now refuses this. {evidence.refusal}" if evidence.refusal else ""
    return Details(point, kind, readings, evidence, problem)
