"""What is written at a run's beginning, and at its end."""

import logging
from contextlib import suppress
from importlib.metadata import version
from typing import Any, Literal

from ...analysis.errors import InputError
from ...config.errors import ConfigError
from ...config.plan import Plan
from ...drivers.errors import InstrumentError
from ..errors import RunError, RunFailed, StepFailed, Stopped, StorageError, Tripped
from ..events import Ended
from ..results.export import write_results
from ..store.writer import RunWriter
from ..wording import as_sentence
from .session import Session

__all__: list[str] = []

_EXPECTED = (Tripped, RunFailed, StepFailed, StorageError, InstrumentError, InputError, ConfigError)


def run_meta(session: Session, plan: Plan, points_total: int) -> dict[str, Any]:
    rig = session.rig.model_dump(mode="json")
    rig["supervision"]["notify"] = []
    return {
        "state": "running",
        "plan": plan.model_dump(mode="json"),
        "rig": rig,
        "seed": session.bench.seed,
        "software": version("liquidbench"),
        "instruments": {name: driver.identity for name, driver in session.bench.instruments.items()},
        "started": session.date().isoformat(),
        "points_total": points_total,
    }


def state_and_reason(error: BaseException) -> tuple[Literal["aborted", "failed"], str]:
    if isinstance(error, Stopped | KeyboardInterrupt | SystemExit):
        return "aborted", str(error) or "interrupted"
    if isinstance(error, _EXPECTED):
        return "failed", str(error)
    logging.getLogger(__name__).error("Unexpected error", exc_info=error)
    return "failed", f"An unexpected error ended the run: {error!r}."


def describe_outputs(ended: Ended) -> str:
    """For an ending without `unsafe` outputs."""
    return "Nothing was switched on." if ended.untouched else "All outputs are off."


def describe_ending(ended: Ended, *, outputs_off: bool = True) -> str:
    opening = {
        "finished": "The run is finished.",
        "failed": "The run failed.",
        "aborted": "The run ended early.",
    }
    safety = ended.unsafe or ((describe_outputs(ended),) if outputs_off else ())
    return " ".join(filter(None, (opening[ended.state], as_sentence(ended.reason), *safety, *ended.hazards)))


def close_run(store: RunWriter, session: Session, ended: Ended, *, outputs_off: bool = True) -> None:
    """It does not raise if the run can no longer be written."""
    log = session.bench.wire_log
    if log and log.failure:
        session.notice("warning", f"The wire log stopped early: {log.failure}.")
    level = "error" if ended.state == "failed" or ended.unsafe else "info"
    session.notice(level, describe_ending(ended, outputs_off=outputs_off))
    date = session.date().isoformat()
    with suppress(StorageError, RunError):
        meta = {
            "state": ended.state,
            "reason": ended.reason,
            "unsafe": ended.unsafe,
            "hazards": ended.hazards,
        }
        store.record_ending(session.take_journal(), date, ended=date, **meta)
        write_results(store)
    session.bench.checkpoint()


def note_hazards(store: RunWriter, session: Session, ended: Ended) -> None:
    """Store what was read after the run was closed."""
    with suppress(StorageError, RunError):
        store.record_ending(session.take_journal(), session.date().isoformat(), hazards=ended.hazards)
    session.bench.checkpoint()
