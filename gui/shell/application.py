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
from ..jobs.workbench import OpenBench
from ..widgets.basic import explain
from ._main_window import MainWindow

__all__: list[str] = []

_SWITCH_INTERVAL_S = 0.001
_LOOK_MS = 100


def run_window(open_bench: OpenBench, rig: str | None) -> tuple[str, ...]:
    """Returns when the window has closed, with the outputs that could not be confirmed off."""
    application = QApplication.instance() or QApplication(["liquidbench"])
    application.setApplicationName("Liquidbench")
    window = MainWindow(open_bench)
    reasons: list[str] = []

    def on_signal(reason: str) -> None:
        reasons.append(reason)
        window.workbench.leave_word_to_stop(reason)

    def look_for_signal() -> None:
        # Python runs a signal's handler only while it runs code of its own, such as this.
        if reasons:
            window.shutdown(reasons[0])
            application.exit()

    # When Windows logs off, this is the last that the process hears.
    application.aboutToQuit.connect(window.shutdown)
    timer = QTimer(window, interval=_LOOK_MS)
    timer.timeout.connect(look_for_signal)
    timer.start()
    with stop_on_signals(on_signal), sharing_the_interpreter(), _showing_faults(window):
        try:
            window.show()
            if rig:
                window.open_rig(rig)
            application.exec()
        finally:
            window.shutdown()
    return window.workbench.ended.unsafe if window.workbench.ended else ()


@contextmanager
def sharing_the_interpreter() -> Iterator[None]:
    """Lets the Qt thread and the rig's thread live side by side.

    Each call from Qt into Python waits for the interpreter's lock, so the turns are made short. Garbage is
    collected on the Qt thread alone, since a widget that is freed on another one crashes the process.
    """
    interval_s, was_enabled = sys.getswitchinterval(), gc.isenabled()
    timer = QTimer(interval=_LOOK_MS)
    timer.timeout.connect(_collect_garbage)
    timer.start()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.disable()
    # What is there by now stays, and need not be gone through at every collection.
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
    """A fault in a view leaves the run alone, and is shown where a user without a terminal sees it."""

    def show(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        logging.getLogger(__name__).error("A view failed", exc_info=error)
        window.workbench.refused.emit(explain(error))

    before, sys.excepthook = sys.excepthook, show
    try:
        yield
    finally:
        sys.excepthook = before
