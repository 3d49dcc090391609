"""An SDS1204X-E on LAN: Siglent's older command set, whose replies have a header and a unit."""

from functools import partial

from ._scope import Stepped
from ._scpi import Handler
from ._scpi_grammar import SWITCH, Keywords, Number, ParameterType, ScpiError
from ._siglent import INPUTS, MEASUREMENTS, SiglentEmulator

__all__: list[str] = []

_FORM = ".2E"
_LONG_NAMES = {
    "CHDR": "COMM_HEADER",
    "TRA": "TRACE",
    "VDIV": "VOLT_DIV",
    "OFST": "OFFSET",
    "CPL": "COUPLING",
    "ATTN": "ATTENUATION",
    "INVS": "INVERTSET",
    "BWL": "BANDWIDTH_LIMIT",
    "TDIV": "TIME_DIV",
    "TRDL": "TRIG_DELAY",
    "MSIZ": "MEMORY_SIZE",
    "TRSE": "TRIG_SELECT",
    "TRSL": "TRIG_SLOPE",
    "TRLV": "TRIG_LEVEL",
    "TRCP": "TRIG_COUPLING",
    "TRMD": "TRIG_MODE",
    "ARM": "ARM_ACQUISITION",
    "SAST": "SAMPLE_STATUS",
    "SARA": "SAMPLE_RATE",
    "SANU": "SAMPLE_NUM",
    "WFSU": "WAVEFORM_SETUP",
    "WF": "WAVEFORM",
    "PAVA": "PARAMETER_VALUE",
}
_SHORT_NAMES = {long: short for short, long in _LONG_NAMES.items()}
_UNITS = {"VDIV": "V", "OFST": "V", "TRLV": "V", "TDIV": "S", "TRDL": "S", "SARA": "Sa/s", "SANU": "pts"}
_ON_OR_OFF = {False: "OFF", True: "ON"}


