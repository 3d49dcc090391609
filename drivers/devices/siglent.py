"""Siglent oscilloscopes with the newer command set.

Evidence: other drivers; users' measurements; PyMeasure, scpi-instrument-control.
"""

import math
import struct
from typing import ClassVar

import numpy as np

from ..roles import Waveform
from . import _scpi_replies as replies
from ._siglent import CLIPPED, NEW_MODELS, SiglentScope, SiglentSettings
from .scpi import Setting

__all__: list[str] = []

# Width, points, volts per division, offset, codes per division, bits, interval and probe factor.
_DESCRIPTOR = struct.Struct("<32xh82xi36xfff4xh2xf148xf")


class Siglent(SiglentScope):
    """An SDS800X HD, 1000X HD, 2000X Plus or HD, or 5000X. Opening resets the scope.

    Samples are read as bytes, since some firmware announces a block of words with the wrong length.
    """

    title = "Siglent SDS (newer command set)"
    settings_model = SiglentSettings
    models = NEW_MODELS
    divisions = 10
    depths: ClassVar = {
        **{count * 1000: f"{count}k" for count in (10, 20, 100, 125, 200, 250, 625)},
        **{round(count * 1e6): f"{count}M" for count in (1, 1.25, 2, 2.5, 10, 12.5)},
    }
    time_scale, depth, mode = ":TIM:SCAL", ":ACQ:MDEP", ":TRIG:MODE"
    rate_query, state_query = ":ACQ:SRAT?", ":TRIG:STAT?"

    def fixed_settings(self) -> list[Setting]:
        given, channel, trigger = self.settings, self.input, f":CHAN{self.settings.trigger_channel}"
        return [
            Setting(f"{channel}:SWIT", "ON"),
            Setting(f"{channel}:PROB", given.probe_attenuation, form="{header} VAL,{value}"),
            Setting(f"{channel}:COUP", given.coupling.upper()),
            Setting(f"{channel}:BWL", "20M" if given.bandwidth_limit else "FULL"),
            Setting(f"{channel}:OFFS", 0.0, 1e-4),
            # A trigger source that is off would silently become the mains.
            Setting(f"{trigger}:SWIT", "ON"),
            Setting(f"{trigger}:PROB", 1.0, form="{header} VAL,{value}"),
            Setting(f"{trigger}:SCAL", 1.0),
            Setting(":TRIG:TYPE", "EDGE"),
            Setting(":TRIG:EDGE:SOUR", f"C{given.trigger_channel}"),
            Setting(":TRIG:EDGE:SLOP", "RISing"),
            Setting(":TRIG:EDGE:LEV", given.trigger_level_V, 0.05),
            Setting(":TIM:DEL", 0.0, 1e-12),
            Setting(":WAV:SOUR", f"C{given.channel}"),
            Setting(":WAV:WIDT", "BYTE"),
            Setting(":WAV:INT", 1),
        ]

    def point_count(self) -> int:
        return round(replies.quantity(self.ask(":ACQ:POIN?")))

    def read_shot(self) -> Waveform:
        block = self.ask_block(":WAV:PRE?")
        if not block.startswith(b"WAVEDESC") or len(block) < _DESCRIPTOR.size:
            raise self.channel.bad_reply(block, "a damaged preamble")
        width, _, scale_V, offset_V, per_division, bits, interval_s, probe = _DESCRIPTOR.unpack_from(block)
        # The preamble's interval has only seven digits, so the sample rate gives the times.
        record = self.record()
        if width or not per_division > 0 or not math.isclose(interval_s, record.interval_s, rel_tol=1e-5):
            raise self.settings_lost(f"its preamble has the width {width} and the interval {interval_s:g} s")
        step_V = scale_V / per_division * (256 if bits > 8 else 1)
        first, stop = self.samples_in_window(record)
        most, chunks = max(replies.integer(self.ask(":WAV:MAXP?")), 1), []
        for start in range(first, stop, most):
            count = min(most, stop - start)
            # Read back, since a dropped command would move the record in time.
            self.apply([Setting(":WAV:STAR", start), Setting(":WAV:POIN", count)])
            chunks.append(self.read_codes(":WAV:DATA?", np.int8, count))
        return self.waveform(
            np.concatenate(chunks), lambda code: (code * step_V - offset_V) * probe, CLIPPED, record, first
        )
