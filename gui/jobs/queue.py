"""A queue of calls that run in a child process."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject

from ..widgets.basic import explain
from ._process import ChildProcess, JobFailed, borrow, give_back
from .background import Background, Callback, T

__all__: list[str] = []

_GRACE_S = 1.5


class Jobs(QObject):
    """`shutdown` waits for jobs that are `finishing`, such as those that write. It interrupts others."""

    def __init__(self, parent: QObject, *, finishing: bool = False) -> None:
        super().__init__(parent)
        self._finishing = finishing
        self._background = Background(self)
        self._changed = threading.Condition()
        self._child: ChildProcess | None = None
        self._unfinished = 0
        self._closed = False

    @property
    def busy(self) -> bool:
        return self._background.busy

    def run(
        self, call: partial[T], done: Callback[T], failed: Callback[str], *, key: str | None = None
    ) -> None:
        """A job replaces earlier ones of its `key`. Finishing jobs have none."""
        if self._closed:
            return
        with self._changed:
            self._unfinished += 1
        self._background.run(partial(self._call, call), done, lambda error: failed(explain(error)), key=key)

    def cancel(self, key: str) -> None:
        self._background.cancel(key)

    def interrupt(self) -> None:
        """Interrupt the running job."""
        with self._changed:
            if self._child:
                self._child.kill()

    def shutdown(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (self._finishing and self._unfinished))
            self._closed = True
            self._changed.wait_for(lambda: self._child is None, _GRACE_S)
            self.interrupt()
        self._background.shutdown()

    def _call(self, call: Callable[[], Any]) -> Any:
        child = None
        try:
            child = borrow()
            with self._changed:
                if self._closed:
                    raise JobFailed("The window is closing.")
                self._child = child
            return child.call(call)
        finally:
            with self._changed:
                self._child = None
                self._unfinished -= 1
                self._changed.notify_all()
            if child:
                give_back(child)
