"""What the simulated multimeters share: functions, ranges, integration, noise and overload."""

import math
from functools import lru_cache, partial
from typing import ClassVar

from ._scpi import ScpiEmulator
from ._scpi_grammar import SWITCH, Keywords, Number, ScpiError, compile_header
from ._sensors import hih4000_volts, platinum_ohm

OVERLOAD = 9.9e37

_KEYWORDS = {"VOLT": "VOLTage[:DC]", "RES": "RESistance", "FRES": "FRESistance"}
_NAMES = {function: compile_header(keyword) for function, keyword in _KEYWORDS.items()}
_OHM_RANGES = tuple(10.0**power for power in range(2, 9))
_RANGES = {"VOLT": (0.1, 1.0, 10.0, 100.0, 1000.0), "RES": _OHM_RANGES, "FRES": _OHM_RANGES}
_LEADS_OHM = 0.4
# At five mains cycles: a millikelvin on a Pt25 in the 100 ohm range and on a Pt100 in the 1000 ohm range.
_NOISE_OF_RANGE = 3.3e-7
_NOISE_FLOOR_OHM = 7e-5
_HUMIDITY_NOISE_V = 3e-4


class MeterEmulator(ScpiEmulator):
    default_nplc: ClassVar[float]
    nplc_kind: ClassVar[Number]
    volts_name: ClassVar[str]
    """What FUNCtion? calls DC volts."""

    def define(self) -> None:
        probes = self.instrument.probes
        self.probe_on = {probe.get("channel", 0): name for name, probe in probes.items()}
        """By channel; 0 stands for the meter's own terminals."""
        self.has_scanner = any(self.probe_on)
        self.on_front = self.options.get("terminals", "rear" if self.has_scanner else "front") == "front"
        """The switch on its panel."""
        self._leads_on_front = self.on_front
        self.on("[:SENSe]:FUNCtion", self._choose)
        self.on("[:SENSe]:FUNCtion?", self._function_name)
        self.on(":CONFigure?", self._function_name)
        for function, keyword in _KEYWORDS.items():
            sense = f"[:SENSe]:{keyword}"
            self.setting(f"{sense}:NPLCycles", f"{function} nplc", self.nplc_kind, self.default_nplc)
            self.setting(f"{sense}:RANGe:AUTO", f"{function} auto", SWITCH, True)
            self.setting(f"{sense}:RANGe[:UPPer]", f"{function} range", Number(), _RANGES[function][-1])
            self.on(f"{sense}:RANGe[:UPPer]", partial(self._set_range, function))
            self.on(f":CONFigure:{keyword}", partial(self.configure, function))
            self.on(f":MEASure:{keyword}?", partial(self._measure, function))
        self.setting(":TRIGger:SOURce", "trigger", Keywords("IMMediate", "BUS", "EXTernal"), "IMM")
        self.setting(":TRIGger:COUNt", "triggers", Number(1, 9999, "+d"), 1)
        self.setting(":SAMPle:COUNt", "samples", Number(1, 1024, "+d"), 1)
        self.on(":READ?", self.read)

    def reset(self) -> None:
        super().reset()
        self.function = "VOLT"

    def configure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> None:
        """Also brings back the function's defaults."""
        self.function = function
        self.state |= {f"{function} nplc": self.default_nplc, f"{function} auto": True}
        self.state |= {"trigger": "IMM", "triggers": 1, "samples": 1}
        if size.upper() not in ("DEF", "DEFAULT", "AUTO"):
            self._set_range(function, size)

    def read(self) -> str | None:
        if self.state["trigger"] != "IMM":
            raise ScpiError(-214, "Trigger deadlock")
        count = self.state["samples"] * self.state["triggers"]
        return self.reading() if count == 1 else ",".join(self.reading() for _ in range(min(count, 1024)))

    def reading(self) -> str:
        return f"{self.convert(0):+.8E}"

    def reading_time_s(self) -> float:
        return 2 * self.state[f"{self.function} nplc"] / 50 + 0.02

    def convert(self, channel: int) -> float:
        """Take the time of one reading, and give its value."""
        self.occupy(self.reading_time_s())
        function, state = self.function, self.state
        name = self.probe_on.get(channel) if self.on_front == self._leads_on_front else None
        value = self._signal(name)
        if state[f"{function} auto"]:
            state[f"{function} range"] = _range_for(function, abs(value))
        size = state[f"{function} range"]
        noise = _NOISE_OF_RANGE * size + (0.0 if function == "VOLT" else _NOISE_FLOOR_OHM)
        noise *= math.sqrt(5 / state[f"{function} nplc"]) * self.rng.standard_normal()
        sensed = self.through_sensor(name, value + noise) if name else value + noise
        if sensed is None:
            sensed = noise if function == "VOLT" else math.inf
        return sensed if abs(sensed) <= 1.2 * size else OVERLOAD

    def _signal(self, name: str | None) -> float:
        if self.function == "VOLT":
            if name != "humidity":
                return 0.0
            conditions = self.world.sense(name), self.world.sense("chamber")
            volts = hih4000_volts(self.instrument.probes[name], *conditions)
            return volts + _HUMIDITY_NOISE_V * self.rng.standard_normal()
        if name is None or name == "humidity":
            return math.inf
        ohms = platinum_ohm(self.instrument.probes[name], self.world.sense(name))
        return ohms if self.function == "FRES" else ohms + _LEADS_OHM

    def _choose(self, quoted: str) -> None:
        self.function = _function_named(quoted)

    def _function_name(self) -> str:
        return f'"{self.volts_name if self.function == "VOLT" else self.function}"'

    def _set_range(self, function: str, text: str) -> None:
        self.state[f"{function} range"] = _range_named(function, text)
        self.state[f"{function} auto"] = False

    def _measure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> str | None:
        self.configure(function, size, resolution)
        return self.read()


@lru_cache(maxsize=16)
def _function_named(quoted: str) -> str:
    if len(quoted) < 2 or quoted[0] not in "'\"" or quoted[-1] != quoted[0]:
        raise ScpiError(-104)
    for function, pattern in _NAMES.items():
        if pattern.fullmatch(quoted[1:-1].upper()):
            return function
    raise ScpiError(-224)


@lru_cache(maxsize=16)
def _range_named(function: str, text: str) -> float:
    return _range_for(function, Number(0, 1.2 * _RANGES[function][-1]).parse(text))


def _range_for(function: str, size: float) -> float:
    for each in _RANGES[function]:
        if size <= 1.2 * each:
            return each
    return _RANGES[function][-1]
