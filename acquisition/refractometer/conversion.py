"""From stored readings to an index and its budget. Plain functions, so that a run can be reprocessed."""

import math
from typing import Any

from ...analysis import air_index
from ...analysis.abbe import Prism
from ...analysis.budget import Source, combine
from ...config.calibration import Calibrations, Zero
from ...config.plan import Plan
from ...config.rig import Rig
from ..points import SAMPLE, Derived, Point
from ..rig_errors import Errors, RigErrors, instance_of, own_sources
from .prism_model import RAD_PER_READING, Film, PrismModel, tolerances_of, water_error
from .references import SODIUM_NM, guess_dispersion, reference_dispersion, reference_index

__all__: list[str] = []

_SAME_TEMPERATURE_K = 1.0
_FAR_FROM_CALIBRATION_K = 25.0
_UNCALIBRATED_RAD = 2e-3
# The share of the backlash that is left when every setting is approached from below.
_BACKLASH_LEFT = 0.05
# The relative uncertainty of the sample's dn/dT: the plan's rough value, and the run's own.
_U_PLANNED_SLOPE, _U_MEASURED_SLOPE = 0.3, 0.03
# The edge moves by this share of its width if the logarithm of the camera's gamma is wrong by 1.
_WIDTHS_PER_GAMMA = 0.5
_U_LOG_GAMMA_UNKNOWN = 0.4
_TYPICAL_STANDARD, _WATER_N, _LEAST_CONTRAST = 1.43, 1.333, 0.05


def angle_of(prism: Prism, vacuum_index: float, wavelength_nm: float) -> float:
    return prism.angle_of_index(vacuum_index / air_index(wavelength_nm), wavelength_nm)


def u_scale_reading(rig: Rig, on_graduation: bool) -> float:
    return rig.uncertainty.scale_setting if on_graduation else rig.uncertainty.scale_reading


def u_backlash(rig: Rig) -> float:
    stated = rig.uncertainty.backlash
    return _BACKLASH_LEFT * (rig.refractometer.scale_division / 2 if stated is None else stated)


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


class IndexFormula:
    """n at one wavelength and temperature, as a function of the readings and of the rig's errors."""

    def __init__(self, rig: Rig, calibrations: Calibrations, film: Film) -> None:
        self.errors = RigErrors(tolerances_of(rig), calibrations.characterisation)
        self.zeros = zeros_for(calibrations, film.T_K)
        self._model, self._film = PrismModel(rig, calibrations), film

    def index(self, reading: float, offset_px: float, errors: Errors, turned_rad: float = 0.0) -> Any:
        """The exit angle is the scale's, plus the edge's offset, less the zero."""
        shown = self._model.shown_angle(reading, offset_px, self._film.T_K, errors) + turned_rad
        zero = sum(weight * self._zero_angle(zero, errors) for weight, zero in self.zeros)
        return self._model.index(shown - zero, self._film, errors)

    def reading_for(self, index: float) -> float:
        """The reading at which the edge of a liquid of this index is on the crosshair."""
        prism, nm = self._model.prism, self._film.wavelength_nm
        reading = prism.reading_of_angle(angle_of(prism, index, nm))
        for _ in range(2):
            reading += index - float(self.index(reading, 0.0, self.errors.best))
        return reading

    def _zero_angle(self, zero: Zero, errors: Errors) -> Any:
        """The record holds for the rig file's prism. So its mean reading is found again, and used here."""
        prism, is_water = self._model.prism, zero.liquid == "water"
        conditions = SODIUM_NM, zero.temperature_K
        index = zero.index or (reference_index(None, *conditions) if is_water else _TYPICAL_STANDARD)
        scale_rad = angle_of(prism, index, SODIUM_NM) + zero.angle_rad - zero.rad_per_px * zero.offset_px
        shown = self._model.shown_angle(
            prism.reading_of_angle(scale_rad), zero.offset_px, conditions[1], errors
        )
        dispersion = reference_dispersion(None, *conditions) if is_water else guess_dispersion(SODIUM_NM)
        true = index + (water_error(SODIUM_NM, errors) if is_water else 0.0)
        return shown - self._model.exit_angle(true, Film(*conditions, zero.dn_dT_per_K, dispersion), errors)


def film_of(point: Point) -> Film:
    nm = point.wavelength_nm
    assert nm is not None
    is_water = point.role != SAMPLE and point.liquid == "water"
    dispersion = reference_dispersion(None, nm, point.T_K) if is_water else guess_dispersion(nm)
    return Film(nm, point.T_K, point.readings["dn_dT_per_K"], dispersion)


