"""A Cornerstone 260 with three gratings, a filter wheel and a shutter.

Assumed, with no source: it starts at zero order on grating 1 with the shutter closed and
the handshake off, and it echoes at once even while it moves.
"""

import math

from ..emulator import LineEmulator

__all__: list[str] = []

_GRATINGS = {1: (1200, "500"), 2: (600, "1000"), 3: (300, "2000")}
_TRAVEL_NM_LINES = 1600.0 * 1200
_STEP_NM_LINES = 0.0137 * 1200
_QUERY_S = 0.08
_UNKNOWN, _BAD_PARAMETER, _OUT_OF_TRAVEL, _NO_ACCESSORY, _ALREADY_THERE = 1, 2, 3, 6, 7


class _CommandError(Exception):
    """Its argument is the code for ERROR?."""


class CornerstoneEmulator(LineEmulator):
    byte_time_s = 10 / 9600
    is_serial = True
    has_filter_wheel = True
    model = 260
    """A 130 has one exit."""

    def power_on(self) -> None:
        self.is_b = self.options.get("generation") == "B"
        self.handshake = False
        self.units = "NM"
        self.grating = self.filter = self.output_port = 1
        self.wavelength_nm = 0.0
        self.shutter_open = False
        self._failed = False
        self._error: int | None = None
        self._moving_until_s = -math.inf
        self._update_light()

    def receive(self, data: bytes) -> None:
        if self.options.get("echo", True):
            self.reply(data)
        super().receive(data)

    def handle(self, line: bytes) -> None:
        word, _, parameter = line.decode("latin-1").strip().upper().partition(" ")
        if word:
            self._execute(word, parameter.strip())

    def _execute(self, word: str, parameter: str) -> None:
        status = b"00\r\n"
        try:
            if word.endswith("?"):
                answer = self._answer(word[:-1])
                self.reply(answer.encode() + b"\r\n", self._rest_of_move_s() + _QUERY_S)
            else:
                self._command(word, parameter)
        except _CommandError as error:
            self._failed, self._error, status = True, error.args[0], b"20\r\n"
        if self.handshake:
            self.reply(status, self._rest_of_move_s())

    def _rest_of_move_s(self) -> float:
        """A classic unit answers when the move is over; a B unit at once."""
        return 0.0 if self.is_b else max(self._moving_until_s - max(self.clock.now(), self.busy_until_s), 0.0)

    def _answer(self, word: str) -> str:
        match word:
            case "INFO":
                model = f"{self.model}B" if self.is_b else self.model
                return f"Oriel Instruments,Model Cornerstone {model},SN1007,V04.30"
            case "WAVE":
                # A B unit answers during a move, with the position so far.
                short_nm = 500 * max(self._moving_until_s - self.clock.now(), 0.0) if self.is_b else 0.0
                return f"{self._convert(self.wavelength_nm - short_nm, to_nm=False):.3f}"
            case "UNITS":
                return self.units
            case "SHUTTER":
                return "O" if self.shutter_open else "C"
            case "GRAT":
                return "{},{},{}".format(self.grating, *_GRATINGS[self.grating])
            case "FILTER" if not self.has_filter_wheel:
                self._failed, self._error = True, _NO_ACCESSORY
                return "0"
            case "FILTER":
                return str(self.filter)
            case "OUTPORT" if self.model == 260:
                return str(self.output_port)
            case "STEP":
                return str(round(self.wavelength_nm / self._step_nm()))
            case "IDLE" if self.is_b:
                return str(int(self.clock.now() >= self._moving_until_s))
            case "STB":
                failed, self._failed = self._failed, False
                return "20" if failed else "00"
            case "ERROR":
                error, self._error, self._failed = self._error, None, False
                return str(error) if error is not None else "0" if self.is_b else ""
        raise _CommandError(_UNKNOWN)

    def _command(self, word: str, parameter: str) -> None:
        match word:
            case "GOWAVE":
                self._go(self._convert(_number(parameter), to_nm=True))
            case "STEP":
                self._go(self.wavelength_nm + round(_number(parameter)) * self._step_nm())
            case "UNITS":
                self.units = _choice(parameter, "NM", "UM", "WN")
            case "HANDSHAKE":
                self.handshake = _choice(parameter, "0", "1") == "1"
            case "SHUTTER":
                self.shutter_open = _choice(parameter, "O", "C") == "O"
            case "GRAT" | "GRATING" if (word == "GRATING") == self.is_b:
                self.grating = self._turn(self.grating, _choice(parameter, *"123"), 11.0)
                self.wavelength_nm = 0.0
            case "FILTER" if not self.has_filter_wheel:
                raise _CommandError(_NO_ACCESSORY)
            case "FILTER":
                self.filter = self._turn(self.filter, _choice(parameter, *"123456"), 2.0)
            case "OUTPORT" if self.model == 260:
                self.output_port = self._turn(self.output_port, _choice(parameter, *"12"), 2.0)
            case "ABORT":
                self._moving_until_s = -math.inf
            case _:
                raise _CommandError(_UNKNOWN)
        self._update_light()

    def _step_nm(self) -> float:
        return _STEP_NM_LINES / _GRATINGS[self.grating][0]

    def _convert(self, value: float, to_nm: bool) -> float:
        if self.units == "WN":
            return 1e7 / value if value else 0.0
        return value if self.units == "NM" else value * (1e3 if to_nm else 1e-3)

    def _go(self, target_nm: float) -> None:
        if not 0 <= target_nm <= _TRAVEL_NM_LINES / _GRATINGS[self.grating][0]:
            raise _CommandError(_OUT_OF_TRAVEL)
        self._move_for(0.335 + 1.47e-3 * abs(target_nm - self.wavelength_nm))
        self.wavelength_nm = round(target_nm / self._step_nm()) * self._step_nm()

    def _turn(self, current: int, wanted: str, seconds: float) -> int:
        if int(wanted) == current and not self.is_b:
            raise _CommandError(_ALREADY_THERE)
        self._move_for(seconds)
        return int(wanted)

    def _move_for(self, seconds: float) -> None:
        self._moving_until_s = max(self._moving_until_s, self.clock.now()) + seconds

    def _update_light(self) -> None:
        self.world.set_light(self.wavelength_nm if self.shutter_open and self.wavelength_nm > 0 else None)


def _number(parameter: str) -> float:
    try:
        value = float(parameter)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _CommandError(_BAD_PARAMETER)
    return value


def _choice(parameter: str, *allowed: str) -> str:
    if parameter not in allowed:
        raise _CommandError(_BAD_PARAMETER)
    return parameter
