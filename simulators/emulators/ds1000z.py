"""A DS1074Z on LAN, with the behaviour that others recorded of firmware 00.04.02.SP4."""

from functools import partial

import numpy as np

from ._scope import CHANNELS, Grid, ScopeEmulator, Stepped, fastest_rate_Hz
from ._scpi_grammar import SWITCH, Keywords, Number, ScpiError

__all__: list[str] = []

_FORM = ".6e"
_SCREEN_POINTS = 1200
_MAX_POINTS_PER_READ = {"BYTE": 250_000, "WORD": 125_000, "ASC": 15_625}
_RAW_GAIN = 1.047
_REFUSAL = (-220, "Parameter error")
_MEASUREMENTS = {"VPP": "span", "VMAX": "max", "VMIN": "min", "VAVG": "mean", "VRMS": "rms"}


class Ds1000zEmulator(ScopeEmulator):
    """Where its behaviour is unconfirmed it takes the harder case: STOP persists just after :SINGle."""

    identity = "RIGOL TECHNOLOGIES,DS1074Z,DS1ZA171004155,00.04.02.SP4"
    no_error = '0,"No error"'
    queue_depth = 16
    integer_form = "d"
    byte_time_s = 2e-6
    default_trigger = "CHAN2"
    stale_stop_s = 0.03
    unanswered_after_run = 1
    """How many queries get no bytes at all after :RUN has started it."""

    def define(self) -> None:
        self.setting(":CHANnel#:DISPlay", "shown", SWITCH, False)
        self.setting(":CHANnel#:INVert", "inverted", SWITCH, False)
        self.setting(":CHANnel#:PROBe", "probe", Number(0.01, 1000, _FORM), 10.0)
        self.setting(":CHANnel#:SCALe", "scale", Number(1e-5, 1e4, _FORM), 1.0)
        self.setting(":CHANnel#:OFFSet", "offset", Number(-1000, 1000, _FORM), 0.0)
        self.setting(":CHANnel#:COUPling", "coupling", Keywords("AC", "DC", "GND"), "DC")
        self.setting(":CHANnel#:BWLimit", "limited", Keywords("OFF", "20M"), "OFF")
        self.setting(":TIMebase[:MAIN]:SCALe", "time scale", Stepped(5e-9, 50, ".7e"), 1e-6)
        self.setting(":TIMebase[:MAIN]:OFFSet", "position", Number(-500, 500, ".7e"), 0.0)
        self.setting(":TRIGger:MODE", "trigger mode", Keywords("EDGE", "PULSe", "VIDeo", "PATTern"), "EDGE")
        for mode in ("PULSe", "VIDeo"):
            self.setting(f":TRIGger:{mode}:LEVel", f"{mode} level", Number(-1000, 1000, _FORM), 0.0)
        self.setting(":TRIGger:EDGE:SOURce", "trigger source", Keywords(*CHANNELS), "CHAN1")
        self.setting(":TRIGger:EDGE:SLOPe", "slope", Keywords("POSitive", "NEGative"), "POS")
        self.setting(":TRIGger:EDGE:LEVel", "trigger level", Number(-1000, 1000, _FORM), 0.0)
        self.setting(":TRIGger:SWEep", "sweep", Keywords("AUTO", "NORMal", "SINGle"), "AUTO", self._go_on)
        self.setting(":ACQuire:TYPE", "type", Keywords("NORMal", "AVERages", "HRESolution", "PEAK"), "NORM")
        self.setting(":ACQuire:AVERages", "averages", Number(2, 1024, "d"), 2)
        self.on(":ACQuire:MDEPth", self._set_depth)
        self.on(":ACQuire:MDEPth?", lambda: str(self._depth or "AUTO"))
        self.on(":ACQuire:SRATe?", lambda: format(self._rate_Hz(), _FORM))
        self.on(":RUN", self._run)
        self.on(":SINGle", self._single)
        self.on(":STOP", self.stop)
        self.on(":TFORce", self.bus_trigger)
        self.on(":TRIGger:STATus?", self._status)
        self.on(":MEASure:ITEM?", self._measurement)
        for name in _MEASUREMENTS:
            self.on(f":MEASure:{name}?", partial(self._measurement, name))
        self.setting(":WAVeform:SOURce", "source", Keywords(*CHANNELS), "CHAN1")
        self.setting(":WAVeform:FORMat", "format", Keywords("BYTE", "WORD", "ASCii"), "BYTE")
        self.setting(":WAVeform:MODE", "mode", Keywords("NORMal", "MAXimum", "RAW"), "NORM")
        for keyword, name, default in (("STARt", "start", 1), ("STOP", "stop", _SCREEN_POINTS)):
            self.setting(f":WAVeform:{keyword}", name, Number(form="d"), default)
        self.on(":WAVeform:STARt", lambda text: self._set_end("start", text))
        self.on(":WAVeform:STOP", lambda text: self._set_end("stop", text))
        self.on(":WAVeform:POINts", self._set_points)
        self.define_preamble(self._preamble)
        self.on(":WAVeform:DATA?", self._data)

    def reset(self) -> None:
        super().reset()
        self._depth = self._unanswered = 0

    def handle(self, line: bytes) -> None:
        """Of several commands on a line it takes the first."""
        command = line.partition(b";")[0]
        if self._unanswered and b"?" in command:
            self._unanswered -= 1
        else:
            super().handle(command)

    def grid(self) -> Grid:
        return self._grid(of_memory=self.running != "run")

    def refuse(self, error: ScpiError, unit: str) -> None:
        if error.code != -113:
            self.queue(error if error.code == -200 else ScpiError(*_REFUSAL))
            return
        self.queue(ScpiError(-113, "Undefined header; command cannot be found"))
        if "?" in unit:
            self.reply(b"command error")

    def _run(self) -> None:
        if not self.running:
            self._unanswered = self.unanswered_after_run
        self.start("single" if self.state["sweep"] == "SING" else "run")

    def _go_on(self) -> None:
        if self.running:
            self._run()

    def _single(self) -> None:
        self.state["sweep"] = "SING"
        self.start("single")

    def _status(self) -> str:
        return "STOP" if self.seems_stopped() else "AUTO" if self.state["sweep"] == "AUTO" else "WAIT"

    def _measurement(self, name: str, source: str = "CHAN1") -> str:
        what = _MEASUREMENTS[Keywords(*_MEASUREMENTS).parse(name)]
        return format(self.measure(what, int(Keywords(*CHANNELS).parse(source)[-1])), _FORM)

    def _channels_sharing(self) -> int:
        """The channels share one converter and one memory. The trigger's counts even when hidden."""
        used = {channel for channel in range(1, 5) if self.state["shown", channel]}
        return (1, 1, 2, 4, 4)[len(used | {int(self.state["trigger source"][-1])})]

    def _set_depth(self, text: str) -> None:
        if not self.running:
            raise ScpiError(-200)
        depths = {str(12 * 10**power // self._channels_sharing()) for power in range(3, 7)}
        if text.upper() not in {"AUTO", *depths}:
            raise ScpiError(*_REFUSAL)
        self._depth = int(text) if text in depths else 0

    def _stored(self) -> int:
        return self._depth or 12_000 // self._channels_sharing()

    def _rate_Hz(self) -> float:
        max_Hz = min(1e9 / self._channels_sharing(), self._stored() / (12 * self.state["time scale"]))
        return 1.25e8 if 1.25e8 <= max_Hz * (1 + 1e-9) < 2.5e8 else fastest_rate_Hz(max_Hz)

    def _reads_memory(self) -> bool:
        return self.state["mode"] != "NORM" and not self.running

    def _grid(self, of_memory: bool) -> Grid:
        state = self.state
        points = self._stored() if of_memory else _SCREEN_POINTS
        interval_s = 1 / self._rate_Hz() if of_memory else state["time scale"] / 100
        return Grid(self.source, state["position"] - points * interval_s / 2, interval_s, points)

    def _set_end(self, name: str, text: str) -> None:
        self.state[name] = Number(1, self._grid(self._reads_memory())[3], "d").parse(text)

    def _set_points(self, text: str) -> None:
        self._set_end("stop", str(self.state["start"] + Number(1, 1e9, "d").parse(text) - 1))

    def _vertical(self) -> tuple[float, int, int]:
        """Volts per code, the offset in codes, and the code of the middle."""
        channel, raw = self.source, self._reads_memory()
        step_V = float(format(self.state["scale", channel] / 25 * (_RAW_GAIN if raw else 1), _FORM))
        return step_V, round(self.state["offset", channel] / step_V), 123 if raw else 127

    def _preamble(self) -> str:
        state, (step_V, origin, reference) = self.state, self._vertical()
        _, start_s, interval_s, points = self._grid(self._reads_memory())
        count = max(min(state["stop"], points) - state["start"] + 1, 0)
        return (
            f"{('BYTE', 'WORD', 'ASC').index(state['format'])},{('NORM', 'MAX', 'RAW').index(state['mode'])},"
            f"{count},1,{interval_s:.6e},{start_s:.6e},0,{step_V:.6e},{origin},{reference}"
        )

    def _data(self) -> bytes:
        state, grid = self.state, self._grid(self._reads_memory())
        if state["stop"] - state["start"] >= _MAX_POINTS_PER_READ[state["format"]]:
            self.queue(ScpiError(*_REFUSAL))
            return self.block(b"", 9)
        step_V, origin, reference = self._vertical()
        volts = self.recorded(grid)[state["start"] - 1 : state["stop"]]
        if not state["shown", grid.channel]:
            volts = step_V * self.rng.standard_normal(volts.size)
        codes = np.clip(np.rint(volts / step_V) + origin + reference, 0, 255)
        if state["format"] == "ASC":
            return self.block(
                ",".join(f"{each:.6e}" for each in (codes - origin - reference) * step_V).encode(), 9
            )
        return self.block(codes.astype("u1" if state["format"] == "BYTE" else "<u2").tobytes(), 9)
