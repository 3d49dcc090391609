"""The events of a rig in use, and the bus that delivers them without letting a viewer delay the rig."""

import itertools
import logging
import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..drivers.operator import Request
from .points import Point
from .steps import Step

if TYPE_CHECKING:
    from ..analysis.fit import Fit
    from ..analysis.trace import Trace
    from ..drivers.roles import Frame
    from .echo import Echo
    from .edge import Edge

__all__ = [
    "Ended",
    "Event",
    "EventBus",
    "FitUpdated",
    "Hazards",
    "InstrumentState",
    "Listener",
    "LiveFrame",
    "LiveTrace",
    "Mailbox",
    "Notice",
    "OutputsOff",
    "Paused",
    "PointStored",
    "PointsChanged",
    "PromptClosed",
    "PromptOpened",
    "PromptOverdue",
    "Started",
    "StepStarted",
    "Telemetry",
    "Waiting",
]

_BACKLOG = 20_000


@dataclass(frozen=True)
class Event:
    """The base of all events."""


@dataclass(frozen=True)
class Started(Event):
    """The run's folder exists, and its first step follows."""

    folder: Path
    points_done: int
    points_total: int


@dataclass(frozen=True)
class StepStarted(Event):
    """A step of the plan begins."""

    step: Step
    remaining_s: float
    """An estimate, this step included."""


@dataclass(frozen=True)
class Waiting(Event):
    """What the run is waiting for, and why. `what` is empty when the wait is over."""

    what: str
    why: str = ""


@dataclass(frozen=True)
class Telemetry(Event):
    """The supervisor's readings at one moment."""

    time_s: float
    values: Mapping[str, float]
    """Named with their units: `sample_K`, `target_K`, `pressure_high_MPa`, `inner_W`, `humidity_percent`."""


@dataclass(frozen=True)
class InstrumentState(Event):
    """An instrument has been opened, has failed, or works again."""

    name: str
    ok: bool
    text: str


@dataclass(frozen=True)
class LiveFrame(Event):
    """The newest camera frame, with its edge."""

    frame: "Frame"
    edge: "Edge"
    wavelength_nm: float | None
    region: tuple[int, int, int, int] | None
    crosshair_px: tuple[float, float] | None
    offset_px: float | None
    """Of the edge from the crosshair."""
    n: float | None = None
    """Relative to vacuum; None until the scale reading is known."""
    U_n: float | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class LiveTrace(Event):
    """The newest trace, with its echoes."""

    trace: "Trace"
    echo: "Echo"
    w_m_s: float | None = None
    U_w_m_s: float | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class PromptOpened(Event):
    """The operator is asked to do something. Answer with `Control.answer`."""

    id: int
    request: Request
    automatic: bool
    """Whether the simulated operator is already answering it."""


@dataclass(frozen=True)
class PromptOverdue(Event):
    """A prompt has had no answer for two minutes."""

    id: int
    request: Request


@dataclass(frozen=True)
class PromptClosed(Event):
    """A prompt has been answered or withdrawn."""

    id: int


@dataclass(frozen=True)
class PointStored(Event):
    """Sent only once the point and its evidence are on disk."""

    point: Point
    points_done: int
    points_total: int


@dataclass(frozen=True)
class PointsChanged(Event):
    """Stored points have been rejected or flagged."""

    ids: tuple[int, ...]


@dataclass(frozen=True)
class FitUpdated(Event):
    """The live fit, or the reason why there is none."""

    fit: "Fit | None"
    problem: str = ""


@dataclass(frozen=True)
class Notice(Event):
    """A message for the operator, which is also stored with the run."""

    level: Literal["info", "warning", "error"]
    text: str
    time_s: float = 0.0


@dataclass(frozen=True)
class Paused(Event):
    """The run has paused, or goes on again."""

    paused: bool


@dataclass(frozen=True)
class Ended(Event):
    """The outputs have been switched off, and the run is closed."""

    state: Literal["finished", "aborted", "failed"]
    reason: str
    unsafe: tuple[str, ...] = ()
    """Why an output could not be confirmed off, one line per instrument."""
    tripped: bool = False
    hazards: tuple[str, ...] = ()
    """Heat or pressure that was still there at the last reading, one sentence each."""
    untouched: bool = False
    """An instrument would not open. So nothing was switched on, and what others had on was left on."""


