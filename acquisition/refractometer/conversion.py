"""From stored readings to calibrations and indices. Plain functions, so that a run can be reprocessed."""

import math
import statistics
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from ...analysis import air_index, water_index
from ...analysis.abbe import Prism
from ...analysis.budget import Source, combine
from ...config.calibration import Calibrations, PixelScale, Zero
from ...config.plan import Standard
from ...config.plan_keys import ZERO_C_K
from ...config.rig import Rig
from ..errors import StepFailed
from ..points import Derived, Point

__all__: list[str] = []

SODIUM_NM = 589.3
RAD_PER_READING = 1.79

# Water, glycols and most clear liquids have Cauchy's B within a quarter of this.
_CAUCHY_B_NM2 = 3800.0
_SAME_TEMPERATURE_K = 1.0
_FAR_FROM_CALIBRATION_K = 25.0
_UNCALIBRATED_RAD = 2e-3
_MAX_SCATTER_RATIO = 4.0
_MAX_ZERO_RAD = 0.015


def prism_of(rig: Rig) -> Prism:
    optics = rig.refractometer
    return Prism(optics.apex_angle_deg, optics.glass_n_D, optics.glass_B, optics.glass_C_um2)


def angle_of(prism: Prism, vacuum_index: float, wavelength_nm: float) -> float:
    return prism.angle_of_index(vacuum_index / air_index(wavelength_nm), wavelength_nm)


def guess_index(known: float, known_nm: float, wavelength_nm: float) -> float:
    """A rough Cauchy estimate, for finding the edge and for sensitivity coefficients."""
    return known + _CAUCHY_B_NM2 * (wavelength_nm**-2 - known_nm**-2)


def reference_index(standard: Standard | None, wavelength_nm: float, temperature_K: float) -> float:
    """Of the secondary standard, or else of water."""
    if standard is None:
        return water_index(wavelength_nm, temperature_K)
    at_sodium = standard.n + standard.dn_dT_per_K * (temperature_K - ZERO_C_K - standard.temperature_C)
    return guess_index(at_sodium, SODIUM_NM, wavelength_nm)


def reference_slope(standard: Standard | None, wavelength_nm: float, temperature_K: float) -> float:
    return 10 * (
        reference_index(standard, wavelength_nm, temperature_K + 0.1)
        - reference_index(standard, wavelength_nm, temperature_K)
    )


def pixel_scale_from(points: Sequence[Point], rig: Rig, date: datetime) -> PixelScale:
    """A line through the edge's offsets against the exit angles of known readings, on water."""
    prism = prism_of(rig)
    offsets_px = np.array([point.readings["offset_px"] for point in points])
    angles = np.array([_true_angle(point, prism, None) - _scale_angle(point, prism) for point in points])
    slope, intercept = np.polyfit(offsets_px, angles, 1)
    scatter = float(np.std(angles - slope * offsets_px - intercept, ddof=2))
    expected = math.sqrt(statistics.fmean(_u_angle(point, rig, slope) ** 2 for point in points))
    if scatter > _MAX_SCATTER_RATIO * expected:
        raise StepFailed(
            f"the edge does not move evenly with the scale (scatter {scatter / RAD_PER_READING:.1e} in the "
            "reading). Set the graduations exactly, and always from the same side"
        )
    return PixelScale(
        date=date,
        points=tuple(point.id for point in points),
        rad_per_px=float(slope),
        u_rad_per_px=max(scatter, expected) / float(np.std(offsets_px) * math.sqrt(len(points))),
        temperature_K=statistics.fmean(point.T_K for point in points),
        reach_px=float(np.abs(offsets_px).max()),
    )


