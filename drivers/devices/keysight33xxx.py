"""Keysight 33500B and 33220A generators.

Evidence: 33500B: manual; other drivers; PyMeasure, QCoDeS. 33220A: guide; other drivers; PyMeasure.

Unconfirmed:

- 33500B: **the sequence as a whole**, though each command is documented. Look at the packet on the
  oscilloscope. A model without arbitrary traces refuses, and the driver says so.
- 33220A: the 6 MHz limit (assumed), the amplitude limits and the load (read back), and the timing of Sync,
  which shifts both echoes alike.
- Both: the raw socket on port 5025 (other drivers use `TCPIP0::<address>::inst0::INSTR`), the error texts,
  and that a high-impedance load reads back as 9.9E37.
"""

import math

from pydantic import Field

from ..errors import SettingError
from ..roles import Burst
from ._generator import BurstGenerator, BurstProgram, GeneratorSettings
from .scpi import Setting

__all__: list[str] = []

_TRACE = "PACKET"
_FULL_SCALE = 32767
_SAMPLES_PER_CYCLE = 20
_MIN_SAMPLES_PER_CYCLE = 5
_MIN_SAMPLES, _MAX_SAMPLES = 8, 65_536
_NARROWEST_PULSE_S = 20e-9


class Keysight33500bSettings(GeneratorSettings):
    max_sample_rate_MHz: float = Field(160.0, ge=1, le=250)
    """160 is taken for the 20 MHz models; the 30 MHz ones reach 250."""


class Keysight33500b(BurstGenerator[Keysight33500bSettings]):
    """A sine packet from channel 1 of a 33500B. The rear trigger output marks its start.

    The instrument allows no counted sine burst above 6 MHz. So the whole packet is stored as one
    arbitrary trace, which is burst with a count of 1. Cycles are rounded to halves. Setting a new burst
    resets the instrument, and every setting is read back before the output goes on.
    """

    title = "Keysight 33500B"
    settings_model = Keysight33500bSettings
    models = r"335\d\d[AB]"

    def program_for(self, burst: Burst) -> BurstProgram:
        frequency_Hz, cycles = burst.frequency_Hz, max(round(2 * burst.cycles), 1) / 2
        rate_Hz = min(_SAMPLES_PER_CYCLE * frequency_Hz, self.settings.max_sample_rate_MHz * 1e6)
        per_cycle = rate_Hz / frequency_Hz
        count = math.ceil(cycles * per_cycle - 1e-9)
        if per_cycle < _MIN_SAMPLES_PER_CYCLE or count >= _MAX_SAMPLES:
            raise SettingError(
                self.name,
                f"{cycles:g} cycles at {frequency_Hz / 1e6:g} MHz do not fit its arbitrary trace",
                f"A cycle needs {_MIN_SAMPLES_PER_CYCLE} samples, and the trace holds {_MAX_SAMPLES}.",
            )
        codes = [round(_FULL_SCALE * math.sin(2 * math.pi * index / per_cycle)) for index in range(count)]
        codes += [0] * max(_MIN_SAMPLES - count, 1)
        return BurstProgram(
            Burst(frequency_Hz, cycles, burst.amplitude_Vpp, burst.period_s),
            (":DATA:VOL:CLE", f":DATA:ARB:DAC {_TRACE}, {', '.join(map(str, codes))}"),
            (
                Setting(":FUNC:ARB", _TRACE),
                Setting(":FUNC", "ARB"),
                Setting(":FUNC:ARB:SRAT", rate_Hz),
                *self.amplitude_settings(burst.amplitude_Vpp, 0.0),
                Setting(":BURS:MODE", "TRIG"),
                Setting(":BURS:NCYC", 1),
                Setting(":BURS:INT:PER", burst.period_s, 1e-8),
                Setting(":TRIG:SOUR", "IMM"),
                Setting(":BURS:STAT", True),
                Setting(":OUTP:TRIG:SLOP", "POS"),
                Setting(":OUTP:TRIG", True),
            ),
        )


class Keysight33220a(BurstGenerator[GeneratorSettings]):
    """One pulse of half a carrier period, from 0 V up to the amplitude. Trigger the scope from Sync.

    Whatever number of cycles is asked for, `set_burst` makes and returns half a cycle. The echoes are
    weaker than a packet's, so average more. Setting a new burst resets the instrument.
    """

    title = "Keysight 33220A"
    settings_model = GeneratorSettings
    models = r"33220A"

    def program_for(self, burst: Burst) -> BurstProgram:
        width_s = 0.5 / burst.frequency_Hz
        if width_s < _NARROWEST_PULSE_S:
            raise SettingError(
                self.name, f"it makes no pulse as short as {width_s * 1e9:.3g} ns", "Stay below 25 MHz."
            )
        return BurstProgram(
            Burst(burst.frequency_Hz, 0.5, burst.amplitude_Vpp, burst.period_s),
            (),
            (
                Setting(":BURS:STAT", False),
                Setting(":FUNC", "PULS"),
                # The width comes first: the default one is too long for a short period.
                Setting(":FUNC:PULS:WIDT", width_s, max(1e-9, 1e-3 * width_s)),
                Setting(":PULS:PER", burst.period_s, 1e-4 * burst.period_s),
                *self.amplitude_settings(burst.amplitude_Vpp, burst.amplitude_Vpp / 2),
                Setting(":OUTP:SYNC", True),
            ),
        )