@dataclass(frozen=True)
class OutputsOff(Event):
    """The work has ended, but the rig is hot or under pressure. It is read on, and `Ended` comes later."""

    ended: Ended


@dataclass(frozen=True)
class Hazards(Event):
    """After `OutputsOff`: each hazard with its present reading. Empty when none is left."""

    texts: tuple[str, ...]


_NEWEST_ONLY = (LiveFrame, LiveTrace, Waiting, FitUpdated, Hazards)
# A fast simulation sends thousands of these a second, so a listener polls for them and is not woken by each.
_FREQUENT = (Telemetry, Waiting)
_POLL_S = 0.05


class Mailbox:
    """One viewer's events. Live views keep only their newest, and telemetry has a queue of its own."""

    def __init__(self, kinds: tuple[type[Event], ...]) -> None:
        self._kinds = kinds
        self._lock = threading.Lock()
        self._order = itertools.count()
        self._newest: dict[type, tuple[int, Event]] = {}
        self._telemetry: deque[tuple[int, Event]] = deque(maxlen=_BACKLOG)
        self._others: deque[tuple[int, Event]] = deque(maxlen=_BACKLOG)
        self._arrived = threading.Event()

    def take(self) -> list[Event]:
        """Everything since the last call, in order, without waiting."""
        with self._lock:
            self._arrived.clear()
            entries = [*self._newest.values(), *self._telemetry, *self._others]
            self._newest.clear()
            self._telemetry.clear()
            self._others.clear()
        return [event for _, event in sorted(entries, key=lambda entry: entry[0])]

    def _put(self, event: Event) -> None:
        if not isinstance(event, self._kinds):
            return
        with self._lock:
            entry = (next(self._order), event)
            if isinstance(event, _NEWEST_ONLY):
                self._newest[type(event)] = entry
            else:
                (self._telemetry if isinstance(event, Telemetry) else self._others).append(entry)
            if not isinstance(event, _FREQUENT):
                self._arrived.set()


class Listener:
    """Calls a viewer from a thread of its own. What the viewer raises is logged, and goes no further."""

    def __init__(self, bus: "EventBus", mailbox: Mailbox, viewer: Callable[[Event], object]) -> None:
        self._bus = bus
        self._mailbox = mailbox
        self._viewer = viewer
        self._closing = False
        self._thread = threading.Thread(target=self._deliver, name="viewer", daemon=True)
        self._thread.start()

    def close(self, timeout_s: float = 5.0) -> None:
        """Deliver what is left, but wait no longer than this for it."""
        self._bus.unsubscribe(self._mailbox)
        self._closing = True
        self._mailbox._arrived.set()
        self._thread.join(timeout_s)

    def _deliver(self) -> None:
        while True:
            last = self._closing
            for event in self._mailbox.take():
                try:
                    self._viewer(event)
                except Exception:
                    logging.getLogger(__name__).exception("A viewer failed on %s", type(event).__name__)
            if last:
                return
            if not self._closing:
                self._mailbox._arrived.wait(_POLL_S)


class EventBus:
    """Delivers a rig's events to any number of viewers. Publishing never waits."""

    def __init__(self) -> None:
        self._mailboxes: list[Mailbox] = []

    def subscribe(self, *kinds: type[Event]) -> Mailbox:
        """A mailbox to poll, for these kinds of event or for all."""
        mailbox = Mailbox(kinds or (Event,))
        self._mailboxes.append(mailbox)
        return mailbox

    def unsubscribe(self, mailbox: Mailbox) -> None:
        if mailbox in self._mailboxes:
            self._mailboxes.remove(mailbox)

    def listen(self, viewer: Callable[[Event], object], *kinds: type[Event]) -> Listener:
        """Call `viewer` from a thread of its own, with these kinds of event or with all."""
        return Listener(self, self.subscribe(*kinds), viewer)

    def publish(self, event: Event) -> None:
        for mailbox in tuple(self._mailboxes):
            mailbox._put(event)
