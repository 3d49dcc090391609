"""Keithley 2000 and 2700 multimeters, with or without a scanner.

Both also work on GPIB. On a 2000, a thermometer's `channel` is 1 to 5, or none without a card, and its second
pair is 5 above. On a 2700 it is 101 to 110 or 201 to 210, and its second pair is 10 above.

Evidence: 2000: manual; captures; PyMeasure, QCoDeS. 2700 and 2701: manual; other drivers; PyMeasure; only the
identity captured.

Unconfirmed:

- The relays' settling time (`relay_s`), and whether every Keithley takes CR LF (`terminator`).
- The 2700's factory baud rate (its relatives have 4800): match the panel. `doctor` tries the usual ones.
- The 2700's default reply fields, which are always set, and its longest integration, so 10 cycles is the
  limit.
"""

import re
from typing import ClassVar, Literal, Self, TypeVar

from pydantic import Field, model_validator

from ..driver import Context
from ..errors import DeviceError
from ..transport.links import SerialLine
from . import _scpi_replies as replies
from ._meter import Meter, MeterProbe, MeterSettings
from .scpi import Setting

__all__: list[str] = []

_READING = re.compile(rf"({replies.NUMBER})(OHM4W|OHM|VDC)?, ?\+?(\d{{1,3}})(?:INTCHAN)?", re.ASCII)
_TERMINATORS = {"cr": "\r", "lf": "\n", "crlf": "\r\n"}
_MEASURE = ":READ?;:FETC?;:SYST:FRSW?;:SYST:ERR?"


def parse_reading(text: str) -> tuple[float, str, int]:
    """Value, unit and channel. An overload has no unit, and may have no channel."""
    match = _READING.fullmatch(text)
    if match is not None:
        return replies.number(match[1]), match[2] or "", int(match[3])
    value = replies.number(text)
    if abs(value) < replies.OVERLOAD:
        raise replies.UnreadableReply(text)
    return value, "", 0


class KeithleySettings(MeterSettings):
    nplc: float = Field(5.0, ge=0.01, le=10)
    """Integration time, in mains cycles."""
    relay_s: float = Field(0.02, ge=0, le=5)
    """The wait after changing the channel."""
    terminals: Literal["front", "rear"] | None = None
    """Where the INPUTS switch must be. Without it: rear for a scanner, front otherwise."""
    terminator: Literal["cr", "lf", "crlf"] = "crlf"
    """What ends a command. Replies may end in any of them."""

    slots: ClassVar[tuple[int, ...]]
    pairs: ClassVar[int]
    """A card has this many four-wire pairs, each of channel n and channel n + pairs."""

    @model_validator(mode="after")
    def _wiring_is_possible(self) -> Self:
        used: dict[int, str] = {}
        for name, probe in self.probes.items():
            if probe.channel is None:
                if len(self.probes) > 1:
                    raise ValueError(f"probes.{name}: several probes need a scanner. Give each a channel.")
                continue
            last = self.pairs if probe.is_resistance else 2 * self.pairs
            if not any(1 <= probe.channel - slot <= last for slot in self.slots):
                choices = " or ".join(f"{slot + 1} to {slot + last}" for slot in self.slots)
                raise ValueError(f"probes.{name}: channel {probe.channel} is not valid. Choose {choices}.")
            if self.terminals == "front":
                raise ValueError("terminals: a scanner needs the rear inputs. Remove this key.")
            sense_leads = [probe.channel + self.pairs] if probe.is_resistance else []
            for channel in (probe.channel, *sense_leads):
                if used.setdefault(channel, name) != name:
                    raise ValueError(
                        f"probes.{name}: '{used[channel]}' also uses channel {channel}. A thermometer takes "
                        f"its own channel and the one {self.pairs} above. Move one of them."
                    )
        return self


class Keithley2000Settings(KeithleySettings):
    slots = (0,)
    pairs = 5


class Keithley2700Settings(KeithleySettings):
    """The channels are those of the 7700 module."""

    slots = (100, 200)
    pairs = 10
    offset_compensation: bool = True
    """Cancels thermal voltages, of which 1 µV is 10 mK on a Pt25 at 1 mA. It doubles the reading time."""


SettingsT = TypeVar("SettingsT", bound=KeithleySettings)


