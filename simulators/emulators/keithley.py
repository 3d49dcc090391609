"""Keithley 2000 and 2700 multimeters on RS-232. Each has a scanner if a probe names a channel."""

import math
import re
from functools import partial
from typing import ClassVar

from ._meter import OVERLOAD, MeterEmulator
from ._scpi_grammar import SWITCH, TEXT, Keywords, Number, ScpiError

__all__: list[str] = []

_UNITS = {"VOLT": "VDC", "RES": "OHM", "FRES": "OHM4W", "VOLT:AC": "VAC", "CURR": "ADC", "CURR:AC": "AAC"}
_UNITS |= {"FREQ": "HZ", "PER": "SECS", "TEMP": "C", "CONT": "OHM", "DIOD": "VDC"}
_CHANNELS = re.compile(r"\(@ ?\d{1,3}(, ?\d{1,3})*\)", re.ASCII)
_OVERFLOW, _READING_AVAILABLE, _BUFFER_FULL = 1, 32, 512
_CHANNEL = re.compile(r"\(@ ?(\d{1,3})\)", re.ASCII)
_RELAY_S = 0.005


class _KeithleyEmulator(MeterEmulator):
    is_serial = True
    byte_time_s = 10 / 19200
    no_error = '0,"No error"'
    queue_depth = 10
    nplc_kind = Number(0.01, 10)
    integer_form = "d"
    dc_suffix = ":DC"
    trigger_sources = Keywords("IMMediate", "BUS", "EXTernal", "TIMer", "MANual")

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
        self.setting(":SYSTem:AZERo[:STATe]", "autozero", SWITCH, True)
        self.setting(":TRIGger[:SEQuence]:TIMer", "timer", Number(0.001, 999_999.999), 0.1)
        self.setting(":DISPlay:ENABle", "display", SWITCH, True)
        self.setting(":DISPlay[:WINDow]:TEXT:DATA", "text", TEXT, "", survives_reset=True)
        self.setting(":DISPlay[:WINDow]:TEXT:STATe", "shows text", SWITCH, False, survives_reset=True)
        for keyword in ("REMote", "RWLock", "LOCal"):
            self.on(f":SYSTem:{keyword}", partial(self._set_panel, keyword))
        self._define_buffer()
        self.on(":FORMat:ELEMents", self._set_elements)
        self.on(":FORMat:ELEMents?", lambda: ",".join(self._elements))
        self.on("[:SENSe]:DATA[:LATest]?", self._latest_reading)
        self.on("[:SENSe]:DATA:FRESh?", self._fresh_reading)
        self.on(":ROUTe:CLOSe", self._close)
        self.on(":ROUTe:CLOSe:STATe?", lambda: f"(@{self._channel or ''})")
        self.on(":ROUTe:OPEN:ALL", self._open_all)
        self.on(":SYSTem:FRSWitch?", lambda: SWITCH.show(self.on_front))
        self.on(":STATus:QUEue:CLEar", lambda: self.errors.clear())
        self.on("*OPT?", lambda: self.card if self.has_scanner else self.no_card)

    def define_function(self, function: str, sense: str) -> None:
        super().define_function(function, sense)
        if function in ("CONT", "DIOD"):
            return
        self.setting(f"{sense}:DIGits", f"{function} digits", Number(4, 7, "d"), 7)
        self.setting(f"{sense}:REFerence", f"{function} reference", Number(-1.2e8, 1.2e8), 0.0)
        self.setting(f"{sense}:REFerence:STATe", f"{function} relative", SWITCH, False)
        self.on(f"{sense}:REFerence:ACQuire", partial(self._acquire_reference, function))
        self.setting(f"{sense}:AVERage:STATe", f"{function} filter", SWITCH, False)
        self.setting(f"{sense}:AVERage:COUNt", f"{function} count", Number(1, 100, "d"), 10)
        self.setting(f"{sense}:AVERage:TCONtrol", f"{function} kind", Keywords("REPeat", "MOVing"), "REP")
        if function.endswith(":AC"):
            self.setting(f"{sense}:DETector:BANDwidth", f"{function} bandwidth", Number(3, 3e5), 30.0)

    def _define_buffer(self) -> None:
        self._events = self.event_register("MEASurement", 1)
        self.event_register("OPERation", 128)
        self.setting(":TRACe:POINts", "buffer size", Number(2, 1024, "d"), 1024, survives_reset=True)
        self.setting(":TRACe:FEED", "feed", Keywords("SENSe", "NONE"), "SENS", survives_reset=True)
        self.setting(":TRACe:FEED:CONTrol", "stores", Keywords("NEXT", "NEVer"), "NEV", survives_reset=True)
        self.on(":TRACe:CLEar", lambda: self._buffer.clear())
        self.on(":TRACe:DATA?", lambda: ",".join(self._buffer))

    def power_on(self) -> None:
        self._buffer: list[str] = []
        super().power_on()
        self.state["continuous"] = True

    def reset(self) -> None:
        super().reset()
        self._elements = self.default_elements
        self._channel = self._previous_channel = self._readings = 0
        self._switched_s = -math.inf
        self._is_fresh = False
        self._relays: set[int] = set()
        """Those that were closed one by one, which connects no probe."""

    def receive(self, data: bytes) -> None:
        _, cleared, data = data.rpartition(b"\x03")
        if cleared:
            self.hang_up()
        super().receive(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))

    def configure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> None:
        super().configure(function, size, resolution)
        self.state["continuous"] = False

    def initiate(self) -> None:
        if self.state["continuous"]:
            raise ScpiError(-213)
        super().initiate()

    def fetch(self) -> str:
        if self.state["continuous"]:
            self.memory = [self.reading()]
        return super().fetch()

    def read(self) -> str:
        if not self.state["continuous"]:
            return super().read()
        self.queue(ScpiError(-213))
        return self.fetch()

    def averaged(self) -> int:
        return self.state[f"{self.function} count"] if self.state.get(f"{self.function} filter") else 1

    def reading(self) -> str:
        channel, state = self._channel, self.state
        if state["continuous"] and self.device_time_s() < self._switched_s + self.reading_time_s():
            channel = self._previous_channel
        value = self.convert(channel)
        if value != OVERLOAD and state.get(f"{self.function} relative"):
            value -= state[f"{self.function} reference"]
        self._events.events |= _READING_AVAILABLE | (_OVERFLOW if value == OVERLOAD else 0)
        self._is_fresh = True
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
        return self._store(",".join(parts))

    def _store(self, reading: str) -> str:
        if (self.state["feed"], self.state["stores"]) == ("SENS", "NEXT"):
            self._buffer.append(reading)
            if len(self._buffer) >= self.state["buffer size"]:
                self.state["stores"] = "NEV"
                self._events.events |= _BUFFER_FULL
        return reading

    def _latest_reading(self) -> str:
        self.fetch()
        return self.memory[-1]

    def _fresh_reading(self) -> str:
        """Each reading is given only once."""
        reading = self._latest_reading()
        if not self._is_fresh:
            raise ScpiError(-230)
        self._is_fresh = False
        return reading

    def _acquire_reference(self, function: str) -> None:
        if function != self.function or (value := self.convert(self._channel)) == OVERLOAD:
            raise ScpiError(-200)
        self.state[f"{function} reference"] = value

    def _set_panel(self, keyword: str) -> None:
        self.state["panel"] = keyword

    def _open_all(self) -> None:
        self._relays.clear()
        self._switch_to(0)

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
        self.on(":ROUTe:MULTiple:CLOSe", lambda text: self._relays.update(self._listed(text)))
        self.on(":ROUTe:MULTiple:OPEN", lambda text: self._relays.difference_update(self._listed(text)))
        self.on(":ROUTe:MULTiple:CLOSe?", lambda: f"(@{','.join(map(str, sorted(self._closed())))})")
        self.on(
            ":ROUTe:MULTiple[:CLOSe]:STATe?",
            lambda text: ",".join(SWITCH.show(each in self._closed()) for each in self._listed(text)),
        )

    def _closed(self) -> set[int]:
        pair = (0, self.pairs) if self.function == "FRES" else (0,)
        return self._relays | {self._channel + step for step in pair if self._channel}

    def _listed(self, text: str) -> list[int]:
        if not _CHANNELS.fullmatch(text):
            raise ScpiError(-104)
        if not self.has_scanner:
            raise ScpiError(-241)
        channels = [int(part) for part in text[2:-1].split(",")]
        if not all(101 <= channel <= 125 for channel in channels):
            raise ScpiError(-222)
        return channels

    def reading_time_s(self) -> float:
        compensates = self.function == "FRES" and self.state["compensated"]
        return super().reading_time_s() * (2 if compensates else 1)
