"""A record of every byte on every link: one JSON object per line. `playback` replays it."""

import contextlib
import json
import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

__all__ = ["WireLog"]

WIRE_LOG_FORMAT = 1

EventKind = Literal["open", "write", "read", "timeout", "found", "open_failed", "write_failed", "read_failed"]
"""`found` is input that was there without waiting."""


class WireLog:
    """Appends to the file at `path`. If writing fails, the log stops and the instruments go on."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.failure: OSError | None = None
        """Why the log stopped early, if it did."""
        self._file = self.path.open("a", encoding="ascii", buffering=1)
        self._lock = threading.Lock()
        if _ends_in_mid_line(self.path):
            self._file.write("\n")
        self._write({"event": "start", "format": WIRE_LOG_FORMAT})

    def describe(self, instrument: str, driver: str, settings: Mapping[str, Any], patience: float) -> None:
        """Note what a replay needs to build the same driver."""
        details = {"driver": driver, "settings": settings, "patience": patience}
        self._write({"event": "instrument", "instrument": instrument, **details})

    def record_call(self, instrument: str, time_s: float, method: str, arguments: Sequence[Any]) -> None:
        self._write(
            {"event": "call", "instrument": instrument, "t": time_s, "method": method, "arguments": arguments}
        )

    def record_outcome(self, instrument: str, time_s: float, summary: str) -> None:
        self._write({"event": "outcome", "instrument": instrument, "t": time_s, "summary": summary})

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
                    self._file.write(json.dumps(entry, default=_json_value) + "\n")
                except OSError as error:
                    self.failure = error


def _json_value(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if isinstance(value, Mapping):
        return dict(value)
    return value.item() if isinstance(value, np.generic) else str(value)


def _ends_in_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        return file.read(1) not in (b"", b"\n")
