"""Pololu Tic stepper controllers, on their TTL serial line.

The models are T500, T825, T834, T249 and 36v4. Set the control mode Serial/I2C/USB and the current once, over
USB. At the end of a run the motor is halted and de-energised. It has no serial number.

Evidence: the maker's library and header; ticlib drives the emulator. No manual.

Unconfirmed:

- Which commands feed the watchdog, besides `8C`.
"""

from pydantic import Field

from ..errors import DeviceError, WrongInstrumentError
from ._motor import POLL_S, KnobMotor, MotorSettings
from ._no_checksum import ask_until_agreed

__all__: list[str] = []

_GO, _SET_POSITION, _SET_SPEED, _READ = 0xE0, 0xEC, 0xE6, 0xA1
_ENERGISE, _DE_ENERGISE, _LEAVE_SAFE_START, _HALT, _FEED = 0x85, 0x86, 0x83, 0x89, 0x8C
_TARGET, _POSITION, _VELOCITY, _UP_TIME = 0x0A, 0x22, 0x26, 0x35
_ENERGISED, _UNCERTAIN, _LIMITS = 0b1, 0b10, 0b1100
# The other error bits are normal at rest: de-energised, the watchdog, and safe start.
_ERRORS = {
    1: "its motor driver has a fault",
    2: "its supply voltage is low",
    3: "its kill switch is active",
    4: "an input that it needs is invalid",
    8: "its error line is high",
}
# Far from 0, where the count starts after a power cut.
_REFERENCE = 100_000_000
_REPLY_S = 0.5
_REST_S = 10.0


class TicSettings(MotorSettings):
    device: int | None = Field(default=None, ge=0, le=127)
    """Its number, if it shares the line."""
    crc_commands: bool = False
    """Whether commands carry a CRC, as it is set in the controller."""
    crc_replies: bool = False
    """The same for replies."""


def _crc7(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc ^ 0x91 if crc & 1 else crc) >> 1
    return bytes([crc])


class Tic(KnobMotor[TicSettings]):
    """Its watchdog halts a move about a second after the computer falls silent."""

    title = "Pololu Tic stepper controller"
    settings_model = TicSettings
    # No other lines are tried: at a wrong baud rate, any byte may be taken as a command.
    if_silent = (
        "Its serial pins are TTL, and its USB socket is no serial port. Check `baud` and `crc_commands`."
    )

    _up_time = 0

    def synchronise(self) -> None:
        self.channel.drain(0.3)
        state = self._state()[0]
        if state > 10 or state % 2:
            raise WrongInstrumentError(
                self.name, "it does not answer as a Tic", "Check its port in the rig file."
            )
        self.recognise("Pololu Tic")

    def make_safe(self) -> None:
        def release() -> None:
            self._send(_HALT)
            self._send(_DE_ENERGISE)
            if self._state()[1] & _ENERGISED:
                raise DeviceError(self.name, "its motor stays energised", "Switch its supply off.")

        self.switch_off(release, self._frame(_HALT) + self._frame(_DE_ENERGISE))

    def _count(self) -> int | None:
        deadline = self.clock.now() + _REST_S
        while self._variable(_VELOCITY):
            if self.clock.now() > deadline:
                raise DeviceError(self.name, "it does not come to rest", "Switch its supply off.")
            self.clock.sleep(POLL_S)
        position, flags = self._variable(_POSITION), self._checked_flags()
        # The time changes between answers, and a wrong one only costs a search for the position.
        up_time = sorted(self._read(_UP_TIME, 4) % 2**32 for _ in range(3))[1]
        restarted, self._up_time = up_time < self._up_time, up_time
        if restarted:
            self._origin = None
        return None if flags & _UNCERTAIN or abs(position) < _REFERENCE // 2 else position

    def _reference(self) -> None:
        # Energised first, since the rotor then jumps to the nearest step.
        self._send(_FEED)
        self._send(_ENERGISE)
        self._send(_SET_POSITION, _REFERENCE)

    def _go(self, count: int, timeout_s: float) -> None:
        deadline = self.clock.now() + timeout_s
        self._send(_FEED)
        self._send(_ENERGISE)
        self._send(_SET_SPEED, round(10_000 * self.settings.steps_per_s))
        self._send(_GO, count)
        if self._variable(_TARGET) != count:
            raise DeviceError(
                self.name, "it did not take its target", "Set its control mode to Serial/I2C/USB."
            )
        while self._read(_POSITION, 4) != count:
            # After a power cut its count starts anew, so it must not be started again.
            if (flags := self._checked_flags()) & _UNCERTAIN:
                return
            if flags & _LIMITS or self.clock.now() > deadline:
                self._send(_HALT)
                why = "it has reached a limit switch" if flags & _LIMITS else "it does not reach its target"
                raise DeviceError(self.name, f"{why}, and was stopped")
            self._send(_FEED)
            self._send(_LEAVE_SAFE_START)
            self.clock.sleep(POLL_S)

    def _checked_flags(self) -> int:
        _, flags, errors = self._state()
        if problems := [text for bit, text in _ERRORS.items() if errors >> bit & 1]:
            self._origin = None
            raise DeviceError(self.name, " and ".join(problems))
        return flags

    def _state(self) -> tuple[int, int, int]:
        block = ask_until_agreed(self.channel, lambda: self._read(0, 4) % 2**32)
        return block & 0xFF, block >> 8 & 0xFF, block >> 16

    def _variable(self, offset: int) -> int:
        return ask_until_agreed(self.channel, lambda: self._read(offset, 4))

    def _read(self, offset: int, length: int) -> int:
        """Replies have no frame, so the line is cleared before each."""
        channel, has_crc = self.channel, self.settings.crc_replies
        channel.drain(0.01)
        channel.write(self._frame(_READ, bytes([offset, length])))
        reply = channel.read_exactly(length + has_crc, _REPLY_S)
        if channel.drain(0.005):
            raise channel.bad_reply(reply, "a reply that is too long")
        if has_crc and _crc7(reply[:length]) != reply[length:]:
            raise channel.bad_reply(reply, "a reply with a wrong CRC")
        return int.from_bytes(reply[:length], "little", signed=True)

    def _send(self, command: int, value: int | None = None) -> None:
        data = b""
        if value is not None:
            raw = value.to_bytes(4, "little", signed=True)
            data = bytes(
                [sum((byte >> 7) << place for place, byte in enumerate(raw)), *(b & 0x7F for b in raw)]
            )
        self.channel.write(self._frame(command, data))

    def _frame(self, command: int, data: bytes = b"") -> bytes:
        device = self.settings.device
        frame = (bytes([command]) if device is None else bytes([0xAA, device, command & 0x7F])) + data
        return frame + _crc7(frame) if self.settings.crc_commands else frame
