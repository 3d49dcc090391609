"""Keysight 34401A and 34461A multimeters.

Each reads one probe, which has no `channel`. A 34401A needs a null-modem cable or GPIB; even or odd `parity`
brings 7 data bits. A 34461A is on LAN, USB or GPIB.

Evidence: 34401A: summaries of the guide; captures; PyMeasure, QCoDeS. 34461A: other drivers; QCoDeS; no
capture.

Unconfirmed:

- The 34401A's parity: match the panel. `doctor` tries the usual ones.
"""

import contextlib
import statistics
from dataclasses import replace
from typing import Literal, Self, TypeVar

from pydantic import model_validator

from ..errors import BadReplyError, DeviceError, InstrumentError
from ..transport.links import SerialLine
from . import _scpi_replies as replies
from ._meter import Meter, MeterProbe, MeterSettings
from .scpi import Setting

__all__: list[str] = []

# As fractions of the reading. On platinum near room temperature they are 5 mK and 0.1 K.
_AGREEMENT = 2e-5
_SCATTER = 4e-4
_HUMIDITY_TOLERANCE_FACTOR = 50


class Keysight344xxSettings(MeterSettings):
    nplc: float = 10
    """Integration time, in mains cycles: 0.02, 0.2, 1, 10 or 100."""
    terminals: Literal["front", "rear"] = "front"
    """Which terminals the probe is on."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.nplc not in (0.02, 0.2, 1, 10, 100):
            raise ValueError("nplc must be 0.02, 0.2, 1, 10 or 100.")
        if len(self.probes) > 1 or any(probe.channel is not None for probe in self.probes.values()):
            raise ValueError("probes: this meter has no scanner. Give it one probe, without a channel.")
        return self


class Keysight34401aSettings(Keysight344xxSettings):
    interface: Literal["rs232", "gpib"] | None = None
    """Without it: GPIB if the port's name says so, and RS-232 otherwise."""

    def line(self, factory: SerialLine) -> SerialLine:
        """Its even and odd parity go with 7 data bits."""
        line = super().line(factory)
        return replace(line, data_bits=7) if line.parity != "none" and self.data_bits is None else line


SettingsT = TypeVar("SettingsT", bound=Keysight344xxSettings)


class _Keysight344xx(Meter[SettingsT]):
    def configure(self) -> None:
        # *RST also ends whatever was set at the panel and would shift a reading, such as a null.
        self.apply(self._settings(), before=("*RST",))
        if not self._terminals_match(self.ask(":ROUT:TERM?")):
            raise DeviceError(
                self.name,
                f"its terminal switch is not on {self.settings.terminals}",
                "Press the switch, or change `terminals`.",
            )

    def measure(self, probe: MeterProbe) -> float:
        value = self._read(probe)
        # Its readings carry no unit, so what was measured is asked afterwards.
        (terminals,) = self.confirm(self._settings()[:3], ":ROUT:TERM?")
        if not self._terminals_match(terminals):
            raise self.settings_lost(f"its terminal switch is at {terminals}")
        return value

    def _read(self, probe: MeterProbe) -> float:
        value = replies.number(self.ask(":READ?", self.reading_time_s(self.settings.nplc)))
        self.count_repeats(probe, value)
        return value

    def _terminals_match(self, reply: str) -> bool:
        return reply == self.settings.terminals[:4].upper()

    def _settings(self) -> list[Setting]:
        (probe,) = self.settings.probes.values()
        function = "FRES" if probe.is_resistance else "VOLT"
        return [
            Setting(":FUNC", f'"{function}"'),
            Setting(f":{function}:RANG", probe.meter_range),
            Setting(f":{function}:NPLC", self.settings.nplc),
            Setting(f":{function}:RANG:AUTO", False),
            Setting(":TRIG:SOUR", "IMM"),
            Setting(":TRIG:COUN", 1),
            Setting(":SAMP:COUN", 1),
        ]


class Keysight34401a(_Keysight344xx[Keysight34401aSettings]):
    """One platinum thermometer, or an HIH-4000, on a 34401A.

    RS-232 has no checksum, so there a value takes two readings that agree within about 5 mK, or the median
    of three. Opening resets the meter.
    """

    title = "Keysight 34401A"
    settings_model = Keysight34401aSettings
    models = r"34401A"
    factory_line = SerialLine(baud=9600, stop_bits=2)
    if_silent = (
        "On RS-232 it needs a null-modem cable that holds its DSR input true. If its panel shows even or odd "
        "parity, set that `parity` and `data_bits = 7`."
    )
    usual_lines = tuple(
        {"baud": baud, "parity": parity, "data_bits": 8 if parity == "none" else 7}
        for baud in (9600, 4800, 2400)
        for parity in ("even", "none", "odd")
    )

    def synchronise(self) -> None:
        if self._on_rs232():
            self.send(":SYST:REM")
        super().synchronise()

    def close(self) -> None:
        if self.identity and self._on_rs232():
            with contextlib.suppress(InstrumentError):
                self.send(":SYST:LOC")
        super().close()

    def _on_rs232(self) -> bool:
        default = "gpib" if "GPIB" in self.settings.port.upper() else "rs232"
        return (self.settings.interface or default) == "rs232"

    def _read(self, probe: MeterProbe) -> float:
        if not self._on_rs232():
            return super()._read(probe)
        values = [super()._read(probe), super()._read(probe)]
        size = min(map(abs, values)) * (1 if probe.is_resistance else _HUMIDITY_TOLERANCE_FACTOR)
        if abs(values[0] - values[1]) <= _AGREEMENT * size:
            return (values[0] + values[1]) / 2
        values.append(super()._read(probe))
        first, second, third = values
        low, middle, high = sorted(values)
        # A steady ramp also makes the readings differ, but by equal steps.
        scatter = min(middle - low, high - middle, abs(first - 2 * second + third))
        if scatter > _SCATTER * max(abs(middle), size):
            raise BadReplyError(
                self.name, f"three readings in a row disagree: {values}", "Check the cable and the leads."
            )
        return statistics.median(values)


class Keysight34461a(_Keysight344xx[Keysight344xxSettings]):
    """One platinum thermometer, or an HIH-4000, on a 34461A (or 34460A, 34465A, 34470A)."""

    title = "Keysight 34461A"
    settings_model = Keysight344xxSettings
    models = r"344(60|61|65|70)A"
