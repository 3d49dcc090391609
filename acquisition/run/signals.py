"""Turns signals, and on Windows a closed console, a logoff and a restart, into a request to stop."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ._windows import stop_when_windows_ends

__all__ = ["stop_on_signals"]

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_IS_WINDOWS = sys.platform == "win32"


@contextmanager
def stop_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """A signal calls `stop` and raises nothing, so a second Ctrl-C cannot cut the clean-up short.

    Only the main thread can take signals; elsewhere this does nothing.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
                # Whoever starts a run with nohup wants it to outlive the terminal.
                if not (number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                    before = signal.signal(number, lambda number, _: stop(_reason(number)))
                    stack.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
            if _IS_WINDOWS:
                stack.enter_context(stop_when_windows_ends(stop))
        yield


def _reason(number: int) -> str:
    return "stopped by Ctrl-C" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"
