"""What the simulated multimeters share: functions, ranges, triggering, noise and overload."""

import math
from functools import lru_cache, partial
from typing import ClassVar

from ._scpi import ScpiEmulator
from ._scpi_grammar import SWITCH, TEXT, Keywords, Number, ScpiError, compile_header
from ._sensors import hih4000_volts, platinum_ohm

OVERLOAD = 9.9e37

KEYWORDS = {
    "VOLT": "VOLTage[:DC]",
    "VOLT:AC": "VOLTage:AC",
    "CURR": "CURRent[:DC]",
    "CURR:AC": "CURRent:AC",
    "RES": "RESistance",
    "FRES": "FRESistance",
    "FREQ": "FREQuency",
    "PER": "PERiod",
    "TEMP": "TEMPerature",
    "CONT": "CONTinuity",
    "DIOD": "DIODe",
}
_OHM_RANGES = tuple(10.0**power for power in range(2, 9))
_VOLT_RANGES, _AMPERE_RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0), (0.01, 0.1, 1.0, 3.0)
RANGES = {
    "VOLT": _VOLT_RANGES,
    "VOLT:AC": _VOLT_RANGES,
    "CURR": _AMPERE_RANGES,
    "CURR:AC": _AMPERE_RANGES,
    "RES": _OHM_RANGES,
    "FRES": _OHM_RANGES,
    "FREQ": _VOLT_RANGES,
    "PER": _VOLT_RANGES,
}
_FIXED_RANGES = {"CONT": 1000.0, "DIOD": 10.0, "TEMP": 1000.0}
# With nothing connected these overload. The others read zero.
_NEED_A_CIRCUIT = ("RES", "FRES", "CONT", "DIOD", "TEMP")
_TEST_CURRENT_A = 1e-3
_MOST_READINGS = 1024
_LEADS_OHM = 0.4
# At five mains cycles: a millikelvin on a Pt25 in the 100 ohm range and on a Pt100 in the 1000 ohm range.
_NOISE_OF_RANGE = 3.3e-7
_NOISE_FLOOR_OHM = 7e-5
_HUMIDITY_NOISE_V = 3e-4


