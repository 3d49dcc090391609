"""What the simulated generators share: shapes, voltages against the load, bursts and their limits."""

import math
from typing import ClassVar

from ..sound.acoustics import burst_drive
from ..world import Drive
from ._scpi import ScpiEmulator
from ._scpi_grammar import SWITCH, Keywords, Number, ScpiError

FORM = "+.13E"

_SOURCE_OHM = 50.0
_PEAK_V = 10.0
_COUNTED_BURST_HZ = 6e6
_LOAD = Number(1, 10_000, FORM, infinite=True)
_PULSE_SAMPLES = 32
_LONGEST_PACKET = 200


class GeneratorEmulator(ScpiEmulator):
    """Only a pulse or a triggered burst leaves echoes to time; anything else counts as no drive."""

    shapes: ClassVar[Keywords]
    max_cycles: ClassVar[int]
    longest_period_s: ClassVar[float]
    narrowest_pulse_s: ClassVar[float]
    short_period_code: ClassVar[int]
    numbered: ClassVar[str]
    """A `#` where keywords may carry the channel's number."""

    def define(self) -> None:
        source = self.source = f"[:SOURce{self.numbered}]"
        output = f":OUTPut{self.numbered}"
        check = self._resolve_conflicts
        self._drive: Drive | None = None
        self.setting(f"{source}:FUNCtion", "shape", self.shapes, "SIN", check)
        self.setting(f"{source}:FREQuency", "frequency", Number(1e-6, 20e6, FORM), 1e3, check)
        self.setting(f"{source}:VOLTage:UNIT", "unit", Keywords("VPP"), "VPP")
        self.setting(f"{source}:VOLTage", "amplitude", Number(1e-3, 1e3, FORM), 0.1, self._clip_voltages)
        self.setting(f"{source}:VOLTage:OFFSet", "offset", Number(-1e3, 1e3, FORM), 0.0, self._clip_voltages)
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
        self.setting(
            f":TRIGger{self.numbered}:SOURce", "trigger", Keywords("IMMediate", "EXTernal", "BUS"), "IMM"
        )
        self.setting(output, "on", SWITCH, False)
        self.setting(f"{output}:LOAD", "load", _LOAD, 50.0)
        self.on(f"{output}:LOAD", self._set_load)
        self.setting(":OUTPut:TRIGger", "trigger out", SWITCH, False)
        self.setting(":OUTPut:TRIGger:SLOPe", "trigger slope", Keywords("POSitive", "NEGative"), "POS")
        self.setting(":OUTPut:SYNC", "sync", SWITCH, True)
        self.on(f"{source}:APPLy:SINusoid", self._apply_sine)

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
        drive = self.packet(gain * state["amplitude"]) if state["on"] else None
        if drive != self._drive:
            self._drive = drive
            self.world.set_drive(drive)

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

    def _apply_sine(self, frequency: str = "1e3", amplitude: str = "0.1", offset: str = "0") -> None:
        Hz, Vpp = Number(1e-6, 20e6).parse(frequency), Number(1e-3, 1e3).parse(amplitude)
        self.state.update(frequency=Hz, amplitude=Vpp, offset=Number(-1e3, 1e3).parse(offset))
        self.state.update(shape="SIN", burst=False, on=True)
        self._clip_voltages()


def _voltage_fraction(load_ohm: float) -> float:
    """The fraction of the open-circuit voltage that reaches a load."""
    return 1 / (1 + _SOURCE_OHM / load_ohm)
