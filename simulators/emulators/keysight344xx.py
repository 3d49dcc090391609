"""The 34401A on RS-232 or GPIB, and the 34461A on LAN."""

from ._meter import MeterEmulator
from ._scpi_grammar import Number, ScpiError

__all__: list[str] = []

_CYCLES = (0.02, 0.2, 1.0, 10.0, 100.0)


class _MainsCycles(Number):
    def parse(self, text: str) -> float:
        wanted = super().parse(text)
        return next(each for each in _CYCLES if each >= wanted)


class _Keysight344xxEmulator(MeterEmulator):
    default_nplc = 10.0
    nplc_kind = _MainsCycles(0.02, 100)
    volts_name = "VOLT"

    def define(self) -> None:
        super().define()
        self.on(":ROUTe:TERMinals?", lambda: "FRON" if self.on_front else "REAR")


class Keysight34401aEmulator(_Keysight344xxEmulator):
    """On RS-232 unless the rig file says `interface = "gpib"`."""

    identity = "HEWLETT-PACKARD,34401A,0,5-1-1"
    reply_end = b"\r\n"
    is_serial = True
    byte_time_s = 11 / 9600

    def define(self) -> None:
        super().define()
        self._on_gpib = self.options.get("interface") == "gpib"
        if self._on_gpib:
            vars(self).update(reply_end=b"\n", is_serial=False, byte_time_s=0.0)
        self.on(":SYSTem:REMote", lambda: self._set_remote(True))
        self.on(":SYSTem:LOCal", lambda: self._set_remote(False))

    def power_on(self) -> None:
        super().power_on()
        self._remote = self._on_gpib

    def read(self) -> str | None:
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
        self.on("[:SENSe]:FRESistance:OCOMpensated", self._not_available)

    def _not_available(self, text: str) -> None:
        raise ScpiError(-203, "Command protected")
