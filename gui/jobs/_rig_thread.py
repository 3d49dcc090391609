"""The one thread that touches instruments: it opens the bench, does one job on it, and closes it."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

from ...acquisition.events import Ended, Event, EventBus, Mailbox
from ...acquisition.kind import kind_of
from ...acquisition.run.control import Control
from ...drivers.bench import Bench
from ...drivers.clock import VirtualClock
from .simulated_hands import HandsTask

_LONGEST_WAIT_REAL_S = 0.06
# The speed that is assumed for a clock that runs as fast as it can.
_FASTEST_SPEED = 400.0


class Job(Protocol):
    events: EventBus
    control: Control

    def run(self) -> Ended | None: ...


class RigThread:
    """Every method except `join` returns at once."""

    def __init__(self, open_bench: Callable[[], Bench], make_job: Callable[[Bench], Job]) -> None:
        self.job: Job | None = None
        self.hands: HandsTask | None = None
        self.error: Exception | None = None
        self.stop_reason: str | None = None
        self._watches = True
        self._mailbox: Mailbox | None = None
        self._clock: VirtualClock | None = None
        self._next_step_s = 0.0
        self._thread = threading.Thread(target=self._work, args=(open_bench, make_job), name="rig")
        self._thread.start()

    @property
    def done(self) -> bool:
        return not self._thread.is_alive()

    def take_events(self) -> list[Event]:
        return self._mailbox.take() if self._mailbox else []

    def stop(self, reason: str) -> None:
        """Also from a signal handler, and also before the job exists."""
        self.stop_reason = self.stop_reason or reason
        if job := self.job:
            job.control.stop(reason)

    def end_watch(self) -> None:
        """Once its outputs are off, the job ends although the rig is hot or under pressure."""
        self._watches = False
        if job := self.job:
            job.control.watch_hazards = False

    def approach_speed(self, speed: float | None) -> None:
        """Call it repeatedly. It slows down in steps, because a wait that began at 1000 times real time
        would otherwise block the live view for a minute."""
        if (clock := self._clock) is None:
            return
        present = clock.speed
        if speed is None or (present is not None and speed >= present):
            clock.speed = speed
        elif clock.now() >= self._next_step_s:
            before = present or _FASTEST_SPEED
            self._next_step_s = clock.now() + _LONGEST_WAIT_REAL_S * before
            clock.speed = max(speed, before / 4)

    def join(self) -> None:
        self._thread.join()

    def _work(self, open_bench: Callable[[], Bench], make_job: Callable[[Bench], Job]) -> None:
        try:
            with ExitStack() as stack:
                bench = stack.enter_context(open_bench())
                job = make_job(bench)
                self._clock = bench.clock if isinstance(bench.clock, VirtualClock) else None
                if bench.hands:
                    self.hands = HandsTask(
                        bench.hands, bench.clock, has_scale="knob" in kind_of(bench.rig).instruments
                    )
                    stack.callback(self.hands.close)
                job.control.watch_hazards = True
                self._mailbox, self.job = job.events.subscribe(), job
                if not self._watches:
                    self.end_watch()
                if self.stop_reason:
                    job.control.stop(self.stop_reason)
                job.run()
        except Exception as error:
            self.error = error