class _Keithley(Meter[SettingsT]):
    if_silent = "On RS-232 it needs a straight cable, and its panel set to RS-232. Try another `terminator`."
    usual_lines = (
        *({"baud": baud} for baud in (4800, 9600, 19200, 2400, 1200)),
        *({"baud": baud, "terminator": end} for baud in (4800, 9600) for end in ("cr", "lf")),
    )

    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        self.terminator = _TERMINATORS[settings.terminator]
        self._scans = any(probe.channel is not None for probe in settings.probes.values())
        self._terminals = settings.terminals or ("rear" if self._scans else "front")
        self._switch_reply = "1" if self._terminals == "front" else "0"
        self._longest_reading_s = 2 * self.reading_time_s(settings.nplc)
        self._selected: MeterProbe | None = None

    def configure(self) -> None:
        self._selected = None
        # A free-running meter answers READ? with an old value, perhaps of another channel.
        settings = [
            Setting(":INIT:CONT", False),
            Setting(":TRIG:SOUR", "IMM"),
            Setting(":TRIG:COUN", 1),
            Setting(":SAMP:COUN", 1),
        ]
        for function in sorted({_function(probe) for probe in self.settings.probes.values()}):
            settings += self._settings_of(function)
        # *RST also ends whatever was set at the panel and would shift a reading, such as a null.
        self.apply(settings, before=("*RST", ":FORM:ELEM READ,CHAN,UNIT"))
        if self.ask(":SYST:FRSW?") != self._switch_reply:
            raise DeviceError(
                self.name,
                f"its INPUTS switch is not on {self._terminals}",
                "Press the switch, or change `terminals`.",
            )

    def measure(self, probe: MeterProbe) -> float:
        if probe is not self._selected:
            self._select(probe)
        reading, repeat, switch, error = replies.fields(self.ask(_MEASURE, self._longest_reading_s), 4)
        # A serial line has no checksum, so FETCh? repeats the reading.
        if repeat != reading:
            raise replies.UnreadableReply(f"{reading};{repeat}")
        if replies.error_entry(error)[0]:
            raise self.settings_lost(
                f"it reports {error}; if that stays, check its scanner card and the channels"
            )
        value, unit, channel = parse_reading(reading)
        expected = ("OHM4W" if probe.is_resistance else "VDC", probe.channel or 0)
        if switch != self._switch_reply or (abs(value) < replies.OVERLOAD and (unit, channel) != expected):
            raise self.settings_lost(f"it read {reading} with the INPUTS switch at {switch}")
        self.count_repeats(probe, value)
        return value

    def _select(self, probe: MeterProbe) -> None:
        # The function comes first: it decides whether a channel closes two poles or four.
        function = _function(probe)
        message = f":SENS:FUNC '{function}';:SENS:{function}:RANG {probe.meter_range}"
        if probe.channel is None:
            self.send(message)
        else:
            if self._selected is not None and self._selected.is_resistance != probe.is_resistance:
                # A channel that is valid with two poles may not be with four.
                message = f":ROUT:OPEN:ALL;{message}"
            self.send(f"{message};:ROUT:CLOS (@{probe.channel})")
            self.clock.sleep(self.settings.relay_s)
        self._selected = probe

    def _settings_of(self, function: str) -> list[Setting]:
        return [
            Setting(f":SENS:{function}:RANG:AUTO", False),
            Setting(f":SENS:{function}:NPLC", self.settings.nplc, 0.005),
            Setting(f":SENS:{function}:AVER:STAT", False),
        ]


def _function(probe: MeterProbe) -> str:
    return "FRES" if probe.is_resistance else "VOLT:DC"


class Keithley2000(_Keithley[Keithley2000Settings]):
    """Platinum thermometers and an HIH-4000 on a Keithley 2000, with or without its ten-channel card.

    Opening resets the meter. Every reading carries its unit and channel and is sent twice, so that a power
    cycle or a flipped bit is noticed.
    """

    title = "Keithley 2000"
    settings_model = Keithley2000Settings
    models = r"MODEL 2000(-20)?"
    factory_line = SerialLine(baud=4800)


class Keithley2700(_Keithley[Keithley2700Settings]):
    """As Keithley2000, for a Keithley 2700 with 7700 modules."""

    title = "Keithley 2700"
    settings_model = Keithley2700Settings
    models = r"MODEL 270[01]"

    def _settings_of(self, function: str) -> list[Setting]:
        settings = super()._settings_of(function)
        if function == "FRES":
            # Compensation exists only on the low ranges, and a reset leaves a high one.
            settings.append(Setting(":SENS:FRES:RANG", 1000, 200))
            settings.append(Setting(":SENS:FRES:OCOM", self.settings.offset_compensation))
        return settings
