"""A queue of calls that a helper process carries out."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject

from ..remedies import for_window
from ..widgets.basic import explain
from ._process import Helper, JobFailed, borrow, give_back
from .background import Background

__all__: list[str] = []

T = TypeVar("T")

_GRACE_S = 1.5


class Jobs(QObject):
    """Jobs that write are `finishing`: `shutdown` sees them through. Others it cuts off."""

    def __init__(self, parent: QObject, *, finishing: bool = False) -> None:
        super().__init__(parent)
        self._finishing = finishing
        self._background = Background(self)
        self._changed = threading.Condition()
        self._helper: Helper | None = None
        self._unfinished = 0
        self._closed = False

    @property
    def busy(self) -> bool:
        return self._background.busy

    def run(
        self,
        call: "partial[T]",
        done: Callable[[T], object],
        failed: Callable[[str], object],
        *,
        key: str | None = None,
    ) -> None:
        """A job supersedes earlier ones of its `key`. Finishing jobs have none."""
        if self._closed:
            return
        with self._changed:
            self._unfinished += self._finishing
        self._background.run(
            partial(self._call, call), done, lambda error: failed(for_window(explain(error))), key=key
        )

    def cancel(self, key: str) -> None:
        self._background.cancel(key)

    def interrupt(self) -> None:
        """Cut off the job under way."""
        with self._changed:
            if self._helper:
                self._helper.kill()

    def shutdown(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._unfinished)
            self._closed = True
            self._changed.wait_for(lambda: self._helper is None, _GRACE_S)
            self.interrupt()
        self._background.shutdown()

    def _call(self, call: Callable[[], Any]) -> Any:
        helper = None
        try:
            helper = borrow()
            with self._changed:
                if self._closed:
                    raise JobFailed("The window is closing.")
                self._helper = helper
            return helper.call(call)
        finally:
            with self._changed:
                self._helper = None
                self._unfinished -= self._finishing
                self._changed.notify_all()
            if helper:
                give_back(helper)
