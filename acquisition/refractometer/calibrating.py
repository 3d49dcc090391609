"""From the stored readings of reference liquids to calibration records."""

import math
import statistics
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ...analysis.abbe import Prism
from ...config.calibration import Calibrations, Characterisation, PixelScale, Zero
from ...config.plan import Plan, Standard
from ...config.rig import Rig
from ..errors import StepFailed
from ..points import Point
from ..rig_errors import Errors, Tolerance, characterise
from .conversion import angle_of, u_backlash, u_scale_reading
from .prism_model import RAD_PER_READING, Film, PrismModel, apparatus_of, prism_of, tolerances_of, water_error
from .references import (
    SODIUM_NM,
    guess_index,
    reference_dispersion,
    reference_index,
    reference_slope,
    standard_of,
)

__all__: list[str] = []

_MAX_SCATTER_RATIO = 4.0
_MAX_ZERO_RAD = 0.015
# A verification is one reading, with no repeat to show its scatter, so it is trusted only this far.
_U_VERIFICATION = 5e-5
# What no fitted error describes, such as the edge's change of shape with the wavelength.
_U_MODEL = 1e-5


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
        index=reference_index(standard, SODIUM_NM, temperature_K),
    )


def characterisation_from(
    points: Sequence[Point], rig: Rig, plan: Plan, calibrations: Calibrations, date: datetime
) -> Characterisation:
    """The prism's errors from water, and from the plan's certified liquids."""
    model, scale = PrismModel(rig, calibrations), calibrations.pixel_scale
    assert scale is not None
    tolerances = tolerances_of(rig) | {
        "zero": Tolerance("zero", _MAX_ZERO_RAD, "rad", "the scale's zero at 20 °C"),
        "pixel_scale": Tolerance("pixel scale", scale.u_rad_per_px, "rad/px"),
    }
    references = {}
    for point in points:
        assert point.wavelength_nm is not None
        conditions, standard = (point.wavelength_nm, point.T_K), None
        if (number := point.readings.get("certificate")) is not None:
            standard = standard_of(plan.certificates[number])
            title = f"the certificate of {standard.name}"
            tolerances[f"certificate {standard.name}"] = Tolerance(
                "certificate",
                min(each.u_n for each in plan.certificates if each.name == standard.name),
                title=title,
                remedy=tolerances["span"].remedy,
            )
        slopes = reference_slope(standard, *conditions), reference_dispersion(standard, *conditions)
        references[id(point)] = reference_index(standard, *conditions), Film(*conditions, *slopes), standard

    def misfit(point: Point, errors: Errors) -> Any:
        (index, film, standard), offset_px = references[id(point)], point.readings["offset_px"]
        index += (
            errors[f"certificate {standard.name}"] if standard else water_error(film.wavelength_nm, errors)
        )
        shown = model.shown_angle(point.readings["scale_reading"], offset_px, point.T_K, errors)
        return (
            shown + errors["pixel_scale"] * offset_px - errors["zero"] - model.exit_angle(index, film, errors)
        )

    return characterise(tolerances, misfit, points, _noise(points, rig, plan, scale), apparatus_of(rig), date)


def _noise(points: Sequence[Point], rig: Rig, plan: Plan, scale: PixelScale) -> np.ndarray:
    """The covariance of the points' angles. Those read at one setting of the knob share its error."""
    settings = [(point.readings["filling"], point.readings["scale_reading"]) for point in points]
    setting = np.cumsum([now != before for now, before in zip(settings, [None, *settings], strict=False)])
    u_setting = np.array([_u_scale_angle(point, rig) for point in points])
    own = [
        math.hypot(
            scale.rad_per_px * point.readings["u_edge_px"],
            RAD_PER_READING * point.readings["dn_dT_per_K"] * point.readings["u_T_K"],
            RAD_PER_READING * (_U_VERIFICATION if point.role == "verify" else _U_MODEL),
        )
        for point in points
    ]
    noise = np.diag(np.square(own)) + np.outer(u_setting, u_setting) * (setting[:, None] == setting)
    # Entries of one liquid share its smallest uncertainty. What an entry has beyond that is its own.
    for number, certificate in enumerate(plan.certificates):
        shared = min(each.u_n for each in plan.certificates if each.name == certificate.name)
        rows = np.array([point.readings.get("certificate") == number for point in points])
        noise += RAD_PER_READING**2 * (certificate.u_n**2 - shared**2) * np.outer(rows, rows)
    return noise


def _scale_angle(point: Point, prism: Prism) -> float:
    return prism.angle_of_reading(point.readings["scale_reading"])


def _true_angle(point: Point, prism: Prism, standard: Standard | None) -> float:
    assert point.wavelength_nm is not None
    return angle_of(prism, reference_index(standard, point.wavelength_nm, point.T_K), point.wavelength_nm)


def _u_scale_angle(point: Point, rig: Rig) -> float:
    prism, reading = prism_of(rig), point.readings["scale_reading"]
    u_reading = math.hypot(u_scale_reading(rig, point.readings["on_graduation"]), u_backlash(rig))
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
