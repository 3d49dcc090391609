"""The flags that the humidity and the vacuum around the sample give a point."""

import math

from ..config.plan_keys import ZERO_C_K
from ..config.rig_keys import Limits

__all__: list[str] = []

AIR_K = 293.15
"""Assumed for the humidity, on a rig with no probe named "chamber"."""
HUMIDITY_FLAGS = ("high humidity", "condensation risk")
POOR_VACUUM = "poor vacuum"
_DEW_MARGIN_K = 2.0


def dew_point_K(humidity_percent: float, air_K: float) -> float:
    """Magnus's formula, with Sonntag's constants."""
    air_C = air_K - ZERO_C_K
    gamma = math.log(max(humidity_percent, 0.01) / 100) + 17.62 * air_C / (243.12 + air_C)
    return 243.12 * gamma / (17.62 - gamma) + ZERO_C_K


def humidity_flags(limits: Limits, percent: float, sample_K: float | None, air_K: float | None) -> list[str]:
    may_condense = sample_K is not None and sample_K < dew_point_K(percent, air_K or AIR_K) + _DEW_MARGIN_K
    applies = percent > limits.max_humidity_percent, may_condense
    return [flag for flag, is_due in zip(HUMIDITY_FLAGS, applies, strict=True) if is_due]


def vacuum_flags(limits: Limits, pressure_Pa: float) -> list[str]:
    return [POOR_VACUUM] if pressure_Pa > limits.max_vacuum_Pa else []
