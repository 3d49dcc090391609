"""A DSO-X 2024A on LAN: 8 bits, 2 GS/s and a million points."""

import math
from functools import partial
from typing import Literal

import numpy as np

from ._scope import CHANNELS, TRIGGER_WAIT_S, Grid, ScopeEmulator
from ._scpi_grammar import SWITCH, TEXT, Keywords, Number, ScpiError

__all__: list[str] = []

_FASTEST_S = 0.5e-9
_MEMORY = 1_000_000
_MEASUREMENT_RECORD = 62_500
_CODES_PER_DIVISION = 199 / 8
_SCALE = Number(1e-3, 5000, "+.5E", clamps=True)
_SCREEN = Number(20e-9, 500, "+.5E", clamps=True)
_FORMAT_CODES = {"BYTE": 0, "WORD": 1, "ASC": 4}
_TYPE_CODES = {"NORM": 0, "PEAK": 1, "AVER": 2, "HRES": 3}
_MEASUREMENTS = {"VPP": "span", "VMAX": "max", "VMIN": "min", "VAVerage": "mean", "VRMS": "rms"}
_POINTS = Number(100, 4_000_000, "+d")


class InfiniiVisionEmulator(ScopeEmulator):
    identity = "AGILENT TECHNOLOGIES,DSO-X 2024A,MY58104761,02.43.2018020635"
    queue_depth = 30
    default_trigger = "EXT"

    def define(self) -> None:
        self.on("*OPT?", lambda: "0")
        self.on(":SYSTem:PRESet", self.reset)
        self._define_channels()
        self.setting(":TIMebase:MODE", "mode", Keywords("MAIN", "WINDow", "XY", "ROLL"), "MAIN")
        self.setting(":TIMebase:REFerence", "reference", Keywords("LEFT", "CENTer", "RIGHt"), "CENT")
        self.setting(":TIMebase:POSition", "position", Number(-500, 500, "+.9E", clamps=True), 0.0)
        self.setting(":TIMebase:RANGe", "screen", _SCREEN, 1e-3)
        self.on(":TIMebase:SCALe", lambda text: self._set_screen(10 * Number(2e-9, 50).parse(text)))
        self.on(":TIMebase:SCALe?", lambda: _SCREEN.show(self.state["screen"] / 10))
        self.on(":TIMebase?", self._describe_time_base)
        self.setting(":TRIGger:MODE", "trigger mode", Keywords("EDGE", "GLITch", "PATTern", "TV"), "EDGE")
        self.setting(":TRIGger[:EDGE]:COUPling", "trigger coupling", Keywords("AC", "DC", "LFReject"), "DC")
        self.setting(":TRIGger:HOLDoff", "holdoff", Number(40e-9, 10, "+.5E"), 40e-9)
        self.setting(
            ":TRIGger[:EDGE]:SOURce", "trigger source", Keywords(*CHANNELS, "EXTernal", "WGEN"), "CHAN1"
        )
        self.setting(":TRIGger[:EDGE]:SLOPe", "slope", Keywords("POSitive", "NEGative"), "POS")
        self.setting(":TRIGger[:EDGE]:LEVel", "trigger level", Number(-8, 8, "+.5E", clamps=True), 0.0)
        self.setting(":TRIGger:SWEep", "sweep", Keywords("AUTO", "NORMal"), "AUTO")
        self.setting(":ACQuire:TYPE", "type", Keywords("NORMal", "AVERage", "HRESolution", "PEAK"), "NORM")
        self.setting(":ACQuire:COUNt", "averages", Number(2, 65536, "+d"), 8)
        self.setting(":ACQuire:MODE", "acquisition", Keywords("RTIMe", "SEGMented"), "RTIM")
        self.setting(":ACQuire:COMPlete", "complete percent", Number(100, 100, "+d"), 100)
        self.on(":ACQuire:SRATe?", lambda: f"{1 / self._memory()[0]:+.5E}")
        self.on(":ACQuire:POINts?", lambda: f"{self._memory()[1]:+d}")
        self.on(":RUN", lambda: self.start("run"))
        self.on(":SINGle", lambda: self.start("single"))
        self.on(":STOP", self.stop)
        self.on(":DIGitize", self._digitize)
        self.on(":TRIGger:FORCe", super().bus_trigger)
        self.on(":OPERegister:CONDition?", self._condition)
        self.on(":AER?", lambda: self._take_event("armed"))
        self.on(":TER?", lambda: self._take_event("triggered"))
        for keyword, what in _MEASUREMENTS.items():
            self.on(f":MEASure:{keyword}?", partial(self._measurement, what))
        self.setting(":WAVeform:SOURce", "source", Keywords(*CHANNELS), "CHAN1")
        self.setting(":WAVeform:FORMat", "format", Keywords("BYTE", "WORD", "ASCii"), "BYTE")
        self.on(":WAVeform:TYPE?", lambda: self.state["type"])
        self.on(":WAVeform:COUNt?", lambda: self.integer(self._averaged))
        self.setting(":WAVeform:UNSigned", "unsigned", SWITCH, True)
        self.setting(":WAVeform:BYTeorder", "order", Keywords("MSBFirst", "LSBFirst"), "MSBF")
        self.setting(":WAVeform:POINts:MODE", "points mode", Keywords("NORMal", "MAXimum", "RAW"), "NORM")
        self.setting(":WAVeform:POINts", "points", _POINTS, 1000, self._check_stopped)
        self.define_preamble(self._preamble)
        self.on(":WAVeform:DATA?", self._data)

    def _define_channels(self) -> None:
        self.on(":CHANnel#?", self._describe_channel)
        self.setting(":CHANnel#:DISPlay", "shown", SWITCH, False)
        self.setting(":CHANnel#:INVert", "inverted", SWITCH, False)
        self.setting(":CHANnel#:LABel", "label", TEXT, "")
        self.setting(":CHANnel#:UNITs", "unit", Keywords("VOLT", "AMPere"), "VOLT")
        self.setting(":CHANnel#:PROBe", "probe", Number(0.1, 1000, "+.5E"), 10.0)
        self.setting(":CHANnel#:SCALe", "scale", _SCALE, 5.0)
        self.setting(":CHANnel#:OFFSet", "offset", Number(-50, 50, "+.5E", clamps=True), 0.0)
        self.setting(":CHANnel#:COUPling", "coupling", Keywords("AC", "DC"), "DC")
        self.setting(":CHANnel#:BWLimit", "limited", SWITCH, False)
        self.setting(":CHANnel#:IMPedance", "impedance", Keywords("ONEMeg", "FIFTy"), "ONEM")
        self.on(":CHANnel#:SCALe", lambda channel, text: self._set_scale(channel, _SCALE.parse(text)))
        self.on(":CHANnel#:RANGe", lambda channel, text: self._set_scale(channel, _SCALE.parse(text) / 8))
        self.on(":CHANnel#:RANGe?", lambda channel: _SCALE.show(8 * self.state["scale", channel]))

    def reset(self) -> None:
        super().reset()
        self.state |= {("label", channel): str(channel) for channel in range(1, 5)}
        self._events: set[str] = set()
        self.start("run")

    def bus_trigger(self) -> None:
        self._digitize()

    def start(self, running: Literal["run", "single"]) -> None:
        super().start(running)
        self._events.add("armed")
        self._averaged = 1
        if running == "single":
            self.record = None

    def take_due_shot(self, forced: bool = False) -> bool:
        if is_taken := super().take_due_shot(forced):
            self._events.add("triggered")
        return is_taken

    def capture(self, grid: Grid, forced: bool) -> bool:
        volts = self.sample(grid, forced)
        if volts is not None:
            # More shots than this change nothing that 12 bits would show.
            others = [self.sample(grid, True) for _ in range(min(self._averaged, 64) - 1)]
            shots = [volts, *(other for other in others if other is not None)]
            self.record = grid, np.mean(shots, axis=0) if others else volts
        return volts is not None

    def _set_scale(self, channel: int, volts: float) -> None:
        probe = self.state["probe", channel]
        self.state["scale", channel] = min(max(volts, 1e-3 * probe), 5 * probe)

    def _set_screen(self, seconds: float) -> None:
        self.state["screen"] = seconds

    def _check_stopped(self) -> None:
        """A running scope takes the number of points, but reports an error."""
        if not self.seems_stopped():
            raise ScpiError(-222)

    def _describe_time_base(self) -> str:
        state = self.state
        return (
            f":TIM:MODE {state['mode']};REF {state['reference']};MAIN:RANG {state['screen']:+.5E};"
            f"POS {state['position']:+.9E}"
        )

    def _describe_channel(self, channel: int) -> str:
        form = "RANG {range:+.5E};OFFS {offset:+.5E};COUP {coupling};IMP {impedance};DISP {shown:d};"
        form += 'BWL {limited:d};INV {inverted:d};LAB "{label}";UNIT {unit};PROB {probe:+.5E};'
        values = {key[0]: value for key, value in self.state.items() if key[1:] == (channel,)}
        return (
            f":CHAN{channel}:{form.format(range=8 * values['scale'], **values)}PROB:SKEW +0.00E+00;STYP SING"
        )

    def _measurement(self, what: str, source: str = "CHAN1") -> str:
        return format(self.measure(what, int(Keywords(*CHANNELS).parse(source)[-1])), "+.5E")

    def _digitize(self, *sources: str) -> None:
        """A real scope with no trigger blocks until a device clear. This one stays armed instead."""
        for source in sources:
            self.state["shown", int(Keywords(*CHANNELS).parse(source)[-1])] = True
        self.start("single")
        self._averaged = self.state["averages"] if self.state["type"] == "AVER" else 1
        self.occupy(TRIGGER_WAIT_S * (self._averaged + 1))
        self.take_due_shot(forced=self.state["sweep"] == "AUTO")

    def _condition(self) -> str:
        self.take_due_shot()
        # Bit 12 stands for the others that a real scope sets, which a client must mask.
        return f"{4096 + (8 + 32 if self.running else 0):+d}"

    def _take_event(self, name: str) -> str:
        is_set = name in self._events
        self._events.discard(name)
        return f"{is_set:+d}"

    def _memory(self) -> tuple[float, int]:
        screen_s = self.state["screen"]
        interval_s = _FASTEST_S * math.ceil(screen_s / _FASTEST_S / _MEMORY - 1e-9)
        return interval_s, round(screen_s / interval_s)

    def grid(self) -> Grid:
        state = self.state
        interval_s, stored = self._memory()
        is_raw = state["points mode"] != "NORM" and self.running != "run"
        step = math.ceil(stored / min(state["points"], stored if is_raw else _MEASUREMENT_RECORD))
        # The left and right references lie one division in from the edge.
        fraction = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}[state["reference"]]
        start_s = state["position"] - fraction * state["screen"]
        return Grid(self.source, start_s, interval_s * step, stored // step)

    def _vertical(self) -> tuple[float, float]:
        channel = self.source
        return self.state["scale", channel] / _CODES_PER_DIVISION, self.state["offset", channel]

    def _preamble(self) -> str:
        grid, (step_V, offset_V), state = self.grid(), self._vertical(), self.state
        finer = 1 if state["format"] == "BYTE" else 256
        return (
            f"{_FORMAT_CODES[state['format']]:+d},{_TYPE_CODES[state['type']]:+d},{grid.points:+d},"
            f"{self._averaged:+d},{grid.interval_s:+.8E},{grid.start_s:+.8E},+0,"
            f"{step_V / finer:+.8E},{offset_V:+.8E},{128 * finer if state['unsigned'] else 0:+d}"
        )

    def _data(self) -> bytes:
        self.seems_stopped()
        grid, state = self.grid(), self.state
        if not state["shown", grid.channel]:
            raise ScpiError(-221)
        if self.record is None and self.running != "run":
            raise ScpiError(-230)
        step_V, offset_V = self._vertical()
        levels = (self.recorded(grid) - offset_V) / step_V + 128
        levels = np.clip(np.rint(levels * 16) / 16 if self._averaged > 1 else np.rint(levels), 1, 255)
        if state["format"] == "ASC":
            return self.block(
                ",".join(f"{volts: .5e}" for volts in (levels - 128) * step_V + offset_V).encode(), 8
            )
        if state["format"] == "BYTE":
            codes = levels.astype(np.uint8)
            return self.block((codes if state["unsigned"] else codes ^ np.uint8(0x80)).tobytes(), 8)
        words = (levels * 256).astype(np.uint16) ^ np.uint16(0 if state["unsigned"] else 0x8000)
        return self.block(words.astype(">u2" if state["order"] == "MSBF" else "<u2").tobytes(), 8)
