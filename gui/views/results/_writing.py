"""What the Results views write, in the helper process."""

from collections.abc import Sequence
from pathlib import Path

from ....acquisition import Run, export_run, set_accepted, write_run_report


def mark_points(folder: Path, ids: Sequence[int], accepted: bool, reason: str) -> None:
    for point_id in ids:
        set_accepted(folder, point_id, accepted, reason)


def export(folder: Path, with_calibration: bool, target: Path) -> list[Path]:
    with Run(folder) as run:
        return export_run(run, target, calibration=with_calibration)


def report(folder: Path, target: Path) -> list[Path]:
    return write_run_report(folder, target)
