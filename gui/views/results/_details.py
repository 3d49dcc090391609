"""One point with its evidence, read in the helper process."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....acquisition import Point, Run, RunError
from ....acquisition.echo import aligned_echoes
from ....acquisition.results.evidence import FrameEvidence, TraceEvidence, load_evidence


@dataclass(frozen=True, eq=False)
class Details:
    point: Point
    evidence: FrameEvidence | TraceEvidence | None
    problem: str = ""
    """Why there is no evidence, or why the engine now refuses it."""
    echoes: tuple[NDArray[np.floating], ...] | None = None
    """Times, the near echo, and the far one laid over it."""


def read_point(folder: Path, point_id: int) -> Details:
    with Run(folder) as run:
        point = run.point(point_id)
        try:
            evidence = load_evidence(run, point)
        except RunError as error:
            return Details(point, None, str(error))
    found = evidence.edge if isinstance(evidence, FrameEvidence) else evidence.echo
    problem = "" if found.ok else f"Looked at again, this is refused. {found.reason}"
    if isinstance(evidence, TraceEvidence) and evidence.echo.gates_s:
        return Details(point, evidence, problem, aligned_echoes(evidence.trace, evidence.echo))
    return Details(point, evidence, problem)
