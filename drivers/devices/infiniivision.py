"""Keysight InfiniiVision oscilloscopes."""

import math

import numpy as np

from ..roles import Waveform
from . import _scpi_replies as replies
from ._scope import Preamble, Scope, ScopeSettings, TimeWindow, round_up, waveform_of
from .scpi import Setting

__all__: list[str] = []

_RUNNING = 8
_HOLE, _CLIPPED = 0, (1, 255)
# No model of the family goes beyond these. This model's own limit shows with its first shot.
_MAX_POINTS = 4_000_000
_FINEST_S = 0.2e-9
_FINE_STEPS = tuple(tenths / 10 for tenths in range(10, 100))
_MARGIN = 1.02


class InfiniiVisionSettings(ScopeSettings):
    fifty_ohm: bool = False
    """Terminate the input, on models that can."""


class InfiniiVision(Scope[InfiniiVisionSettings]):
    """A DSO-X or MSO-X of the 1000 to 4000 series. On LAN use port 5025; 5024 corrupts binary data.

    Each shot is armed, polled until it has triggered and stopped, and read as bytes. The settings are
    read back after it. Opening resets the scope.
    """

    title = "Keysight InfiniiVision"
    settings_model = InfiniiVisionSettings
    models = r"(DSO|MSO|EDU)-?X ?[1-4]\d{3}[A-Z]*"
    wake_up_s = 9.0
    if_silent = "Its socket is 5025, not 5024."
    scale_limits_V = (0.001, 5.0)
    scale_steps = _FINE_STEPS

    _points = 0
    _time_base: tuple[Setting, ...] = ()

    def fixed_settings(self) -> list[Setting]:
        given, channel = self.settings, self.input
        trigger = f"CHAN{given.trigger_channel}" if given.trigger_channel else "EXT"
        settings = [
            Setting(f"{channel}:DISP", True),
            Setting(f"{channel}:PROB", given.probe_attenuation),
            Setting(f"{channel}:COUP", given.coupling.upper()),
            Setting(f"{channel}:BWL", given.bandwidth_limit),
            Setting(f"{channel}:OFFS", 0.0, 1e-4),
        ]
        if given.fifty_ohm:
            settings.append(Setting(f"{channel}:IMP", "FIFT"))
        if given.trigger_channel:
            settings += [Setting(f":{trigger}:PROB", 1.0), Setting(f":{trigger}:SCAL", 1.0)]
        return [
            *settings,
            Setting(":TIM:MODE", "MAIN"),
            Setting(":TIM:REF", "CENT"),
            Setting(":TRIG:MODE", "EDGE"),
            Setting(":TRIG:EDGE:SOUR", trigger),
            Setting(":TRIG:EDGE:SLOP", "POS"),
            Setting(":TRIG:EDGE:LEV", given.trigger_level_V, 0.05),
            Setting(":TRIG:SWE", "NORM"),
            Setting(":ACQ:TYPE", "NORM"),
            Setting(":WAV:SOUR", channel[1:]),
            Setting(":WAV:FORM", "BYTE"),
            Setting(":WAV:UNS", True),
            Setting(":WAV:POIN:MODE", "RAW"),
        ]

    def set_time_base(self, window: TimeWindow) -> None:
        screen_s = round_up(_MARGIN * window.span_s + 4 * window.max_interval_s, _FINE_STEPS)
        finest_s = max(screen_s / _MAX_POINTS, _FINEST_S)
        if window.max_interval_s < finest_s:
            raise self.resolution_error(window, finest_s)
        self._time_base = (
            Setting(":TIM:RANG", screen_s, 0.005 * screen_s),
            Setting(":TIM:POS", window.middle_s, 0.002 * screen_s),
        )
        self.apply(self._time_base)
        self._set_points(math.ceil(screen_s / window.max_interval_s))

    def single_shot(self) -> Waveform:
        settings = [*self.fixed_settings(), self.scale_setting(self.scale_V), *self._time_base]
        # Reading the two event registers clears them, so what they show next belongs to this shot.
        replies.integers(self.ask(":STOP;*OPC?;:AER?;:TER?;:SING").replace(";", ","), 3)
        armed = triggered = False

        def is_finished() -> bool:
            nonlocal armed, triggered
            condition, arm, trigger = map(replies.integer, self.ask_all(":OPER:COND?", ":AER?", ":TER?"))
            armed, triggered = armed or bool(arm), triggered or bool(trigger)
            return armed and triggered and not condition & _RUNNING

        self.wait_for_shot(is_finished, settings)
        preamble_text, preamble = self._fine_enough_preamble(settings)
        codes = np.frombuffer(self.ask_block(":WAV:DATA?"), np.uint8)
        if self.confirm(settings, ":WAV:PRE?") != [preamble_text] or codes.size != preamble.points:
            raise self.settings_lost(f"{codes.size} samples came for the preamble {preamble_text}")
        self.check_freeze(codes)
        first, stop = self.samples_in_window(preamble, codes.size)
        if codes[first:stop].min() == _HOLE:
            raise self.channel.bad_reply(preamble_text.encode(), "a record with holes")
        volts_of = (np.arange(256.0) - preamble.y_reference) * preamble.y_increment + preamble.y_origin
        return waveform_of(codes[first:stop], volts_of, _CLIPPED, preamble, first)

    def _fine_enough_preamble(self, settings: list[Setting]) -> tuple[str, Preamble]:
        while True:
            preamble_text = self.ask(":WAV:PRE?")
            preamble = Preamble.parse(preamble_text)
            if preamble.x_increment <= self.window.max_interval_s * (1 + 1e-6):
                return preamble_text, preamble
            self.confirm(settings)
            if self._points >= _MAX_POINTS:
                raise self.resolution_error(self.window, preamble.x_increment)
            self._set_points(min(math.ceil(1.3 * self._points), _MAX_POINTS))

    def _set_points(self, points: int) -> None:
        self._points = max(points, 100)
        self.send(f":WAV:POIN {self._points}")
