"""Siglent oscilloscopes with the older command set.

Evidence: guide; other drivers; PyMeasure, scpi-instrument-control. No capture.
"""

from typing import ClassVar

import numpy as np

from ..roles import Waveform
from . import _scpi_replies as replies
from ._siglent import CLIPPED, OLD_MODELS, SiglentScope, SiglentSettings
from .scpi import Setting

__all__: list[str] = []

_CODES_PER_DIVISION = 25


class SiglentXe(SiglentScope):
    """An SDS1000X-E. Opening resets the scope."""

    title = "Siglent SDS1000X-E"
    settings_model = SiglentSettings
    models = OLD_MODELS
    text_before_block = 16
    divisions = 14
    depths: ClassVar = {
        **{count * 1000: f"{count}K" for count in (7, 14, 70, 140, 700)},
        **{round(count * 1e6): f"{count}M" for count in (1.4, 7, 14)},
    }
    time_scale, depth, mode = "TDIV", "MEMORY_SIZE", "TRMD"
    rate_query, state_query = "SARA?", "SAST?"

    def reset(self) -> None:
        self.send("CHDR OFF")
        super().reset()
        self.send("CHDR OFF")

    def scale_setting(self, scale_V: float) -> Setting:
        return Setting(f"C{self.settings.channel}:VDIV", scale_V, 0.004 * scale_V)

    def fixed_settings(self) -> list[Setting]:
        given, channel, trigger = (
            self.settings,
            f"C{self.settings.channel}",
            f"C{self.settings.trigger_channel}",
        )
        return [
            Setting(f"{channel}:TRACE", "ON"),
            Setting(f"{channel}:ATTN", given.probe_attenuation),
            Setting(f"{channel}:CPL", "A1M" if given.coupling == "ac" else "D1M"),
            Setting("BWL", f"{channel},{'ON' if given.bandwidth_limit else 'OFF'}"),
            Setting(f"{channel}:OFST", 0.0, 1e-4),
            Setting(f"{trigger}:TRACE", "ON"),
            Setting(f"{trigger}:ATTN", 1.0),
            Setting(f"{trigger}:VDIV", 1.0),
            Setting("TRSE", f"EDGE,SR,{trigger},HT,OFF"),
            Setting(f"{trigger}:TRIG_SLOPE", "POS"),
            Setting(f"{trigger}:TRIG_LEVEL", given.trigger_level_V, 0.05),
            Setting("TRDL", 0.0, 1e-12),
            Setting("WFSU", "SP,1,NP,0,FP,0"),
        ]

    def point_count(self) -> int:
        return round(replies.quantity(self.ask(f"SANU? C{self.settings.channel}")))

    def read_shot(self) -> Waveform:
        record = self.record()
        first, stop = self.samples_in_window(record)
        codes = self.read_codes(f"C{self.settings.channel}:WF? DAT2", np.int8, record.points)
        step_V = self.scale_V / _CODES_PER_DIVISION
        return self.waveform(codes[first:stop], lambda code: code * step_V, CLIPPED, record, first)
