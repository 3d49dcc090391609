"""Works a simulated rig's knob, pump and valves from the window, also while a plan runs."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

from ...analysis.errors import InputError
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ...drivers.operator import Hands

__all__: list[str] = []

_POLL_REAL_S = 0.04
_FASTEST_POLL_S = 20.0


class HandsTask:
    """A task on the rig's clock, so that the hands never touch the model while an instrument does."""

    def __init__(self, hands: Hands, clock: Clock, *, has_scale: bool) -> None:
        self.liquids = hands.liquids()
        self.scale_reading: float | None = None
        self._hands, self._clock, self._has_scale = hands, clock, has_scale
        self._waiting: SimpleQueue[tuple[Callable[[Hands], Any], Future[Any]]] = SimpleQueue()
        self._over = False
        self._task = clock.spawn("hands", self._serve)

    def submit(self, work: Callable[[Hands], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.put((work, future))
        return future

    def close(self) -> None:
        self._over = True
        self._task.join(2 * self._pause_s())

    def _pause_s(self) -> float:
        speed = self._clock.speed
        return _POLL_REAL_S * speed if speed else _FASTEST_POLL_S

    def _serve(self) -> None:
        while not self._over:
            while not self._waiting.empty():
                work, future = self._waiting.get()
                try:
                    future.set_result(work(self._hands))
                except (ValueError, InstrumentError) as error:
                    future.set_exception(InputError(str(error)))
            if self._has_scale:
                self.scale_reading = self._hands.scale_reading()
            self._clock.sleep(self._pause_s())
