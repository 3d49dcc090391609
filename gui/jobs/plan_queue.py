"""The open rig's queue: it changes the queue's file, and gives the workbench one plan after another."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal

from PySide6.QtCore import QObject, QTimer, Signal

from ...acquisition.events import Ended, Event
from ...acquisition.queue.forecast import Forecast, forecast
from ...acquisition.queue.store import is_queue, read_queue
from ...acquisition.queue.working import QueueWorker, Turn
from ...analysis.errors import InputError
from ...config.errors import ConfigError
from ...config.loading import load_rig
from ...config.rig import Rig
from ..run_folders import runs_folder
from ..settings import settings
from ..widgets.basic import explain
from .background import Background
from .resumption import Resumption, read_for_resuming
from .workbench import Workbench

__all__: list[str] = []

_Phase = Literal["off", "choosing", "starting", "running"]
"""In "starting" a plan waits for the last job to end. "running" may be a run from before the queue."""


class PlanQueue(QObject):
    updated = Signal()
    held = Signal(str)

    def __init__(self, workbench: Workbench) -> None:
        super().__init__(workbench)
        self.folder: Path | None = None
        self.forecast: Forecast | None = None
        self.problem = ""
        """Why the queue cannot be read."""
        self._workbench = workbench
        self._background, self._reading = Background(self), Background(self)
        self._phase: _Phase = "off"
        self._worker: QueueWorker | None = None
        self._turn: Turn | None = None
        self._is_interrupted = self._is_asking = False
        workbench.changed.connect(self._follow)
        workbench.interrupted.connect(self._interrupt)
        workbench.event_received.connect(self._note)
        self._follow()

    @property
    def is_working(self) -> bool:
        return self._phase != "off"

    def refresh(self) -> None:
        if not self._reading.busy:
            self._reread()

    def choose(self, folder: Path) -> None:
        """A queue of the open rig, or a folder for a new one."""
        if (rig := self._workbench.rig) is None or self.is_working:
            return
        try:
            if is_queue(folder):
                read_queue(folder).require_rig(rig)
        except (InputError, ConfigError) as error:
            self._workbench.refused.emit(explain(error))
            return
        settings().setValue(_settings_key(rig), str(folder.absolute()))
        self._follow()

    def change(self, work: Callable[[Path], Any], done: Callable[[Any], object] = lambda _: None) -> None:
        """`work` gets the queue's folder, on another thread."""

        def changed(result: Any) -> None:
            self._workbench.command_done.emit()
            self._reread()
            done(result)

        def failed(error: Exception) -> None:
            self._workbench.refused.emit(explain(error))
            self._reread()

        if self.folder:
            self._background.run(partial(work, self.folder), changed, failed)

    def rig_file(self) -> str:
        """Empty if the open rig has no file that the command line could read."""
        with suppress(ConfigError):
            load_rig(self._workbench.rig_file)
            return self._workbench.rig_file
        return ""

    def start(self, *, go_on: bool = False) -> None:
        """During a run, the queue begins when that has finished well."""
        workbench = self._workbench
        if self.is_working or not (self.folder and workbench.rig and workbench.is_file_current()):
            return
        try:
            self._worker = QueueWorker(self.folder, workbench.rig, self.rig_file(), go_on=go_on)
        except (InputError, ConfigError, OSError) as error:
            workbench.refused.emit(explain(error))
            return
        self._turn, self._is_interrupted = None, False
        if workbench.mode == "run" and not workbench.ended:
            self._phase = "running"
        else:
            self._choose_next()
        self._reread()

    def shutdown(self) -> None:
        """After the workbench's. What is not recorded here is found in the runs next time."""
        self._background.shutdown()
        self._reading.shutdown()
        if self._worker:
            self._worker.close()

    def _choose_next(self, finish: Callable[[QueueWorker], object] = lambda _: None) -> None:
        worker, rig = self._worker, self._workbench.rig
        assert worker is not None
        self._phase = "choosing"

        def choose() -> tuple[Turn | None, Resumption | None]:
            finish(worker)
            turn = worker.next_turn()
            return turn, read_for_resuming(turn.folder, rig) if turn and turn.resume else None

        self._background.run(
            choose, lambda found: self._begin(*found), lambda error: self._end(explain(error))
        )

    def _begin(self, turn: Turn | None, resumption: Resumption | None) -> None:
        worker, workbench = self._worker, self._workbench
        assert worker is not None
        self._turn = turn
        if turn is None:
            self._end(worker.hold)
            return

        def begin() -> None:
            if self._phase == "starting" and self._turn is turn and workbench.rig == turn.rig:
                self._phase = "running"
                workbench.run_with(
                    partial(worker.runner, turn), turn.plan, turn.folder, turn.seed, resumption
                )
                self._reread()

        self._phase = "starting"
        if not self._is_interrupted:
            # This ends the watch of a rig that the last plan left hot, which is no interruption.
            self._is_asking = True
            workbench.when_idle(begin)
            self._is_asking = False
        self._check_start()

    def _check_start(self) -> None:
        if self._phase == "starting" and (self._is_interrupted or self._workbench.mode == "idle"):
            self._finish(None, "The rig was stopped, changed or used for something else first.")

    def _finish(self, ended: Ended | None, problem: str = "") -> None:
        turn = self._turn
        self._choose_next(lambda worker: worker.finish(turn, ended, problem))

    def _end(self, hold: str) -> None:
        if self._worker:
            self._worker.close()
        self._phase, self._worker, self._turn = "off", None, None
        self._follow()
        self._reread()
        if hold:
            self.held.emit(hold)

    def _interrupt(self, reason: str) -> None:
        if self._worker and not self._is_asking:
            self._is_interrupted = True
            self._worker.stop(reason)
            QTimer.singleShot(0, self, self._check_start)

    def _note(self, event: Event) -> None:
        if isinstance(event, Ended) and self._phase == "running":
            self._finish(event)

    def _follow(self) -> None:
        workbench, rig = self._workbench, self._workbench.rig
        if self._phase == "running" and workbench.mode == "idle":
            self._finish(None, explain(workbench.error) if workbench.error else "")
        elif self._phase == "starting":
            # The workbench says that it is idle just before it begins the plan.
            QTimer.singleShot(0, self, self._check_start)
        elif self._phase == "off" and (folder := rig and _folder_for(rig)) != self.folder:
            self.folder = folder
            self._show(None)
            self._reread()

    def _reread(self) -> None:
        self._reading.cancel("forecast")
        if folder := self.folder:
            self._reading.run(
                lambda: forecast(folder) if is_queue(folder) else None,
                self._show,
                lambda error: self._show(None, explain(error)),
                key="forecast",
            )

    def _show(self, found: Forecast | None, problem: str = "") -> None:
        self.forecast, self.problem = found, problem
        self.updated.emit()


def _settings_key(rig: Rig) -> str:
    return f"queue/{rig.kind} {'simulated' if rig.simulated else 'real'} {rig.name}"


def _folder_for(rig: Rig) -> Path:
    if chosen := settings().value(_settings_key(rig)):
        return Path(str(chosen))
    words = re.findall(r"\w+", rig.name.lower()[:48])
    mark = ["simulated"] if rig.simulated and "simulated" not in words else []
    return runs_folder() / "-".join(["queue", *words, *mark])
