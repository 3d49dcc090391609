"""The one source of time. Every wait, timeout and background task goes through a Clock."""

import heapq
import itertools
import math
import operator
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar

from greenlet import getcurrent, greenlet

__all__ = ["Clock", "SystemClock", "Task", "VirtualClock"]

ResultT = TypeVar("ResultT")

_STACK_PADDING = 10
_JOIN_POLL_S = 0.02
_IDLE_REAL_S = 0.02
# A computer that has fallen behind a paced clock catches up by no more than this.
_MAX_CATCH_UP_REAL_S = 0.25


def _new_greenlet(run: Callable[[], object]) -> greenlet:
    """One that starts a few C calls deep.

    For a large array, numpy looks ten frames up the C stack. Beyond a greenlet's start that stack is stale,
    and reading it can crash the process.
    """

    def nested(depth: int) -> object:
        return operator.call(nested, depth - 1) if depth else run()

    return greenlet(partial(nested, _STACK_PADDING))


class Clock(Protocol):
    """Real or simulated time. Drivers wait only through it."""

    @property
    def speed(self) -> float | None:
        """Seconds on this clock per real second; None if it runs as fast as it can."""
        ...

    def now(self) -> float:
        """Monotonic seconds from an arbitrary origin."""
        ...

    def wall(self) -> float:
        """Seconds since 1970, for labels only: it can jump."""
        ...

    def sleep(self, seconds: float) -> None: ...

    def idle(self, seconds: float) -> None:
        """Sleep while waiting for a person. A virtual clock also lets some real time pass."""

    def spawn(self, name: str, work: Callable[[], object]) -> "Task":
        """Start `work` as a background task, and return at once."""
        ...

    def close(self) -> None:
        """Release whatever still waits on this clock."""


class _ClockClosed(BaseException):
    """Unwinds a task that is still asleep when its virtual clock closes."""


class Task:
    """What `Clock.spawn` returns. Once `done`, it has a `result` or an `error`."""

    def __init__(self, clock: Clock, work: Callable[[], object]) -> None:
        self._clock = clock
        self._work = work
        self.done = False
        self.result: object = None
        self.error: Exception | None = None

    def join(self, timeout_s: float) -> bool:
        """Wait for the end; False if the time ran out first."""
        deadline = self._clock.now() + timeout_s
        self._clock.sleep(0.0)
        while not self.done and self._clock.now() < deadline:
            self._clock.sleep(_JOIN_POLL_S)
        return self.done

    def _run(self) -> None:
        try:
            self.result = self._work()
        except Exception as error:
            self.error = error
        finally:
            self.done = True


def _monotonic() -> float:
    """Seconds that go on counting while the computer sleeps, so that a gap can be noticed."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.perf_counter()


class SystemClock:
    """Real time, with a thread for each task. It runs `speed` times as fast, for served simulators."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed

    def now(self) -> float:
        return _monotonic() * self.speed

    def wall(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)

    def idle(self, seconds: float) -> None:
        self.sleep(seconds)

    def spawn(self, name: str, work: Callable[[], object]) -> Task:
        task = Task(self, work)
        threading.Thread(target=task._run, name=name, daemon=True).start()
        return task

    def close(self) -> None:
        """Nothing to do: sleeping threads wake by themselves."""


