"""From stored readings to a path length and speeds. Plain functions, so that a run can be reprocessed."""

import math
import statistics
from collections.abc import Sequence
from datetime import datetime

from ...analysis import water_speed_m_s
from ...analysis.budget import Source, combine
from ...analysis.cell import path_factor, speed_from_delay
from ...config.calibration import Calibrations, PathLength
from ...config.rig import Cell, Rig
from ..errors import StepFailed
from ..points import Derived, Point

__all__: list[str] = []

_UNCALIBRATED_SHARE = 0.015
_MAX_PATH_ERROR = 0.06
_FAR_FROM_CALIBRATION_K = 220.0


def cell_of(rig: Rig) -> Cell:
    """Validation has made sure that a sound rig has one."""
    assert rig.cell is not None
    return rig.cell


def nominal_path_m(rig: Rig) -> float:
    return (cell_of(rig).far_mm - cell_of(rig).near_mm) / 1000


def water_slopes(temperature_K: float, pressure_MPa: float) -> dict[str, float]:
    here = water_speed_m_s(temperature_K, pressure_MPa)
    return {
        "dw_dT_m_s_K": (water_speed_m_s(temperature_K + 0.1, pressure_MPa) - here) / 0.1,
        "dw_dp_m_s_MPa": (water_speed_m_s(temperature_K, pressure_MPa + 0.1) - here) / 0.1,
    }


def path_from(points: Sequence[Point], rig: Rig, date: datetime) -> PathLength:
    """ΔL₀ = w Δt/2, with water's speed from IAPWS-95."""
    temperature_K = statistics.fmean(point.T_K for point in points)
    pressure_MPa = statistics.fmean(point.p_MPa or 0.0 for point in points)
    lengths_m = [
        water_speed_m_s(point.T_K, point.p_MPa or 0.0)
        * point.readings["delay_s"]
        / 2
        / path_factor(point.T_K, point.p_MPa or 0.0, temperature_K, pressure_MPa)
        for point in points
    ]
    length_m, speed = statistics.fmean(lengths_m), water_speed_m_s(temperature_K, pressure_MPa)
    if abs(length_m / nominal_path_m(rig) - 1) > _MAX_PATH_ERROR:
        raise StepFailed(
            f"water gives a path of {1000 * length_m:.3f} mm, far from the rig file's "
            f"{1000 * nominal_path_m(rig):g} mm. Check that the cell holds water, and cell.near_mm and "
            "cell.far_mm"
        )
    if max(lengths_m) - min(lengths_m) > 0.05 * speed / (cell_of(rig).frequency_MHz * 1e6):
        raise StepFailed(f"the path's readings differ by {1e6 * (max(lengths_m) - min(lengths_m)):.0f} µm")
    stated, slopes, first = rig.uncertainty, water_slopes(temperature_K, pressure_MPa), points[0].readings
    noise_m = speed / 2 * statistics.fmean(point.readings["u_delay_s"] for point in points)
    scatter_m = max(statistics.pstdev(lengths_m), noise_m) / math.sqrt(len(points))
    budget = combine(
        [
            Source("scatter", scatter_m),
            Source("water", stated.water_speed_percent / 100, (length_m,)),
            Source("timing", stated.delay_ns * 1e-9, (speed / 2,)),
            Source(
                "pressure", _u_gauge_MPa(first["gauge"], rig), (slopes["dw_dp_m_s_MPa"] * length_m / speed,)
            ),
        ]
    )
    return PathLength(
        date=date,
        points=tuple(point.id for point in points),
        length_m=length_m,
        u_length_m=budget.u,
        temperature_K=temperature_K,
        pressure_MPa=pressure_MPa,
        speed_m_s=speed,
        dw_dT_m_s_K=slopes["dw_dT_m_s_K"],
    )


def derive_speed(point: Point, rig: Rig, calibrations: Calibrations) -> Derived:
    """w = 2 ΔL(T, p)/Δt."""
    assert point.p_MPa is not None
    readings, stated, path = point.readings, rig.uncertainty, calibrations.path_length
    flags = []
    if path:
        length_m, u_share = path.length_m, path.u_length_m / path.length_m
        factor = path_factor(point.T_K, point.p_MPa, path.temperature_K, path.pressure_MPa)
        if abs(point.T_K - path.temperature_K) > _FAR_FROM_CALIBRATION_K:
            flags.append("far from the calibration's temperature")
    else:
        length_m, u_share, factor = (
            nominal_path_m(rig),
            _UNCALIBRATED_SHARE,
            path_factor(point.T_K, point.p_MPa),
        )
        flags.append("uncalibrated")
    delay_s, per_K, per_MPa = readings["delay_s"], readings["dw_dT_m_s_K"], readings["dw_dp_m_s_MPa"]
    speed = speed_from_delay(length_m * factor, delay_s)
    through_path = -speed * path.dw_dT_m_s_K / path.speed_m_s if path else 0.0
    sources = [
        Source("echo noise", readings["u_delay_s"], (speed / delay_s,)),
        Source("temperature scatter", readings["u_T_K"], (per_K,)),
        Source("pressure scatter", readings["u_p_MPa"], (per_MPa,)),
        Source("timing", stated.delay_ns * 1e-9, (speed / delay_s,), True),
        Source("thermometer", stated.temperature_K, (per_K, through_path), True),
        Source("pressure transducer", _u_gauge_MPa(readings["gauge"], rig), (per_MPa,), True),
        Source("path length" if path else "no calibration", u_share, (speed,), True),
        Source("path expansion", stated.expansion_percent / 100, (speed * (factor - 1),), True),
    ]
    return Derived(speed, combine(sources), tuple(flags))


def _u_gauge_MPa(gauge: str, rig: Rig) -> float:
    return rig.uncertainty.pressure_low_MPa if gauge == "pressure_low" else rig.uncertainty.pressure_high_MPa
