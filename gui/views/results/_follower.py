"""Polls a run's folder, whichever process writes it."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ....acquisition.results.stale import catch_up
from ...jobs.queue import Jobs
from ._child_jobs import mark_points
from ._snapshot import RunSnapshot, read_run

_RUNNING_POLL_S, _ENDED_POLL_S = 0.4, 2.0
# The pause also grows with the time that reading and fitting took, so that a run is not slowed.
_PAUSE_PER_WORK = 3
_CATCH_UP_EVERY_S = 10.0


class RunFollower(QObject):
    """It polls only while `view` is shown."""

    updated = Signal(RunSnapshot)
    read_failed = Signal(str)
    mark_failed = Signal(str)
    """A point could not be rejected or restored."""

    def __init__(self, view: QWidget) -> None:
        super().__init__(view)
        self.folder: Path | None = None
        self.jobs = Jobs(self)
        self._marking = Jobs(self, finishing=True)
        self._checksum, self._events = "", 0
        self._shown = False
        self._catch_up_at_s = 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.poll)
        view.installEventFilter(self)

    @property
    def is_writing(self) -> bool:
        return self._marking.busy

    def follow(self, folder: Path | None) -> None:
        self.folder, self._checksum, self._events = folder, "", 0
        self.jobs.cancel("poll")
        self.poll()

    def poll(self) -> None:
        self._timer.stop()
        if self.folder and self._shown:
            call = partial(read_run, self.folder, self._checksum, self._events)
            self.jobs.run(call, self._polled, self._failed, key="poll")

    def mark(self, ids: Sequence[int], accepted: bool, reason: str) -> None:
        if self.folder:
            call = partial(mark_points, self.folder, ids, accepted, reason)
            self._marking.run(call, partial(self._marked, self.folder), self.mark_failed.emit)

    def shutdown(self) -> None:
        self._timer.stop()
        self._marking.shutdown()
        self.jobs.shutdown()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide):
            self._shown = event.type() == QEvent.Type.Show
            self.poll()
        return False

    def _marked(self, folder: Path, _: None) -> None:
        self.poll()
        self._marking.run(partial(catch_up, folder), lambda _: self.poll(), self.mark_failed.emit)

    def _polled(self, snapshot: RunSnapshot) -> None:
        self._checksum = snapshot.results.checksum if snapshot.results else self._checksum
        self._events += len(snapshot.new_events)
        pause_s = _RUNNING_POLL_S if snapshot.status.state == "running" else _ENDED_POLL_S
        self._timer.start(round(1000 * (pause_s + _PAUSE_PER_WORK * snapshot.work_s)))
        self.updated.emit(snapshot)
        if not snapshot.stale:
            self._catch_up_at_s = time.monotonic() + _ENDED_POLL_S
        elif self.folder and not self._marking.busy and time.monotonic() > self._catch_up_at_s:
            self._catch_up_at_s = time.monotonic() + _CATCH_UP_EVERY_S
            self._marking.run(partial(catch_up, self.folder), lambda _: None, self.mark_failed.emit)

    def _failed(self, message: str) -> None:
        self._timer.start(round(1000 * _ENDED_POLL_S))
        self.read_failed.emit(message)