def derive_index(point: Point, rig: Rig, calibrations: Calibrations, plan: Plan | None = None) -> Derived:
    """n relative to vacuum, at the recorded wavelength and temperature."""
    film, readings, scale = film_of(point), point.readings, calibrations.pixel_scale
    formula, reading, offset_px = (
        IndexFormula(rig, calibrations, film),
        readings["scale_reading"],
        readings["offset_px"],
    )
    index, sources = formula.errors.evaluate(lambda errors: formula.index(reading, offset_px, errors))
    best, zeros = formula.errors.best, formula.zeros
    per_rad = float(formula.index(reading, offset_px, best, 1e-6) - index) / 1e-6
    per_reading = float(formula.index(reading + 1e-6, offset_px, best) - index) / 1e-6
    per_px = per_rad * (scale.rad_per_px if scale else rig.refractometer.reading_per_px * RAD_PER_READING)
    knob = bool(readings.get("knob_fixed")), f"{readings.get('filling', '')} {reading:.4f}"
    u_log_gamma = readings.get("u_log_gamma", _U_LOG_GAMMA_UNKNOWN)
    sources += [
        Source("edge", readings["u_edge_px"], (per_px,)),
        Source(
            "camera gamma", u_log_gamma, (per_px * _WIDTHS_PER_GAMMA * (readings["width_px"] or 0.0),), True
        ),
        Source("temperature scatter", readings["u_T_K"], (film.dn_dT_per_K,)),
    ]
    if chain := readings.get("chain"):
        sources += [
            Source("scale", chain["u_anchor_rad"], (per_rad,), True, chain["anchor"]),
            Source(
                "knob's moves", chain["u_rad_per_px"], (per_rad * chain["place_px"],), True, chain["anchor"]
            ),
            Source("knob's moves", chain["u_closed_px"], (per_px,), True, f"{chain['anchor']} closed"),
            Source("knob's moves", chain["u_open_px"], (per_px,)),
        ]
    else:
        sources += [
            Source("scale", u_scale_reading(rig, readings["on_graduation"]), (per_reading,), *knob),
            Source("backlash", u_backlash(rig), (per_reading,), *knob),
        ]
    flags = []
    if scale:
        lever_px = (0.0 if chain else offset_px) - sum(weight * zero.offset_px for weight, zero in zeros)
        sources.append(
            Source("pixel scale", scale.u_rad_per_px, (per_rad * lever_px,), True, instance_of(scale))
        )
        if abs(offset_px) > 1.25 * scale.reach_px:
            flags.append("beyond the calibrated pixel scale")
    else:
        sources.append(Source("edge off the crosshair", abs(offset_px), (per_px,)))
    for weight, zero in zeros:
        sources.append(Source("calibration", zero.u_angle_rad, (-weight * per_rad,), True, instance_of(zero)))
    if on_standard := [(weight, zero) for weight, zero in zeros if zero.liquid != "water"]:
        u_standard = sum(weight * zero.u_index for weight, zero in on_standard)
        sources.append(Source("reference liquid", u_standard, common=True))
    if not zeros:
        sources.append(Source("no calibration", _UNCALIBRATED_RAD, (per_rad,), True))
        flags.append("uncalibrated")
    elif min(abs(zero.temperature_K - point.T_K) for _, zero in zeros) > _FAR_FROM_CALIBRATION_K:
        flags.append("far from the calibration's temperature")
    if point.role == SAMPLE:
        sources += _of_sample(point, rig, plan, index, film, film.overstatement_K(best))
    return Derived(index, combine(sources), tuple(flags))


def _of_sample(
    point: Point, rig: Rig, plan: Plan | None, index: float, film: Film, corrected_K: float
) -> list[Source]:
    slopes = {"T_K": film.dn_dT_per_K, "wavelength_nm": film.dn_dlog_wavelength / film.wavelength_nm}
    terms = (*rig.uncertainty.terms, *(plan.uncertainty.terms if plan else ()))
    is_measured = plan and film.dn_dT_per_K != plan.sample.dn_dT_per_K
    u_slope = abs(film.dn_dT_per_K) * (_U_MEASURED_SLOPE if is_measured else _U_PLANNED_SLOPE)
    sources = [Source("sample against probe", u_slope, (corrected_K,), True, "dn dT")]
    if plan and plan.sample.impurity_percent:
        contrast = math.copysign(max(abs(_WATER_N - index), _LEAST_CONTRAST), _WATER_N - index)
        per_percent = contrast / 100 if plan.sample.dn_per_percent is None else plan.sample.dn_per_percent
        sources.append(Source("impurity", plan.sample.impurity_percent, (per_percent,), True))
    return sources + own_sources(terms, point, index, slopes)


def u_repeat(point: Point) -> float:
    """The part of a point's uncertainty that a repeat does not share."""
    return math.sqrt(max((point.u or 0.0) ** 2 - (point.u_common or 0.0) ** 2, 0.0))
