"""A DS1074Z on LAN, with the behaviour that others recorded of firmware 00.04.02.SP4."""

import math

import numpy as np
from numpy.typing import NDArray

from ._scope import CHANNELS, TRIGGER_WAIT_S, ScopeEmulator
from ._scpi_grammar import Keywords, Number, ScpiError

__all__: list[str] = []

_FORM = ".6e"
_SLOW_RATES = (step * 10.0**power for power in range(7, -1, -1) for step in (5, 2.5, 1))
_RATES = (1e9, 5e8, 2.5e8, 1.25e8, *_SLOW_RATES)
_SCREEN_POINTS = 1200
_MAX_POINTS_PER_READ = {"BYTE": 250_000, "WORD": 125_000, "ASC": 15_625}
_RAW_GAIN = 1.047
_STALE_STATE_S = 0.03
_REFUSAL = (-220, "Parameter error")


class _Stepped(Number):
    """Takes the nearest of 1, 2 and 5 times a power of ten."""

    def parse(self, text: str) -> float:
        value = super().parse(text)
        steps = (float(f"{step}e{math.floor(math.log10(value))}") for step in (1, 2, 5, 10))
        return min(steps, key=lambda step: abs(math.log(step / value)))


class Ds1000zEmulator(ScopeEmulator):
    """Where its behaviour is unconfirmed it takes the harder case: STOP persists just after :SINGle."""

    identity = "RIGOL TECHNOLOGIES,DS1074Z,DS1ZA171004155,00.04.02.SP4"
    no_error = '0,"No error"'
    queue_depth = 16
    byte_time_s = 2e-6

    def define(self) -> None:
        self.define_common("CHAN2")
        self.setting(":CHANnel#:PROBe", "probe", Number(0.01, 1000, _FORM), 10.0)
        self.setting(":CHANnel#:SCALe", "scale", Number(1e-5, 1e4, _FORM), 1.0)
        self.setting(":CHANnel#:OFFSet", "offset", Number(-1000, 1000, _FORM), 0.0)
        self.setting(":CHANnel#:COUPling", "coupling", Keywords("AC", "DC", "GND"), "DC")
        self.setting(":CHANnel#:BWLimit", "limited", Keywords("OFF", "20M"), "OFF")
        self.setting(":TIMebase[:MAIN]:SCALe", "time scale", _Stepped(5e-9, 50, ".7e"), 1e-6)
        self.setting(":TIMebase[:MAIN]:OFFSet", "position", Number(-500, 500, ".7e"), 0.0)
        self.setting(":TRIGger:EDGE:SOURce", "trigger source", Keywords(*CHANNELS), "CHAN1")
        self.setting(":TRIGger:EDGE:SLOPe", "slope", Keywords("POSitive", "NEGative"), "POS")
        self.setting(":TRIGger:EDGE:LEVel", "trigger level", Number(-1000, 1000, _FORM), 0.0)
        self.setting(":TRIGger:SWEep", "sweep", Keywords("AUTO", "NORMal", "SINGle"), "AUTO")
        self.setting(":ACQuire:TYPE", "type", Keywords("NORMal", "AVERages", "HRESolution", "PEAK"), "NORM")
        self.setting(":ACQuire:AVERages", "averages", Number(2, 1024, "d"), 2)
        self.on(":ACQuire:MDEPth", self._set_depth)
        self.on(":ACQuire:MDEPth?", lambda: str(self._depth or "AUTO"))
        self.on(":ACQuire:SRATe?", lambda: format(self._rate_Hz(), _FORM))
        self.on(":RUN", self._run)
        self.on(":SINGle", self._single)
        self.on(":STOP", self._stop)
        self.on(":TFORce", lambda: self._take_due_shot(forced=True))
        self.on(":TRIGger:STATus?", self._status)
        self.setting(":WAVeform:MODE", "mode", Keywords("NORMal", "MAXimum", "RAW"), "NORM")
        for keyword, name, default in (("STARt", "start", 1), ("STOP", "stop", _SCREEN_POINTS)):
            self.setting(f":WAVeform:{keyword}", name, Number(form="d"), default)
        self.on(":WAVeform:STARt", lambda text: self._set_end("start", text))
        self.on(":WAVeform:STOP", lambda text: self._set_end("stop", text))
        self.on(":WAVeform:PREamble?", self._preamble)
        self.on(":WAVeform:DATA?", self._data)

    def reset(self) -> None:
        super().reset()
        self.state["shown", 1] = True
        self._depth = 0
        self._running = True
        self._just_started = False
        self._trigger_s = self._stale_until_s = -math.inf
        self._record: tuple[tuple[int, float, float, int], NDArray[np.float64]] | None = None

    def handle(self, line: bytes) -> None:
        """Of several commands on a line it takes the first."""
        super().handle(line.partition(b";")[0])

    def refuse(self, error: ScpiError, unit: str) -> None:
        if error.code != -113:
            self.queue(error if error.code == -200 else ScpiError(*_REFUSAL))
            return
        self.queue(ScpiError(-113, "Undefined header; command cannot be found"))
        if "?" in unit:
            self.reply(b"command error")

    def _run(self) -> None:
        self._just_started = not self._running
        self._running = True
        self._trigger_s = self.device_time_s() + TRIGGER_WAIT_S

    def _single(self) -> None:
        if not self._running:
            self._stale_until_s = self.device_time_s() + _STALE_STATE_S
        self.state["sweep"] = "SING"
        self._running, self._just_started = True, False
        self._trigger_s = max(self.device_time_s(), self._stale_until_s) + TRIGGER_WAIT_S

    def _stop(self) -> None:
        self._take_due_shot()
        self._running = False

    def _status(self) -> str:
        if self._just_started:
            self._just_started = False
            return ""
        if self.state["sweep"] == "SING":
            self._take_due_shot()
        if not self._running or self.device_time_s() < self._stale_until_s:
            return "STOP"
        return "AUTO" if self.state["sweep"] == "AUTO" else "WAIT"

    def _take_due_shot(self, forced: bool = False) -> None:
        if self._running and (forced or self.device_time_s() >= self._trigger_s):
            is_single = self.state["sweep"] == "SING"
            if self._capture(self._grid(is_single), forced or self.state["sweep"] == "AUTO") and is_single:
                self._running = False

    def _capture(self, grid: tuple[int, float, float, int], forced: bool) -> bool:
        volts = self.record(*grid, forced)
        if volts is not None:
            self._record = grid, volts
        return volts is not None

    def _channels_sharing(self) -> int:
        """The channels share one converter and one memory. The trigger's counts even when hidden."""
        used = {channel for channel in range(1, 5) if self.state["shown", channel]}
        return (1, 1, 2, 4, 4)[len(used | {int(self.state["trigger source"][-1])})]

    def _set_depth(self, text: str) -> None:
        if not self._running:
            raise ScpiError(-200)
        depths = {str(12 * 10**power // self._channels_sharing()) for power in range(3, 7)}
        if text.upper() not in {"AUTO", *depths}:
            raise ScpiError(*_REFUSAL)
        self._depth = int(text) if text in depths else 0

    def _stored(self) -> int:
        return self._depth or 12_000 // self._channels_sharing()

    def _rate_Hz(self) -> float:
        max_Hz = min(1e9 / self._channels_sharing(), self._stored() / (12 * self.state["time scale"]))
        return next((rate for rate in _RATES if rate <= max_Hz * (1 + 1e-9)), _RATES[-1])

    def _reads_memory(self) -> bool:
        return self.state["mode"] != "NORM" and not self._running

    def _grid(self, of_memory: bool) -> tuple[int, float, float, int]:
        state = self.state
        points = self._stored() if of_memory else _SCREEN_POINTS
        interval_s = 1 / self._rate_Hz() if of_memory else state["time scale"] / 100
        return int(state["source"][-1]), state["position"] - points * interval_s / 2, interval_s, points

    def _set_end(self, name: str, text: str) -> None:
        self.state[name] = Number(1, self._grid(self._reads_memory())[3], "d").parse(text)

    def _vertical(self) -> tuple[float, int, int]:
        """Volts per code, the offset in codes, and the code of the middle."""
        channel, raw = int(self.state["source"][-1]), self._reads_memory()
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
        if self._running or self._record is None or self._record[0] != grid:
            self._capture(grid, forced=True)
        assert self._record is not None
        step_V, origin, reference = self._vertical()
        volts = self._record[1][state["start"] - 1 : state["stop"]]
        if not state["shown", grid[0]]:
            volts = step_V * self.rng.standard_normal(volts.size)
        codes = np.clip(np.rint(volts / step_V) + origin + reference, 0, 255)
        if state["format"] == "ASC":
            return self.block(
                ",".join(f"{each:.6e}" for each in (codes - origin - reference) * step_V).encode(), 9
            )
        return self.block(codes.astype("u1" if state["format"] == "BYTE" else "<u2").tobytes(), 9)
