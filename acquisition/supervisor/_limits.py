"""The temperatures and pressures that end a run."""

from collections.abc import Mapping

from ...config.rig import Rig
from ..errors import Tripped

_LOW_RANGE_MARGIN = 1.03


def check_limits(values: Mapping[str, float], rig: Rig, valve_open: bool) -> None:
    """`values` are named as in telemetry."""
    limits, cell = rig.limits, rig.cell
    for key, value in values.items():
        name, _, unit = key.rpartition("_")
        if unit == "K" and value > limits.max_temperature_K:
            raise Tripped(
                f"Over-temperature: '{name}' reads {value:.2f} K, above {limits.max_temperature_K:g} K."
            )
        if unit == "K" and name in ("sample", "thermostat") and value < limits.min_temperature_K:
            raise Tripped(
                f"Under-temperature: '{name}' reads {value:.2f} K, below {limits.min_temperature_K:g} K."
            )
        if unit == "MPa" and value > limits.max_pressure_MPa:
            raise Tripped(
                f"Over-pressure: '{name}' reads {value:.2f} MPa, above {limits.max_pressure_MPa:g} MPa. "
                "Release the pressure."
            )
    if cell and "pressure_low" in rig.probes:
        through_valve = values.get("pressure_high_MPa", 0.0) if valve_open else 0.0
        on_low = max(values.get("pressure_low_MPa", 0.0), through_valve)
        if on_low > _LOW_RANGE_MARGIN * cell.low_range_MPa:
            raise Tripped(
                f"Over-pressure: the low-range transducer has {on_low:.2f} MPa on it, above its "
                f"{cell.low_range_MPa:g} MPa. Release the pressure, "
                "and close its valve before going higher."
            )
