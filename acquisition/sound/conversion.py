"""From stored readings to calibrations and speeds. Plain functions, so that a run can be reprocessed."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ...analysis.budget import Source, combine
from ...config.calibration import Calibrations, Characterisation, PathLength
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import StepFailed
from ..points import SAMPLE, Derived, Point
from ..rig_errors import Errors, RigErrors, Tolerance, characterise, instance_of, own_sources
from .cell_model import (
    CellModel,
    Timing,
    apparatus_of,
    cell_of,
    nominal_path_m,
    tolerances_of,
    water_m_s,
    water_slopes,
)

__all__: list[str] = []

_UNCALIBRATED_SHARE = 0.015
_MAX_PATH_ERROR = 0.06
_FAR_FROM_CALIBRATION_K = 220.0
# After settling, the liquid may still differ from the wall's thermometer by this much.
_U_SETTLED_K = 0.003


def path_from(points: Sequence[Point], rig: Rig, date: datetime) -> PathLength:
    """ΔL at the mean conditions of these points on water."""
    model, errors = CellModel(rig), RigErrors(tolerances_of(rig), None)
    temperature_K = statistics.fmean(point.T_K for point in points)
    pressure_MPa = statistics.fmean(point.p_MPa or 0.0 for point in points)
    slopes = water_slopes(temperature_K, pressure_MPa)
    mean = replace(Timing.of(points[0]), T_K=temperature_K, p_MPa=pressure_MPa)

    def length_of(point: Point, errors: Errors) -> Any:
        return model.path_m(Timing.of(point), errors) * model.stretch(mean, errors)

    lengths_m = [float(length_of(point, errors.best)) for point in points]
    length_m, speed = statistics.fmean(lengths_m), water_m_s(temperature_K, pressure_MPa)
    if abs(length_m / nominal_path_m(rig) - 1) > _MAX_PATH_ERROR:
        raise StepFailed(
            f"water gives a path of {1000 * length_m:.3f} mm, far from the rig file's "
            f"{1000 * nominal_path_m(rig):g} mm. Check that the cell holds water, and cell.near_mm and "
            "cell.far_mm"
        )
    if max(lengths_m) - min(lengths_m) > 0.05 * speed / (cell_of(rig).frequency_MHz * 1e6):
        raise StepFailed(f"the path's readings differ by {1e6 * (max(lengths_m) - min(lengths_m)):.0f} µm")
    noise_m = speed / 2 * statistics.fmean(point.readings["u_delay_s"] for point in points)
    scatter_m = max(statistics.pstdev(lengths_m), noise_m) / math.sqrt(len(points))
    sources = errors.evaluate(lambda errors: length_of(points[0], errors))[1]
    parts = combine(sources).parts
    shared_m = (
        parts.get(name, 0.0) for name in ("reference water", "timing", "pressure transducer", "diffraction")
    )
    return PathLength(
        date=date,
        points=tuple(point.id for point in points),
        length_m=length_m,
        u_length_m=math.hypot(scatter_m, *shared_m),
        temperature_K=temperature_K,
        pressure_MPa=pressure_MPa,
        speed_m_s=speed,
        dw_dT_m_s_K=slopes["dw_dT_m_s_K"],
        diffraction_s=model.diffraction_s(mean.delay_s),
        u_scatter_m=scatter_m,
        gauge=mean.gauge,
    )


def characterisation_from(points: Sequence[Point], rig: Rig, date: datetime) -> Characterisation:
    """The cell's expansion and modulus, from water at several states."""
    model, nominal_m = CellModel(rig), nominal_path_m(rig)
    tolerances = tolerances_of(rig) | {"path": Tolerance("path", 100 * _MAX_PATH_ERROR, "%")}

    def misfit(point: Point, errors: Errors) -> Any:
        return model.path_m(Timing.of(point), errors) / nominal_m - 1 - errors["path"] / 100

    def u_share(point: Point) -> float:
        read = point.readings
        by_temperature = read["dw_dT_m_s_K"] * math.hypot(read["u_T_K"], _U_SETTLED_K)
        by_state = math.hypot(by_temperature, read["dw_dp_m_s_MPa"] * read["u_p_MPa"]) / (point.value or 1.0)
        return math.hypot(read["u_delay_s"] / read["delay_s"], by_state)

    noise = np.diag([u_share(point) ** 2 for point in points])
    return characterise(tolerances, misfit, points, noise, apparatus_of(rig), date)


def derive_speed(point: Point, rig: Rig, calibrations: Calibrations, plan: Plan | None = None) -> Derived:
    """w at the recorded temperature and pressure."""
    model, timing, path = CellModel(rig), Timing.of(point), calibrations.path_length
    water = path and _timing_of(path)

    def formula(errors: Errors) -> Any:
        return model.speed_m_s(model.path_m(water, errors) if water else nominal_path_m(rig), timing, errors)

    speed, sources = RigErrors(tolerances_of(rig), calibrations.characterisation).evaluate(formula)
    slopes = {"T_K": timing.dw_dT_m_s_K, "p_MPa": timing.dw_dp_m_s_MPa}
    sources += [
        Source("echo noise", point.readings["u_delay_s"], (speed / timing.delay_s,)),
        Source("temperature scatter", point.readings["u_T_K"], (slopes["T_K"],)),
        Source("pressure scatter", point.readings["u_p_MPa"], (slopes["p_MPa"],)),
    ]
    flags = []
    if path:
        u_share = _u_scatter_m(path, rig) / path.length_m
        sources.append(Source("path length", u_share, (speed,), True, instance_of(path)))
        if abs(point.T_K - path.temperature_K) > _FAR_FROM_CALIBRATION_K:
            flags.append("far from the calibration's temperature")
    else:
        sources.append(Source("no calibration", _UNCALIBRATED_SHARE, (speed,), True))
        flags.append("uncalibrated")
    if point.role == SAMPLE:
        terms = (*rig.uncertainty.terms, *(plan.uncertainty.terms if plan else ()))
        sources += own_sources(terms, point, speed, slopes)
        if plan and plan.sample.impurity_percent:
            sources.append(
                Source("impurity", plan.sample.impurity_percent, (plan.sample.dw_m_s_per_percent,), True)
            )
    return Derived(speed, combine(sources), tuple(flags))


def _timing_of(path: PathLength) -> Timing:
    """The mean delay that gave this path, for use with the rig's errors as they are known now."""
    state = path.temperature_K, path.pressure_MPa
    delay_s = 2 * path.length_m / water_m_s(*state) - path.diffraction_s
    return Timing(delay_s, *state, path.gauge, path.dw_dT_m_s_K, water_slopes(*state)["dw_dp_m_s_MPa"])


def _u_scatter_m(path: PathLength, rig: Rig) -> float:
    """If the record does not state it, it is what water and the timing leave of the whole."""
    if path.u_scatter_m is not None:
        return path.u_scatter_m
    stated = rig.uncertainty
    shared_m = path.length_m * stated.water_speed_percent / 100, path.speed_m_s / 2 * stated.delay_ns * 1e-9
    return math.sqrt(max(path.u_length_m**2 - math.hypot(*shared_m) ** 2, 0.0))
