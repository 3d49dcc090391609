"""A probe's resistance or voltage, from the true value. The drivers' inverses share no code with this."""

import math
from collections.abc import Mapping
from typing import Any

# ITS-90's reference functions, above and below the triple point of water; highest power first.
# fmt: off
_ABOVE_ZERO = (
    0.00045724, -0.00046122, -0.00204472, 0.00187982, 0.00511868, -0.00234444, -0.00649767,
    -0.13714390, 1.64650916, 2.78157254,
)
_BELOW_ZERO = (
    -0.05248134, 0.11868632, 0.04459872, -0.29302865, 0.10715224, 0.28021362, -0.05332322,
    -0.61899395, 0.50344027, 0.71727204, -1.80143597, 3.18324720, -2.13534729,
)
# fmt: on


def platinum_ohm(probe: Mapping[str, Any], temperature_K: float) -> float:
    """`probe` is its table in the rig file: the certificate is taken to be right."""
    if probe.get("sensor") == "its90":
        return probe["r_tpw_ohm"] * _its90_ratio(probe, temperature_K)
    t = temperature_K - 273.15
    ratio = 1 + probe.get("a", 3.9083e-3) * t + probe.get("b", -5.775e-7) * t * t
    if t < 0:
        ratio += probe.get("c", -4.183e-12) * (t - 100) * t**3
    return probe.get("r0_ohm", 100.0) * ratio


def hih4000_volts(probe: Mapping[str, Any], humidity_percent: float, temperature_K: float) -> float:
    effective_percent = humidity_percent * (1.0546 - 0.00216 * (temperature_K - 273.15))
    at_5_V = probe.get("offset_V", 0.826) + probe.get("slope_V_per_percent", 0.03125) * effective_percent
    return at_5_V * probe.get("supply_V", 5.0) / 5


def _its90_ratio(probe: Mapping[str, Any], temperature_K: float) -> float:
    is_cold = temperature_K < 273.16
    if is_cold:
        reference = math.exp(_polynomial(_BELOW_ZERO, (math.log(temperature_K / 273.16) + 1.5) / 1.5))
    else:
        reference = _polynomial(_ABOVE_ZERO, (temperature_K - 754.15) / 481)
    ratio = reference
    # The deviation is a function of the ratio that is sought, but a weak one.
    for _ in range(4):
        if is_cold and "a_below_zero" in probe:
            slope = probe["a_below_zero"] + probe["b_below_zero"] * math.log(ratio)
            ratio = reference + (ratio - 1) * slope
        else:
            ratio = reference + probe.get("a", 0.0) * (ratio - 1) + probe.get("b", 0.0) * (ratio - 1) ** 2
    return ratio


def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total
