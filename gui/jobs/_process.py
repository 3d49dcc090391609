"""Helper processes that read, fit and write.

In a thread, a fit would take turns at the interpreter's lock with the window and with the run.
`multiprocessing` is not used, because it runs the caller's main script again in each new process.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...analysis.errors import AnalysisError
from ...analysis.fitting.registry import adopt_registered, pack_registered

_MOST_IDLE = 2


class JobFailed(Exception):
    """The message is fit to show."""


class Helper:
    """Carries out one call at a time. It ends by itself when this process does."""

    def __init__(self) -> None:
        try:
            self._process = subprocess.Popen(
                # -P: a user's own random.py in the working folder must not be imported.
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise JobFailed(
                f"The process that does the calculations cannot be started ({error.strerror}). "
                "Close some programs, and try again."
            ) from None

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(self, work: Callable[[], Any]) -> Any:
        """`work` is pickled: a `partial` of a function at the top level of a module."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            requests.write(pickle.dumps(pack_registered()) + pickle.dumps(work))
            requests.flush()
            succeeded, outcome = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            raise JobFailed("The calculation was cut off, perhaps for lack of memory. Try again.") from None
        if not succeeded:
            raise JobFailed(outcome)
        return outcome

    def kill(self) -> None:
        """From any thread. A call under way fails."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:
            pass


_idle: list[Helper] = []
_idle_lock = threading.Lock()


def borrow() -> Helper:
    """Helpers are kept between calls, since a new one needs a second or two to import scipy."""
    with _idle_lock:
        while _idle:
            if (helper := _idle.pop()).is_alive:
                return helper
            helper.close()
    return Helper()


def give_back(helper: Helper) -> None:
    with _idle_lock:
        if helper.is_alive and len(_idle) < _MOST_IDLE:
            _idle.append(helper)
            return
    helper.close()


@atexit.register
def _close_idle() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop().close()


def _reply_to(work: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((True, work()))
    except (AnalysisError, OSError) as error:
        return pickle.dumps((False, str(error)))
    except Exception as error:
        traceback.print_exc()
        fault = f"{type(error).__name__}: {error}"
        return pickle.dumps((False, f"Liquidbench met a fault of its own ({fault}). Please report it."))


def _serve() -> None:
    # Ctrl-C in the terminal is for the window to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must not get among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(EOFError, BrokenPipeError), replies:
        while True:
            adopt_registered(*pickle.load(sys.stdin.buffer))
            replies.write(_reply_to(pickle.load(sys.stdin.buffer)))
            replies.flush()


if __name__ == "__main__":
    _serve()
