"""Rigol DS1000Z oscilloscopes."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..roles import Waveform
from . import _scpi_replies as replies
from ._scope import Preamble, Scope, ScopeSettings, TimeWindow, round_up, waveform_of
from .scpi import Setting

__all__: list[str] = []

_STEPS = (1.0, 2.0, 5.0)
_DIVISIONS = 12
_DEPTHS = (6_000, 60_000, 600_000, 6_000_000)
"""With two channels on."""
_CHUNK = 250_000
_CLIPPED = (0, 255)
_STATES = ("TD", "WAIT", "RUN", "AUTO", "STOP", "")


class Ds1000zSettings(ScopeSettings):
    trigger_channel: int | None = Field(2, ge=1, le=4)
    """The input that the generator's trigger or sync output is on."""
    pause_s: float = Field(0.0, ge=0, le=2)
    """A wait after each command, for firmware that drops commands which come quickly."""


class Ds1000z(Scope[Ds1000zSettings]):
    """A DS1054Z or one of its family, best on LAN: `TCPIP0::host::5555::SOCKET`.

    It is sent one command at a time. The record is read from memory, in chunks, at up to 500 MS/s, since
    the trigger takes a second channel. Opening resets the scope.
    """

    title = "Rigol DS1000Z"
    settings_model = Ds1000zSettings
    models = r"(DS|MSO)1\d{3}Z.*"
    joins_queries = False
    if_silent = "Its socket is 5555, not 5025. A USB cable to a computer turns its LAN control off."
    scale_limits_V = (0.001, 10.0)
    scale_steps = _STEPS

    _depth = _DEPTHS[0]

    def send(self, message: str) -> None:
        super().send(message)
        if not message.endswith("?"):
            self.clock.sleep(self.settings.pause_s)
            if self.ask("*OPC?", busy_s=5.0 if message == "*RST" else 0.0) != "1":
                raise self.settings_lost(f"it does not confirm {message}")

    def fixed_settings(self) -> list[Setting]:
        given, channel, trigger = self.settings, self.input, f"CHAN{self.settings.trigger_channel}"
        used = (given.channel, given.trigger_channel)
        return [
            *(Setting(f":CHAN{number}:DISP", number in used) for number in sorted({1, *filter(None, used)})),
            Setting(f"{channel}:PROB", given.probe_attenuation),
            Setting(f"{channel}:COUP", given.coupling.upper()),
            Setting(f"{channel}:BWL", "20M" if given.bandwidth_limit else "OFF"),
            Setting(f"{channel}:OFFS", 0.0, 1e-4),
            Setting(f":{trigger}:PROB", 1.0),
            Setting(f":{trigger}:SCAL", 1.0),
            Setting(":TRIG:MODE", "EDGE"),
            Setting(":TRIG:EDGE:SOUR", trigger),
            Setting(":TRIG:EDGE:SLOP", "POS"),
            Setting(":TRIG:EDGE:LEV", given.trigger_level_V, 0.05),
            Setting(":ACQ:TYPE", "NORM"),
            Setting(":WAV:SOUR", channel[1:]),
            Setting(":WAV:FORM", "BYTE"),
        ]

    def set_time_base(self, window: TimeWindow) -> None:
        scale_s = round_up(max((1.02 * window.span_s + 4 * window.max_interval_s) / _DIVISIONS, 5e-9), _STEPS)
        # It takes a memory depth only while it runs.
        self._run()
        self.apply(
            [Setting(":TIM:MAIN:SCAL", scale_s), Setting(":TIM:MAIN:OFFS", window.middle_s, 0.02 * scale_s)]
        )
        min_points = _DIVISIONS * scale_s / window.max_interval_s
        interval_s = _DIVISIONS * scale_s / _DEPTHS[-1]
        for depth in (each for each in _DEPTHS if each >= min_points * (1 - 1e-9)):
            self.apply([Setting(":ACQ:MDEP", depth)])
            interval_s = 1 / max(replies.number(self.ask(":ACQ:SRAT?")), 1.0)
            if interval_s <= window.max_interval_s * (1 + 1e-6):
                self._depth = depth
                return
        raise self.resolution_error(window, interval_s)

    def single_shot(self) -> Waveform:
        settings = [
            *self.fixed_settings(),
            self.scale_setting(self.scale_V),
            Setting(":ACQ:MDEP", self._depth),
        ]
        self._run()
        self.wait_for_shot(lambda: self._state() not in ("STOP", ""), settings)
        self.send(":SING")
        self.wait_for_shot(lambda: self._state() == "STOP", settings)
        self.send(":WAV:MODE RAW")
        self._select(0, min(self._depth, _CHUNK))
        preamble = Preamble.parse(self.ask(":WAV:PRE?"))
        if (preamble.format, preamble.type) != (0, 2):
            raise self.settings_lost("it does not give its memory as bytes")
        if preamble.x_increment > self.window.max_interval_s * (1 + 1e-6):
            raise self.settings_lost(f"it samples every {preamble.x_increment:g} s")
        first, stop = self.samples_in_window(preamble, self._depth)
        chunks = [self._read(start, min(start + _CHUNK, stop)) for start in range(first, stop, _CHUNK)]
        self.confirm(settings)
        self.check_freeze(chunks[0])
        volts_of = (np.arange(256.0) - preamble.y_origin - preamble.y_reference) * preamble.y_increment
        return waveform_of(np.concatenate(chunks), volts_of, _CLIPPED, preamble, first)

    def _run(self) -> None:
        self.send(":TRIG:SWE NORM")
        self.send(":RUN")

    def _state(self) -> str:
        """Empty just after :RUN, which means: ask again."""
        self.send(":TRIG:STAT?")
        state = replies.text_of(self.channel.read_until(b"\n", self.settings.timeout_s))
        if state not in _STATES:
            raise replies.UnreadableReply(state)
        return state

    def _select(self, start: int, stop: int) -> None:
        # From 1 first, so that the start never lies beyond the stop. A refusal shows in the error queue.
        self.send(":WAV:STAR 1")
        self.send(f":WAV:STOP {stop}")
        if start:
            self.send(f":WAV:STAR {start + 1}")

    def _read(self, start: int, stop: int) -> NDArray[np.uint8]:
        self._select(start, stop)
        data = self.ask_block(":WAV:DATA?")
        if len(data) != stop - start:
            raise self.channel.bad_reply(data, f"{len(data)} samples instead of {stop - start}")
        return np.frombuffer(data, np.uint8)
