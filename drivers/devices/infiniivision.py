"""Keysight InfiniiVision oscilloscopes.

Evidence: guides; other drivers; PyMeasure. No capture.

Unconfirmed:

- Which models have a 50 Ω input.
- How the number of points is rounded. More are asked for until the samples are close enough.
"""

import math

import numpy as np

from ..roles import Waveform
from . import _scpi_replies as replies
from ._scope import Preamble, Scope, TerminatedScopeSettings, TimeWindow, round_up
from .scpi import Setting

__all__: list[str] = []

_RUNNING = 8
_HOLE, _CLIPPED = 0, (1, 255)
# No model of the family goes beyond these. This model's own limit shows with its first shot.
_MAX_POINTS = 4_000_000
_FINEST_S = 0.2e-9
_FINE_STEPS = tuple(tenths / 10 for tenths in range(10, 100))


class InfiniiVisionSettings(TerminatedScopeSettings):
    pass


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
    _events = (False, False)
    """Whether it has been armed, and triggered, since `arm`."""

    def reset(self) -> None:
        super().reset()
        self.send(":STOP")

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

    def set_time_base(self, window: TimeWindow) -> list[Setting]:
        screen_s = round_up(window.screen_s, _FINE_STEPS)
        finest_s = max(screen_s / _MAX_POINTS, _FINEST_S)
        if window.max_interval_s < finest_s:
            raise self.resolution_error(window, finest_s)
        time_base = [
            Setting(":TIM:RANG", screen_s, 0.005 * screen_s),
            Setting(":TIM:POS", window.middle_s, 0.002 * screen_s),
        ]
        self.apply(time_base)
        self._set_points(math.ceil(screen_s / window.max_interval_s))
        return time_base

    def take_shot(self) -> None:
        self.arm()
        self.wait_until(self.is_stopped)

    def arm(self) -> None:
        # Reading the two event registers clears them, so what they show next belongs to this shot.
        replies.integers(self.ask(":STOP;*OPC?;:AER?;:TER?;:SING").replace(";", ","), 3)
        self._events = (False, False)

    def is_stopped(self) -> bool:
        condition, armed, triggered = map(replies.integer, self.ask_all(":OPER:COND?", ":AER?", ":TER?"))
        self._events = (self._events[0] or bool(armed), self._events[1] or bool(triggered))
        return all(self._events) and not condition & _RUNNING

    def read_shot(self) -> Waveform:
        preamble = self._fine_enough_preamble()
        codes = self.read_codes(":WAV:DATA?", np.uint8, round(preamble.points))
        if Preamble.parse(self.ask(":WAV:PRE?")) != preamble:
            raise self.settings_lost("its preamble changed during the transfer")
        record = preamble.record(codes.size)
        first, stop = self.samples_in_window(record)
        if codes[first:stop].min() == _HOLE:
            raise self.channel.bad_reply(codes.tobytes(), "a record with holes")
        return self.waveform(
            codes[first:stop],
            lambda code: (code - preamble.y_reference) * preamble.y_increment + preamble.y_origin,
            _CLIPPED,
            record,
            first,
        )

    def _fine_enough_preamble(self) -> Preamble:
        while not self.window.is_resolved_by((preamble := Preamble.parse(self.ask(":WAV:PRE?"))).x_increment):
            self.confirm(self.all_settings())
            if self._points >= _MAX_POINTS:
                raise self.resolution_error(self.window, preamble.x_increment)
            self._set_points(min(math.ceil(1.3 * self._points), _MAX_POINTS))
        return preamble

    def _set_points(self, points: int) -> None:
        """A running scope reports an error for it. One that rounds the number may too, which is no fault."""
        self._points = max(points, 100)
        self.ask(":STOP;*OPC?")
        self.ask(f":WAV:POIN {self._points};*CLS;*OPC?")
