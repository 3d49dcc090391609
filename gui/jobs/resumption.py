"""Everything needed to go on with a run, read off the Qt thread."""

from dataclasses import dataclass
from pathlib import Path

from ...acquisition.run.resuming import require_resumable, rig_for_resuming
from ...acquisition.store import Run
from ...config.plan import Plan
from ...config.rig import Rig
from ._telemetry import TelemetryHistory

__all__: list[str] = []


@dataclass(frozen=True)
class Resumption:
    folder: Path
    plan: Plan
    rig: Rig
    seed: int
    history: TelemetryHistory


def read_for_resuming(folder: Path, open_rig: Rig | None) -> Resumption:
    """A rig of the same name that is open now is used in place of the stored one, as its ports may be new."""
    with Run(folder) as run:
        same = open_rig and (open_rig.name, open_rig.simulated) == (run.rig.name, run.rig.simulated)
        rig = open_rig if open_rig and same else rig_for_resuming(run)
        require_resumable(run, rig)
        history = TelemetryHistory()
        for row in run.telemetry():
            history.add(row.time_s, row.values)
        return Resumption(folder, run.plan, rig, run.meta("seed") or 0, history)
