"""Tektronix MDO3000, 4000 and Series MSO oscilloscopes.

On LAN, switch the socket server on, with the protocol None, and use port 4000. The TBS, TDS and TPS models
are refused.

Evidence: the maker's examples; two captured preambles; QCoDeS, scpi-instrument-control.

Unconfirmed:

- Whether a Series MSO takes a probe's factor or its inverse. It is told 1, and `probe_attenuation` is applied
  in the computer. Leave that key out for a probe that the scope recognises by itself.
- How record length and time scale affect each other. The sample rate is read back, and each shot's times come
  from its own preamble.
"""

import re

import numpy as np

from ..roles import Waveform
from . import _scpi_replies as replies
from ._scope import Record, Scope, TerminatedScopeSettings, TimeWindow, TriggerOnChannel, round_up
from .scpi import Setting

__all__: list[str] = []

_SERIES_MSO = r"MSO[2456]\d(B|LP)?"
_TIME_STEPS = (1.0, 2.0, 4.0)
_DIVISIONS = 10
_LENGTHS = (1_000, 10_000, 100_000, 1_000_000, 10_000_000)
_CLIPPED = (-127, 127)
_SCALE_FIELDS = tuple(f":WFMO:{field}?" for field in ("NR_P", "XIN", "XZE", "PT_O", "YMU", "YOF", "YZE"))
_STATES = ("ARM", "AUT", "REA", "TRI", "SAV")
# The register's other bits also show warnings, such as for a rounded value. Settings are read back instead.
_COMMAND_ERROR = 32


class TektronixSettings(TriggerOnChannel, TerminatedScopeSettings):
    pass


class Tektronix(Scope[TektronixSettings]):
    """An MDO3000, an MDO, DPO or MSO4000, or a 2, 4, 5 or 6 Series MSO. Opening resets the scope.

    The time of the first sample is asked for each shot, since a Series MSO moves it by part of a sample.
    """

    title = "Tektronix MDO or MSO"
    settings_model = TektronixSettings
    models = rf"MDO3\d{{3}}|(MDO|DPO|MSO)4\d{{3}}[A-Z]?(-\w+)?|{_SERIES_MSO}"
    if_silent = "Switch its socket server on, with the protocol None. Its port is usually 4000."
    error_query = "*ESR?"

    def reset(self) -> None:
        super().reset()
        self.send(":HEAD 0;:VERB 0;*CLS")
        # Sources differ on whether a Series MSO takes a probe's factor or its inverse, so it is never told.
        self.unknown_attenuation = self.settings.probe_attenuation if self._is_series_mso() else 1.0

    def error_in(self, answer: str) -> str:
        return self.ask(":ALLEV?") if replies.integer(answer) & _COMMAND_ERROR else ""

    def scale_setting(self, scale_V: float) -> Setting:
        scale_V /= self.unknown_attenuation
        return Setting(f":CH{self.settings.channel}:SCA", scale_V, 0.01 * scale_V)

    def fixed_settings(self) -> list[Setting]:
        given, channel, trigger = (
            self.settings,
            f"CH{self.settings.channel}",
            f"CH{self.settings.trigger_channel}",
        )
        shown, gain = (
            (":DIS:GLO:{}:STATE", ":{}:PROBEF:EXTA") if self._is_series_mso() else (":SEL:{}", ":{}:PRO:GAIN")
        )
        return [
            Setting(shown.format(channel), True),
            Setting(gain.format(channel), self.unknown_attenuation / given.probe_attenuation, 1e-4),
            Setting(f":{channel}:COUP", given.coupling.upper()),
            Setting(f":{channel}:OFFS", 0.0, 1e-4),
            Setting(f":{channel}:POS", 0.0, 1e-2),
            *([Setting(f":{channel}:TER", 50)] if given.fifty_ohm else []),
            *([Setting(f":{channel}:BAN", 20e6)] if given.bandwidth_limit else []),
            Setting(shown.format(trigger), True),
            Setting(gain.format(trigger), 1.0),
            Setting(f":{trigger}:SCA", 1.0),
            Setting(":TRIG:A:TYP", "EDGe"),
            Setting(":TRIG:A:EDGE:SOU", trigger),
            Setting(":TRIG:A:EDGE:SLO", "RISe"),
            Setting(f":TRIG:A:LEV:{trigger}", given.trigger_level_V, 0.05),
            Setting(":TRIG:A:MOD", "NORMal"),
            Setting(":ACQ:MOD", "SAMple"),
            Setting(":HOR:DEL:MOD", True),
            Setting(":DAT:SOU", channel),
            Setting(":DAT:ENC", "RIBinary"),
            Setting(":DAT:WID", 1),
            Setting(":DAT:STAR", 1),
        ]

    def set_time_base(self, window: TimeWindow) -> list[Setting]:
        scale_s = round_up(window.screen_s / _DIVISIONS, _TIME_STEPS)
        # The scale follows the length, which can change it. A model with steps of 5 takes that for 4.
        time_base = [
            Setting(":HOR:SCA", scale_s, 0.3 * scale_s),
            Setting(":HOR:DEL:TIM", window.middle_s, 0.02 * scale_s),
        ]

        def rate_with(length: int) -> float:
            self.send(f":HOR:RECO {length}")
            self.apply(time_base)
            return replies.number(self.ask(":HOR:SAMPLER?"))

        self.choose_depth(window, _DIVISIONS * scale_s, _LENGTHS, rate_with)
        # The end of the transfer does not follow the record length.
        stop = Setting(":DAT:STOP", replies.integer(self.ask(":HOR:RECO?")))
        self.apply([stop])
        return [*time_base, stop]

    def run(self) -> None:
        self.send(":ACQ:STOPA RUNST;:ACQ:STATE 1")

    def arm(self) -> None:
        self.send(":ACQ:STOPA SEQ;:ACQ:STATE 1")

    def is_stopped(self) -> bool:
        return replies.keyword(self.ask(":TRIG:STATE?")[:3], _STATES) == "SAV"

    def read_shot(self) -> Waveform:
        count, interval_s, zero_s, zero_index, step_V, zero_code, offset_V = map(
            replies.number, self.ask_all(*_SCALE_FIELDS)
        )
        codes = self.read_codes(":CURV?", np.int8, round(count))
        record = Record(zero_s - zero_index * interval_s, interval_s, codes.size)
        first, stop = self.samples_in_window(record)
        return self.waveform(
            codes[first:stop], lambda code: (code - zero_code) * step_V + offset_V, _CLIPPED, record, first
        )

    def _is_series_mso(self) -> bool:
        return bool(re.fullmatch(_SERIES_MSO, self.model, re.IGNORECASE))
