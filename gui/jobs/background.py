"""Runs work in another thread, and delivers its outcome in the Qt thread."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

__all__: list[str] = []

T = TypeVar("T")
Callback = Callable[[T], object]


@dataclass
class _BackgroundJob:
    work: Callable[[], Any]
    done: Callback[Any]
    failed: Callback[Exception]
    key: str | None
    wanted: bool = True


class Background(QObject):
    """Does its jobs one after another, on a thread that exists only while there are any."""

    _finished = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._lock = threading.Lock()
        self._waiting: deque[_BackgroundJob] = deque()
        self._outcomes: deque[tuple[_BackgroundJob, Callback[Any], Any]] = deque()
        self._undelivered: list[_BackgroundJob] = []
        self._thread: threading.Thread | None = None
        self._working = False
        self._closed = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        """Whether any outcome has not been delivered yet."""
        return bool(self._undelivered)

    def run(
        self, work: Callable[[], T], done: Callback[T], failed: Callback[Exception], *, key: str | None = None
    ) -> None:
        """`work` must touch no widget; `done` or `failed` is called on the Qt thread.

        A job replaces earlier ones of its `key`: they are not started, or their outcome is dropped.
        """
        if self._closed:
            return
        if key is not None:
            self.cancel(key)
        job = _BackgroundJob(work, done, failed, key)
        self._undelivered.append(job)
        with self._lock:
            self._waiting.append(job)
            if not self._working:
                self._working = True
                self._thread = threading.Thread(target=self._work, name="background")
                self._thread.start()

    def cancel(self, key: str) -> None:
        for job in self._undelivered:
            if job.key == key:
                job.wanted = False

    def shutdown(self) -> None:
        """Drop the waiting jobs, and wait for the running one. No outcome is delivered afterwards."""
        self._closed = True
        for job in self._undelivered:
            job.wanted = False
        if self._thread is not None:
            self._thread.join()
        self._deliver()

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._working = False
                    return
                job = self._waiting.popleft()
            try:
                self._outcomes.append((job, job.done, job.work() if job.wanted else None))
            except Exception as error:
                self._outcomes.append((job, job.failed, error))
            # The job holds widgets, and their last reference must not be dropped in this thread.
            del job
            self._finished.emit()

    def _deliver(self) -> None:
        while self._outcomes:
            job, receiver, outcome = self._outcomes.popleft()
            self._undelivered = [other for other in self._undelivered if other is not job]
            if job.wanted:
                receiver(outcome)
