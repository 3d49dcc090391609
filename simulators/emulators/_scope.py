"""What the simulated oscilloscopes share: an input amplifier with noise, and the wait for a trigger."""

import math

import numpy as np
from numpy.typing import NDArray

from ._scpi import ScpiEmulator
from ._scpi_grammar import SWITCH, Keywords

_NOISE_DIVISIONS = 0.02
_NOISE_FLOOR_V = 1.5e-4
TRIGGER_WAIT_S = 0.004
CHANNELS = tuple(f"CHANnel{channel}" for channel in range(1, 5))


class ScopeEmulator(ScpiEmulator):
    """The quartz and the generator's trigger output are on the inputs that the rig file names."""

    suffixes = 4
    byte_time_s = 2e-7

    def define_common(self, default_trigger: str) -> None:
        self.signal_channel: int = self.options.get("channel", 1)
        trigger = self.options.get("trigger_channel")
        self.trigger_input = f"CHAN{trigger}" if trigger else default_trigger
        self._last_data = b""
        self.setting(":CHANnel#:DISPlay", "shown", SWITCH, False)
        self.setting(":TRIGger:MODE", "trigger mode", Keywords("EDGE"), "EDGE")
        self.setting(":WAVeform:SOURce", "source", Keywords(*CHANNELS), "CHAN1")
        self.setting(":WAVeform:FORMat", "format", Keywords("BYTE", "WORD", "ASCii"), "BYTE")

    def triggers(self) -> bool:
        """Whether the trigger is set to see the generator's edge of 3.3 V."""
        return self.state["trigger source"] == self.trigger_input and 0.1 < self.state["trigger level"] < 3.2

    def record(
        self, channel: int, start_s: float, interval_s: float, count: int, forced: bool
    ) -> NDArray[np.float64] | None:
        """Volts as the scope labels them. None without a trigger, unless the sweep is `forced`."""
        volts = self.world.shot(start_s, interval_s, count) if self.triggers() else None
        if volts is None and not forced:
            return None
        if volts is None or channel != self.signal_channel or self.faults.active("open_sensor"):
            volts = np.zeros(count)
        probe = self.state["probe", channel]
        noise_V = math.hypot(_NOISE_DIVISIONS * self.state["scale", channel], _NOISE_FLOOR_V * probe)
        volts = volts * (probe / self.options.get("probe_attenuation", 1.0))
        volts += noise_V * self.rng.standard_normal(count, dtype=np.float32)
        return volts

    def block(self, data: bytes, digits: int) -> bytes:
        """A frozen scope sends the last record's bytes again."""
        if len(data) != len(self._last_data) or not self.faults.active("frozen_sensor"):
            self._last_data = data
        return b"#%d%0*d" % (digits, digits, len(data)) + self._last_data
