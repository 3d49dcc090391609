"""An SDS814X HD on LAN: Siglent's newer command set, and 12 bits."""

from typing import Any

from ._scope import Stepped
from ._scpi_grammar import SWITCH, TEXT, Keywords, Number, ParameterType, ScpiError, Switch
from ._siglent import INPUTS, MEASUREMENTS, SiglentEmulator

__all__: list[str] = []

_FORM = ".2E"
_MOST_PER_READ = 5_000_000
_PROBE = Number(1e-6, 1e6, _FORM)


class SiglentHdEmulator(SiglentEmulator):
    identity = "Siglent Technologies,SDS814X HD,SDS08A0Q809209,3.8.12.1.1.3.8"
    no_error = '0,"No error"'
    divisions = 10
    codes_per_division = 30
    fastest_Hz = 2e9

    def define(self) -> None:
        self.setting(":CHANnel#:SWITch", "shown", SWITCH, False)
        self.setting(":CHANnel#:VISible", "visible", SWITCH, True)
        self.setting(":CHANnel#:SCALe", "scale", Number(5e-4, 1e4, _FORM, clamps=True), 1.0)
        self.setting(":CHANnel#:OFFSet", "offset", Number(-400, 400, _FORM, clamps=True), 0.0)
        self.setting(":CHANnel#:COUPling", "coupling", Keywords("DC", "AC", "GND"), "DC")
        self.setting(":CHANnel#:BWLimit", "limited", Keywords("FULL", "20M"), "FULL")
        self.setting(":CHANnel#:INVert", "inverted", SWITCH, False)
        self.setting(":CHANnel#:UNIT", "unit", Keywords("V", "A"), "V")
        self.setting(":CHANnel#:LABel:TEXT", "label", TEXT, "")
        self.setting(":CHANnel#:PROBe", "probe", _PROBE, 1.0)
        self.on(":CHANnel#:PROBe", self._set_probe)
        self.setting(":TIMebase:SCALe", "time scale", Stepped(1e-9, 1000, _FORM, clamps=True), 1e-6)
        self.setting(":TIMebase:DELay", "delay", Number(-5000, 5000, ".6E", clamps=True), 0.0)
        self.setting(":ACQuire:TYPE", "type", Keywords("NORMal", "PEAK"), "NORM")
        self.setting(":ACQuire:MODE", "plot", Keywords("YT", "XY", "ROLL"), "YT")
        self.setting(":ACQuire:AMODe", "capture rate", Keywords("FAST", "SLOW"), "FAST")
        self.setting(":ACQuire:INTerpolation", "interpolated", SWITCH, True)
        self.on(":ACQuire:MDEPth", self.set_depth)
        self.on(":ACQuire:MDEPth?", lambda: self.depth()[0])
        self.on(":ACQuire:SRATe?", lambda: format(self.rate_Hz(), _FORM))
        self.on(":ACQuire:POINts?", lambda: format(self.grid().points, _FORM))
        self._define_trigger()
        self.setting(":WAVeform:SOURce", "source", Keywords(*INPUTS), "C1")
        self.setting(":WAVeform:WIDTh", "width", Keywords("BYTE", "WORD"), "BYTE")
        self.setting(":WAVeform:STARt", "start", Number(0, 1e9, "d"), 0)
        self.setting(":WAVeform:INTerval", "step", Number(1, 1e9, "d"), 1)
        self.setting(":WAVeform:POINt", "count", Number(0, 1e9, "d"), 0)
        self.on(":WAVeform:MAXPoint?", lambda: str(_MOST_PER_READ))
        self.on(":WAVeform:PREamble?", self._preamble)
        self.on(":WAVeform:DATA?", self._data)
        self.setting(":MEASure", "measures", SWITCH, False)
        self.setting(":MEASure:MODE", "measure mode", Keywords("SIMPle", "ADVanced"), "SIMP")
        self.setting(":MEASure:SIMPle:SOURce", "measured", Keywords(*INPUTS), "C1")
        self.on(":MEASure:SIMPle:ITEM", self._show_measurement)
        self.on(":MEASure:SIMPle:VALue?", self._measurement)

    def _define_trigger(self) -> None:
        edge = ":TRIGger:EDGE"
        self.setting(":TRIGger:TYPE", "trigger mode", Keywords("EDGE", "PULSE", "SLOPe", "RUNT"), "EDGE")
        sources = Keywords(*INPUTS, "EX", "EX5", "LINE")
        self.setting(f"{edge}:SOURce", "trigger source", sources, "C1", self._check_trigger_source)
        self.setting(f"{edge}:SLOPe", "slope", Keywords("RISing", "FALLing", "ALTernate"), "RIS")
        self.setting(f"{edge}:LEVel", "trigger level", Number(-400, 400, _FORM, clamps=True), 0.0)
        self.setting(
            f"{edge}:COUPling", "trigger coupling", Keywords("DC", "AC", "LFREJect", "HFREJect"), "DC"
        )
        self.setting(f"{edge}:NREJect", "rejects noise", SWITCH, False)
        self.setting(f"{edge}:HOLDoff", "holdoff", Keywords("OFF", "EVENts", "TIME"), "OFF")
        self.setting(f"{edge}:HLDTime", "holdoff time", Number(8e-9, 30, _FORM), 8e-9)
        self.setting(f"{edge}:HLDEVent", "holdoff events", Number(1, 1e8, "d"), 1)
        self.setting(":TRIGger:MODE", "sweep", Keywords("AUTO", "NORMal", "SINGle"), "AUTO")
        self.on(":TRIGger:MODE", self._set_sweep)
        self.on(":TRIGger:RUN", self.follow_sweep)
        self.on(":TRIGger:STOP", self.stop)
        self.on(":TRIGger:STATus?", self.trigger_status)
        self.on(":INR?", self.take_new_shot_flag)

    def show(self, kind: ParameterType, value: Any) -> str:
        if isinstance(kind, Switch):
            return "ON" if value else "OFF"
        return kind.long_form(value) if isinstance(kind, Keywords) else kind.show(value)

    def depths(self) -> dict[str, int]:
        largest = {"25M": 25_000_000} if self.shares_converter() else {"50M": 50_000_000}
        return {"10k": 10_000, "100k": 100_000, "1M": 1_000_000, "10M": 10_000_000} | largest

    def _set_probe(self, channel: int, keyword: str, factor: str = "1") -> None:
        Keywords("VALue", "DEFault").parse(keyword)
        self.state["probe", channel] = _PROBE.parse(factor)

    def _check_trigger_source(self) -> None:
        """An input that is off or absent becomes the mains, without an error."""
        source = self.state["trigger source"]
        if source not in INPUTS or not self.state["shown", int(source[-1])]:
            self.state["trigger source"] = "LINE"

    def _set_sweep(self, text: str) -> None:
        if text.upper() == "FTRIG":
            self.take_due_shot(forced=True)
        else:
            self.state["sweep"] = Keywords("AUTO", "NORMal", "SINGle").parse(text)
            self.follow_sweep()

    def _show_measurement(self, name: str, shown: str) -> None:
        self.state["shows", Keywords(*MEASUREMENTS).parse(name)] = SWITCH.parse(shown)

    def _measurement(self, name: str) -> str:
        what = MEASUREMENTS[Keywords(*MEASUREMENTS).parse(name)]
        return format(self.measure(what, int(self.state["measured"][-1])), ".3E")

    def _preamble(self) -> bytes:
        """Its count and interval ignore :INTerval, and its codes per division ignore :WIDTh."""
        state, channel = self.state, self.source
        fields = {
            32: ("h", int(state["width"] == "WORD")),
            132: ("i", state["start"]),
            136: ("i", state["step"]),
            156: ("f", state["scale", channel] / state["probe", channel]),
            160: ("f", state["offset", channel] / state["probe", channel]),
            164: ("f", 256 * self.codes_per_division),
            172: ("h", 16),
            180: ("d", state["delay"]),
        }
        descriptor = self.descriptor(channel, fields)
        return b"#9%09d" % len(descriptor) + descriptor

    def _data(self) -> bytes:
        state, is_word = self.state, self.state["width"] == "WORD"
        if not state["shown", self.source]:
            raise ScpiError(-221)
        count = min(state["count"] or _MOST_PER_READ, _MOST_PER_READ)
        codes = self.codes(self.source, state["start"], state["step"], count, 16 if is_word else 1)
        data = (16 * codes).astype("<i2") if is_word else codes.astype("i1")
        return self.block(data.tobytes()) + b"\n"
