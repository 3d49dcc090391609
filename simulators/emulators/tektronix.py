"""An MDO3024, and a 4 Series MSO, on their socket servers."""

import math
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ._scope import NO_MEASUREMENT, Grid, ScopeEmulator, Stepped
from ._scpi_grammar import SWITCH, Keywords, Number, ParameterType, ScpiError

__all__: list[str] = []

_FORM = ".4E"
_CHANNELS = ("CH1", "CH2", "CH3", "CH4")
_CODES_PER_DIVISION = 25
_ENCODINGS = {
    "RIB": ("BIN", "RI", "MSB"),
    "RPB": ("BIN", "RP", "MSB"),
    "SRI": ("BIN", "RI", "LSB"),
    "SRP": ("BIN", "RP", "LSB"),
    "ASCI": ("ASC", "RI", "MSB"),
}
_ENCODING_PARTS = ("encoding", "signedness", "order")
_MEASUREMENTS = {"PK2": "span", "MAXI": "max", "MINI": "min", "MEAN": "mean", "RMS": "rms"}
_FIELDS = ("WFId", "NR_Pt", "PT_Fmt", "XUNit", "XINcr", "XZEro", "PT_Off", "YUNit", "YMUlt", "YOFf", "YZEro")


class _TimeScale(Stepped):
    steps = (1, 2, 4, 10)


class _Bandwidth(Number):
    def parse(self, text: str) -> float:
        named = {"FUL": self.high, "FULL": self.high, "TWE": self.low, "TWENTY": self.low}
        return named.get(text.upper()) or super().parse(text)


