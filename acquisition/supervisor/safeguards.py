"""The outputs, limits and flags of a rig. Each kind of rig extends those that hold for all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from ...config.plan_keys import ZERO_C_K
from ...config.rig_keys import probe_quantity
from ...drivers.bench import Bench
from ..errors import Tripped
from ..kind import kind_of
from ..liquids import Liquid
from ..surroundings import humidity_flags, vacuum_flags
from ._runaway import RunawayCheck
from .outputs import Output
from .probes import ProbeMonitor

__all__: list[str] = []

ROOM_K = 295.0
AMBIENT_BELOW_MPA = 0.4
"""A gauge that reads less than this shows no pressure."""
PROBES_DISAGREE = "probes disagree"
_SLOPE_WINDOW_S = 30.0
# The forecast is rough, so it trips only if it is also this far beyond the target.
_FORECAST_MARGIN_K = 2.5
# A prism loses heat to the room, so it may differ from its thermostat by this share of their difference.
_HEAT_LOSS_SHARE = 0.1
_AGREEMENT_SIGMAS = 3.5
_NITROGEN_WINDOW_S = 600.0


@dataclass(frozen=True)
class Disagreement:
    """`sample` differs from another probe by more than it should."""

    text: str
    is_gross: bool
    """Too large for the temperature to be of any use."""


class Sensors(Protocol):
    """The supervisor's readings."""

    probes: dict[str, ProbeMonitor]

    def value(self, probe: str) -> float | None: ...

    def warn(self, text: str) -> None: ...


