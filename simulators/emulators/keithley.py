"""Keithley 2000 and 2700 multimeters on RS-232. Each has a scanner if a probe names a channel."""

import math
import re
from typing import ClassVar

from ._meter import OVERLOAD, MeterEmulator
from ._scpi_grammar import SWITCH, Keywords, Number, ScpiError

__all__: list[str] = []

_UNITS = {"VOLT": "VDC", "RES": "OHM", "FRES": "OHM4W"}
_CHANNEL = re.compile(r"\(@ ?(\d{1,3})\)", re.ASCII)
_RELAY_S = 0.005


class _KeithleyEmulator(MeterEmulator):
    is_serial = True
    byte_time_s = 10 / 19200
    no_error = '0,"No error"'
    queue_depth = 10
    nplc_kind = Number(0.01, 10)
    volts_name = "VOLT:DC"

    element_kind: ClassVar[Keywords]
    default_elements: ClassVar[tuple[str, ...]]
    first_channel: ClassVar[int]
    pairs: ClassVar[int]
    card: ClassVar[str]
    no_card: ClassVar[str]

    def define(self) -> None:
        super().define()
        self.setting(":INITiate:CONTinuous", "continuous", SWITCH, False)
        self.setting(":FORMat[:DATA]", "format", Keywords("ASCii"), "ASC")
        for keyword in ("VOLTage[:DC]", "RESistance", "FRESistance"):
            self.setting(f"[:SENSe]:{keyword}:AVERage:STATe", f"{keyword} filter", SWITCH, False)
        self.on(":FORMat:ELEMents", self._set_elements)
        self.on(":FORMat:ELEMents?", lambda: ",".join(self._elements))
        self.on(":FETCh?", self._fetch)
        self.on(":ROUTe:CLOSe", self._close)
        self.on(":ROUTe:OPEN:ALL", lambda: self._switch_to(0))
        self.on(":SYSTem:FRSWitch?", lambda: SWITCH.show(self.on_front))
        self.on(":STATus:QUEue:CLEar", lambda: self.errors.clear())
        self.on(":STATus:PRESet", lambda: None)
        self.on("*OPT?", lambda: self.card if self.has_scanner else self.no_card)

    def power_on(self) -> None:
        super().power_on()
        self.state["continuous"] = True

    def reset(self) -> None:
        super().reset()
        self._elements = self.default_elements
        self._channel = self._previous_channel = self._readings = 0
        self._switched_s = -math.inf
        self._latest: str | None = None

    def receive(self, data: bytes) -> None:
        _, cleared, data = data.rpartition(b"\x03")
        if cleared:
            self.hang_up()
        super().receive(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))

    def configure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> None:
        super().configure(function, size, resolution)
        self.state["continuous"] = False

    def reading(self) -> str:
        channel = self._channel
        if self.state["continuous"]:
            self.queue(ScpiError(-213))
            if self.device_time_s() < self._switched_s + self.reading_time_s():
                channel = self._previous_channel
        value = self.convert(channel)
        self._readings += 1
        elements = self._elements
        unit = _UNITS[self.function] if "UNIT" in elements else ""
        parts = ["+9.9E37" if value == OVERLOAD else f"{value:+.8E}{unit}"] if "READ" in elements else []
        if "TST" in elements:
            parts.append(f"{self.device_time_s():+.3f}{'SECS' if unit else ''}")
        if "RNUM" in elements:
            parts.append(f"{self._readings:+06d}{'RDNG#' if unit else ''}")
        if "CHAN" in elements:
            parts.append(
                str(channel).zfill(2 if self.first_channel == 1 else 3) + ("INTCHAN" if unit else "")
            )
        self._latest = ",".join(parts)
        return self._latest

    def _fetch(self) -> str:
        if self._latest is None:
            raise ScpiError(-230)
        return self._latest

    def _set_elements(self, first: str, *others: str) -> None:
        self._elements = tuple(map(self.element_kind.parse, (first, *others)))

    def _close(self, text: str) -> None:
        match = _CHANNEL.fullmatch(text)
        if match is None:
            raise ScpiError(-104)
        channel = int(match[1])
        place = channel - self.first_channel
        if self.first_channel > 1 and place >= 100 and any(each > 200 for each in self.probe_on):
            place -= 100
        if not self.has_scanner:
            raise ScpiError(-241)
        if not 0 <= place < self.pairs * (1 if self.function == "FRES" else 2):
            raise ScpiError(-222)
        self._switch_to(channel)

    def _switch_to(self, channel: int) -> None:
        self.occupy(_RELAY_S)
        self._previous_channel, self._channel = self._channel, channel
        self._switched_s = self.device_time_s()


class Keithley2000Emulator(_KeithleyEmulator):
    """Its panel is set as the captured unit's was: replies end in CR alone."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,0944865,A17  /A02  "
    reply_end = b"\r"
    default_nplc = 1.0
    element_kind = Keywords("READing", "CHANnel", "UNITs")
    default_elements = ("READ",)
    first_channel = 1
    pairs = 5
    card = "0,2000-SCAN"
    no_card = "0,0"


class Keithley2700Emulator(_KeithleyEmulator):
    """Its default reply fields are unconfirmed, so it starts with several, which a client must cope with."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  "
    default_nplc = 5.0
    element_kind = Keywords("READing", "CHANnel", "UNITs", "TSTamp", "RNUMber", "LIMits")
    default_elements = ("READ", "UNIT", "TST", "RNUM")
    first_channel = 101
    pairs = 10
    card = "7700,NONE"
    no_card = "NONE,NONE"

    def define(self) -> None:
        super().define()
        self.setting("[:SENSe]:FRESistance:OCOMpensated", "compensated", SWITCH, False)

    def reading_time_s(self) -> float:
        compensates = self.function == "FRES" and self.state["compensated"]
        return super().reading_time_s() * (2 if compensates else 1)
