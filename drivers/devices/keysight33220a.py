"""Keysight 33220A generator."""

from ..errors import SettingError
from ..roles import Burst
from ._generator import BurstGenerator, BurstProgram, GeneratorSettings
from .scpi import Setting

__all__: list[str] = []

_NARROWEST_S = 20e-9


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
        if width_s < _NARROWEST_S:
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