class SiglentXeEmulator(SiglentEmulator):
    """It has no error queue. A command that it cannot use shows in *ESR? and CMR? alone."""

    identity = "Siglent Technologies,SDS1204X-E,SDS1EBAC0L0098,7.6.1.15"
    has_error_query = False
    divisions = 14
    codes_per_division = 25
    fastest_Hz = 1e9

    def define(self) -> None:
        self.setting(":CHDR", "headers", Keywords("OFF", "SHORT", "LONG"), "SHORT", survives_reset=True)
        self.setting(":C#:TRA", "shown", SWITCH, False)
        self.setting(":C#:VDIV", "scale", Number(5e-4, 1e4, _FORM, clamps=True), 1.0)
        self.setting(":C#:OFST", "offset", Number(-400, 400, _FORM, clamps=True), 0.0)
        self.setting(":C#:CPL", "coupling", Keywords("A1M", "D1M", "GND"), "D1M")
        self.setting(":C#:ATTN", "probe", Number(0.1, 10_000, "g"), 1.0)
        self.setting(":C#:INVS", "inverted", SWITCH, False)
        self.setting(":C#:UNIT", "unit", Keywords("V", "A"), "V")
        self.on(":BWL", self._limit_bandwidth)
        self.on(":BWL?", lambda: ",".join(f"{name},{_ON_OR_OFF[name in self._limited]}" for name in INPUTS))
        self.setting(":TDIV", "time scale", Stepped(1e-9, 100, _FORM, clamps=True), 1e-6)
        self.setting(":TRDL", "delay", Number(-5000, 5000, _FORM, clamps=True), 0.0)
        self.on(":MSIZ", self.set_depth)
        self.on(":MSIZ?", lambda: self.depth()[0])
        self.on(":SARA?", lambda: format(self.rate_Hz(), _FORM))
        self.on(":SANU?", lambda channel="C1": format(self.grid().points, _FORM))
        self.on(":TRSE", self._select_trigger)
        self.on(":TRSE?", lambda: f"{self.state['trigger mode']},SR,{self.state['trigger source']},HT,OFF")
        self.setting(":C#:TRSL", "slope", Keywords("POS", "NEG", "WINDOW"), "POS")
        self.setting(":C#:TRLV", "level", Number(-400, 400, _FORM, clamps=True), 0.0)
        self.setting(":C#:TRCP", "trigger coupling", Keywords("AC", "DC", "HFREJ", "LFREJ"), "DC")
        self.setting(":TRMD", "sweep", Keywords("AUTO", "NORM", "SINGLE", "STOP"), "AUTO", self.follow_sweep)
        self.on(":TRMD?", lambda: "STOP" if self.seems_stopped() else self.state["sweep"])
        self.on(":ARM", partial(self._set_sweep, "SINGLE"))
        self.on(":STOP", partial(self._set_sweep, "STOP"))
        self.on(":FRTR", self.bus_trigger)
        self.on(":SAST?", self.trigger_status)
        self.on(":INR?", self.take_new_shot_flag)
        self.on(":CMR?", self._take_command_error)
        self.on(":WFSU", self._set_transfer)
        self.on(":WFSU?", lambda: ",".join(f"{name},{value}" for name, value in self._transfer.items()))
        self.on(":C#:WF?", self._waveform)
        self.on(":C#:PAVA?", self._measurement)

    def on(self, pattern: str, handler: Handler) -> None:
        path, _, name = pattern.removesuffix("?").rpartition(":")
        super().on(pattern, handler)
        if name in _LONG_NAMES:
            super().on(f"{path}:{_LONG_NAMES[name]}{'?' if pattern.endswith('?') else ''}", handler)

    def reset(self) -> None:
        super().reset()
        self.state |= {"source": "C1", "trigger mode": "EDGE", "trigger source": "C1"}
        self._limited: set[str] = set()
        self._transfer = {"SP": 1, "NP": 0, "FP": 0}

    def show(self, kind: ParameterType, value: object) -> str:
        return _ON_OR_OFF[bool(value)] if kind is SWITCH else kind.show(value)

    def labelled(self, header: str, answer: bytes) -> bytes:
        if header.startswith("*") or self.state["headers"] == "OFF":
            return answer
        path, _, name = header.rpartition(":")
        name = _SHORT_NAMES.get(name, name)
        shown = _LONG_NAMES.get(name, name) if self.state["headers"] == "LONG" else name
        return f"{path}:{shown} ".lstrip(":").encode() + answer + _UNITS.get(name, "").encode()

    def depths(self) -> dict[str, int]:
        if self.shares_converter():
            return {"7K": 7_000, "70K": 70_000, "700K": 700_000, "7M": 7_000_000}
        return {"14K": 14_000, "140K": 140_000, "1.4M": 1_400_000, "14M": 14_000_000}

    def trigger_level_V(self) -> float:
        source = self.state["trigger source"]
        return self.state["level", int(source[-1])] if source in INPUTS else 0.0

    def _set_sweep(self, sweep: str) -> None:
        self.state["sweep"] = sweep
        self.follow_sweep()

    def _limit_bandwidth(self, *pairs: str) -> None:
        for name, text in zip(map(Keywords(*INPUTS).parse, pairs[::2]), pairs[1::2], strict=False):
            self._limited = self._limited | {name} if SWITCH.parse(text) else self._limited - {name}

    def _select_trigger(self, mode: str, keyword: str, source: str, *holdoff: str) -> None:
        Keywords("SR").parse(keyword)
        self.state["trigger mode"] = Keywords("EDGE", "SLEW", "GLIT", "INTV", "RUNT").parse(mode)
        self.state["trigger source"] = Keywords(*INPUTS, "LINE").parse(source)

    def _take_command_error(self) -> str:
        """1 stands for an unrecognised header."""
        codes = {error.code for error in self.errors}
        self.errors.clear()
        return str(int(-113 in codes))

    def _set_transfer(self, *pairs: str) -> None:
        for name, text in zip(pairs[::2], pairs[1::2], strict=False):
            self._transfer[Keywords("SP", "NP", "FP").parse(name)] = int(Number(0, 1e9, "d").parse(text))

    def _measurement(self, channel: int, name: str) -> str:
        name = Keywords(*MEASUREMENTS).parse(name)
        unit = "" if self.state["headers"] == "OFF" else "V"
        return f"{name},{self.measure(MEASUREMENTS[name], channel):.6E}{unit}"

    def _waveform(self, channel: int, part: str = "ALL") -> bytes:
        state, part, data = self.state, Keywords("DAT2", "DESC", "ALL").parse(part), b""
        if not state["shown", channel]:
            raise ScpiError(-221)
        if part != "DAT2":
            step_V = state["scale", channel] / self.codes_per_division
            fields = {
                156: ("f", step_V),
                160: ("f", state["offset", channel]),
                180: ("d", self.grid().start_s),
            }
            data = self.descriptor(channel, fields)
        if part != "DESC":
            data += (
                self.codes(channel, *(self._transfer[key] for key in ("FP", "SP", "NP")))
                .astype("i1")
                .tobytes()
            )
        return b"ALL," + self.block(data, 9) + b"\n"
