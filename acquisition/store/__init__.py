"""A run is one folder: `run.sqlite`, the raw arrays under `raw/`, and a plain `results.csv`."""

from .reader import Run, Status, is_run
from .schema import RUN_FORMAT

__all__ = ["RUN_FORMAT", "Run", "Status", "is_run"]
