"""The 34401A on RS-232 or GPIB, and the 34461A on LAN."""

from functools import partial

from ._meter import KEYWORDS, OVERLOAD, RANGES, MeterEmulator
from ._scpi_grammar import SWITCH, TEXT, Keywords, Number, ScpiError

__all__: list[str] = []

_RESOLUTION_OF_RANGE = {0.02: 1e-4, 0.2: 1e-5, 1.0: 3e-6, 10.0: 1e-6, 100.0: 3e-7}
"""By the integration in mains cycles."""
_OVERLOAD_BITS = {"VOLT": 1, "CURR": 2, "RES": 512, "FRES": 512}


class _MainsCycles(Number):
    def parse(self, text: str) -> float:
        wanted = super().parse(text)
        return next(each for each in _RESOLUTION_OF_RANGE if each >= wanted)


class _Keysight344xxEmulator(MeterEmulator):
    default_nplc = 10.0
    nplc_kind = _MainsCycles(0.02, 100)
    dc_suffix = ""

    def define(self) -> None:
        super().define()
        self.on(":ROUTe:TERMinals?", lambda: "FRON" if self.on_front else "REAR")
        self.setting(":DISPlay[:WINDow][:STATe]", "display", SWITCH, True)
        self.setting(":DISPlay[:WINDow]:TEXT[:DATA]", "text", TEXT, "")
        self.on(":DISPlay[:WINDow]:TEXT:CLEar", lambda: self.state.update(text=""))
        self.on(":DATA:POINts?", lambda: self.integer(len(self.memory)))
        self.on(":CONFigure?", self._configuration)

    def define_function(self, function: str, sense: str) -> None:
        super().define_function(function, sense)
        if function in RANGES:
            self.on(f"{sense}:RESolution", partial(self._set_resolution, function))
            self.on(f"{sense}:RESolution?", partial(self._resolution, function))

    def define_autozero(self, pattern: str) -> None:
        """ONCE takes one zero reading, and leaves it off."""
        self.setting(pattern, "autozero", SWITCH, True)
        self.on(
            pattern, lambda text: self.state.update(autozero=text.upper() != "ONCE" and SWITCH.parse(text))
        )

    def configure(self, function: str, size: str = "DEF", resolution: str = "DEF") -> None:
        super().configure(function, size, resolution)
        if function in RANGES:
            self._set_resolution(function, resolution)

    def convert(self, channel: int) -> float:
        value = super().convert(channel)
        if value == OVERLOAD:
            self.questionable.events |= _OVERLOAD_BITS.get(self.function, 0)
        return value

    def _resolution(self, function: str) -> str:
        share = _RESOLUTION_OF_RANGE[self.state.get(f"{function} nplc", self.default_nplc)]
        return f"{share * self.state[f'{function} range']:+.8E}"

    def _set_resolution(self, function: str, text: str) -> None:
        """It selects the shortest integration that is fine enough."""
        nplc, size = self.default_nplc, self.state[f"{function} range"]
        if not text.upper().startswith("DEF"):
            share = 1.001 * Number(3e-7 * size, 1e-4 * size, clamps=True).parse(text) / size
            nplc = next(cycles for cycles, each in _RESOLUTION_OF_RANGE.items() if each <= share)
        self.state[f"{function} nplc"] = nplc

    def _configuration(self) -> str:
        function = self.function
        if function not in RANGES:
            return f'"{function}"'
        return f'"{function} {self.state[f"{function} range"]:+.8E},{self._resolution(function)}"'


class Keysight34401aEmulator(_Keysight344xxEmulator):
    """On RS-232 unless the rig file says `interface = "gpib"`."""

    identity = "HEWLETT-PACKARD,34401A,0,5-1-1"
    reply_end = b"\r\n"
    is_serial = True
    byte_time_s = 11 / 9600
    functions = tuple(function for function in KEYWORDS if function != "TEMP")

    def define(self) -> None:
        super().define()
        self._on_gpib = self.options.get("interface") == "gpib"
        if self._on_gpib:
            vars(self).update(reply_end=b"\n", is_serial=False, byte_time_s=0.0)
        self.on(":SYSTem:REMote", lambda: self._set_remote(True))
        self.on(":SYSTem:RWLock", lambda: self._set_remote(True))
        self.define_autozero("[:SENSe]:ZERO:AUTO")
        self.setting("[:SENSe]:DETector:BANDwidth", "bandwidth", Number(3, 200), 20.0)
        self.setting(":INPut:IMPedance:AUTO", "high impedance", SWITCH, False)
        self.on(":SYSTem:LOCal", lambda: self._set_remote(False))

    def power_on(self) -> None:
        super().power_on()
        self._remote = self._on_gpib

    def read(self) -> str:
        if not self._remote:
            raise ScpiError(550, "Command not allowed in local")
        return super().read()

    def _set_remote(self, remote: bool) -> None:
        if self._on_gpib:
            raise ScpiError(514, "Command allowed only with RS-232")
        self._remote = remote


class Keysight34461aEmulator(_Keysight344xxEmulator):
    """Its identity follows the maker's pattern; no real one was available."""

    identity = "Keysight Technologies,34461A,MY00000001,A.02.17-02.40-02.17-00.52-04-01"

    def define(self) -> None:
        super().define()
        self.on("*OPT?", lambda: "0,0,0")
        self.on(":SYSTem:LICense:CATalog?", lambda: '""')
        for function in ("VOLT", "CURR", "RES", "FRES"):
            self.define_autozero(f"[:SENSe]:{KEYWORDS[function]}:ZERO:AUTO")
        self.setting("[:SENSe]:VOLTage[:DC]:IMPedance:AUTO", "high impedance", SWITCH, False)
        self.setting(":TRIGger:SLOPe", "slope", Keywords("POSitive", "NEGative"), "NEG")
        # A real 34461A may lack the sample timer, but QCoDeS asks every model for it.
        self.setting(":SAMPle:TIMer", "sample timer", Number(1e-3, 3600), 1.0)
        self.on("[:SENSe]:FRESistance:OCOMpensated", self._not_available)

    def _not_available(self, text: str) -> None:
        raise ScpiError(-203, "Command protected")
