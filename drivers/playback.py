"""Plays a wire log back to a driver, so that what a real device said becomes a test."""

import json
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..config.errors import ConfigError
from ..config.rig import Instrument
from .clock import VirtualClock
from .driver import Context
from .errors import LinkError
from .operator import Request
from .registry import create_driver
from .wirelog import WIRE_LOG_FORMAT

__all__ = ["Playback", "PlaybackError", "play_back"]


class PlaybackError(AssertionError):
    """The driver did something else than the log says."""


@dataclass(frozen=True)
class _Event:
    kind: str
    time_s: float
    data: bytes
    line: int


@dataclass
class _Session:
    instrument: Instrument
    events: deque[_Event] = field(default_factory=deque)


class _RecordedLink:
    """Events come in the log's order and at its times, so its timeouts happen again."""

    def __init__(self, source: str, name: str, events: deque[_Event], clock: VirtualClock) -> None:
        self._source = source
        self._name = name
        self._events = events
        self._clock = clock

    def open(self) -> None:
        self._expect("open", b"")

    def close(self) -> None:
        """Closing is not logged."""

    def write(self, data: bytes) -> None:
        self._expect("write", data)

    def read(self, timeout_s: float) -> bytes:
        # A look without waiting is logged only if it found something.
        wanted = ("read", "timeout", "read_failed") if timeout_s else ("found", "read_failed")
        if self._events and self._events[0].kind in wanted:
            return self._next().data
        self._clock.sleep(timeout_s)
        return b""

    def describe(self, *_: object) -> None:
        """It is also the driver's wire log, to hear when a call begins and skip the pause before it."""

    def record(self, instrument: str, time_s: float, event: str, data: bytes = b"") -> None:
        if event == "call" and self._events and self._events[0].kind == "call":
            self._next()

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

    def _next(self) -> _Event:
        event = self._events.popleft()
        self._clock.sleep(event.time_s - self._clock.now())
        if event.kind.endswith("_failed"):
            raise LinkError(self._name, event.data.decode("utf-8", "replace"))
        return event


class _Nobody:
    def ask(self, request: Request) -> float | None:
        raise PlaybackError(f"A playback has no operator to ask: {request.text}")


class Playback:
    """`driver` is set up as it was when the log was written. Make the same calls on it."""

    def __init__(self, source: str, name: str, session: _Session) -> None:
        self._events = session.events
        clock = VirtualClock(start_s=session.events[0].time_s)
        link: Any = _RecordedLink(source, name, session.events, clock)
        self.driver: Any = create_driver(
            Context(name, clock, _Nobody(), link, wire_log=link), session.instrument, source
        )

    @property
    def finished(self) -> bool:
        """Whether all of the log has been played."""
        return not self._events


def play_back(path: str | Path, instrument: str, session: int = -1) -> Playback:
    """One instrument's traffic in a wire log. Each program that appended to the log made a session."""
    sessions = _read_sessions(Path(path))
    if instrument not in sessions:
        raise ConfigError(
            f"{path}: no bytes of '{instrument}' are in this log. It has: {', '.join(sessions) or 'none'}."
        )
    if not -len(sessions[instrument]) <= session < len(sessions[instrument]):
        raise ConfigError(f"{path}: '{instrument}' has {len(sessions[instrument])} sessions, counted from 0.")
    return Playback(str(path), instrument, sessions[instrument][session])


def _read_sessions(path: Path) -> dict[str, list[_Session]]:
    try:
        lines = path.read_bytes().splitlines()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read ({error.strerror}).") from None
    sessions: dict[str, list[_Session]] = {}
    for number, line in enumerate(lines, 1):
        try:
            _take_entry(json.loads(line), number, sessions, path)
        except ConfigError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            # A killed program leaves half a line at the end of its session.
            if number == 1 or (number < len(lines) and b'"event": "start"' not in lines[number]):
                raise ConfigError(f"{path}: line {number} is not part of a wire log.") from None
    used = {name: [each for each in found if each.events] for name, found in sessions.items()}
    return {name: found for name, found in used.items() if found}


def _take_entry(entry: Any, line: int, sessions: dict[str, list[_Session]], path: Path) -> None:
    if entry["event"] == "start":
        if entry["format"] > WIRE_LOG_FORMAT:
            raise ConfigError(
                f"{path}: this log is of format {entry['format']}, and this Liquidbench reads up to "
                f"{WIRE_LOG_FORMAT}. Upgrade Liquidbench."
            )
    elif entry["event"] == "instrument":
        session = _Session(Instrument(driver=entry["driver"], **entry["settings"]))
        sessions.setdefault(entry["instrument"], []).append(session)
    else:
        event = _Event(str(entry["event"]), float(entry["t"]), entry["data"].encode("latin-1"), line)
        sessions[entry["instrument"]][-1].events.append(event)
