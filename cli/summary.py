"""A run's state, as `status`, `run` and `resume` print it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..acquisition.store import Run

__all__: list[str] = []


def how_to_resume(folder: Path) -> str:
    # Double quotes, since every shell knows them.
    quote = '"' if " " in str(folder) else ""
    return f"To go on: liquidbench resume {quote}{folder}{quote}"


def status_record(run: Run) -> dict[str, Any]:
    return {"run": str(run.folder), **asdict(run.status()), "unsafe": run.meta("unsafe") or []}