class MeterEmulator(ScpiEmulator):
    default_nplc: ClassVar[float]
    nplc_kind: ClassVar[Number]
    functions: ClassVar[tuple[str, ...]] = tuple(KEYWORDS)
    dc_suffix: ClassVar[str]
    """What FUNCtion? adds to VOLT and CURR."""
    trigger_sources: ClassVar[Keywords] = Keywords("IMMediate", "BUS", "EXTernal")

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
        for function in self.functions:
            self.define_function(function, f"[:SENSe]:{KEYWORDS[function]}")
        trigger = ":TRIGger[:SEQuence]"
        self.setting(f"{trigger}:SOURce", "trigger", self.trigger_sources, "IMM")
        self.setting(f"{trigger}:COUNt", "triggers", Number(1, 9999, "+d", infinite=True), 1)
        self.setting(f"{trigger}:DELay:AUTO", "auto delay", SWITCH, True)
        self.setting(f"{trigger}:DELay", "delay", Number(0, 3600), 0.0, self._end_auto_delay)
        self.setting(":SAMPle:COUNt", "samples", Number(1, _MOST_READINGS, "+d"), 1)
        self.on(":INITiate[:IMMediate]", self.initiate)
        self.on(":ABORt", self._abort)
        self.on(":FETCh?", self.fetch)
        self.on(":READ?", self.read)
        self.setting(":SYSTem:BEEPer:STATe", "beeps", SWITCH, True, survives_reset=True)
        self.on(":SYSTem:BEEPer[:IMMediate]", lambda *tone: None)
        self.on(":SYSTem:VERSion?", lambda: "1991.0")
        self.on(":SYSTem:LFRequency?", lambda: self.integer(self.mains_Hz))
        self.questionable = self.event_register("QUEStionable", 8)

    def define_function(self, function: str, sense: str) -> None:
        self.on(f":CONFigure:{KEYWORDS[function]}", partial(self.configure, function))
        self.on(f":MEASure:{KEYWORDS[function]}?", partial(self._measure, function))
        if function in ("FREQ", "PER"):
            self.setting(f"{sense}:APERture", f"{function} gate", Number(0.01, 1), 0.1)
            sense += "[:THReshold]:VOLTage"
        elif function not in ("CONT", "DIOD"):
            self.setting(f"{sense}:NPLCycles", f"{function} nplc", self.nplc_kind, self.default_nplc)
        if ranges := RANGES.get(function):
            self.setting(f"{sense}:RANGe:AUTO", f"{function} auto", SWITCH, True)
            self.on(f"{sense}:RANGe:AUTO", partial(self._set_auto_range, function))
            self.setting(
                f"{sense}:RANGe[:UPPer]", f"{function} range", Number(ranges[0], ranges[-1]), ranges[-1]
            )
            self.on(f"{sense}:RANGe[:UPPer]", partial(self._set_range, function))

    @property
    def mains_Hz(self) -> int:
        return self.options.get("mains_Hz", 50)

    def reset(self) -> None:
        super().reset()
        self.function = "VOLT"
        self.memory: list[str] = []
        """The readings since the last INITiate."""
        self._awaited_triggers = 0

    def configure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> None:
        """Also brings back the function's defaults."""
        self.function = function
        self.state |= {f"{function} nplc": self.default_nplc, f"{function} auto": True}
        self.state |= {"trigger": "IMM", "triggers": 1, "samples": 1, "delay": 0.0, "auto delay": True}
        self._abort()
        if function in RANGES and size.upper() not in ("DEF", "DEFAULT", "AUTO"):
            self._set_range(function, size)

    def initiate(self) -> None:
        """No external trigger ever comes."""
        if self._awaited_triggers:
            raise ScpiError(-213)
        self.memory = []
        self._awaited_triggers = min(self.state["triggers"], _MOST_READINGS)
        while self._awaited_triggers and self.state["trigger"] in ("IMM", "TIM"):
            self._take_samples()

    def bus_trigger(self) -> None:
        if not self._awaited_triggers or self.state["trigger"] != "BUS":
            raise ScpiError(-211)
        self._take_samples()

    def operation_is_pending(self) -> bool:
        return bool(self._awaited_triggers)

    def fetch(self) -> str:
        if not self.memory:
            raise ScpiError(-230)
        return ",".join(self.memory)

    def read(self) -> str:
        if self.state["trigger"] not in ("IMM", "TIM"):
            raise ScpiError(-214)
        self._abort()
        self.initiate()
        return ",".join(self.memory)

    def reading(self) -> str:
        return f"{self.convert(0):+.8E}"

    def nplc(self) -> float:
        return self.state.get(f"{self.function} nplc", 1.0)

    def averaged(self) -> int:
        """How many conversions make one reading."""
        return 1

    def reading_time_s(self) -> float:
        """Autozero doubles the integration."""
        return (2 if self.state["autozero"] else 1) * self.averaged() * self.nplc() / self.mains_Hz + 0.02

    def convert(self, channel: int) -> float:
        """Take the time of one reading, and give its value."""
        function, state = self.function, self.state
        self.occupy(state["delay"] + self.reading_time_s())
        name = self.probe_on.get(channel) if self.on_front == self._leads_on_front else None
        value = self._signal(name)
        if function in ("FREQ", "PER"):
            return value
        if function in RANGES and state[f"{function} auto"]:
            state[f"{function} range"] = _range_for(function, abs(value))
        size = _FIXED_RANGES.get(function) or state[f"{function} range"]
        noise = _NOISE_OF_RANGE * size + (_NOISE_FLOOR_OHM if function in ("RES", "FRES") else 0.0)
        noise *= math.sqrt(5 / self.nplc() / self.averaged()) * self.rng.standard_normal()
        sensed = self.through_sensor(name, value + noise) if name else value + noise
        if sensed is None:
            sensed = math.inf if function in _NEED_A_CIRCUIT else noise
        return sensed if abs(sensed) <= 1.2 * size else OVERLOAD

    def _signal(self, name: str | None) -> float:
        """The probes are platinum resistors and a source of DC volts. No thermocouple is ever connected."""
        function = self.function
        if function == "VOLT" and name == "humidity":
            conditions = self.world.sense(name), self.world.sense("chamber")
            volts = hih4000_volts(self.instrument.probes[name], *conditions)
            return volts + _HUMIDITY_NOISE_V * self.rng.standard_normal()
        if function not in _NEED_A_CIRCUIT:
            return 0.0
        if name is None or name == "humidity" or function == "TEMP":
            return math.inf
        ohms = platinum_ohm(self.instrument.probes[name], self.world.sense(name))
        if function == "FRES":
            return ohms
        return (ohms + _LEADS_OHM) * (_TEST_CURRENT_A if function == "DIOD" else 1.0)

    def _take_samples(self) -> None:
        count = min(self.state["samples"], _MOST_READINGS - len(self.memory))
        self.memory += [self.reading() for _ in range(count)]
        self._awaited_triggers -= 1

    def _abort(self) -> None:
        self._awaited_triggers = 0

    def _end_auto_delay(self) -> None:
        self.state["auto delay"] = False

    def _choose(self, quoted: str) -> None:
        self.function = _function_named(quoted, self.functions)

    def _function_name(self) -> str:
        return f'"{self.function}{self.dc_suffix if self.function in ("VOLT", "CURR") else ""}"'

    def _set_auto_range(self, function: str, text: str) -> None:
        is_once = text.upper() == "ONCE"
        self.state[f"{function} auto"] = is_once or SWITCH.parse(text)
        if is_once:
            self.convert(0)
            self.state[f"{function} auto"] = False

    def _set_range(self, function: str, text: str) -> None:
        self.state[f"{function} range"] = _range_named(function, text)
        self.state[f"{function} auto"] = False

    def _measure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> str | None:
        self.configure(function, size, resolution)
        return self.read()


@lru_cache(maxsize=16)
def _function_named(quoted: str, functions: tuple[str, ...]) -> str:
    for function in functions:
        if compile_header(KEYWORDS[function]).fullmatch(TEXT.parse(quoted).upper()):
            return function
    raise ScpiError(-224)


@lru_cache(maxsize=16)
def _range_named(function: str, text: str) -> float:
    return _range_for(function, Number(0, 1.2 * RANGES[function][-1]).parse(text))


def _range_for(function: str, size: float) -> float:
    for each in RANGES[function]:
        if size <= 1.2 * each:
            return each
    return RANGES[function][-1]
