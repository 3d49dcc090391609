"""Plays a wire log back to a driver, so that a real device's replies become a test."""

import json
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ..config.errors import ConfigError
from ..config.rig import Instrument
from ._call_log import arguments_for, summary_of
from .clock import VirtualClock
from .driver import Context
from .errors import InstrumentError, LinkError
from .operator import Request
from .registry import create_driver
from .transport.wirelog import WIRE_LOG_FORMAT

__all__ = ["Playback", "PlaybackError", "play_back"]

_CALL_KINDS = ("call", "outcome")


class PlaybackError(AssertionError):
    """The driver behaved differently than the log records."""


@dataclass(frozen=True)
class _LogEntry:
    kind: str
    time_s: float
    line: int
    data: bytes = b""
    text: str = ""
    """The method of a call, or the summary of its outcome."""
    arguments: tuple[Any, ...] = ()


@dataclass
class _LoggedSession:
    instrument: Instrument
    patience: float
    events: deque[_LogEntry] = field(default_factory=deque)


class _RecordedLink:
    """The driver's link, wire log and operator. Events keep their logged times, so timeouts happen again."""

    def __init__(self, source: str, name: str, events: deque[_LogEntry], clock: VirtualClock) -> None:
        self._source = source
        self._name = name
        self._events = events
        self._clock = clock
        self.outcome: _LogEntry | None = None
        """Of the last call, if the driver used up all its bytes."""

    def open(self) -> None:
        self._expect("open", b"")

    def close(self) -> None:
        """Closing is not logged."""

    def write(self, data: bytes) -> None:
        self._expect("write", data)

    def read(self, timeout_s: float) -> bytes:
        # A read without waiting is logged only if it found data.
        wanted = ("read", "timeout", "read_failed") if timeout_s else ("found", "read_failed")
        if self._events and self._events[0].kind in wanted:
            return self._next().data
        self._clock.sleep(timeout_s)
        return b""

    def ask(self, request: Request) -> float | None:
        raise PlaybackError(f"A playback has no operator to ask: {request.text}")

    def describe(self, *_: object) -> None:
        """As a wire log it only needs the start of each call, to skip the pause before it."""

    record = describe

    def record_call(self, *_: object) -> None:
        self._take("call")

    def record_outcome(self, *_: object) -> None:
        self.outcome = self._take("outcome")

    def _take(self, kind: str) -> _LogEntry | None:
        return self._next() if self._events and self._events[0].kind == kind else None

    def _expect(self, kind: str, data: bytes) -> None:
        if not self._events:
            raise PlaybackError(f"{self._source} has ended, but the driver goes on to {kind} {data!r}.")
        event = self._events[0]
        if event.kind != f"{kind}_failed" and (event.kind, event.data) != (kind, data):
            raise PlaybackError(
                f"{self._source}: line {event.line} has {event.kind} {event.data!r}, "
                f"but the driver wants to {kind} {data!r}."
            )
        self._next()

    def _next(self) -> _LogEntry:
        event = self._events.popleft()
        self._clock.sleep(event.time_s - self._clock.now())
        if event.kind.endswith("_failed"):
            raise LinkError(self._name, event.data.decode("utf-8", "replace"))
        return event