class Safeguards:
    """A subclass fills in `outputs`, and may add probes, limits and flags. Creating it uses no hardware."""

    def __init__(self, bench: Bench, sensors: Sensors) -> None:
        self.rig, self.clock, self.sensors = bench.rig, bench.clock, sensors
        self._main = kind_of(bench.rig).temperature_instrument
        self.outputs: dict[str, Output] = {}
        """By the instrument's name."""
        self.vital_probes = {"sample"}
        """The run trips if one of these is lost."""
        self.fast_probes: set[str] = set()
        """Read in every period, as the vital ones are. The others are read less often."""
        self.contents: Liquid | None = None
        """What is in the rig, if the procedure knows."""
        self.sample_probes = [name for name in self.rig.probes if name.startswith(("sample", "vessel"))]
        """The thermometers that should all read the sample's temperature."""
        self.control_probes = [self._main]
        """The telemetry names, without "_K", of the regulated parts."""
        self._runaway = RunawayCheck(self.rig.supervision.max_above_target_K)

    @property
    def main_output(self) -> Output | None:
        return self.outputs.get(self._main)

    def reference_K(self, probe: str) -> float | None:
        """A temperature that this probe's reading must follow, by which a frozen sensor is detected."""
        return self.main_output.controlled_K if probe == "sample" and self.main_output else None

    def check_limits(self, values: Mapping[str, float]) -> None:
        """Raise Tripped if a limit is crossed. `values` are named as in telemetry."""
        limits, near_sample = self.rig.limits, ("sample", self._main)
        for key, value in values.items():
            name, _, unit = key.rpartition("_")
            reads = f"'{name}' reads {value:.2f} {unit}"
            if unit == "K" and value > limits.max_temperature_K:
                raise Tripped(f"Over-temperature: {reads}, above {limits.max_temperature_K:g} K.")
            if unit == "K" and name in near_sample and value < limits.min_temperature_K:
                raise Tripped(f"Under-temperature: {reads}, below {limits.min_temperature_K:g} K.")
            if unit == "MPa" and value > limits.max_pressure_MPa:
                raise Tripped(
                    f"Over-pressure: {reads}, above {limits.max_pressure_MPa:g} MPa. Release the pressure."
                )

    def check_control(self, values: Mapping[str, float], target_K: float | None) -> None:
        """Raise Tripped if any thermometer shows that the temperature is out of control."""
        kelvins = {
            key[:-2]: value
            for key, value in values.items()
            if key.endswith("_K") and key not in ("target_K", "trim_K")
        }
        self._runaway.check(kelvins, target_K, {*self.sample_probes, *self.control_probes})
        if target_K is not None:
            self._check_forecast(kelvins, target_K)
            if self.contents and "sample" in kelvins:
                self._check_liquid(self.contents, kelvins["sample"], values.get("pressure_high_MPa", 0.0))
            elif target_K >= ZERO_C_K and kelvins.get("sample", 0.0) >= ZERO_C_K:
                # What was left in the rig is not known, and may be water.
                self._check_freezing(kelvins["sample"])

    def coast_K(self, probe: str) -> float:
        """By how much a thermometer would go on changing if the outputs were switched off now."""
        slope = self.sensors.probes[probe].slope_per_s(self.clock.now(), _SLOPE_WINDOW_S)
        return slope * self.rig.supervision.thermal_lag_s

    def hottest_K(self) -> float | None:
        return hottest[0] if (hottest := self._highest("temperature")) else None

    def hazards(self) -> tuple[str, ...]:
        """What could harm a person at the rig, although its outputs are off."""
        kelvin, kelvin_remark = self._highest("temperature") or (None, "")
        pressure_MPa, pressure_remark = self._highest("pressure") or (None, "")
        texts = []
        if any(probe.over_range for probe in self.sensors.probes.values()):
            texts.append("A pressure transducer is beyond its range. Release the pressure.")
        if pressure_MPa is not None and pressure_MPa > AMBIENT_BELOW_MPA:
            texts.append(f"The cell is under pressure: {pressure_MPa:.2f} MPa.{pressure_remark}")
        if kelvin is not None and kelvin > self.rig.limits.safe_to_open_K:
            texts.append(f"The rig is hot: {kelvin:.1f} K.{kelvin_remark}")
        if texts and kelvin and self.contents and kelvin > self.contents.boils_at_K(0.0):
            texts.append(f"Do not vent it: {self.contents.name} would boil.")
        return tuple(texts)

    def disagreement(self) -> Disagreement | None:
        """Compare `sample` with the probes beside it, or else with the regulated part, once settled."""
        sample_K, output = self.sensors.value("sample"), self.main_output
        others = {name: self.sensors.value(name) for name in self.sample_probes if name != "sample"}
        others = {name: kelvin for name, kelvin in others.items() if kelvin is not None}
        is_beside = bool(others)
        if not others and output and output.target_K is not None and output.controlled_K is not None:
            others = {self.control_probes[0]: output.controlled_K}
        if sample_K is None or not others:
            return None
        # The nearest one, so that a fault of one of several other probes is not blamed on `sample`.
        name = min(others, key=lambda name: abs(others[name] - sample_K))
        allowed_K = self.rig.limits.probe_agreement_K or (
            _AGREEMENT_SIGMAS * self.rig.uncertainty.temperature_K * (math.sqrt(2) if is_beside else 1.0)
            + self._gradient_share(is_beside) * abs(others[name] - ROOM_K)
        )
        if (difference_K := abs(sample_K - others[name])) <= allowed_K:
            return None
        text = f"'sample' reads {sample_K:.2f} K and '{name}' {others[name]:.2f} K. Check their wells"
        return Disagreement(f"the probes disagree: {text}", difference_K > 1.0 + 2 * allowed_K)

    def flags(self) -> list[str]:
        """Conditions that do not stop a run, but that a point is marked with."""
        limits, probes, value = self.rig.limits, self.sensors.probes, self.sensors.value
        flags = [
            f"no {probe} reading"
            for probe in ("humidity", "nitrogen", "vacuum")
            if probe in probes and value(probe) is None
        ]
        humidity, sample_K = value("humidity"), value("sample")
        if humidity is not None:
            flags += humidity_flags(limits, humidity, sample_K, value("chamber"))
        if "nitrogen" in probes:
            recent = [kelvin for _, kelvin in probes["nitrogen"].since(self.clock.now() - _NITROGEN_WINDOW_S)]
            if recent and max(recent) - min(recent) > limits.nitrogen_band_K:
                flags.append("unsteady nitrogen")
        flags += vacuum_flags(limits, value("vacuum") or 0.0)
        if self.disagreement():
            flags.append(PROBES_DISAGREE)
        return flags

    def _gradient_share(self, is_beside: bool) -> float:
        """The normal difference from `sample`, as a share of the difference from the room."""
        return 0.0005 if is_beside else _HEAT_LOSS_SHARE

    def _check_forecast(self, kelvins: Mapping[str, float], target_K: float) -> None:
        limits = self.rig.limits
        highest_K = max(limits.max_temperature_K, target_K + _FORECAST_MARGIN_K)
        lowest_K = min(limits.min_temperature_K, target_K - _FORECAST_MARGIN_K)
        for name in self.sample_probes:
            if (
                name in kelvins
                and not lowest_K <= (final_K := kelvins[name] + self.coast_K(name)) <= highest_K
            ):
                raise Tripped(
                    f"Temperature limit ahead: '{name}' reads {kelvins[name]:.1f} K, and would go on "
                    f"to {final_K:.1f} K. Check that the control probe sits in its well."
                )

    def _check_liquid(self, liquid: Liquid, sample_K: float, pressure_MPa: float) -> None:
        if sample_K > liquid.boils_at_K(pressure_MPa):
            raise Tripped(f"At {sample_K:.1f} K and this pressure, {liquid.name} boils.")
        if liquid.is_water:
            self._check_freezing(sample_K)

    def _check_freezing(self, sample_K: float) -> None:
        freezing_K = ZERO_C_K - _AGREEMENT_SIGMAS * self.rig.uncertainty.temperature_K
        # A healthy rig takes the sample no lower than the regulated part.
        regulated_K = (self.main_output and self.main_output.controlled_K) or 0.0
        if sample_K < freezing_K or sample_K + self.coast_K("sample") < min(freezing_K, regulated_K):
            raise Tripped(
                f"The sample is at {sample_K:.1f} K, and water in the rig would freeze. "
                "Check the control probe."
            )

    def _readable(self, quantity: str) -> list[ProbeMonitor]:
        # The low-range transducer may be shut off, with an old pressure behind its valve.
        probes = (probe for name, probe in self.sensors.probes.items() if name != "pressure_low")
        return [probe for probe in probes if probe_quantity(probe.name) == quantity and probe.history]

    def _highest(self, quantity: str) -> tuple[float, str] | None:
        """The highest reading, with a remark if it is not a present one.

        A silent probe counts with its last reading if it is vital, as the others may be loose, or if all
        are silent.
        """
        probes = self._readable(quantity)
        present = {probe.name: self.sensors.value(probe.name) for probe in probes}
        readings = [(value, "") for value in present.values() if value is not None]
        readings += [
            (probe.history[-1][1], " That is the last reading: it can no longer be read.")
            for probe in probes
            if present[probe.name] is None and (probe.name in self.vital_probes or not readings)
        ]
        return max(readings, default=None)
