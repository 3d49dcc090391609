"""Turns signals, and the closing of a Windows console, into a request to stop."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

__all__ = ["stop_on_signals"]

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_CONSOLE_CLOSING = (2, 5, 6)  # closed, logged off, shut down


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
            stack.enter_context(_console_closing(stop))
        yield


def _reason(number: int) -> str:
    return "stopped by Ctrl-C" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"


@contextmanager
def _console_closing(stop: Callable[[str], None]) -> Iterator[None]:
    """Windows sends no signal for this, and ends the process as soon as the handler returns."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    safe = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(kind: int) -> int:
        if kind not in _CONSOLE_CLOSING:
            return 0
        stop("stopped because the console was closed")
        safe.wait()
        return 1

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, 1)
    try:
        yield
    finally:
        safe.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, 0)