class Playback:
    """`driver` is set up as it was when the log was written. Make the same calls on it, or `replay` them."""

    def __init__(self, source: str, name: str, session: _LoggedSession) -> None:
        self._source = source
        self._events = session.events
        clock = VirtualClock(start_s=session.events[0].time_s)
        link: Any = _RecordedLink(source, name, session.events, clock)
        self.driver: Any = create_driver(
            Context(name, clock, link, link, wire_log=link), session.instrument, source
        )
        self.driver.channel.patience = session.patience
        self._link: _RecordedLink = link

    def replay(self) -> list[tuple[str, Any]]:
        """Make the logged calls, and give each method's name with its value or its InstrumentError.

        Raises PlaybackError at the first byte or outcome that differs from the log's. It stops before
        a call whose end is not in the log, as when the program was killed.
        """
        results = []
        while self._next_call_is_complete():
            call = self._events[0]
            try:
                result = getattr(self.driver, call.text)(*call.arguments)
            except InstrumentError as error:
                result = error
            logged, summary = self._link.outcome, summary_of(result)
            if logged is None or logged.text != summary:
                raise PlaybackError(
                    f"{self._source}: the call of {call.text} in line {call.line} gives {summary}, "
                    + (f"but the log has {logged.text}." if logged else "before its bytes are used up.")
                )
            results.append((call.text, result))
        return results

    def _next_call_is_complete(self) -> bool:
        calls = (event for event in self._events if event.kind in _CALL_KINDS)
        return [event.kind for event in islice(calls, 2)] == list(_CALL_KINDS) and self._events[
            0
        ].kind == "call"

    @property
    def finished(self) -> bool:
        """Whether all of the log has been played."""
        return not self._events


def play_back(path: str | Path, instrument: str, session: int = -1) -> Playback:
    """Load one instrument's traffic from a wire log.

    Parameters
    ----------
    path : str or Path
        The wire log.
    instrument : str
        Its name in the rig file.
    session : int
        Each program that appended to the log made a session. By default the last one is taken.

    Returns
    -------
    Playback
    """
    sessions = _read_sessions(Path(path))
    if instrument not in sessions:
        raise ConfigError(
            f"{path}: no bytes of '{instrument}' are in this log. It has: {', '.join(sessions) or 'none'}."
        )
    if not -len(sessions[instrument]) <= session < len(sessions[instrument]):
        raise ConfigError(f"{path}: '{instrument}' has {len(sessions[instrument])} sessions, counted from 0.")
    return Playback(str(path), instrument, sessions[instrument][session])


def _read_sessions(path: Path) -> dict[str, list[_LoggedSession]]:
    try:
        lines = path.read_bytes().splitlines()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read ({error.strerror}).") from None
    sessions: dict[str, list[_LoggedSession]] = {}
    for number, line in enumerate(lines, 1):
        try:
            _take_entry(json.loads(line), number, sessions, path)
        except ConfigError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            # A killed program leaves half a line at the end of its session.
            if number == 1 or (number < len(lines) and b'"event": "start"' not in lines[number]):
                raise ConfigError(f"{path}: line {number} is not part of a wire log.") from None
    used = {name: list(filter(_has_traffic, found)) for name, found in sessions.items()}
    return {name: found for name, found in used.items() if found}


def _has_traffic(session: _LoggedSession) -> bool:
    return any(event.kind in ("open", "open_failed") for event in session.events)


def _take_entry(entry: Any, line: int, sessions: dict[str, list[_LoggedSession]], path: Path) -> None:
    if entry["event"] == "start":
        if entry["format"] > WIRE_LOG_FORMAT:
            raise ConfigError(
                f"{path}: this log is of format {entry['format']}, and this Liquidbench reads up to "
                f"{WIRE_LOG_FORMAT}. Upgrade Liquidbench."
            )
    elif entry["event"] == "instrument":
        session = _LoggedSession(
            Instrument(driver=entry["driver"], **entry["settings"]), float(entry["patience"])
        )
        sessions.setdefault(entry["instrument"], []).append(session)
    else:
        sessions[entry["instrument"]][-1].events.append(_event_of(entry, line))


def _event_of(entry: Any, line: int) -> _LogEntry:
    head = str(entry["event"]), float(entry["t"]), line
    if entry["event"] == "call":
        arguments = arguments_for(entry["method"], entry["arguments"])
        return _LogEntry(*head, text=entry["method"], arguments=tuple(arguments))
    if entry["event"] == "outcome":
        return _LogEntry(*head, text=str(entry["summary"]))
    return _LogEntry(*head, data=entry["data"].encode("latin-1"))
