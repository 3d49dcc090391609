"""A run's state, as `status`, `run` and `resume` print it with --json."""

from dataclasses import asdict
from typing import Any

from ..acquisition.store import Run


def status_record(run: Run) -> dict[str, Any]:
    return {"run": str(run.folder), **asdict(run.status()), "unsafe": run.meta("unsafe") or []}