def zero_from(
    points: Sequence[Point], rig: Rig, scale: PixelScale | None, standard: Standard | None, date: datetime
) -> Zero:
    prism, rad_per_px = prism_of(rig), scale.rad_per_px if scale else 0.0
    zeros = [
        _scale_angle(point, prism)
        + rad_per_px * point.readings["offset_px"]
        - _true_angle(point, prism, standard)
        for point in points
    ]
    expected = math.sqrt(statistics.fmean(_u_angle(point, rig, rad_per_px) ** 2 for point in points))
    scatter = statistics.stdev(zeros) if len(zeros) > 1 else 0.0
    if scatter > _MAX_SCATTER_RATIO * expected:
        raise StepFailed(f"the calibration's readings disagree by {scatter / RAD_PER_READING:.1e}")
    if abs(statistics.fmean(zeros)) > _MAX_ZERO_RAD:
        raise StepFailed(
            f"the scale is {statistics.fmean(zeros) / RAD_PER_READING:+.4f} off, too far for a zero error. "
            f"Check that {points[0].liquid} is on the prism"
        )
    temperature_K = statistics.fmean(point.T_K for point in points)
    return Zero(
        date=date,
        points=tuple(point.id for point in points),
        angle_rad=statistics.fmean(zeros),
        u_angle_rad=max(scatter, expected) / math.sqrt(len(zeros)),
        temperature_K=temperature_K,
        liquid=points[0].liquid,
        u_index=standard.u_n if standard else rig.uncertainty.water_index,
        dn_dT_per_K=reference_slope(standard, SODIUM_NM, temperature_K),
        dn_dlog_wavelength=_wavelength_sensitivity(
            prism, reference_index(standard, SODIUM_NM, temperature_K), SODIUM_NM
        ),
        offset_px=statistics.fmean(point.readings["offset_px"] for point in points),
        rad_per_px=rad_per_px,
    )


def zeros_for(calibrations: Calibrations, temperature_K: float) -> list[tuple[float, Zero]]:
    """With their weights: the newest zero at this temperature, or the two on either side, or the nearest."""
    current: list[Zero] = []
    for zero in reversed(calibrations.zeros):
        if abs(zero.temperature_K - temperature_K) <= _SAME_TEMPERATURE_K:
            return [(1.0, zero)]
        if all(abs(zero.temperature_K - other.temperature_K) > _SAME_TEMPERATURE_K for other in current):
            current.append(zero)
    current.sort(key=lambda zero: abs(zero.temperature_K - temperature_K))
    below = next((zero for zero in current if zero.temperature_K < temperature_K), None)
    above = next((zero for zero in current if zero.temperature_K > temperature_K), None)
    if below and above:
        share = (temperature_K - below.temperature_K) / (above.temperature_K - below.temperature_K)
        return [(1 - share, below), (share, above)]
    return [(1.0, zero) for zero in current[:1]]


def zero_angle(calibrations: Calibrations, temperature_K: float) -> float:
    slope = calibrations.pixel_scale.rad_per_px if calibrations.pixel_scale else 0.0
    return sum(
        weight * (zero.angle_rad + (slope - zero.rad_per_px) * zero.offset_px)
        for weight, zero in zeros_for(calibrations, temperature_K)
    )


