"""Rigol DS1000Z oscilloscopes.

Avoid USB. Just after a start it may ignore a query, which is then asked again.

Evidence: guides; captures; QCoDeS.

Unconfirmed:

- An external trigger input: a channel is used.
- Whether the time origin moves with `:WAV:STAR`: the preamble is read at 1.
- How soon it accepts the next command. Each is followed by a query, and an error names `pause_s`.
"""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from ..errors import NoReplyError
from ..roles import Waveform
from . import _scpi_replies as replies
from ._scope import STEPS, Preamble, Scope, TimeWindow, TriggerOnChannel, round_up
from .scpi import Setting

__all__: list[str] = []

_DIVISIONS = 12
_DEPTHS = (6_000, 60_000, 600_000, 6_000_000)
"""With two channels on."""
_CHUNK = 250_000
_CLIPPED = (0, 255)
_STATES = ("TD", "WAIT", "RUN", "AUTO", "STOP")
# For this long after :RUN a query may get no bytes at all. It is asked again after the shorter time.
_UNRELIABLE_S, _SILENCE_S = 1.5, 0.25


class Ds1000zSettings(TriggerOnChannel):
    pass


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

    _depth = _DEPTHS[0]
    _unreliable_until_s = -math.inf

    def send(self, message: str) -> None:
        super().send(message)
        if message == ":RUN":
            self._unreliable_until_s = self.channel.deadline(self.settings.pause_s + _UNRELIABLE_S)
        if not message.endswith("?") and self.ask("*OPC?", 5.0 if message == "*RST" else 0.0) != "1":
            raise self.settings_lost(f"it does not confirm {message}")

    def ask(self, message: str, busy_s: float = 0.0) -> str:
        while not busy_s and self.channel.remaining(self._unreliable_until_s):
            self.send(message)
            with contextlib.suppress(NoReplyError):
                return replies.text_of(self.read_line(_SILENCE_S))
            if late := self._late_answer():
                return late
        return super().ask(message, busy_s)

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

    def set_time_base(self, window: TimeWindow) -> list[Setting]:
        scale_s = round_up(max(window.screen_s / _DIVISIONS, 5e-9), STEPS)
        # It takes a memory depth only while it runs.
        self.run()
        self.apply(
            [Setting(":TIM:MAIN:SCAL", scale_s), Setting(":TIM:MAIN:OFFS", window.middle_s, 0.02 * scale_s)]
        )

        def rate_with(depth: int) -> float:
            self.apply([Setting(":ACQ:MDEP", depth)])
            return replies.number(self.ask(":ACQ:SRAT?"))

        self._depth = self.choose_depth(window, _DIVISIONS * scale_s, _DEPTHS, rate_with)
        return [Setting(":ACQ:MDEP", self._depth)]

    def run(self) -> None:
        self.send(":TRIG:SWE NORM")
        self.send(":RUN")

    def arm(self) -> None:
        self.send(":SING")

    def is_stopped(self) -> bool:
        return replies.keyword(self.ask(":TRIG:STAT?"), _STATES) == "STOP"

    def read_shot(self) -> Waveform:
        self.send(":WAV:MODE RAW")
        self._select(0, min(self._depth, _CHUNK))
        preamble = Preamble.parse(self.ask(":WAV:PRE?"))
        if (preamble.format, preamble.type) != (0, 2):
            raise self.settings_lost("it does not give its memory as bytes")
        record, zero_code = preamble.record(self._depth), preamble.y_origin + preamble.y_reference
        first, stop = self.samples_in_window(record)
        chunks = [self._read(start, min(start + _CHUNK, stop)) for start in range(first, stop, _CHUNK)]
        return self.waveform(
            np.concatenate(chunks),
            lambda code: (code - zero_code) * preamble.y_increment,
            _CLIPPED,
            record,
            first,
        )

    def _late_answer(self) -> str:
        """Empty if the query was dropped. A late answer comes before the identity."""
        deadline, late, asked = self.channel.deadline(self.settings.timeout_s), "", 0
        while self.channel.remaining(deadline):
            self.send("*IDN?")
            asked += 1
            with contextlib.suppress(NoReplyError):
                while (line := replies.text_of(self.read_line(_SILENCE_S))).strip() != self.identity:
                    late = line
                if asked > 1:
                    self.channel.drain(_SILENCE_S)
                return late
        raise self.channel.no_reply(self.settings.timeout_s)

    def _select(self, start: int, stop: int) -> None:
        # From 1 first, so that the start never lies beyond the stop. A refusal shows in the error queue.
        self.send(":WAV:STAR 1")
        self.send(f":WAV:STOP {stop}")
        if start:
            self.send(f":WAV:STAR {start + 1}")

    def _read(self, start: int, stop: int) -> NDArray[np.integer]:
        self._select(start, stop)
        return self.read_codes(":WAV:DATA?", np.uint8, stop - start)
