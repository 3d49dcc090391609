"""A record of every byte on every link: one JSON object per line. `playback` replays it."""

import contextlib
import json
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

__all__ = ["WIRE_LOG_FORMAT", "WireLog"]

WIRE_LOG_FORMAT = 1

EventKind = Literal[
    "call", "open", "write", "read", "timeout", "found", "open_failed", "write_failed", "read_failed"
]
"""`call` begins a driver's work. `found` is input that was there without waiting."""


class WireLog:
    """Appends to `path`. A log that can no longer be written stops, and never disturbs an instrument."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.failure: OSError | None = None
        """Why the log stopped early, if it did."""
        self._file = self.path.open("a", encoding="ascii", buffering=1)
        self._lock = threading.Lock()
        if _ends_in_mid_line(self.path):
            self._file.write("\n")
        self._write({"event": "start", "format": WIRE_LOG_FORMAT})

    def describe(self, instrument: str, driver: str, settings: Mapping[str, Any]) -> None:
        """Note what a replay needs to build the same driver."""
        self._write({"event": "instrument", "instrument": instrument, "driver": driver, "settings": settings})

    def record(self, instrument: str, time_s: float, event: EventKind, data: bytes = b"") -> None:
        # Latin-1 maps each byte to one character, so text protocols stay readable.
        self._write({"event": event, "instrument": instrument, "t": time_s, "data": data.decode("latin-1")})

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._file.close()

    def _write(self, entry: Mapping[str, Any]) -> None:
        with self._lock:
            if self.failure is None and not self._file.closed:
                try:
                    self._file.write(json.dumps(entry, default=str) + "\n")
                except OSError as error:
                    self.failure = error


def _ends_in_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        return file.read(1) not in (b"", b"\n")
