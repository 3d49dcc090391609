"""The link between a driver and an emulator, with its faults."""

import math
from collections import deque

from ..drivers.errors import LinkError
from ..drivers.transport.links import OPEN_TIMEOUT_S, SerialLine
from .emulator import Emulator

__all__: list[str] = []

# No driver has a shorter timeout.
_SHORTEST_TIMEOUT_S = 0.2
_HEAD_BYTES = 10
_MUST_MATCH = ("baud", "data_bits", "parity")


class Wire:
    """A Link. Replies keep their order, and a late one survives reopening, as on a serial line.

    A late reply comes at the worst moment: just after the driver has timed out and sent another query.
    If the computer's line settings are not the emulator's `line`, each side receives garbage.
    """

    def __init__(self, emulator: Emulator) -> None:
        self.emulator = emulator
        self._name = emulator.name
        self._clock = emulator.clock
        self._faults = emulator.faults
        self._rng = emulator.rng
        self._arrivals: deque[tuple[float, bytes]] = deque()
        self._late: list[tuple[float, bytes]] = []
        self._is_open = False
        self._line: SerialLine | None = None
        self._is_garbled = self._is_blocked = False
        self._stray_bytes = b""

    def set_line(self, line: SerialLine | None) -> None:
        """The computer's settings, from the next `open` until `close`."""
        self._line = line

    def open(self) -> None:
        if self._faults.active("hang_on_open"):
            self._clock.sleep(OPEN_TIMEOUT_S)
            raise LinkError(self._name, "opening its port hangs", "Unplug the adapter, then try again.")
        self.plug_in()

    def plug_in(self) -> None:
        """Open without ever waiting."""
        self._faults.began("unplug")
        if self._faults.active("unplug"):
            raise LinkError(self._name, "its port cannot be opened", "Check that it is plugged in.")
        self._is_open = True
        ours, theirs = self._line, self.emulator.line
        if ours and theirs:
            # A receiver looks at one stop bit only, and an open port asserts RTS and DTR by itself.
            self._is_garbled = any(getattr(ours, key) != getattr(theirs, key) for key in _MUST_MATCH)
            self._is_blocked = ours.handshake == "rts_cts" != theirs.handshake
        self.emulator.hang_up()
        self.arrived()
        if self._faults.active("junk"):
            self._arrivals.appendleft((self._clock.now(), self._junk()))

    def close(self) -> None:
        self._is_open = self._is_garbled = self._is_blocked = False
        self._line = None

    def write(self, data: bytes) -> None:
        faulty = self._check() if self._faults.scheduled or not self._is_open else False
        if faulty and not self.emulator.powered():
            return
        if self._is_blocked:
            raise LinkError(self._name, "writing to its port times out", "Check its cable and `handshake`.")
        if self._is_garbled:
            # They stay in the device's input, and spoil the next command that does arrive.
            self._stray_bytes = self._garbled(data)
            return
        if self._stray_bytes:
            data, self._stray_bytes = self._stray_bytes + data, b""
        if self._late and self._clock.now() >= self._late[0][0] + _SHORTEST_TIMEOUT_S:
            soon = self._clock.now() + 1e-3
            self._arrivals.extend((max(due_s, soon), reply) for due_s, reply in self._late)
            self._late.clear()
        self.emulator.receive(data)
        if self.emulator.outbox:
            self._collect(faulty)

    def read(self, timeout_s: float) -> bytes:
        now = self._clock.now()
        deadline = now + timeout_s
        while not (data := self.arrived()) and now < deadline:
            wake = min(self.next_arrival_s(), deadline)
            # The extra nanosecond keeps rounding from waking us just before the arrival.
            self._clock.sleep(wake - now + 1e-9)
            now = max(self._clock.now(), wake)
        return data

    def next_arrival_s(self) -> float:
        return min(self._arrivals[0][0] if self._arrivals else math.inf, self.emulator.speaks_at_s)

    def arrived(self) -> bytes:
        """Return what has arrived by now, without waiting."""
        faulty = self._check() if self._faults.scheduled or not self._is_open else False
        now = self._clock.now()
        if self.emulator.speaks_at_s <= now:
            self.emulator.speak()
            self._collect(faulty)
        arrivals = self._arrivals
        data = b""
        while arrivals and arrivals[0][0] <= now:
            data += arrivals.popleft()[1]
        return self._garbled(data) if self._is_garbled else data

    def _check(self) -> bool:
        """Raise if the link is down; otherwise return whether any fault has started."""
        if faulty := self._faults.any_due():
            if self._faults.next_start_s("power_cycle") <= self._clock.now():
                self._discard_traffic()
                self.emulator.busy_until_s = -math.inf
                self.emulator.powered()
            if self._faults.began("unplug"):
                # Its handle stays dead after replugging, as a USB adapter's does.
                self._is_open = False
                self._discard_traffic()
        if not self._is_open:
            raise LinkError(self._name, "its port has gone away", "Check its cable.")
        return faulty

    def _discard_traffic(self) -> None:
        self._arrivals.clear()
        self._late.clear()
        self.emulator.hang_up()

    def _collect(self, faulty: bool) -> None:
        outbox = self.emulator.outbox
        if faulty or self._late:
            for due_s, reply in outbox:
                self._apply_faults(due_s, reply)
        else:
            self._arrivals.extend(outbox)
        outbox.clear()

    def _apply_faults(self, due_s: float, reply: bytes) -> None:
        faults = self._faults
        if not reply or faults.take("no_reply"):
            return
        if faults.take("partial_reply"):
            reply = reply[: self._rng.integers(1, max(len(reply) - 1, 2))]
        if faults.take("corrupt_reply"):
            reply = self._corrupted(reply)
        if faults.take("junk"):
            reply = self._junk() + reply
        is_late = bool(self._late) or faults.take("late_reply")
        (self._late if is_late else self._arrivals).append((due_s, reply))

    def _corrupted(self, reply: bytes) -> bytes:
        damaged = bytearray(reply)
        if self.emulator.is_serial:
            damaged[self._rng.integers(len(reply))] ^= 1 << int(self._rng.integers(8))
        else:
            damaged[self._rng.integers(min(len(reply), _HEAD_BYTES))] |= 0x80
        return bytes(damaged)

    def _garbled(self, data: bytes) -> bytes:
        return bytes(byte | 0x80 for byte in self._rng.bytes(len(data)))

    def _junk(self) -> bytes:
        noise = self._rng.bytes(int(self._rng.integers(3, 24)))
        return b"\xff" + noise + (b"\r\n" if self._rng.random() < 0.5 else b"")