def derive_index(point: Point, rig: Rig, calibrations: Calibrations) -> Derived:
    """n relative to vacuum. The exit angle is the scale's, plus the edge's offset, less the zero."""
    assert point.wavelength_nm is not None
    prism, stated, readings = prism_of(rig), rig.uncertainty, point.readings
    wavelength_nm, offset_px, scale = point.wavelength_nm, readings["offset_px"], calibrations.pixel_scale
    zeros = zeros_for(calibrations, point.T_K)
    nominal_rad_per_px = rig.refractometer.reading_per_px * RAD_PER_READING
    rad_per_px = scale.rad_per_px if scale else 0.0
    angle = _scale_angle(point, prism) + rad_per_px * offset_px - zero_angle(calibrations, point.T_K)
    index = prism.index_of_angle(angle, wavelength_nm) * air_index(wavelength_nm)
    per_rad = (
        prism.index_of_angle(angle + 1e-6, wavelength_nm) - prism.index_of_angle(angle, wavelength_nm)
    ) / 1e-6

    def of_zero(name: str) -> float:
        return sum(weight * getattr(zero, name) for weight, zero in zeros)

    slope_per_K = readings["dn_dT_per_K"]
    knob_is_shared = bool(readings.get("knob_fixed"))
    sources = [
        Source("edge", readings["u_edge_px"], (per_rad * (rad_per_px or nominal_rad_per_px),)),
        Source("scale", _u_scale_angle(point, rig), (per_rad,), knob_is_shared),
        Source("temperature scatter", readings["u_T_K"], (slope_per_K,)),
        Source("thermometer", stated.temperature_K, (slope_per_K, -of_zero("dn_dT_per_K")), True),
        Source(
            "wavelength",
            stated.wavelength_percent / 100,
            (_wavelength_sensitivity(prism, index, wavelength_nm), -of_zero("dn_dlog_wavelength")),
            True,
        ),
    ]
    flags = []
    if scale:
        lever_px = offset_px - of_zero("offset_px")
        sources.append(Source("pixel scale", scale.u_rad_per_px, (per_rad * lever_px,), True))
        if abs(offset_px) > 1.25 * scale.reach_px:
            flags.append("beyond the calibrated pixel scale")
    else:
        sources.append(Source("edge off the crosshair", abs(offset_px), (per_rad * nominal_rad_per_px,)))
    if zeros:
        distance_K = min(abs(zero.temperature_K - point.T_K) for _, zero in zeros)
        u_zero = math.hypot(*(weight * zero.u_angle_rad for weight, zero in zeros))
        sources += [
            Source("calibration", u_zero, (per_rad,), True),
            Source("reference liquid", of_zero("u_index"), common=True),
            # Between two calibrations only the drift's curvature is left.
            Source("zero drift", stated.zero_drift_per_K, (distance_K / len(zeros) ** 2,), True),
        ]
        if distance_K > _FAR_FROM_CALIBRATION_K:
            flags.append("far from the calibration's temperature")
    else:
        sources.append(Source("no calibration", _UNCALIBRATED_RAD, (per_rad,), True))
        flags.append("uncalibrated")
    return Derived(index, combine(sources), tuple(flags))


def u_repeat(point: Point) -> float:
    """The part of a point's uncertainty that a repeat does not share."""
    return math.sqrt(max((point.u or 0.0) ** 2 - (point.u_common or 0.0) ** 2, 0.0))


def _scale_angle(point: Point, prism: Prism) -> float:
    return prism.angle_of_reading(point.readings["scale_reading"])


def _true_angle(point: Point, prism: Prism, standard: Standard | None) -> float:
    assert point.wavelength_nm is not None
    return angle_of(prism, reference_index(standard, point.wavelength_nm, point.T_K), point.wavelength_nm)


def _u_scale_angle(point: Point, rig: Rig) -> float:
    stated, prism, reading = rig.uncertainty, prism_of(rig), point.readings["scale_reading"]
    u_reading = stated.scale_setting if point.readings["on_graduation"] else stated.scale_reading
    return abs(prism.angle_of_reading(reading + u_reading) - prism.angle_of_reading(reading))


def _u_angle(point: Point, rig: Rig, rad_per_px: float) -> float:
    """Without a pixel scale, the edge's offset cannot be corrected for, and counts as an uncertainty."""
    uncorrected = point.readings["offset_px"] * rig.refractometer.reading_per_px * RAD_PER_READING
    of_edge = rad_per_px * point.readings["u_edge_px"] if rad_per_px else uncorrected
    return math.hypot(_u_scale_angle(point, rig), of_edge, 1e-7)


def _wavelength_sensitivity(prism: Prism, index: float, wavelength_nm: float) -> float:
    """The error in n, per relative error in λ: it changes the index of both the liquid and the glass."""
    true_nm = wavelength_nm * 1.001
    seen = prism.angle_of_index(guess_index(index, wavelength_nm, true_nm), true_nm)
    return (prism.index_of_angle(seen, wavelength_nm) - index) / 0.001
