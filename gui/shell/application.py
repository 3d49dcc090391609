"""Runs the window, and makes the rig safe however it ends."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from ...acquisition.run.signals import stop_on_signals
from ..widgets.basic import explain
from ._main_window import MainWindow

__all__: list[str] = []

_SWITCH_INTERVAL_S = 0.001
_POLL_MS = 100


def run_window(rig: str | None) -> tuple[str, ...]:
    """Returns when the window has closed, with the outputs that could not be confirmed off."""
    application = QApplication.instance() or QApplication(["liquidbench"])
    application.setApplicationName("Liquidbench")
    window = MainWindow()
    reasons: list[str] = []

    def on_signal(reason: str) -> None:
        reasons.append(reason)
        window.workbench.request_stop(reason)

    def check_for_signal() -> None:
        # Python runs a signal's handler only while it runs code of its own, such as this.
        if reasons:
            window.shutdown(reasons[0])
            application.exit()

    # When Windows logs off, this is the last signal that the process gets.
    application.aboutToQuit.connect(window.shutdown)
    timer = QTimer(window, interval=_POLL_MS)
    timer.timeout.connect(check_for_signal)
    timer.start()
    with stop_on_signals(on_signal), tuned_interpreter(), _showing_faults(window):
        try:
            window.show()
            if rig:
                window.open_rig(rig)
            application.exec()
        finally:
            window.shutdown()
    return window.workbench.ended.unsafe if window.workbench.ended else ()


@contextmanager
def tuned_interpreter() -> Iterator[None]:
    """Tunes the interpreter so that the Qt thread and the rig's thread do not block each other.

    Each call from Qt into Python waits for the interpreter's lock, so the switch interval is short. Garbage
    is collected on the Qt thread alone, since a widget that is freed on another one crashes the process.
    """
    interval_s, was_enabled = sys.getswitchinterval(), gc.isenabled()
    timer = QTimer(interval=_POLL_MS)
    timer.timeout.connect(_collect_garbage)
    timer.start()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.disable()
    # The objects that exist now are long-lived, so collections need not scan them.
    gc.freeze()
    try:
        yield
    finally:
        timer.stop()
        gc.unfreeze()
        sys.setswitchinterval(interval_s)
        if was_enabled:
            gc.enable()


def _collect_garbage() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    if counts[0] > thresholds[0]:
        gc.collect(2 if counts[2] > 10 else 1 if counts[1] > 10 else 0)


@contextmanager
def _showing_faults(window: MainWindow) -> Iterator[None]:
    """A fault in a view does not affect the run, and is shown where a user without a terminal sees it."""

    def show(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        logging.getLogger(__name__).error("A view failed", exc_info=error)
        window.workbench.refused.emit(explain(error))

    before, sys.excepthook = sys.excepthook, show
    try:
        yield
    finally:
        sys.excepthook = before
