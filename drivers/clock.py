"""The one source of time. Every wait, timeout and background task goes through a Clock."""

import heapq
import itertools
import sys
import threading
import time
from collections.abc import Callable
from typing import Protocol

__all__ = ["Clock", "SystemClock", "Task", "VirtualClock"]

_JOIN_POLL_S = 0.02
_IDLE_REAL_S = 0.02


class Clock(Protocol):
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
        """Sleep while waiting for a real person, whom a virtual clock must not race away from."""
        ...

    def spawn(self, name: str, work: Callable[[], object]) -> "Task":
        """Run `work` beside the caller."""
        ...

    def close(self) -> None:
        """Release whatever still waits on this clock."""
        ...


class _ClockClosed(BaseException):
    """Unwinds a task that is still asleep when its virtual clock closes."""


class Task:
    """Work running beside its creator. Once `done`, it has a `result` or an `error`."""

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
    """Real time. `speed` other than 1 is for served simulators and their clients."""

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
        """Real sleepers wake by themselves."""


class VirtualClock:
    """Simulated time: as fast as possible, or `speed` times real time.

    Tasks are threads, but only one runs at once: whoever sleeps hands over to the task that is due
    first, so a run is the same for the same seed. Two rules follow. Never hold a lock that another
    task needs while sleeping, and use the clock from one outside thread at a time.
    """

    def __init__(self, speed: float | None = None, start_s: float = 0.0) -> None:
        self.speed = speed
        self._now = start_s
        self._epoch = time.time() - start_s
        self._sleepers: list[tuple[float, int, threading.Lock]] = []
        self._order = itertools.count()
        self._threads: list[threading.Thread] = []
        self._due_real = time.monotonic()
        self._closed = False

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
        wake = self._now + max(seconds, 0.0)
        if self._closed and threading.current_thread() in self._threads:
            raise _ClockClosed
        if not self._sleepers or wake < self._sleepers[0][0]:
            self._advance(wake)
            return
        turn = self._enqueue(wake)
        self._hand_over()
        turn.acquire()
        if self._closed:
            raise _ClockClosed

    def idle(self, seconds: float) -> None:
        if self.speed is None:
            time.sleep(min(max(seconds, 0.0), _IDLE_REAL_S))
        self.sleep(seconds)

    def spawn(self, name: str, work: Callable[[], object]) -> Task:
        task = Task(self, work)
        turn = self._enqueue(self._now)

        def run() -> None:
            turn.acquire()
            try:
                if not self._closed:
                    task._run()
            except _ClockClosed:
                pass
            finally:
                if self._sleepers and not self._closed:
                    self._hand_over()

        thread = threading.Thread(target=run, name=name, daemon=True)
        self._threads = [other for other in self._threads if other.is_alive()] + [thread]
        thread.start()
        return task

    def close(self) -> None:
        self._closed = True
        sleepers, self._sleepers = self._sleepers, []
        for _, _, turn in sleepers:
            turn.release()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join()

    def _enqueue(self, wake: float) -> threading.Lock:
        turn = threading.Lock()
        turn.acquire()
        heapq.heappush(self._sleepers, (wake, next(self._order), turn))
        return turn

    def _hand_over(self) -> None:
        wake, _, turn = heapq.heappop(self._sleepers)
        self._advance(wake)
        turn.release()

    def _advance(self, wake: float) -> None:
        wake = max(wake, self._now)
        speed = self.speed
        if speed is not None:
            real = time.monotonic()
            # A computer that falls behind catches up by a quarter of a second at most.
            self._due_real = max(self._due_real, real - 0.25) + (wake - self._now) / speed
            if self._due_real > real + 0.001:
                time.sleep(self._due_real - real)
        self._now = wake
