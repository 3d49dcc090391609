"""The edge and echo engines, the procedures, the supervisor and the run store."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control import Control
    from .dry_run import Verdict, check_plan
    from .errors import RunError
    from .live_fit import LiveFit, fit_run
    from .points import Point
    from .report import write_run_report
    from .reprocess import Reprocessed, reprocess_run
    from .results import export_run, run_table, set_accepted
    from .runner import Runner
    from .steps import Step
    from .store import Run, Status, is_run
    from .stored_calibrations import load_calibrations

__all__ = [
    "Control",
    "LiveFit",
    "Point",
    "Reprocessed",
    "Run",
    "RunError",
    "Runner",
    "Status",
    "Step",
    "Verdict",
    "check_plan",
    "export_run",
    "fit_run",
    "is_run",
    "load_calibrations",
    "reprocess_run",
    "run_table",
    "set_accepted",
    "write_run_report",
]

# Names load on first use, lightest module first, so that reading a run does not import the engines.
_HOMES = (
    ".errors",
    ".points",
    ".control",
    ".steps",
    ".store",
    ".stored_calibrations",
    ".results",
    ".live_fit",
    ".report",
    ".dry_run",
    ".reprocess",
    ".runner",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(home, __name__)
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
