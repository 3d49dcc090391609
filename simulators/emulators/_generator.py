"""What the simulated generators share: shapes, voltages against the load, bursts and their limits."""

import math
from functools import partial
from typing import ClassVar

from ..sound.acoustics import burst_drive
from ..world import Drive
from ._scpi import ScpiEmulator
from ._scpi_grammar import LIMITS, SWITCH, TEXT, Keywords, Number, ScpiError

FORM = "+.13E"

_SOURCE_OHM = 50.0
_PEAK_V = 10.0
_COUNTED_BURST_HZ = 6e6
_LOAD = Number(1, 10_000, FORM, infinite=True)
_PULSE_SAMPLES = 32
_LONGEST_PACKET = 200
_VOLTS = Number(-1e3, 1e3, FORM)
_PERCENT = Number(0, 100, FORM)
_VPP_PER_VRMS = {"SIN": math.sqrt(8), "RAMP": math.sqrt(12), "TRI": math.sqrt(12)}


class GeneratorEmulator(ScpiEmulator):
    """Only a pulse or a triggered burst leaves echoes to time; anything else counts as no drive."""

    shapes: ClassVar[Keywords]
    max_cycles: ClassVar[int]
    longest_period_s: ClassVar[float]
    narrowest_pulse_s: ClassVar[float]
    short_period_code: ClassVar[int]
    triggers: ClassVar[Keywords]
    numbered: ClassVar[str]
    """A `#` where keywords may carry the channel's number."""

    def define(self) -> None:
        source = self.source = f"[:SOURce{self.numbered}]"
        output = f":OUTPut{self.numbered}"
        check = self._resolve_conflicts
        self._drive: Drive | None = None
        self.setting(f"{source}:FUNCtion", "shape", self.shapes, "SIN", check)
        self.setting(f"{source}:FREQuency", "frequency", Number(1e-6, 20e6, FORM), 1e3, check)
        self.setting(f"{source}:VOLTage:UNIT", "unit", Keywords("VPP", "VRMS", "DBM"), "VPP")
        self.setting(f"{source}:VOLTage", "amplitude", _VOLTS, 0.1)
        self.on(f"{source}:VOLTage", self._set_amplitude)
        self.on(f"{source}:VOLTage?", self._amplitude)
        for keyword, sign in (("HIGH", 1), ("LOW", -1)):
            self.on(f"{source}:VOLTage:{keyword}", partial(self._set_level, sign))
            self.on(f"{source}:VOLTage:{keyword}?", partial(self._level, sign))
        self.setting(f"{source}:VOLTage:OFFSet", "offset", _VOLTS, 0.0, self._clip_voltages)
        self.setting(
            f"{source}:FUNCtion:PULSe:WIDTh", "width", Number(self.narrowest_pulse_s, 1e3, FORM), 1e-4
        )
        self.setting(f"{source}:BURSt:MODE", "burst mode", Keywords("TRIGgered", "GATed"), "TRIG", check)
        cycles = Number(1, self.max_cycles, FORM, infinite=True)
        self.setting(f"{source}:BURSt:NCYCles", "cycles", cycles, 1.0, check)
        period = Number(1e-6, self.longest_period_s, FORM)
        self.setting(f"{source}:BURSt:INTernal:PERiod", "period", period, 0.01, check)
        self.setting(f"{source}:BURSt:PHASe", "phase", Number(-360, 360, FORM), 0.0)
        self.setting(f"{source}:BURSt:STATe", "burst", SWITCH, False, check)
        self.setting(f"{source}:BURSt:GATE:POLarity", "gate", Keywords("NORMal", "INVerted"), "NORM")
        self.setting(f":TRIGger{self.numbered}:SOURce", "trigger", self.triggers, "IMM")
        self.setting(f":TRIGger{self.numbered}:SLOPe", "input slope", Keywords("POSitive", "NEGative"), "POS")
        self.setting(f"{output}:POLarity", "polarity", Keywords("NORMal", "INVerted"), "NORM")
        self.setting(output, "on", SWITCH, False)
        self.setting(f"{output}:LOAD", "load", _LOAD, 50.0)
        self.on(f"{output}:LOAD", self._set_load)
        self.setting(":OUTPut:TRIGger", "trigger out", SWITCH, False)
        self.setting(":OUTPut:TRIGger:SLOPe", "trigger slope", Keywords("POSitive", "NEGative"), "POS")
        self.setting(":OUTPut:SYNC", "sync", SWITCH, True)
        for shape in ("SINusoid", "SQUare", "RAMP", "PULSe"):
            self.on(f"{source}:APPLy:{shape}", partial(self._apply, self.shapes.parse(shape)))
        self.on(f"{source}:APPLy?", self._applied)
        self._define_shapes()
        self._define_panel()

    def _define_shapes(self) -> None:
        function, state = f"{self.source}:FUNCtion", self.state
        self.setting(f"{self.source}:PHASe", "start phase", Number(-360, 360, FORM), 0.0)
        self.setting(f"{function}:SQUare:DCYCle", "square percent", _PERCENT, 50.0)
        self.setting(f"{function}:RAMP:SYMMetry", "ramp percent", _PERCENT, 100.0)
        self.setting(f"{function}:PULSe:HOLD", "held", Keywords("WIDTh", "DCYCle"), "WIDT")
        self.setting(f"{function}:PULSe:TRANsition[:BOTH]", "edge", Number(5e-9, 1e-6, FORM), 1e-8)
        self.on(f"{function}:PULSe:DCYCle", self._set_duty_cycle)
        self.on(f"{function}:PULSe:DCYCle?", lambda: _PERCENT.show(100 * state["width"] * state["frequency"]))

    def _define_panel(self) -> None:
        self.setting(":DISPlay", "display", SWITCH, True)
        self.setting(":DISPlay:TEXT", "text", TEXT, "")
        self.on(":DISPlay:TEXT:CLEar", lambda: self.state.update(text=""))
        self.setting(":SYSTem:BEEPer:STATe", "beeps", SWITCH, True, survives_reset=True)
        self.on(":SYSTem:BEEPer[:IMMediate]", lambda: None)
        self.on(":SYSTem:VERSion?", lambda: "1994.0")
        self.event_register("QUEStionable", 8)

    def define_pulse_period(self, pattern: str) -> None:
        """The period is stored as the frequency."""
        period = Number(2e-7, 2000, FORM)
        self.on(pattern, lambda text: self.state.update(frequency=1 / period.parse(text)))
        self.on(pattern + "?", lambda: period.show(1 / self.state["frequency"]))

    def power_on(self) -> None:
        super().power_on()
        self._drive = None
        self.world.set_drive(None)

    def handle(self, line: bytes) -> None:
        super().handle(line)
        state = self.state
        # The source has 50 ohm whatever the load setting, which only rescales the numbers.
        gain = _voltage_fraction(self.options.get("load_ohm", math.inf)) / _voltage_fraction(state["load"])
        if state["polarity"] == "INV":
            gain = -gain
        drive = self.packet(gain * state["amplitude"]) if state["on"] else None
        if drive != self._drive:
            self._drive = drive
            self.world.set_drive(drive)

    def bus_trigger(self) -> None:
        """One burst is over before an oscilloscope can be asked for it, so it only takes its time."""
        if not (self.state["burst"] and self.state["trigger"] == "BUS"):
            raise ScpiError(-211)
        if self.state["cycles"] < math.inf:
            self.occupy(self.packet_s())

    def bursts(self) -> bool:
        state = self.state
        return state["burst"] and state["burst mode"] == "TRIG" and state["trigger"] == "IMM"

    def packet_s(self) -> float:
        return self.state["cycles"] / self.state["frequency"]

    def packet(self, amplitude_Vpp: float) -> Drive | None:
        state = self.state
        if state["shape"] == "PULS" and not state["burst"] and state["width"] < 1e-5:
            # The quartz responds to the step, not to the level that it starts from.
            return Drive((0.0, *(amplitude_Vpp,) * _PULSE_SAMPLES, 0.0), _PULSE_SAMPLES / state["width"])
        is_short = state["cycles"] <= _LONGEST_PACKET and self.packet_s() < 1e-4
        if state["shape"] == "SIN" and self.bursts() and is_short:
            return burst_drive(state["frequency"], state["cycles"], amplitude_Vpp)
        return None

    def _resolve_conflicts(self) -> None:
        """A conflict is reported and also resolved, so an error does not mean that nothing changed."""
        state = self.state
        if not state["burst"] or state["burst mode"] != "TRIG" or state["cycles"] == math.inf:
            return
        if state["shape"] in ("SIN", "SQU") and state["frequency"] > _COUNTED_BURST_HZ:
            state["frequency"] = _COUNTED_BURST_HZ
            self.queue(ScpiError(-221, "Settings conflict;frequency changed for a counted burst"))
        if state["period"] < (shortest_s := self.packet_s() + 200e-9):
            state["period"] = shortest_s
            error = ScpiError(self.short_period_code)
            self.queue(ScpiError(error.code, f"{error.text};burst period increased"))

    def _clip_voltages(self) -> None:
        state = self.state
        peak_V = _PEAK_V * _voltage_fraction(state["load"])
        amplitude = min(state["amplitude"], 2 * peak_V)
        room = peak_V - amplitude / 2
        offset = min(max(state["offset"], -room), room)
        if (amplitude, offset) != (state["amplitude"], state["offset"]):
            state.update(amplitude=amplitude, offset=offset)
            raise ScpiError(-222, "Data out of range;value clipped to its limit")

    def _set_load(self, text: str) -> None:
        state, load = self.state, _LOAD.parse(text)
        gain = _voltage_fraction(load) / _voltage_fraction(state["load"])
        state.update(load=load, amplitude=gain * state["amplitude"], offset=gain * state["offset"])

    def _Vpp_per_Vrms(self) -> float:
        return _VPP_PER_VRMS.get(self.state["shape"], 2.0)

    def _milliwatt_Vrms(self) -> float:
        if self.state["load"] == math.inf:
            raise ScpiError(-221, "Settings conflict;dBm is not allowed with a high-impedance load")
        return math.sqrt(1e-3 * self.state["load"])

    def _parse_Vpp(self, text: str) -> float:
        if text.upper().startswith(("MIN", "MAX")):
            return Number(1e-3, 2 * _PEAK_V * _voltage_fraction(self.state["load"])).parse(text)
        value, unit = _VOLTS.parse(text), "VPP" if text.upper().endswith("VPP") else self.state["unit"]
        if unit == "DBM":
            value = self._milliwatt_Vrms() * 10 ** (value / 20)
        Vpp = value if unit == "VPP" else value * self._Vpp_per_Vrms()
        if Vpp < 1e-3:
            raise ScpiError(-222)
        return Vpp

    def _set_amplitude(self, text: str) -> None:
        self.state["amplitude"] = self._parse_Vpp(text)
        self._clip_voltages()

    def _amplitude(self, limit: str = "") -> str:
        Vpp, unit = (
            self._parse_Vpp(LIMITS.parse(limit)) if limit else self.state["amplitude"],
            self.state["unit"],
        )
        value = Vpp if unit == "VPP" else Vpp / self._Vpp_per_Vrms()
        return _VOLTS.show(20 * math.log10(value / self._milliwatt_Vrms()) if unit == "DBM" else value)

    def _level(self, sign: int) -> str:
        return _VOLTS.show(self.state["offset"] + sign * self.state["amplitude"] / 2)

    def _set_level(self, sign: int, text: str) -> None:
        """The other level stays, unless this one passes it."""
        level = _VOLTS.parse(text)
        amplitude = max(sign * (level - float(self._level(-sign))), 1e-3)
        self.state.update(amplitude=amplitude, offset=level - sign * amplitude / 2)
        self._clip_voltages()

    def _set_duty_cycle(self, text: str) -> None:
        self.state["width"] = max(
            _PERCENT.parse(text) / 100 / self.state["frequency"], self.narrowest_pulse_s
        )

    def _apply(
        self, shape: str, frequency: str = "1e3", amplitude: str = "0.1 VPP", offset: str = "0"
    ) -> None:
        Hz, offset_V = Number(1e-6, 20e6).parse(frequency), _VOLTS.parse(offset)
        self.state.update(shape=shape, frequency=Hz, offset=offset_V, burst=False, on=True)
        self._set_amplitude(amplitude)

    def _applied(self) -> str:
        state = self.state
        return f'"{state["shape"]} {state["frequency"]:{FORM}},{self._amplitude()},{state["offset"]:{FORM}}"'


def _voltage_fraction(load_ohm: float) -> float:
    """The fraction of the open-circuit voltage that reaches a load."""
    return 1 / (1 + _SOURCE_OHM / load_ohm)
