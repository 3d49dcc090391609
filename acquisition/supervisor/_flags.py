"""Conditions that do not stop a run, but that a point should be marked with."""

import math

from ...config.plan import ZERO_C_K
from ...config.rig import Rig
from ._supervisor import AIR_K, Supervisor

_NITROGEN_WINDOW_S = 600.0
_DEW_MARGIN_K = 2.0
_DISAGREEMENT_SIGMAS = 3.5


def dew_point_K(humidity_percent: float, air_K: float) -> float:
    """Magnus's formula, with Sonntag's constants."""
    air_C = air_K - ZERO_C_K
    gamma = math.log(max(humidity_percent, 0.01) / 100) + 17.62 * air_C / (243.12 + air_C)
    return 243.12 * gamma / (17.62 - gamma) + ZERO_C_K


def condition_flags(supervisor: Supervisor, rig: Rig, now_s: float, valve_open: bool) -> list[str]:
    limits, value = rig.limits, supervisor.value
    flags = [
        f"no {probe} reading"
        for probe in ("humidity", "nitrogen", "vacuum")
        if probe in supervisor.probes and value(probe) is None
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
    if "nitrogen" in supervisor.probes:
        recent = [kelvin for _, kelvin in supervisor.probes["nitrogen"].since(now_s - _NITROGEN_WINDOW_S)]
        if recent and max(recent) - min(recent) > limits.nitrogen_band_K:
            flags.append("unsteady nitrogen")
    if (value("vacuum") or 0.0) > limits.max_vacuum_Pa:
        flags.append("poor vacuum")
    low, high = value("pressure_low"), value("pressure_high")
    if valve_open and low is not None and high is not None:
        u_MPa = math.hypot(rig.uncertainty.pressure_low_MPa, rig.uncertainty.pressure_high_MPa)
        if abs(low - high) > _DISAGREEMENT_SIGMAS * u_MPa:
            flags.append("transducers disagree")
    return flags
