"""The sound cell's heaters and pump, and the limits and flags that its pressure adds."""

import math
from collections.abc import Mapping

from ...config.plan import Settling
from ...drivers.bench import Bench
from ...drivers.devices.by_hand import AMBIENT_MPA
from ...drivers.roles import HeaterSupply, SyringePump
from ..errors import Tripped
from ..supervisor.outputs import HeaterOutput
from ..supervisor.safeguards import AMBIENT_BELOW_MPA, ROOM_K, Safeguards, Sensors
from ..wording import as_sentence
from ._leak import LEAK_SPAN_S, leak_MPa_per_min
from ._pressure import PressureSystem
from ._pump_output import PumpOutput
from ._stroke import has_syringe, pump_limit_MPa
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
# Behind the shut valve: the share of the low range that trips, once the reading has risen by this much.
_TRAPPED_SHARE, _TRAPPED_RISE_MPA = 0.95, 0.1
# After this much warming, its rise per kelvin is known.
_TRAPPED_WARMING_K = 2.0
# A pump that stops while the cell warms leaves this much room, besides that for the stored heat.
_SPARE_MPA = 1.0


class SoundSafeguards(Safeguards):
    def __init__(self, bench: Bench, sensors: Sensors) -> None:
        super().__init__(bench, sensors)
        cell, supply = cell_of(self.rig), bench.role("heaters", HeaterSupply)
        self.pressure = PressureSystem(bench)
        self.outputs["heaters"] = HeaterOutput(
            supply, cell.heaters, cell.ramp_K_per_min, self.rig.supervision, self._control_reading
        )
        self.pump = PumpOutput(bench.role("pump", SyringePump), self) if has_syringe(self.rig) else None
        if self.pump:
            self.outputs["pump"] = self.pump
        self.vital_probes |= {"pressure_high", *(loop.probe for loop in cell.heaters.values())}
        self.fast_probes.add("pressure_low")
        self.control_probes = [loop.probe for loop in cell.heaters.values()]
        self.least_leak_MPa_per_min = Settling().pressure_slope_MPa_per_min
        self.leak = ""
        """While the cell leaks, a sentence that says so."""
        self._leak_checked_s = self.clock.now()
        self._control_was_low = False
        self._least_trapped = (math.inf, 0.0)
        """The lowest reading since the valve was shut, and the temperature then."""

    def gauge(self) -> str:
        """The finer transducer within its range, if its valve is open and it follows the cell."""
        low = self.sensors.value("pressure_low") if self.pressure.valve_open else None
        is_in_range = low is not None and low <= cell_of(self.rig).low_range_MPa
        return "pressure_low" if is_in_range and self.transducers_agree() is not False else "pressure_high"

    def least_MPa(self) -> float:
        """The lowest pressure at which the contents do not boil, stored heat included."""
        return max(self.contents.least_MPa(self._final_K()) if self.contents else 0.0, AMBIENT_MPA)

    def may_release(self) -> bool:
        if self.contents and self.contents.boiling_K:
            return self.least_MPa() <= AMBIENT_MPA
        return self._final_K() <= self.rig.limits.safe_to_open_K

    def safe_MPa(self, present_MPa: float) -> float:
        """Where the pump leaves the cell. A pressure that is held must leave room for the stored heat."""
        if self.may_release():
            return AMBIENT_MPA
        cell, ceiling_MPa = cell_of(self.rig), pump_limit_MPa(self.rig)
        if "pressure_low" in self.sensors.probes and self.transducers_agree() is not False:
            ceiling_MPa = min(ceiling_MPa, cell.low_range_MPa)
        room_MPa = ceiling_MPa - _SPARE_MPA - cell.closed_MPa_per_K * self._stored_K()
        return min(present_MPa, max(room_MPa, self.least_MPa()))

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
            self.check_leak()

    def reference_K(self, probe: str) -> float | None:
        """A closed cell's pressure must follow its temperature, unless a pump holds it."""
        if (
            probe == "pressure_high"
            and self.pressure.vented is False
            and not (self.pump and self.pump.command)
        ):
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
        self._check_trapped(values.get("pressure_low_MPa"), range_MPa)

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

    def _stored_K(self) -> float:
        return max(0.0, *map(self.coast_K, self.sample_probes))

    def _final_K(self) -> float:
        """The highest temperature that is still to come. Infinite if no thermometer has been read."""
        return (self.hottest_K() or math.inf) + self._stored_K()

    def _check_trapped(self, low_MPa: float | None, range_MPa: float) -> None:
        sample_K = self.sensors.value("sample")
        if self.pressure.valve_open is not False:
            self._least_trapped = (math.inf, 0.0)
        elif low_MPa is not None and sample_K is not None:
            least_MPa, then_K = self._least_trapped = min(self._least_trapped, (low_MPa, sample_K))
            rise_MPa, warming_K = low_MPa - least_MPa, sample_K - then_K
            to_come_MPa = rise_MPa / warming_K * self._stored_K() if warming_K > _TRAPPED_WARMING_K else 0.0
            if rise_MPa > _TRAPPED_RISE_MPA and low_MPa + to_come_MPa > _TRAPPED_SHARE * range_MPa:
                raise Tripped(
                    f"Over-pressure ahead: behind its shut valve, the low-range transducer has risen to "
                    f"{low_MPa:.2f} MPa. The liquid there is warming, or the valve leaks."
                )

    def _u_difference_MPa(self) -> float:
        return math.hypot(self.rig.uncertainty.pressure_low_MPa, self.rig.uncertainty.pressure_high_MPa)

    def _control_reading(self, probe: str) -> float | None:
        """The cell is not heated while its pressure is unknown, nor if it should be open and is not."""
        pressure_MPa = self.sensors.value("pressure_high")
        if pressure_MPa is None or (self.pressure.must_be_ambient and pressure_MPa > AMBIENT_BELOW_MPA):
            return None
        command = self.pump and not self.pump.is_holding and self.pump.command
        # Nor while its pressure rises because the pump is out of action.
        if command and pressure_MPa > command.target_MPa + AMBIENT_BELOW_MPA:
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

    def check_leak(self) -> None:
        """A pump that holds the pressure hides a leak from the gauges, but shows it by its travel."""
        self._leak_checked_s = now_s = self.clock.now()
        if self.pump and now_s - self.pump.last_ran_s < LEAK_SPAN_S:
            loss, unit = self.pump.piston.leak_mL_min(), "mL"
        else:
            pressure, sample = self.sensors.probes["pressure_high"], self.sensors.probes["sample"]
            per_K = cell_of(self.rig).closed_MPa_per_K
            loss, unit = leak_MPa_per_min(pressure, sample, now_s, per_K, self.least_leak_MPa_per_min), "MPa"
        leaked, self.leak = self.leak, ""
        if loss:
            self.leak = f"the cell has a leak: it loses {loss:.2g} {unit} per minute. Check its fittings"
            if not leaked:
                self.sensors.warn(as_sentence(self.leak))
