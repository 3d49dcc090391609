"""A Thyracont Smartline vacuum gauge with protocol V1, as PyMeasure describes that protocol.

Assumed: a frame with a bad checksum gets no reply, and a broken sensor reads zero.
"""

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.01
_NOISE_PA = 0.003


def _with_checksum(text: bytes) -> bytes:
    return text + bytes((sum(text) % 64 + 64,))


class SmartlineV1Emulator(LineEmulator):
    terminator = b"\r"
    byte_time_s = 10 / 9600
    is_serial = True

    def handle(self, line: bytes) -> None:
        address = b"%03d" % self.options.get("arguments", {}).get("address", 1)
        if line != _with_checksum(line[:-1]) or not line.startswith(address):
            return
        match line[3:-1]:
            case b"T":
                data = b"VSR205"
            case b"U":
                data = b"000000"
            case b"M":
                probe = next(iter(self.instrument.probes))
                pascals = self.sense(probe, _NOISE_PA) if probe == "vacuum" else None
                digits, exponent = f"{max(pascals or 0.0, 0.0) / 100:.3e}".replace(".", "").split("e")
                data = b"%s%02d" % (digits.encode(), int(exponent) + 20)
            case _:
                return
        self.reply(_with_checksum(line[:4] + data) + b"\r", _PROCESSING_S)
