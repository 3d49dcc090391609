"""The outputs, limits and flags of a rig. Each kind of rig extends those that hold for all."""

import math
from collections.abc import Mapping
from typing import Protocol

from ...config.plan_keys import ZERO_C_K
from ...drivers.bench import Bench
from ..errors import Tripped
from ..kind import kind_of
from .outputs import Output
from .probes import ProbeMonitor

__all__: list[str] = []

AIR_K = 293.15
"""Assumed for the humidity, on a rig with no probe named "chamber"."""
_NITROGEN_WINDOW_S = 600.0
_DEW_MARGIN_K = 2.0


class Sensors(Protocol):
    """The supervisor's readings."""

    probes: dict[str, ProbeMonitor]

    def value(self, probe: str) -> float | None: ...


def dew_point_K(humidity_percent: float, air_K: float) -> float:
    """Magnus's formula, with Sonntag's constants."""
    air_C = air_K - ZERO_C_K
    gamma = math.log(max(humidity_percent, 0.01) / 100) + 17.62 * air_C / (243.12 + air_C)
    return 243.12 * gamma / (17.62 - gamma) + ZERO_C_K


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
            if humidity > limits.max_humidity_percent:
                flags.append("high humidity")
            if (
                sample_K is not None
                and sample_K < dew_point_K(humidity, value("chamber") or AIR_K) + _DEW_MARGIN_K
            ):
                flags.append("condensation risk")
        if "nitrogen" in probes:
            recent = [kelvin for _, kelvin in probes["nitrogen"].since(self.clock.now() - _NITROGEN_WINDOW_S)]
            if recent and max(recent) - min(recent) > limits.nitrogen_band_K:
                flags.append("unsteady nitrogen")
        if (value("vacuum") or 0.0) > limits.max_vacuum_Pa:
            flags.append("poor vacuum")
        return flags
