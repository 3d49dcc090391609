"""Keeps a fit up to date while points arrive."""

import threading
import time
from pathlib import Path

from ...analysis import MODELS, fit_table
from ...analysis.errors import AnalysisError
from ...analysis.fit import Fit
from ...analysis.table import Table
from ..events import EventBus, FitUpdated, PointsChanged, PointStored, Started
from ..store import Run
from .columns import run_table

__all__ = ["LiveFit", "fit_run"]

_POLL_S = 0.1
_PAUSE_PER_CPU_TIME = 6
_REFIT_GROWTH = 0.04


def fit_run(run: Run | str | Path) -> Fit:
    """Fit the plan's model to a run's accepted points.

    Parameters
    ----------
    run : Run, str or Path
        An open run, or its folder.

    Returns
    -------
    Fit

    Raises
    ------
    AnalysisError
        If the points are too few for the model.
    """
    if not isinstance(run, Run):
        with Run(run) as opened:
            return fit_run(opened)
    return fit_table(run.plan.model, run_table(run), **plan_fit_options(run))


def plan_fit_options(run: Run) -> dict[str, object]:
    mixtures, model = run.plan.compositions, MODELS.get(run.plan.model)
    if mixtures and mixtures.molar_masses_g_mol and model and model.takes("molar_masses"):
        return {"molar_masses": mixtures.molar_masses_g_mol}
    return {}


def fit_so_far(run: Run | str | Path, table: Table | None = None) -> FitUpdated:
    """The fit of a run that may be unfinished, or the reason why there is none. It never raises.

    With an open run, `table` may stand in for its `run_table`.
    """
    try:
        if table is not None and isinstance(run, Run):
            return FitUpdated(fit_table(run.plan.model, table, **plan_fit_options(run)))
        return FitUpdated(fit_run(run))
    except AnalysisError as error:
        return FitUpdated(None, error.problem)
    except Exception as error:
        # A partial series can break a model in ways that a whole one does not. The points must still show.
        return FitUpdated(None, f"The fit failed unexpectedly ({error!r}). Please report it.")


class LiveFit:
    """Publishes `FitUpdated` from a thread of its own while a run goes on, until `close` is called.

    Parameters
    ----------
    events : EventBus
        A runner's `events`.

    Notes
    -----
    It pauses between fits, so the run keeps its share of the processor. A long run is fitted again only
    after it has grown by 4 %, so the cost per point stays constant.
    """

    def __init__(self, events: EventBus) -> None:
        self._events = events
        self._mailbox = events.subscribe(Started, PointStored, PointsChanged)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="live fit", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._events.unsubscribe(self._mailbox)

    def _follow(self) -> None:
        folder, pause_s, fitted, stored = None, _POLL_S, 0, 0
        while not self._closed.wait(pause_s):
            events, pause_s = self._mailbox.take(), _POLL_S
            folder = next((event.folder for event in reversed(events) if isinstance(event, Started)), folder)
            stored = next(
                (each.points_done for each in reversed(events) if isinstance(each, PointStored)), stored
            )
            changed = not all(isinstance(event, PointStored) for event in events)
            if folder and (changed or abs(stored - fitted) > _REFIT_GROWTH * stored):
                fitted = stored
                start_s = time.thread_time()
                self._events.publish(fit_so_far(folder))
                pause_s += _PAUSE_PER_CPU_TIME * (time.thread_time() - start_s)
