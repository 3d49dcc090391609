"""Follows a run's folder, whoever is writing it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ...jobs.queue import Jobs
from ._snapshot import Snapshot, read_run
from ._writing import mark_points

_LOOK_EVERY_S = {True: 0.4, False: 2.0}
_REST_PER_WORK = 3


class Follower(QObject):
    """It looks only while `view` is shown, and rests after each look for longer than that took."""

    updated = Signal(Snapshot)
    unreadable = Signal(str)
    refused = Signal(str)
    """A point could not be rejected or restored."""

    def __init__(self, view: QWidget) -> None:
        super().__init__(view)
        self.folder: Path | None = None
        self.jobs = Jobs(self)
        self._marking = Jobs(self, finishing=True)
        self._stamp, self._events = "", 0
        self._shown = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.look)
        view.installEventFilter(self)

    def follow(self, folder: Path | None) -> None:
        self.folder, self._stamp, self._events = folder, "", 0
        self.jobs.cancel("look")
        self.look()

    def look(self) -> None:
        self._timer.stop()
        if self.folder and self._shown:
            call = partial(read_run, self.folder, self._stamp, self._events)
            self.jobs.run(call, self._seen, self._failed, key="look")

    def mark(self, ids: Sequence[int], accepted: bool, reason: str) -> None:
        if self.folder:
            call = partial(mark_points, self.folder, ids, accepted, reason)
            self._marking.run(call, lambda _: self.look(), self.refused.emit)

    def shutdown(self) -> None:
        self._timer.stop()
        self._marking.shutdown()
        self.jobs.shutdown()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide):
            self._shown = event.type() == QEvent.Type.Show
            self.look()
        return False

    def _seen(self, snapshot: Snapshot) -> None:
        self._stamp = snapshot.results.stamp if snapshot.results else self._stamp
        self._events += len(snapshot.new_events)
        rest_s = _LOOK_EVERY_S[snapshot.status.state == "running"] + _REST_PER_WORK * snapshot.work_s
        self._timer.start(round(1000 * rest_s))
        self.updated.emit(snapshot)

    def _failed(self, message: str) -> None:
        self._timer.start(round(1000 * _LOOK_EVERY_S[False]))
        self.unreadable.emit(message)
