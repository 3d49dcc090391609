"""Keeps a fit up to date while points arrive."""

import threading
import time
from pathlib import Path

from ...analysis import MODELS, fit_table
from ...analysis.errors import AnalysisError
from ...analysis.fit import Fit
from ..events import EventBus, FitUpdated, PointsChanged, PointStored, Started
from ..store import Run
from .export import run_table

__all__ = ["LiveFit", "fit_run"]

_LOOK_EVERY_S = 0.1
_REST_PER_WORK = 6
_POINTS_PER_NEW_ONE = 25


def fit_run(run: Run | str | Path) -> Fit:
    """The plan's own model, through the accepted points."""
    if not isinstance(run, Run):
        with Run(run) as opened:
            return fit_run(opened)

    return fit_table(run.plan.model, run_table(run), **plan_fit_options(run))


def plan_fit_options(run: Run) -> dict[str, object]:
    mixtures = run.plan.compositions
    if mixtures and mixtures.molar_masses_g_mol and MODELS[run.plan.model].takes("molar_masses"):
        return {"molar_masses": mixtures.molar_masses_g_mol}
    return {}


class LiveFit:
    """Publishes FitUpdated from a thread of its own. It rests between fits, so it cannot starve the run.

    A long run is refitted once it has grown by a twenty-fifth, so that the cost per point stays level.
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
        folder, rest_s, fitted, stored = None, _LOOK_EVERY_S, 0, 0
        while not self._closed.wait(rest_s):
            events, rest_s = self._mailbox.take(), _LOOK_EVERY_S
            folder = next((event.folder for event in reversed(events) if isinstance(event, Started)), folder)
            stored = next(
                (each.points_done for each in reversed(events) if isinstance(each, PointStored)), stored
            )
            changed = not all(isinstance(event, PointStored) for event in events)
            if folder and (changed or abs(stored - fitted) * _POINTS_PER_NEW_ONE > stored):
                fitted = stored
                start_s = time.thread_time()
                try:
                    self._events.publish(FitUpdated(fit_run(folder)))
                except AnalysisError as error:
                    self._events.publish(FitUpdated(None, str(error)))
                except Exception as error:
                    # Half a series can be stranger than any finished one; the next point may mend it.
                    self._events.publish(FitUpdated(None, f"The fit failed unexpectedly: {error!r}"))
                rest_s += _REST_PER_WORK * (time.thread_time() - start_s)
