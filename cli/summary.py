"""A run's state, as the commands print it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..acquisition.store import Run
from ..acquisition.wording import calibration_rows
from ..config.calibration import Calibrations

__all__: list[str] = []


def how_to_resume(folder: Path) -> str:
    # Double quotes, since every shell knows them.
    quote = '"' if " " in str(folder) else ""
    return f"To go on: liquidbench resume {quote}{folder}{quote}"


def print_calibrations(stored: Calibrations) -> None:
    print(stored.rig + (" (SIMULATED)" if stored.simulated else ""))
    for quantity, value, u, conditions, date in calibration_rows(stored):
        print(f"  {quantity}: {value}, u = {u} ({conditions}; {date})")


def status_record(run: Run) -> dict[str, Any]:
    return {"run": str(run.folder), **asdict(run.status()), "unsafe": run.meta("unsafe") or []}