class VirtualClock:
    """Simulated time, in which tasks run one at a time, so that a run is the same for the same seed.

    A task runs until it sleeps, and then the task that is due first goes on. Two rules follow. Never
    sleep while holding a lock that another task needs, and use the clock from one outside thread at a time.

    Parameters
    ----------
    speed : float, optional
        Seconds on this clock per real second. By default it runs as fast as it can.
    start_s : float
        What `now` returns at first.
    """

    def __init__(self, speed: float | None = None, start_s: float = 0.0) -> None:
        self.speed = speed
        self._now = start_s
        self._epoch = time.time() - start_s
        self._due_real = time.monotonic()
        self._closed = False
        # A heap of (wake time, order of arrival, whether it is a task, the call that resumes it).
        self._sleepers: list[tuple[float, int, bool, Callable[[], object]]] = []
        self._order = itertools.count()
        # Tasks are greenlets, since a night has some 200,000 switches and threads switch far more slowly.
        # A greenlet cannot change threads and the clock's user may, so they live on a worker thread.
        self._worker: threading.Thread | None = None
        self._worker_id: int | None = None
        self._worker_turns: SimpleQueue[None] = SimpleQueue()

    def now(self) -> float:
        return self._now

    def wall(self) -> float:
        return self._epoch + self._now

    def shift_wall(self, seconds: float) -> None:
        """Move the wall clock alone, as a user or a time server might."""
        self._epoch += seconds

    def suspend(self, seconds: float) -> None:
        """Let time pass with no task running, as when the computer sleeps."""
        self._now += seconds

    def sleep(self, seconds: float) -> None:
        wake = self._now + seconds if seconds > 0 else self._now
        in_task = threading.get_ident() == self._worker_id
        if self._closed and in_task:
            raise _ClockClosed
        if not self._sleepers or wake < self._sleepers[0][0]:
            self._advance(wake)
            return
        if in_task:
            task: Any = getcurrent()
            heapq.heappush(self._sleepers, (wake, next(self._order), True, task.switch))
            task.parent.switch()
        else:
            turn: SimpleQueue[None] = SimpleQueue()
            heapq.heappush(self._sleepers, (wake, next(self._order), False, lambda: turn.put(None)))
            self._wake_worker()
            turn.get()
        if self._closed:
            raise _ClockClosed

    def idle(self, seconds: float) -> None:
        if self.speed is None:
            time.sleep(min(max(seconds, 0.0), _IDLE_REAL_S))
        self.sleep(seconds)

    def spawn(self, name: str, work: Callable[[], object]) -> Task:
        task = Task(self, work)

        def run() -> None:
            try:
                if not self._closed:
                    task._run()
            except _ClockClosed:
                pass
            except BaseException:
                # Reported as for a thread. The other tasks must go on.
                threading.excepthook(threading.ExceptHookArgs((*sys.exc_info(), threading.current_thread())))

        heapq.heappush(
            self._sleepers, (self._now, next(self._order), True, lambda: _new_greenlet(run).switch())
        )
        return task

    def close(self) -> None:
        self._closed = True
        if self._sleepers:
            self._wake_worker()
        if self._worker and self._worker is not threading.current_thread():
            self._worker.join()

    def _wake_worker(self) -> None:
        if self._worker_id is None:
            self._worker = threading.Thread(target=self._work, name="virtual clock", daemon=True)
            self._worker.start()
        else:
            self._worker_turns.put(None)

    def _work(self) -> None:
        """Resume the sleepers in order, and wait while the outside thread runs. It ends with the last one."""
        sleepers, self._worker_id = self._sleepers, threading.get_ident()
        while sleepers:
            wake, _, is_task, resume = heapq.heappop(sleepers)
            if not self._closed:
                self._advance(wake)
            if is_task or self._closed:
                resume()
            elif sleepers:
                resume()
                self._worker_turns.get()
            else:
                self._worker_id = None  # first, since the outside thread may need a new worker at once
                resume()
                return
        self._worker_id = None

    def _advance(self, wake: float) -> None:
        if wake <= self._now:
            return
        speed = self.speed
        if speed is not None:
            real = time.monotonic()
            self._due_real = max(self._due_real, real - _MAX_CATCH_UP_REAL_S) + (wake - self._now) / speed
            if self._due_real > real + 0.001:
                time.sleep(self._due_real - real)
        self._now = wake


def call_among_tasks(clock: Clock, work: Callable[[], ResultT]) -> ResultT:
    """Return `work()`. On an unpaced virtual clock it runs on the tasks' thread, so that its sleeps need
    no switch of threads. The order of events is that of a plain call."""
    if not isinstance(clock, VirtualClock) or clock.speed or threading.get_ident() == clock._worker_id:
        return work()
    outcome: Future[ResultT] = Future()

    def run() -> None:
        try:
            finish = partial(outcome.set_result, work())
        except BaseException as error:
            finish = partial(outcome.set_exception, error)
        heapq.heappush(clock._sleepers, (-math.inf, 0, False, finish))

    heapq.heappush(clock._sleepers, (-math.inf, 0, True, lambda: _new_greenlet(run).switch()))
    clock._wake_worker()
    while not outcome.done():
        wait([outcome], _IDLE_REAL_S)  # Signal handlers run only between waits, on Windows.
    return outcome.result()
