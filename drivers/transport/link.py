"""A byte pipe to one instrument."""

from typing import Protocol

__all__ = ["Link"]


class Link(Protocol):
    """A serial port, a VISA resource, a replayed log or a simulated wire. Failures are LinkErrors."""

    def open(self) -> None:
        """May be called again after `close`."""

    def close(self) -> None:
        """Never raises."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Return the bytes that have arrived, as soon as there are any; empty after a timeout."""
        ...
