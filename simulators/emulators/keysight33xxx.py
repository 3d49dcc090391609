"""The 33511B (one channel, 20 MHz, arbitrary traces at up to 160 MSa/s) and the 33220A, on LAN."""

import re
from functools import partial

from ..world import Drive
from ._generator import FORM, GeneratorEmulator
from ._scpi_grammar import Keywords, Number, ScpiError

__all__: list[str] = []

_NAME = re.compile(r"[A-Za-z]\w{0,11}", re.ASCII)


class Keysight33500bEmulator(GeneratorEmulator):
    identity = "Agilent Technologies,33511B,MY52301259,3.03-1.19-2.00-52-00"
    shapes = Keywords("SINusoid", "SQUare", "TRIangle", "RAMP", "PULSe", "PRBS", "NOISe", "ARBitrary", "DC")
    max_cycles = 100_000_000
    longest_period_s = 8000.0
    narrowest_pulse_s = 16e-9
    short_period_code = -221
    triggers = Keywords("IMMediate", "EXTernal", "TIMer", "BUS")
    numbered = "#"

    def define(self) -> None:
        super().define()
        source = self.source
        self.define_pulse_period(f"{source}:FUNCtion:PULSe:PERiod")
        self.setting(f"{source}:FUNCtion:ARBitrary:SRATe", "rate", Number(1e-6, 160e6, FORM), 40e3)
        self.setting(
            f"{source}:FUNCtion:ARBitrary:FILTer", "filter", Keywords("NORMal", "STEP", "OFF"), "STEP"
        )
        self.setting(f"{source}:FUNCtion:ARBitrary:ADVance", "advance", Keywords("TRIGger", "SRATe"), "SRAT")
        self.setting(f"{source}:FREQuency:MODE", "sweep", Keywords("CW", "LIST", "SWEep", "FIXed"), "CW")
        self.on(f"{source}:PHASe:SYNChronize", lambda: None)
        self.setting(":TRIGger#:COUNt", "trigger count", Number(1, 1e6, FORM), 1.0)
        self.setting(":TRIGger#:DELay", "trigger delay", Number(0, 1000, FORM), 0.0)
        self.setting(":TRIGger#:TIMer", "trigger timer", Number(1e-6, 8000, FORM), 1.0)
        self.on("*OPT?", lambda: '"0"')
        self.on(f"{source}:FUNCtion:ARBitrary", self._select)
        self.on(f"{source}:FUNCtion:ARBitrary?", lambda: f'"{self._selected}"')
        self.on(f"{source}:DATA:VOLatile:CLEar", self._forget)
        self.on(f"{source}:DATA:ARBitrary", partial(self._store, 1))
        self.on(f"{source}:DATA:ARBitrary:DAC", partial(self._store, 32767))

    def power_on(self) -> None:
        self._traces: dict[str, tuple[float, ...]] = {}
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self._selected = ""

    def packet_s(self) -> float:
        if self.state["shape"] != "ARB":
            return super().packet_s()
        return self.state["cycles"] * len(self._traces.get(self._selected, ())) / self.state["rate"]

    def packet(self, amplitude_Vpp: float) -> Drive | None:
        state = self.state
        if state["shape"] == "ARB" and self._selected and self.bursts() and self.packet_s() < 1e-4:
            trace = tuple(amplitude_Vpp / 2 * value for value in self._traces[self._selected])
            return Drive(trace * round(state["cycles"]), state["rate"])
        return super().packet(amplitude_Vpp)

    def _forget(self) -> None:
        self._traces.clear()
        self._selected = ""

    def _store(self, full_scale: int, name: str, *texts: str) -> None:
        if not _NAME.fullmatch(name):
            raise ScpiError(-224)
        if name.upper() in self._traces:
            raise ScpiError(786, "Specified arb waveform already exists")
        if not 8 <= len(texts) <= 65_536:
            raise ScpiError(-222)
        level = Number(-full_scale, full_scale)
        self._traces[name.upper()] = tuple(level.parse(text) / full_scale for text in texts)

    def _select(self, name: str) -> None:
        name = name.strip("\"'").upper()
        if name not in self._traces:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self._selected = name


class Keysight33220aEmulator(GeneratorEmulator):
    # Its counted sine bursts are assumed to end at 6 MHz, as the 33500B's do.
    identity = "Agilent Technologies,33220A,MY44047452,2.07-2.06-22-2"
    shapes = Keywords("SINusoid", "SQUare", "RAMP", "PULSe", "NOISe", "DC", "USER")
    max_cycles = 50_000
    longest_period_s = 500.0
    narrowest_pulse_s = 20e-9
    short_period_code = -222
    triggers = Keywords("IMMediate", "EXTernal", "BUS")
    numbered = ""

    def define(self) -> None:
        super().define()
        self.define_pulse_period(f"{self.source}:PULSe:PERiod")
        states = Keywords("LOCal", "REMote", "RWLock")
        self.setting(":SYSTem:COMMunicate:RLSTate", "remote", states, "LOC", survives_reset=True)