class TektronixEmulator(ScopeEmulator):
    """An MDO3024. The trigger's place is in XZERO. Replies repeat their header until `HEADer 0`."""

    identity = "TEKTRONIX,MDO3024,B020857,CF:91.1CT FV:v1.30"
    integer_form = "d"
    has_error_query = False
    queue_depth = 32
    channel_name = "CH"
    default_trigger = "CH2"
    stale_stop_s = 0.03
    fastest_Hz: ClassVar[float] = 2.5e9

    def define(self) -> None:
        self.setting(":HEADer", "headers", SWITCH, True, survives_reset=True)
        self.setting(":VERBose", "verbose", SWITCH, True, survives_reset=True)
        self.on(":ALLEv?", partial(self._report_events, self.queue_depth))
        self.on(":EVMsg?", partial(self._report_events, 1))
        self.define_model()
        self.setting(":CH#:SCAle", "scale", Number(1e-3, 100, _FORM, clamps=True), 0.1)
        self.setting(":CH#:OFFSet", "offset", Number(-100, 100, _FORM, clamps=True), 0.0)
        self.setting(":CH#:POSition", "position", Number(-5, 5, _FORM, clamps=True), 0.0)
        self.setting(":CH#:COUPling", "coupling", Keywords("AC", "DC", "GND"), "DC")
        self.setting(":CH#:INVert", "inverted", SWITCH, False)
        self.setting(":CH#:TERmination", "load", Number(50, 1e6, _FORM), 1e6)
        self.setting(":CH#:BANdwidth", "bandwidth", _Bandwidth(20e6, 200e6, _FORM, clamps=True), 200e6)
        self._define_acquisition()
        self._define_transfer()
        kinds = Keywords("PK2pk", "MAXImum", "MINImum", "MEAN", "RMS")
        self.setting(":MEASUrement:IMMed:TYPe", "measurement", kinds, "PK2")
        self.setting(":MEASUrement:IMMed:SOUrce[1]", "measured", Keywords(*_CHANNELS), "CH1")
        self.on(":MEASUrement:IMMed:UNIts?", lambda: '"V"')
        self.on(":MEASUrement:IMMed:VALue?", self._measurement)

    def define_model(self) -> None:
        self.setting(":SELect:CH#", "shown", SWITCH, False)
        self.setting(":CH#:PRObe:GAIN", "gain", Number(1e-3, 1e3, _FORM), 0.1)

    def _define_acquisition(self) -> None:
        horizontal = ":HORizontal[:MAIn][:MODE]"
        self.setting(f"{horizontal}:SCAle", "time scale", _TimeScale(1e-9, 1000, _FORM, clamps=True), 4e-6)
        self.setting(f"{horizontal}:RECOrdlength", "length", Number(1e3, 1e7, "d", clamps=True), 10_000)
        self.on(f"{horizontal}:RECOrdlength", self._set_length)
        self.on(f"{horizontal}:SAMPLERate?", lambda: format(1 / self.grid().interval_s, _FORM))
        self.on(":HORizontal:MAIn:UNIts?", lambda: '"s"')
        self.setting(":HORizontal:POSition", "trigger percent", Number(0, 100, _FORM, clamps=True), 50.0)
        self.setting(":HORizontal:DELay:MODe", "delayed", SWITCH, True)
        self.setting(":HORizontal:DELay:TIMe", "delay", Number(-10, 5000, _FORM, clamps=True), 0.0)
        self.setting(":TRIGger:A:TYPe", "trigger mode", Keywords("EDGe", "LOGIc", "PULSe"), "EDG")
        self.setting(":TRIGger:A:EDGE:SOUrce", "trigger source", Keywords(*_CHANNELS, "LINE"), "CH1")
        self.setting(":TRIGger:A:EDGE:SLOpe", "slope", Keywords("RISe", "FALL", "EITher"), "RIS")
        couplings = Keywords("AC", "DC", "HFRej", "LFRej", "NOISErej")
        self.setting(":TRIGger:A:EDGE:COUPling", "trigger coupling", couplings, "DC")
        self.setting(":TRIGger:A:LEVel:CH#", "level", Number(-100, 100, _FORM, clamps=True), 0.0)
        self.on(":TRIGger:A:LEVel", self._set_level)
        self.on(":TRIGger:A:LEVel?", lambda: format(self.trigger_level_V(), _FORM))
        self.setting(":TRIGger:A:HOLDoff:TIMe", "holdoff", Number(20e-9, 8, _FORM, clamps=True), 20e-9)
        self.setting(":TRIGger:A:MODe", "sweep", Keywords("AUTO", "NORMal"), "AUTO")
        self.on(":TRIGger", self._force)
        self.on(":TRIGger:STATE?", self._trigger_state)
        self.setting(":ACQuire:MODe", "type", Keywords("SAMple", "PEAKdetect", "HIRes", "AVErage"), "SAM")
        self.setting(":ACQuire:NUMAVg", "averages", Number(2, 512, "d", clamps=True), 16)
        self.setting(
            ":ACQuire:STOPAfter", "stop after", Keywords("RUNSTop", "SEQuence"), "RUNST", self._go_on
        )
        self.on(":ACQuire:STATE", self._set_running)
        self.on(":ACQuire:STATE?", lambda: SWITCH.show(not self.seems_stopped()))
        self.on(":BUSY?", lambda: SWITCH.show(self.operation_is_pending()))

    def _define_transfer(self) -> None:
        self.setting(":DATa:SOUrce", "source", Keywords(*_CHANNELS), "CH1")
        self.setting(":DATa:STARt", "start", Number(1, 1e9, "d", clamps=True), 1)
        self.setting(":DATa:STOP", "stop", Number(1, 1e9, "d", clamps=True), 10_000)
        for pattern in (":DATa:WIDth", ":WFMOutpre:BYT_Nr"):
            self.setting(pattern, "width", Number(1, 2, "d"), 1)
        self.setting(":WFMOutpre:ENCdg", "encoding", Keywords("ASCii", "BINary"), "BIN")
        self.setting(":WFMOutpre:BN_Fmt", "signedness", Keywords("RI", "RP"), "RI")
        self.setting(":WFMOutpre:BYT_Or", "order", Keywords("MSB", "LSB"), "MSB")
        names = Keywords("RIBinary", "RPBinary", "SRIbinary", "SRPbinary", "ASCIi")
        self.on(
            ":DATa:ENCdg",
            lambda text: self.state.update(zip(_ENCODING_PARTS, _ENCODINGS[names.parse(text)], strict=True)),
        )
        self.on(":DATa:ENCdg?", lambda: self.show(names, self._encoding()))
        for field in _FIELDS:
            self.on(f":WFMOutpre:{field}?", partial(self._field, field))
        self.on(":WFMOutpre?", self._preamble)
        self.on(":CURVe?", self._curve)

    def power_on(self) -> None:
        self._reported_errors = 0
        super().power_on()

    def show(self, kind: ParameterType, value: Any) -> str:
        if isinstance(kind, Keywords) and self.state["verbose"]:
            return kind.long_form(value).upper()
        return kind.show(value)

    def labelled(self, header: str, answer: bytes) -> bytes:
        if header.startswith("*") or not self.state["headers"]:
            return answer
        return header.upper().encode() + (b":" if header == ":WFMOutpre" else b" ") + answer

    def take_standard_events(self) -> int:
        """This also releases the texts of those events to ALLEv?."""
        self._reported_errors = len(self.errors)
        return super().take_standard_events()

    def operation_is_pending(self) -> bool:
        self.seems_stopped()
        return self.running == "single"

    def finish_operations(self) -> None:
        if self.running == "single":
            self.occupy(max(self.trigger_s - self.device_time_s(), 0.0) + 1e-6)

    def probe_factor(self, channel: int) -> float:
        return 1 / self.state["gain", channel]

    def trigger_level_V(self) -> float:
        return self.state.get(("level", self._trigger_channel()), 0.0)

    def grid(self) -> Grid:
        state, points = self.state, self.state["length"]
        # At the highest rate the record is longer than the screen.
        interval_s = max(10 * state["time scale"] / points, 1 / self.fastest_Hz)
        before = 0.5 if state["delayed"] else state["trigger percent"] / 100
        start_s = (state["delay"] if state["delayed"] else 0.0) - before * points * interval_s
        return Grid(self.source, start_s, interval_s, points)

    def origin(self, start_s: float, interval_s: float) -> tuple[float, int]:
        """XZERO and PT_OFF, for a first sample at this time."""
        return start_s, 0

    def _trigger_channel(self) -> int:
        source = self.state["trigger source"]
        return int(source[-1]) if source in _CHANNELS else 0

    def _set_level(self, text: str) -> None:
        self.state["level", self._trigger_channel()] = Number(-100, 100, clamps=True).parse(text)

    def _set_length(self, text: str) -> None:
        self.state["length"] = 10 ** round(math.log10(Number(1e3, 1e7, clamps=True).parse(text)))

    def _force(self, text: str) -> None:
        Keywords("FORCe").parse(text)
        self.take_due_shot(forced=True)

    def _set_running(self, text: str) -> None:
        if SWITCH.parse({"RUN": "1", "STOP": "0"}.get(text.upper(), text)):
            self.start("single" if self.state["stop after"] == "SEQ" else "run")
        else:
            self.stop()

    def _go_on(self) -> None:
        if self.running:
            self._set_running("RUN")

    def _trigger_state(self) -> str:
        is_auto = (self.running, self.state["sweep"]) == ("run", "AUTO")
        state = "SAV" if self.seems_stopped() else "AUTO" if is_auto else "REA"
        return self.show(Keywords("SAVe", "AUTO", "REAdy"), state)

    def _report_events(self, most: int) -> str:
        count = min(self._reported_errors, len(self.errors), most)
        self._reported_errors -= count
        if events := [self.errors.popleft() for _ in range(count)]:
            return ",".join(f'{abs(event.code)},"{event.text}; "' for event in events)
        if self.errors:
            return '1,"No events to report - new events pending *ESR?"'
        return '0,"No events to report - queue empty"'

    def _measurement(self) -> str:
        value = self.measure(_MEASUREMENTS[self.state["measurement"]], int(self.state["measured"][-1]))
        return "9.9E37" if value == NO_MEASUREMENT else format(value, _FORM)

    def _encoding(self) -> str:
        parts = tuple(self.state[name] for name in _ENCODING_PARTS)
        return next((name for name, each in _ENCODINGS.items() if each == parts), "ASCI")

    def _transferred(self) -> tuple[Grid, range]:
        """DATa:STOP does not follow the record length."""
        if not self.state["shown", self.source]:
            raise ScpiError(2244, "Source waveform is not active")
        self.seems_stopped()
        grid = self.grid()
        first, last = sorted(min(self.state[end], grid.points) for end in ("start", "stop"))
        return grid, range(first - 1, last)

    def _scales(self) -> tuple[float, float, float]:
        """YMULT, YOFF and YZERO."""
        state, channel, finer = self.state, self.source, 256 ** (self.state["width"] - 1)
        unsigned = 128 if (state["encoding"], state["signedness"]) == ("BIN", "RP") else 0
        zero_code = _CODES_PER_DIVISION * state["position", channel] + unsigned
        return (
            state["scale", channel] / _CODES_PER_DIVISION / finer,
            zero_code * finer,
            state["offset", channel],
        )

    def _field(self, name: str) -> str:
        if name in ("XUNit", "YUNit", "PT_Fmt"):
            return {"XUNit": '"s"', "YUNit": '"V"', "PT_Fmt": "Y"}[name]
        grid, samples = self._transferred()
        if name == "WFId":
            coupling = self.state["coupling", grid.channel]
            return f'"Ch{grid.channel}, {coupling} coupling, {grid.points} points, Sample mode"'
        zero_s, offset = self.origin(grid.start_s + samples.start * grid.interval_s, grid.interval_s)
        values = dict(zip(("YMUlt", "YOFf", "YZEro"), self._scales(), strict=True))
        value = (values | {"NR_Pt": len(samples), "XINcr": grid.interval_s, "XZEro": zero_s}).get(
            name, offset
        )
        return str(value) if name in ("NR_Pt", "PT_Off") else format(value, ".8E")

    def _preamble(self) -> str:
        state = self.state
        fields = {"BYT_NR": state["width"], "BIT_NR": 8 * state["width"]}
        fields |= {"ENCDG": "BINARY" if state["encoding"] == "BIN" else "ASCII"}
        fields |= {"BN_FMT": state["signedness"], "BYT_OR": state["order"]}
        if state["shown", self.source]:
            fields |= {name.upper(): self._field(name) for name in _FIELDS}
        return ";".join(
            f"{name} {value}" if state["headers"] else str(value) for name, value in fields.items()
        )

    def _curve(self) -> bytes | str:
        state, (grid, samples) = self.state, self._transferred()
        channel, width = grid.channel, state["width"]
        divisions = (self.recorded(grid)[samples.start : samples.stop] - state["offset", channel]) / state[
            "scale", channel
        ]
        codes = np.clip(np.rint(_CODES_PER_DIVISION * (divisions + state["position", channel])), -128, 127)
        if state["encoding"] == "ASC":
            return ",".join(map(str, (codes * 256 ** (width - 1)).astype(int)))
        is_signed = state["signedness"] == "RI"
        dtype = f"{'>' if state['order'] == 'MSB' else '<'}{'i' if is_signed else 'u'}{width}"
        return self.block(((codes + (0 if is_signed else 128)) * 256 ** (width - 1)).astype(dtype).tobytes())


class SeriesMsoEmulator(TektronixEmulator):
    """An MSO44. The trigger's place is in PT_OFF, and XZERO is the part of a sample that each shot adds."""

    identity = "TEKTRONIX,MSO44,C019654,CF:91.1CT FV:2.0.3.950"
    fastest_Hz = 6.25e9
    _sample_part = 0.0

    def define_model(self) -> None:
        self.setting(":SELect:CH#", "shown", SWITCH, False)
        self.setting(":DISplay:GLObal:CH#:STATE", "shown", SWITCH, False)
        self.setting(":CH#:PROBEFunc:EXTAtten", "gain", Number(1e-3, 1e3, _FORM), 1.0)

    def take_due_shot(self, forced: bool = False) -> bool:
        if self.running:
            self._sample_part = self.rng.random()
        return super().take_due_shot(forced)

    def grid(self) -> Grid:
        grid = super().grid()
        return grid._replace(
            start_s=(round(grid.start_s / grid.interval_s) + self._sample_part) * grid.interval_s
        )

    def origin(self, start_s: float, interval_s: float) -> tuple[float, int]:
        return self._sample_part * interval_s, round(self._sample_part - start_s / interval_s)
