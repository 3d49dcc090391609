"""The sound cell's heaters, and the limits and flags that its pressure adds."""

import math
from collections.abc import Mapping

from ...config.plan import Settling
from ...drivers.bench import Bench
from ...drivers.roles import HeaterSupply
from ..errors import Tripped
from ..supervisor.outputs import HeaterOutput
from ..supervisor.safeguards import AMBIENT_BELOW_MPA, ROOM_K, Safeguards, Sensors
from ..wording import as_sentence
from ._leak import leak_MPa_per_min
from ._pressure import PressureSystem
from .cell_model import cell_of

__all__: list[str] = []

_LOW_RANGE_MARGIN = 1.03
_DISAGREEMENT_SIGMAS = 3.5
# Transducers that differ by more are not connected to the same liquid, or one of them has failed.
_GROSS_DISAGREEMENT_MPA, _GROSS_DISAGREEMENT_SIGMAS = 0.25, 10.0
_HEATING_SHARE = 0.1
# A heater that is on is warmer than the sample. Its probe may read this much less, plus a share of the rise.
_CONTROL_BELOW_SAMPLE_K, _CONTROL_BELOW_SAMPLE_SHARE = 3.0, 0.01
_LEAK_CHECK_EVERY_S = 30.0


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
        self.control_probes = [loop.probe for loop in cell.heaters.values()]
        self.least_leak_MPa_per_min = Settling().pressure_slope_MPa_per_min
        self.leak = ""
        """While the cell leaks, a sentence that says so."""
        self._leak_checked_s = self.clock.now()
        self._control_was_low = False

    def transducers_agree(self) -> bool | None:
        """Roughly, as two that are connected do. None if one gives no reading."""
        low, high = self.sensors.value("pressure_low"), self.sensors.value("pressure_high")
        if low is None or high is None:
            return None
        return abs(low - high) <= max(
            _GROSS_DISAGREEMENT_MPA, _GROSS_DISAGREEMENT_SIGMAS * self._u_difference_MPa()
        )

    def check_control(self, values: Mapping[str, float], target_K: float | None) -> None:
        super().check_control(values, target_K)
        name, loop = next(iter(cell_of(self.rig).heaters.items()))
        is_heating = values.get(f"{name}_W", 0.0) > _HEATING_SHARE * loop.max_power_W
        self._check_control_probe(loop.probe, is_heating)
        if is_heating:
            self._check_pressure_forecast()
        if self.clock.now() - self._leak_checked_s >= _LEAK_CHECK_EVERY_S:
            self._check_leak()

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
        flags = super().flags()
        low, high = self.sensors.value("pressure_low"), self.sensors.value("pressure_high")
        tolerance_MPa = _DISAGREEMENT_SIGMAS * self._u_difference_MPa()
        if (
            self.pressure.valve_open
            and low is not None
            and high is not None
            and abs(low - high) > tolerance_MPa
        ):
            flags.append("transducers disagree")
        if self.leak:
            flags.append("leak")
        return flags

    def _gradient_share(self, is_beside: bool) -> float:
        return super()._gradient_share(True) if is_beside else _CONTROL_BELOW_SAMPLE_SHARE

    def _u_difference_MPa(self) -> float:
        return math.hypot(self.rig.uncertainty.pressure_low_MPa, self.rig.uncertainty.pressure_high_MPa)

    def _control_reading(self, probe: str) -> float | None:
        """The cell is not heated while its pressure is unknown, nor if it should be open and is not."""
        pressure_MPa = self.sensors.value("pressure_high")
        if pressure_MPa is None or (self.pressure.must_be_ambient and pressure_MPa > AMBIENT_BELOW_MPA):
            return None
        return self.sensors.value(probe)

    def _check_control_probe(self, probe: str, is_heating: bool) -> None:
        control_K = self.sensors.value(probe)
        readings = [(kelvin, name) for name in self.sample_probes if (kelvin := self.sensors.value(name))]
        if control_K is None or not readings:
            return
        kelvin, name = max(readings)
        allowed_K = _CONTROL_BELOW_SAMPLE_K + _CONTROL_BELOW_SAMPLE_SHARE * abs(kelvin - ROOM_K)
        was_low, self._control_was_low = self._control_was_low, is_heating and kelvin - control_K > allowed_K
        if was_low and self._control_was_low:
            raise Tripped(
                f"The heater is on, but its probe '{probe}' reads {control_K:.1f} K, well below '{name}' at "
                f"{kelvin:.1f} K. Check that the probe sits in its well."
            )

    def _check_pressure_forecast(self) -> None:
        """Stored heat raises a closed cell's pressure after the heaters are off."""
        cell, pressure_MPa = cell_of(self.rig), self.sensors.value("pressure_high")
        if pressure_MPa is None or pressure_MPa < AMBIENT_BELOW_MPA:
            return
        final_MPa = pressure_MPa + cell.closed_MPa_per_K * max(map(self.coast_K, self.sample_probes))
        limit_MPa, what = self.rig.limits.max_pressure_MPa, "the limit"
        # A transducer that follows the cell is connected to it, whatever was confirmed.
        if "pressure_low" in self.sensors.probes and (self.pressure.valve_open or self.transducers_agree()):
            limit_MPa, what = min((limit_MPa, what), (cell.low_range_MPa, "the low-range transducer's range"))
        if final_MPa > limit_MPa:
            raise Tripped(
                f"Over-pressure ahead: the cell has {pressure_MPa:.2f} MPa, and stored heat could take it to "
                f"{final_MPa:.1f} MPa, above {what} of {limit_MPa:g} MPa."
            )

    def _check_leak(self) -> None:
        self._leak_checked_s, probes = self.clock.now(), self.sensors.probes
        per_K = cell_of(self.rig).closed_MPa_per_K
        loss = leak_MPa_per_min(
            probes["pressure_high"], probes["sample"], self.clock.now(), per_K, self.least_leak_MPa_per_min
        )
        leaked, self.leak = self.leak, ""
        if loss:
            self.leak = f"the cell has a leak: it loses {loss:.2g} MPa per minute. Check its fittings"
            if not leaked:
                self.sensors.warn(as_sentence(self.leak))
