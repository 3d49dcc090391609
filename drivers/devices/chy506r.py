"""CHY 506R two-channel thermocouple thermometer, which streams frames without a checksum.

**Keep the display on °C:** a frame does not say its unit. Only the commands to start and stop are sent. The
HH506RA speaks another protocol.

Evidence: two programs written for it; a related model's manual. No capture.

Unconfirmed:

- The status letters, which are a related model's: HOLD, REL, MAX, MIN and AVG are refused, a low battery is a
  warning, and others are ignored. MAX minus MIN is refused too, unless the meter marks unused positions with
  `-`.
- What an open thermocouple sends: anything but a number within the type's range is no reading.
- Whether it switches off after 30 minutes while it streams: try that before a night's run.
"""

import contextlib
import re
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Literal, Self

from pydantic import Field, model_validator

from ...config.files import Section
from ..errors import BadReplyError, InstrumentError, SensorError, SettingError
from ..link_driver import LinkDriver, LinkSettings
from ..transport.links import SerialLine

__all__: list[str] = []

_SILENCE_TIMEOUT_S = 4.0
_READING_TIMEOUT_S = 6.0
_COMMAND_GAP_S = 0.6
_FRAMES = 3
_AGREEMENT_K = 0.25

_FRAME = re.compile(rb"([-+ ].{6})([KJTERSN])([-+ ].{6})([KJTERSN_-]).{6}(.{8})\r", re.DOTALL)
_MAGNITUDE = re.compile(rb"[0-9A-Fa-f]{6}")
# K is the meter's own range; the others are the spans of the IEC 60584 tables.
_RANGES_C = {
    "K": (-200, 1372),
    "J": (-210, 1200),
    "T": (-270, 400),
    "E": (-270, 1000),
    "R": (-50, 1768),
    "S": (-50, 1768),
    "N": (-270, 1300),
}


class Thermocouple(Section):
    """One thermocouple."""

    channel: Literal[1, 2]
    """The meter's input."""
    type: Literal["K", "J", "T", "E", "R", "S", "N"] = "K"
    """Its type, which the meter must be set to."""
    offset_K: float = 0.0
    """From its calibration; added to the reading."""


class Chy506rSettings(LinkSettings):
    probes: dict[str, Thermocouple] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _channels_differ(self) -> Self:
        if len({probe.channel for probe in self.probes.values()}) < len(self.probes):
            raise ValueError("two probes are on the same channel. Give each its own.")
        return self


@dataclass(frozen=True)
class ChyFrame:
    celsius: tuple[float | None, float | None]
    """None where the field holds no number."""
    types: tuple[str, str]
    status: str

    @property
    def mode(self) -> str:
        """The mode in which the display is not the present temperature; empty in normal use."""
        # "-" also marks an unused position, but not on a meter that uses "_" for that.
        if self.status[0] == "-" and "_" in self.status:
            return "MAX-MIN"
        modes = {"H": "HOLD", "R": "REL"}, {"M": "MAX", "I": "MIN", "A": "AVG"}
        return modes[0].get(self.status[1]) or modes[1].get(self.status[0], "")


def parse_frame(line: bytes) -> ChyFrame | None:
    """A line without its LF; None if it is not a frame."""
    match = _FRAME.fullmatch(line)
    if match is None:
        return None
    types = (match[2].decode(), match[4].decode())
    return ChyFrame((_celsius(match[1]), _celsius(match[3])), types, match[5].decode("latin-1"))


def _celsius(field: bytes) -> float | None:
    if not _MAGNITUDE.fullmatch(field, 1):
        return None
    return int(field[1:], 16) / (-1000 if field.startswith(b"-") else 1000)


class Chy506r(LinkDriver[Chy506rSettings]):
    """A reading is the median of three frames that arrive after the call begins, and agree."""

    title = "CHY 506R thermocouple thermometer"
    settings_model = Chy506rSettings
    resolution_K = 0.1
    factory_line = SerialLine(1200, 7, "even")
    if_silent = "It may have switched itself off. Its optical cable draws power from DTR and RTS."

    def synchronise(self) -> None:
        self.channel.drain(limit_s=_SILENCE_TIMEOUT_S)
        self.channel.write(b"A\n")
        self._frame(self.channel.deadline(_READING_TIMEOUT_S))
        self.identity = "CHY 506R, known by its frames"

    def close(self) -> None:
        with contextlib.suppress(InstrumentError):
            self.channel.write(b"B\n")
            self.clock.sleep(_COMMAND_GAP_S)
        super().close()

    def status(self) -> str:
        readings = [f"{probe} {self.temperature_K(probe) - 273.15:.2f} °C" for probe in self.settings.probes]
        frame = self.transact(lambda: self._frame(self.channel.deadline(_READING_TIMEOUT_S)), attempts=2)
        if frame.status.endswith("B"):
            readings.append("battery low")
        return ", ".join(readings) or "no probes in the rig file"

    def temperature_K(self, probe: str) -> float:
        if probe not in self.settings.probes:
            raise SettingError(self.name, f"it has no probe '{probe}'", "Add it to the rig file.")
        return self.transact(lambda: self._read(probe), attempts=2)

    def _read(self, probe: str) -> float:
        thermocouple = self.settings.probes[probe]
        self.channel.drain(limit_s=_SILENCE_TIMEOUT_S)
        deadline = self.channel.deadline(_READING_TIMEOUT_S)
        # The first frame may have been on its way, or in the adapter, before this call.
        self._frame(deadline)
        recent: deque[float | str] = deque(maxlen=_FRAMES)
        while True:
            frame = self._frame(deadline)
            recent.append(_interpret(frame, thermocouple))
            values = [each for each in recent if isinstance(each, float)]
            if len(values) == _FRAMES and max(values) - min(values) <= _AGREEMENT_K:
                self.warn("its battery is low" if frame.status.endswith("B") else "")
                return median(values) + 273.15 + thermocouple.offset_K
            if not values and recent.count(recent[0]) == _FRAMES:
                raise SensorError(
                    self.name,
                    f"{probe} (T{thermocouple.channel}) {recent[0]}",
                    "Check the thermocouple's plug and the meter's display.",
                )

    def _frame(self, deadline: float) -> ChyFrame:
        """The next frame. Of several that arrive together, all but the last are a backlog."""
        while left_s := self.channel.remaining(deadline):
            line = self.channel.read_until(b"\n", _SILENCE_TIMEOUT_S if left_s > 1 else 1.0)
            if not self.channel.holds(b"\n") and (frame := parse_frame(line)):
                return frame
        raise BadReplyError(
            self.name,
            f"no {_FRAMES} good frames agreed within {_READING_TIMEOUT_S:g} s",
            "Check the cable, the port's settings (1200 baud, 7E1), and that the temperature is steady.",
        )


def _interpret(frame: ChyFrame, thermocouple: Thermocouple) -> float | str:
    """Degrees Celsius, or why there are none."""
    celsius = frame.celsius[thermocouple.channel - 1]
    kind = frame.types[thermocouple.channel - 1]
    if kind not in _RANGES_C:
        kind = frame.types[0]  # related models have one type for both channels
    if frame.mode:
        return f"is not live: the meter is in {frame.mode} mode"
    if kind != thermocouple.type:
        return f"is read as type {kind}, not {thermocouple.type}"
    low, high = _RANGES_C[kind]
    return celsius if celsius is not None and low <= celsius <= high else "is open or out of range"
