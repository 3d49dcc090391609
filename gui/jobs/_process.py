"""Child processes that read, fit and write.

In a thread, a fit would compete with the window and the run for the interpreter's lock.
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


class JobFailed(AnalysisError):
    """Has the message and the attributes of the error in the child process."""


class ChildProcess:
    """Runs one call at a time. It ends by itself when its parent does."""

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
            raise JobFailed(f"No calculation can start ({error.strerror}). Close a program.") from None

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
            raise JobFailed("The calculation was interrupted, perhaps for lack of memory.") from None
        if not succeeded:
            raise JobFailed(outcome)
        return outcome

    def kill(self) -> None:
        """May be called from any thread. A running call fails."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:
            pass


_idle: list[ChildProcess] = []
_idle_lock = threading.Lock()


def borrow() -> ChildProcess:
    """Processes are kept between calls, because a new one needs a second or two to import scipy."""
    with _idle_lock:
        while _idle:
            if (child := _idle.pop()).is_alive:
                return child
            child.close()
    return ChildProcess()


def give_back(child: ChildProcess) -> None:
    with _idle_lock:
        if child.is_alive and len(_idle) < _MOST_IDLE:
            _idle.append(child)
            return
    child.close()


@atexit.register
def _close_idle() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop().close()


def _reply_to(work: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((True, work()))
    except (AnalysisError, OSError) as error:
        return pickle.dumps((False, getattr(error, "problem", str(error))))
    except Exception as error:
        traceback.print_exc()
        return pickle.dumps((False, f"Internal error ({type(error).__name__}: {error}). Please report it."))


def _serve() -> None:
    # The window handles Ctrl-C in the terminal.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must not be mixed with the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(EOFError, BrokenPipeError), replies:
        while True:
            adopt_registered(*pickle.load(sys.stdin.buffer))
            replies.write(_reply_to(pickle.load(sys.stdin.buffer)))
            replies.flush()


if __name__ == "__main__":
    _serve()
