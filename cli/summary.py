"""A run's state, as the commands print it."""

from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from ..acquisition.kind import kind_of
from ..acquisition.results.stale import catch_up, stale_sentences
from ..acquisition.store import Run
from ..acquisition.wording import calibration_rows
from ..config.calibration import Calibrations
from .output import note

__all__: list[str] = []


def how_to_resume(folder: Path) -> str:
    # Double quotes, since every shell knows them.
    quote = '"' if " " in str(folder) else ""
    return f"To go on: liquidbench resume {quote}{folder}{quote}"


def print_calibrations(stored: Calibrations) -> None:
    print(stored.rig + (" (SIMULATED)" if stored.simulated else ""))
    for quantity, value, u, conditions, date in calibration_rows(stored):
        print(f"  {quantity}: {value}{u and ', u = '}{u} ({conditions}; {date})")


def print_changes(folder: Path, changes: Sequence[Any]) -> None:
    with Run(folder) as run:
        column = kind_of(run.plan).result
    rows = [(str(each.point), *map(column.format, astuple(each)[1:])) for each in changes]
    for row in [("point", f"old {column.label.symbol}", "U", f"new {column.label.symbol}", "U"), *rows]:
        print("".join(f"{cell:>11}" for cell in row))


def print_next_step(run: Run) -> None:
    status = run.status()
    if status.has_work_left and not run.meta("free"):
        lost = f"Points lost to faults: {status.points_lost}. " if status.points_lost else ""
        print(lost + how_to_resume(run.folder))


def warn_of_stale_files(folder: Path, *, retry: bool = True) -> None:
    if retry:
        catch_up(folder)
    with Run(folder) as run:
        who = "The run" if run.is_held() else "`liquidbench status`"
        for sentence in stale_sentences(run):
            note(f"Warning: {sentence} {who} writes it again as soon as that is possible.")


def warn_of_damage(folder: Path) -> None:
    """For a command that can do its work without the raw files."""
    with Run(folder) as run:
        run.require_undamaged()
        for sentence in run.damage():
            note(f"Warning: {folder}: {sentence} The results are not affected.")


def status_record(run: Run) -> dict[str, Any]:
    lists = {key: run.meta(key) or [] for key in ("unsafe", "hazards")}
    return {
        "run": str(run.folder),
        **asdict(run.status()),
        **lists,
        "damage": run.damage(),
        "stale_files": run.stale_files(),
    }
