"""Meerstetter's MeCom framing: sequence numbers, checksums and retries."""

import re
import struct
from binascii import crc_hqx

from ..errors import BadReplyError, DeviceError, NoReplyError
from ..transport.channel import Channel

NO_SUCH_PARAMETER = 5

_REPLY_S = 0.5
_BUSY_S = 0.5
_TRIES = 3
_BUSY, _GARBLED = 2, 3
_REFUSALS = {
    1: "unknown command",
    _BUSY: "busy",
    _GARBLED: "communication error",
    4: "format error",
    NO_SUCH_PARAMETER: "no such parameter",
    6: "read-only",
    7: "out of range",
    8: "no such channel",
    9: "internal failure",
}
_FRAME = re.compile(rb"!([0-9A-F]{2})([0-9A-F]{4})([ \x22-~]*)([0-9A-F]{4})\Z")
_VALUE = re.compile(rb"[0-9A-F]{8}")
_REFUSAL = re.compile(rb"\+[0-9A-F]{2}")


class RefusedError(DeviceError):
    def __init__(self, instrument: str, payload: bytes, code: int) -> None:
        reason = _REFUSALS.get(code, "unknown reason")
        super().__init__(instrument, f"it refuses {payload.decode()}: {reason} (code {code})")
        self.code = code


def request_frame(address: int, sequence: int, payload: bytes) -> bytes:
    text = b"#%02X%04X%s" % (address, sequence, payload)
    return b"%s%04X\r" % (text, crc_hqx(text, 0))


def write_payload(parameter: int, value: float, instance: int) -> bytes:
    """A frame has no type field, so `value` must have the parameter's type, int or float."""
    bits = struct.pack(">i" if isinstance(value, int) else ">f", value)
    return b"VS%04X%02X%s" % (parameter, instance, bits.hex().upper().encode())


def reply_payload(line: bytes, request: bytes) -> bytes | None:
    """The payload of the answer to `request`, empty for an ACK. None for anything else. `line` has no CR."""
    match = _FRAME.search(line)
    if match is None or match[2] != request[3:7] or request[1:3] not in (b"00", match[1]):
        return None
    # An ACK has no checksum of its own: it repeats the request's.
    expected = b"%04X" % crc_hqx(match[0][:-4], 0) if match[3] else request[-5:-1]
    return match[3] if match[4] == expected else None


class MeCom:
    def __init__(self, channel: Channel, address: int) -> None:
        self._channel = channel
        self._address = address
        self.sequence = 0

    def exchange(self, payload: bytes) -> bytes:
        tries = _TRIES
        self.sequence = (self.sequence + 1) & 0xFFFF
        request = request_frame(self._address, self.sequence, payload)
        while True:
            tries -= 1
            self._channel.write(request)
            try:
                answer = self._answer(request)
            except (NoReplyError, BadReplyError):
                if tries <= 0:
                    raise
                self._channel.drain()
                continue
            if not _REFUSAL.fullmatch(answer):
                return answer
            code = int(answer[1:], 16)
            if code not in (_BUSY, _GARBLED) or tries <= 0:
                raise RefusedError(self._channel.name, payload, code)
            if code == _BUSY:
                self._channel.drain(_BUSY_S)

    def command(self, payload: bytes) -> None:
        if answer := self.exchange(payload):
            raise self._channel.bad_reply(answer, "data in place of an acknowledgement")

    def read_int(self, parameter: int, instance: int = 1) -> int:
        return struct.unpack(">i", self._read(parameter, instance))[0]

    def read_float(self, parameter: int, instance: int = 1) -> float:
        return struct.unpack(">f", self._read(parameter, instance))[0]

    def write(self, parameter: int, value: float, instance: int = 1) -> None:
        self.command(write_payload(parameter, value, instance))

    def _read(self, parameter: int, instance: int) -> bytes:
        answer = self.exchange(b"?VR%04X%02X" % (parameter, instance))
        if not _VALUE.fullmatch(answer):
            raise self._channel.bad_reply(answer, f"no value for parameter {parameter}, but")
        return bytes.fromhex(answer.decode())

    def _answer(self, request: bytes) -> bytes:
        channel = self._channel
        deadline = channel.deadline(_REPLY_S)
        line = channel.read_until(b"\r", _REPLY_S)
        while (payload := reply_payload(line, request)) is None:
            try:
                line = channel.read_until(b"\r", channel.remaining(deadline))
            except NoReplyError:
                raise channel.bad_reply(line, "a damaged frame, or one for another request") from None
        return payload
