"""Framed reads with deadlines, on top of a link."""

from ..clock import Clock
from ..errors import BadReplyError, LinkError, NoReplyError
from .link import Link
from .links import SerialLine
from .wirelog import EventKind, WireLog

__all__ = ["Channel"]


class Channel:
    """A LinkDriver's `channel`. Every read returns what was asked for, or raises within its timeout.

    `patience` multiplies the timeouts where the clock runs faster than the computer that answers.
    `line` is for a link that has a method `set_line`, as a simulated wire does.
    """

    def __init__(
        self,
        name: str,
        link: Link,
        clock: Clock,
        log: WireLog | None = None,
        patience: float = 1.0,
        line: SerialLine | None = None,
    ) -> None:
        self.name = name
        self.patience = patience
        self.opened_s = 0.0
        self.has_opened = False
        self._link = link
        self._line = line
        self._clock = clock
        self._log = log
        self._buffer = bytearray()

    def open(self) -> None:
        self._buffer.clear()
        if set_line := getattr(self._link, "set_line", None):
            set_line(self._line)
        try:
            self._link.open()
        except LinkError as error:
            self._record_failure("open_failed", error)
            raise
        self.opened_s, self.has_opened = self._clock.now(), True
        if self._log:
            self._log.record(self.name, self.opened_s, "open")

    def close(self) -> None:
        self._buffer.clear()
        self._link.close()

    def write(self, data: bytes) -> None:
        try:
            self._link.write(data)
        except LinkError as error:
            self._record_failure("write_failed", error)
            raise
        if self._log:
            self._log.record(self.name, self._clock.now(), "write", data)

    def expect_reply(self) -> None:
        """After a query without a question mark. On GPIB, USB and VXI-11 nothing is read otherwise."""
        if expect := getattr(self._link, "expect_reply", None):
            expect()

    def deadline(self, timeout_s: float) -> float:
        """Return the clock time at which an exchange of several reads times out. See `remaining`."""
        return self._clock.now() + timeout_s * self.patience

    def remaining(self, deadline: float) -> float:
        """Return the timeout in seconds that ends at `deadline`; 0 once that has passed."""
        return max(deadline - self._clock.now(), 0.0) / self.patience

    def read_until(self, ends: bytes, timeout_s: float, limit: int = 4096) -> bytes:
        """Read a line, and return it without its terminator.

        Parameters
        ----------
        ends : bytes
            Any one of these bytes ends the line.
        timeout_s : float
            Then it raises NoReplyError, or BadReplyError if part of a line has come.
        limit : int
            More bytes than this without a terminator raise BadReplyError.
        """
        buffer = self._buffer
        deadline = self.deadline(timeout_s)
        while True:
            end = self._find(ends) if buffer else -1
            if end >= 0:
                line = bytes(buffer[:end])
                del buffer[: end + 1]
                return line
            if len(buffer) > limit:
                raise self.bad_reply(bytes(buffer), "a reply without an end")
            self._wait(deadline, timeout_s)

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        """Return the next `count` bytes. It times out as `read_until` does."""
        deadline = self.deadline(timeout_s)
        while len(self._buffer) < count:
            self._wait(deadline, timeout_s)
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def holds(self, ends: bytes) -> bool:
        """Whether `read_until` would return at once, from what has been received already."""
        return self._find(ends) >= 0

    def drain(self, quiet_s: float = 0.0, limit_s: float = 2.0) -> bytes:
        """Discard input until none has come for `quiet_s`, and return it. It raises after `limit_s`."""
        deadline = self.deadline(limit_s)
        while self._receive(quiet_s * self.patience):
            if self._clock.now() > deadline:
                raise self.bad_reply(bytes(self._buffer), "data without a pause")
        dropped = bytes(self._buffer)
        self._buffer.clear()
        return dropped

    def bad_reply(self, reply: bytes, what: str = "an unreadable reply") -> BadReplyError:
        """Return an error to raise, which says "it sent `what`" and shows the start of `reply`."""
        shown = repr(reply[:60])[1:] + ("..." if len(reply) > 60 else "")
        return BadReplyError(
            self.name, f"it sent {what}: {shown}", "Check the cable and the port's settings."
        )

    def no_reply(self, timeout_s: float) -> NoReplyError:
        remedy = "Check its power, its cable and the port's settings."
        return NoReplyError(self.name, f"no reply within {timeout_s:.3g} s", remedy)

    def _find(self, ends: bytes) -> int:
        first = -1
        for end in ends:
            place = self._buffer.find(end)
            if place >= 0 and (first < 0 or place < first):
                first = place
        return first

    def _wait(self, deadline: float, timeout_s: float) -> None:
        left = deadline - self._clock.now()
        if left > 0 and self._receive(left):
            return
        if self._buffer:
            raise self.bad_reply(bytes(self._buffer), "an incomplete reply")
        raise self.no_reply(timeout_s)

    def _receive(self, timeout_s: float) -> bool:
        try:
            data = self._link.read(timeout_s)
        except LinkError as error:
            self._record_failure("read_failed", error)
            raise
        self._buffer += data
        if self._log and (data or timeout_s):
            event = "found" if not timeout_s else "read" if data else "timeout"
            self._log.record(self.name, self._clock.now(), event, data)
        return bool(data)

    def _record_failure(self, event: EventKind, error: LinkError) -> None:
        if self._log:
            self._log.record(self.name, self._clock.now(), event, error.problem.encode())
