"""The sound cell's heaters, and the limits and flags that its pressure adds."""

import math
from collections.abc import Mapping

from ...drivers.bench import Bench
from ...drivers.roles import HeaterSupply
from ..errors import Tripped
from ..supervisor.outputs import HeaterOutput
from ..supervisor.safeguards import Safeguards, Sensors
from ._pressure import PressureSystem
from .conversion import cell_of

__all__: list[str] = []

_LOW_RANGE_MARGIN = 1.03
_DISAGREEMENT_SIGMAS = 3.5


class SoundSafeguards(Safeguards):
    def __init__(self, bench: Bench, sensors: Sensors) -> None:
        super().__init__(bench, sensors)
        cell, supply = cell_of(self.rig), bench.role("heaters", HeaterSupply)
        self.pressure = PressureSystem(bench)
        self.outputs["heaters"] = HeaterOutput(
            supply, cell.heaters, cell.ramp_K_per_min, self.rig.supervision, self._control_reading
        )
        self.vital_probes |= {"pressure_high", *(loop.probe for loop in cell.heaters.values())}
        self.fast_probes.add("pressure_low")

    def reference_K(self, probe: str) -> float | None:
        """A closed cell's pressure must follow its temperature."""
        if probe == "pressure_high" and self.pressure.vented is False:
            return self.sensors.value("sample")
        return super().reference_K(probe)

    def check_limits(self, values: Mapping[str, float]) -> None:
        super().check_limits(values)
        through_valve = values.get("pressure_high_MPa", 0.0) if self.pressure.valve_open else 0.0
        on_low, range_MPa = (
            max(values.get("pressure_low_MPa", 0.0), through_valve),
            cell_of(self.rig).low_range_MPa,
        )
        if "pressure_low" in self.sensors.probes and on_low > _LOW_RANGE_MARGIN * range_MPa:
            raise Tripped(
                f"Over-pressure: the low-range transducer has {on_low:.2f} MPa on it, above its "
                f"{range_MPa:g} MPa. Release the pressure, and close its valve before going higher."
            )

    def flags(self) -> list[str]:
        flags, stated = super().flags(), self.rig.uncertainty
        low, high = self.sensors.value("pressure_low"), self.sensors.value("pressure_high")
        tolerance_MPa = _DISAGREEMENT_SIGMAS * math.hypot(stated.pressure_low_MPa, stated.pressure_high_MPa)
        if (
            self.pressure.valve_open
            and low is not None
            and high is not None
            and abs(low - high) > tolerance_MPa
        ):
            flags.append("transducers disagree")
        return flags

    def _control_reading(self, probe: str) -> float | None:
        """A cell that may be closed is not heated while its pressure is unknown."""
        if not self.pressure.vented and self.sensors.value("pressure_high") is None:
            return None
        return self.sensors.value(probe)
