"""DASNET, the framing of Teledyne ISCO's pump controllers."""

import re

from ..transport.channel import Channel

_REPLY_S = 1.0
_BUSY_TRIES, _BUSY_PAUSE_S = 5, 0.2
_REPLY = re.compile(rb"([RB])(?: |0([0-9A-F]{2})([ -~]+))([0-9A-F]{2})")


def frame(unit: int, message: str) -> bytes:
    head = f"{unit}R0{len(message):02X}{message}".encode()
    return head + b"%02X\r" % (-sum(head) % 256)


def read_message(channel: Channel, timeout_s: float = _REPLY_S) -> str | None:
    """The next reply's message, which may be empty. None if the controller is busy."""
    line = channel.read_until(b"\r", timeout_s).strip(b"\n")
    found = _REPLY.fullmatch(line)
    if not found or (sum(line[:-2]) + int(found[4], 16)) % 256:
        raise channel.bad_reply(line, "a damaged frame")
    if found[3] and len(found[3]) % 256 != int(found[2], 16):
        raise channel.bad_reply(line, "a frame of the wrong length")
    return None if found[1] == b"B" else (found[3] or b"").decode()


def exchange(channel: Channel, unit: int, message: str) -> str:
    for _ in range(_BUSY_TRIES):
        channel.drain()
        channel.write(frame(unit, message))
        if (answer := read_message(channel)) is not None:
            return answer
        channel.drain(_BUSY_PAUSE_S)
    raise channel.bad_reply(b"B", f"only 'busy' in answer to {message}")
