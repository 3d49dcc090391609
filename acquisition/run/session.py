"""A rig in use: instruments open, supervisor running, and waits that respond to pause, skip and stop."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Literal

from ...analysis.errors import InputError
from ...config.rig_keys import PRESSURE_PROBES
from ...drivers.bench import Bench
from ...drivers.errors import InstrumentError
from ...drivers.operator import Request
from ..errors import Skipped, StepFailed, Stopped, Tripped
from ..events import (
    Ended,
    Event,
    EventBus,
    Hazards,
    InstrumentState,
    Notice,
    Paused,
    PromptClosed,
    PromptOpened,
    PromptOverdue,
    Telemetry,
    Waiting,
)
from ..supervisor.supervisor import Supervisor
from ..supervisor.switching_off import switch_all_off
from ..wording import as_sentence
from .control import Control

__all__: list[str] = []

_OPENING_TRIES = 3
_OPENING_PAUSE_S = 1.0
_FRAME_REAL_S = 0.05
_FASTEST_SLICE_S = 5.0
_FASTEST_FRAME_S = 120.0
_OVERDUE_S = 120.0
# A typed reading that differs from the last by more than this factor is asked for again.
_TYPED_RATIO = 3.0
_LONGEST_WATCH_S = 12 * 3600.0
# A reading that arrives sooner than this may have been taken before it was asked for.
_READING_S = 1.0
_JOURNAL_ROWS = 100_000
_WARN_AGAIN_S = 1800.0


class Session:
    """Used from one thread, which owns every instrument that the supervisor does not."""

    def __init__(self, bench: Bench, events: EventBus, control: Control) -> None:
        self.bench, self.rig, self.clock = bench, bench.rig, bench.clock
        self.events, self.control = events, control
        self.supervisor = Supervisor(bench, self._emit, lambda: control.stop_reason is not None)
        self.preview: Callable[[], None] | None = None
        """Takes and publishes one live frame or trace."""
        self.housekeeping: Callable[[], None] = lambda: None
        """Called in every wait, to store the journal."""
        self.journal: deque[Telemetry | Notice] = deque(maxlen=_JOURNAL_ROWS)
        """What is still to be stored. The supervisor never waits for the disk."""
        self.origin_s = self.clock.now()
        self.unattended = False
        """While set, a request to the operator fails its step."""
        self._seen = self._count = ""
        self._paused_s = 0.0
        self._prompt_ids = itertools.count(1)
        self._previewed_s = -math.inf
        self._previewing = False
        self._supervising = self._is_refused = False
        self._warned_s: dict[str, float] = {}
        bench.desk.operator = self
        for driver in bench.instruments.values():
            driver.warning, driver.on_warning = "", self._pass_on_warning

    def open(self) -> None:
        instruments, claims = self.bench.instruments, self.bench.claims
        # First, since opening would restart their watchdogs. `make_safe` reports any failure.
        if left_on := [name for name in instruments if claims[name].needs_switching_off()]:
            self.notice("info", f"Switching off what an earlier program left on: {', '.join(left_on)}.")
            switch_all_off([instruments[name] for name in left_on], self.clock)
        # The system refuses a serial port that another user holds, before a LAN instrument is disturbed.
        for name in sorted(instruments, key=lambda name: "::" in self.rig.instruments[name].port):
            instrument = instruments[name]
            for attempt in range(1, _OPENING_TRIES + 1):
                self.poll_controls(pausable=False)
                try:
                    instrument.open()
                    break
                except InstrumentError as error:
                    if attempt == _OPENING_TRIES or not error.transient:
                        self.events.publish(InstrumentState(name, False, str(error)))
                        self._is_refused = True
                        raise
                    self.clock.sleep(_OPENING_PAUSE_S)
            self.events.publish(InstrumentState(name, True, instrument.identity))

    def supervise(self) -> None:
        self._supervising = True
        self.supervisor.start()

    def make_safe(self) -> tuple[str, ...]:
        """Switch everything off and end the supervisor. Returns what could not be confirmed."""
        self.supervisor.end()
        taken = self.supervisor.owned if self._supervising else self._left_alone()
        others = [driver for name, driver in self.bench.instruments.items() if name not in taken]
        problems = switch_all_off(others, self.clock)
        problems = self.supervisor.finish() | problems
        lines = []
        for name, problem in problems.items():
            output = self.supervisor.outputs.get(name)
            fallback = (
                f"Its watchdog should switch it off within {self.rig.supervision.watchdog_s:.0f} s; "
                "check that it has."
                if output and output.has_watchdog
                else "Check it, and switch it off by hand."
            )
            lines.append(f"The {name} could not be confirmed off. {problem} {fallback}")
        return tuple(lines)

    def ending(
        self, state: Literal["finished", "aborted", "failed"], reason: str, unsafe: tuple[str, ...]
    ) -> Ended:
        """Call it after `make_safe`."""
        supervisor = self.supervisor
        if self._supervising:
            # A person may have pumped since the last reading.
            supervisor.read_once(PRESSURE_PROBES)
        if supervisor.trip and state == "aborted":
            state, reason = "failed", supervisor.trip
        hazards, untouched = supervisor.safeguards.hazards(), bool(self._left_alone())
        return Ended(state, reason, unsafe, supervisor.trip is not None, hazards, untouched)

    def should_watch(self, ended: Ended) -> bool:
        wanted = self.control.watch_hazards
        return bool(ended.hazards) and (
            ended.tripped and not self.control.stop_reason if wanted is None else wanted
        )

    def watch_hazards(self, ended: Ended) -> Ended:
        """Go on reading until nothing is hot or under pressure, or until the watch is ended."""
        supervisor, start_s, due_s = self.supervisor, self.clock.now(), 0.0
        supervisor.go_on_reading()
        try:
            while self.should_watch(ended):
                # Only a viewer who asked for the watch can end it, so any other has a time limit.
                if self.control.watch_hazards:
                    self.clock.idle(self._slice_s())
                elif self.clock.now() - start_s < _LONGEST_WATCH_S:
                    self.clock.sleep(self._slice_s())
                else:
                    break
                if self.clock.now() >= due_s:
                    due_s = self.clock.now() + self.rig.supervision.period_s - 1e-6
                    ended = replace(ended, hazards=supervisor.safeguards.hazards())
                    supervisor.publish_telemetry()
                    self.events.publish(Hazards(ended.hazards))
                    with suppress(OSError, InputError):
                        self.housekeeping()
        finally:
            supervisor.finish()
        self.notice("info", " ".join(ended.hazards) or "The rig is no longer hot or under pressure.")
        return ended

    def query(self, seen: str, *, warn: bool = True) -> None:
        """Say what was read instead of what the operator confirmed. The next prompt begins with it."""
        self._seen = as_sentence(seen)
        self.notice("warning" if warn else "info", self._seen)

    @contextmanager
    def counting(self, what: str, number: int, total: int) -> Iterator[None]:
        """Prompts within it end with "(setting 2 of 5)", so that a repeat is not taken for a refusal."""
        self._count = f"({what} {number} of {total})" if total > 1 else ""
        try:
            yield
        finally:
            self._count = ""

    def next_reading(self, probe: str) -> float | None:
        """Wait for a reading that is taken from now on. None if the probe stays lost."""
        start_s, sensor = self.clock.now(), self.supervisor.probes[probe]
        while not (readings := sensor.since(start_s + _READING_S)):
            if self.clock.now() - start_s > self.rig.supervision.lost_s:
                return None
            self.wait(self.rig.supervision.period_s / 2, pausable=False)
        return readings[-1][1]

    def time_s(self) -> float:
        """Since the run began."""
        return self.clock.now() - self.origin_s

    def active_s(self) -> float:
        """A time for timeouts, which does not advance during a pause."""
        return self.clock.now() - self._paused_s

    def date(self) -> datetime:
        return datetime.fromtimestamp(round(self.clock.wall()), UTC)

    def notice(self, level: Literal["info", "warning", "error"], text: str) -> None:
        self._emit(Notice(level, text, self.clock.now()))

    def forget_query(self) -> None:
        self._seen = ""

    def waiting(self, what: str = "", why: str = "") -> None:
        self.events.publish(Waiting(what, why))

    def take_journal(self) -> list[Telemetry | Notice]:
        return [self.journal.popleft() for _ in range(len(self.journal))]

    def flags(self) -> list[str]:
        return self.supervisor.safeguards.flags()

    def read_typed_gauges(self) -> None:
        for probe, name in self.rig.probes.items():
            if self.bench.instruments[name].by_hand:
                before = self.supervisor.value(probe)
                self.supervisor.read(probe)
                typed = self.supervisor.value(probe) or 0.0
                if before and not before / _TYPED_RATIO <= typed <= before * _TYPED_RATIO:
                    self.query(f"you typed {typed:g}, and the last reading was {before:g}")
                    self.supervisor.read(probe)

    def poll_controls(self, *, pausable: bool = True) -> None:
        """Raise after a trip, a stop or a skip; wait while the run is paused."""
        control = self.control
        self._raise_if_ended()
        self.housekeeping()
        if pausable and control.paused:
            start_s = self.clock.now()
            self.events.publish(Paused(True))
            while control.paused:
                self._pass_time(self._slice_s(), for_person=True)
                self._raise_if_ended()
                self.housekeeping()
            self._paused_s += self.clock.now() - start_s
            self.events.publish(Paused(False))
        if control._skip:
            control._skip = False
            raise Skipped

    def wait(self, seconds: float, *, pausable: bool = True) -> None:
        deadline = self.clock.now() + seconds
        self.poll_controls(pausable=pausable)
        while self.clock.now() < deadline - 1e-6:
            self._pass_time(min(self._slice_s(), deadline - self.clock.now()))
            self.poll_controls(pausable=pausable)

    def idle(self) -> None:
        """Let a moment pass, while a person decides what comes next."""
        self._pass_time(self._slice_s(), for_person=True)
        self.poll_controls(pausable=False)

    def ask(self, request: Request) -> float | None:
        """Put a request to the operator, and keep the rig and its live view going until it is answered."""
        if self.unattended:
            raise StepFailed(f"this needs a person, and the plan is unattended ({request.text})", retry=False)
        if self.control.paused:
            # Holding here is no different from an answer that comes late.
            self.poll_controls()
        text, self._seen = f"{self._seen} {request.text} {self._count}".strip(), ""
        request = replace(request, text=text)
        control, stand_in = self.control, self.bench.stand_in
        prompt_id, opened_s, overdue = next(self._prompt_ids), self.clock.now(), False
        control._prompt = (prompt_id, request)
        self.events.publish(PromptOpened(prompt_id, request, stand_in is not None and control.use_stand_in))
        self.notice("info", f"Asked: {request.text}")
        task = None
        try:
            while not (control._answer and control._answer[0] == prompt_id):
                if task is None and stand_in is not None and control.use_stand_in:
                    task = self.clock.spawn("stand-in", partial(stand_in.ask, request))
                elif task is not None and task.done:
                    if task.error:
                        raise task.error
                    return task.result if isinstance(task.result, float) else None
                self.supervisor.pumping = request.action == "set_pressure" and task is None
                if task is None and not overdue and self.clock.now() - opened_s > _OVERDUE_S:
                    overdue = True
                    self.events.publish(PromptOverdue(prompt_id, request))
                if self.clock.now() - opened_s > (limit_s := self.rig.supervision.prompt_timeout_s):
                    raise StepFailed(
                        f"nobody answered in {limit_s / 3600:g} h ({request.text})", "run", retry=False
                    )
                self._pass_time(min(self._slice_s(), 2.0), for_person=task is None)
                self.poll_controls(pausable=False)
            return control._answer[1]
        finally:
            if task is not None and not task.done and not (control.stop_reason or self.supervisor.trip):
                # The simulated operator must finish, or it would change the rig during the next measurement.
                task.join(600.0)
            control._prompt = None
            self.supervisor.pumping = False
            self.events.publish(PromptClosed(prompt_id))

    def _pass_on_warning(self, text: str) -> None:
        """A level near its switch can come and go at each reading, and must not fill the log."""
        if self.clock.now() - self._warned_s.get(text, -math.inf) >= _WARN_AGAIN_S:
            self._warned_s[text] = self.clock.now()
            self.notice("warning", text)

    def _left_alone(self) -> set[str]:
        """If an instrument would not open, another user or computer may be running the rig."""
        claims = self.bench.claims if self._is_refused else {}
        return {name for name, claim in claims.items() if claim.is_shared and not claim.needs_switching_off()}

    def _raise_if_ended(self) -> None:
        if self.supervisor.trip:
            raise Tripped(self.supervisor.trip)
        if self.control.stop_reason is not None:
            raise Stopped(self.control.stop_reason)

    def _slice_s(self) -> float:
        speed = self.clock.speed
        return _FRAME_REAL_S * speed if speed else _FASTEST_SLICE_S

    def _pass_time(self, seconds: float, *, for_person: bool = False) -> None:
        # A live frame takes rig time and draws noise, so real time must not decide when one is taken.
        now_s, speed = self.clock.now(), self.clock.speed
        until_s, interval_s = now_s + seconds, 0.8 * self._slice_s() if speed else _FASTEST_FRAME_S
        due = speed == 1 or (for_person and not speed) or now_s - self._previewed_s >= interval_s
        if self.control.live and self.preview and due and not self._previewing:
            self._previewed_s, self._previewing = now_s, True
            try:
                with suppress(InstrumentError):
                    self.preview()
            finally:
                self._previewing = False
        (self.clock.idle if for_person else self.clock.sleep)(until_s - self.clock.now())

    def _emit(self, event: Event) -> None:
        if isinstance(event, Telemetry | Notice):
            event = replace(event, time_s=event.time_s - self.origin_s)
            self.journal.append(event)
        self.events.publish(event)
