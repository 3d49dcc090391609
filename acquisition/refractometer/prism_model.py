"""From the scale and the camera to an index, as a function of the errors of a real refractometer.

The scale is taken as ruled for the real prism at 589.3 nm, apart from its zero and its span.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis import air_index
from ...analysis.abbe import Prism
from ...config.calibration import Calibrations
from ...config.rig import Refractometer, Rig
from ..rig_errors import Errors, Tolerance, thermometer_error_K, thermometer_tolerances
from .references import water_departure

__all__: list[str] = []

RAD_PER_READING = 1.79

_ROOM_K, _WARM_K = 295.0, 318.15
_WATER_READING, _GLYCOL_READING = 1.333, 1.455
# The zero's drift may bend by a quarter of its size over this range on each side of 20 °C.
_BENDING_RANGE_K = 22.0
# The pixel scale's line takes up the cubic distortion at this share of its reach, squared.
_ABSORBED_DISTORTION = 0.78
_U_WATER_DEPARTURE = 0.25
# The shape of the glass's dispersion may be off by this share of its tolerance, in the violet.
_PARTIAL_SHARE, _VIOLET_RISE = 0.15, 0.06


def prism_of(rig: Rig) -> Prism:
    optics = rig.refractometer
    glass = (
        optics.glass_n_D,
        optics.glass_B,
        optics.glass_C_um2,
        optics.glass_thermal or Prism.glass_thermal,
    )
    return Prism(optics.apex_angle_deg, *glass)


def apparatus_of(rig: Rig) -> dict[str, tuple[float, ...]]:
    prism = prism_of(rig)
    return {
        "refractometer.apex_angle_deg": (prism.apex_angle_deg,),
        "refractometer.glass_n_D": (prism.glass_n_D,),
        "refractometer.glass_B": prism.glass_B,
        "refractometer.glass_C_um2": prism.glass_C_um2,
        "refractometer.glass_thermal": prism.glass_thermal,
    }


def tolerances_of(rig: Rig) -> dict[str, Tolerance]:
    stated, optics = rig.uncertainty, rig.refractometer
    is_known_glass = optics.glass_thermal or optics.glass_B == Refractometer().glass_B
    thermal = stated.glass_thermal_percent
    thermal = (20.0 if is_known_glass else 100.0) if thermal is None else thermal
    prism = "Check the wavelength's calibration, and the glass and the apex angle in the rig file"
    span = (
        "Check the certificate's digits and temperature, and whether its index is relative to air. "
        "The stored readings can be fitted again with a corrected certificate"
    )
    drift, bending = stated.zero_drift_per_K, stated.zero_drift_per_K / (4 * _BENDING_RANGE_K)
    return {
        "apex": Tolerance("apex angle", stated.apex_angle_deg, "°", remedy=prism),
        "level": Tolerance("glass index", stated.glass_index, remedy=prism),
        "dispersion": Tolerance("glass dispersion", stated.glass_dispersion_percent, "%", remedy=prism),
        "partial": Tolerance(
            "glass dispersion",
            _PARTIAL_SHARE * stated.glass_dispersion_percent,
            "%",
            "the partial dispersion",
            prism,
        ),
        "glass_warming": Tolerance("glass dn/dT", thermal, "%", remedy=prism),
        "span": Tolerance("scale span", stated.scale_span, remedy=span),
        "slope": Tolerance("zero drift", drift, "/K"),
        "curvature": Tolerance("zero drift", bending, "/K²", "the zero drift's curvature"),
        "distortion": Tolerance("lens distortion", stated.distortion_percent, "%"),
        "wavelength": Tolerance("wavelength", stated.wavelength_percent, "%", remedy=prism),
        "gradient": Tolerance(
            "sample against probe", stated.sample_to_probe_K, "K", "the sample against its probe at 45 °C"
        ),
        **thermometer_tolerances(stated),
        "water": Tolerance("reference water", stated.water_index),
        "water_infrared": Tolerance(
            "reference water", 100 * _U_WATER_DEPARTURE, "%", "water's departure from IAPWS", prism
        ),
    }


@dataclass(frozen=True)
class Film:
    """The liquid on the prism, at the recorded conditions."""

    wavelength_nm: float
    T_K: float
    dn_dT_per_K: float
    dn_dlog_wavelength: float

    def overstatement_K(self, errors: Errors) -> Any:
        """The recorded temperature less the true one."""
        return thermometer_error_K(errors) + errors["gradient"] * gradient_share(self.T_K)

    def true_less_recorded(self, errors: Errors) -> Any:
        """The index at the true conditions, less that at the recorded ones."""
        by_wavelength = self.dn_dlog_wavelength * errors["wavelength"] / 100
        return by_wavelength - self.dn_dT_per_K * self.overstatement_K(errors)


def gradient_share(temperature_K: float) -> float:
    """The liquid's difference from its thermometer, as a multiple of that at 45 °C."""
    return (temperature_K - _ROOM_K) / (_WARM_K - _ROOM_K)


def water_error(wavelength_nm: float, errors: Errors) -> Any:
    return errors["water"] + water_departure(wavelength_nm) * errors["water_infrared"] / 100


class PrismModel:
    def __init__(self, rig: Rig, calibrations: Calibrations) -> None:
        self.prism, scale, field = prism_of(rig), calibrations.pixel_scale, calibrations.field
        self._rad_per_px, self._reach_px = (scale.rad_per_px, scale.reach_px) if scale else (0.0, 0.0)
        self._rim_px = rig.refractometer.field_px / math.sqrt(2)
        if field:
            x0, y0, x1, y1 = field.region
            self._rim_px = math.hypot(x1 - x0, y1 - y0) / 2

    def shown_angle(self, reading: float, offset_px: float, T_K: float, errors: Errors) -> Any:
        """The exit angle by the scale and the camera, with the zero's drift from 20 °C taken off."""
        # The pixel scale was measured against the scale, on water, and so has the scale's errors there.
        high, low, nominal = _WATER_READING + 0.005, _WATER_READING - 0.005, self.prism.angle_of_reading
        stretch = (self._scale_angle(high, errors) - self._scale_angle(low, errors)) / (
            nominal(high) - nominal(low)
        )
        cubic = (offset_px**2 - _ABSORBED_DISTORTION * self._reach_px**2) / self._rim_px**2
        by_camera = self._rad_per_px * stretch * offset_px * (1 + errors["distortion"] / 100 * cubic)
        warming_K = T_K - 293.15
        drift = RAD_PER_READING * warming_K * (errors["slope"] + errors["curvature"] * warming_K)
        return self._scale_angle(reading, errors) + by_camera - drift

    def exit_angle(self, index: Any, film: Film, errors: Errors) -> Any:
        """Of a liquid that has this vacuum index at the recorded conditions."""
        in_air = (index + film.true_less_recorded(errors)) / air_index(film.wavelength_nm)
        return np.arcsin(self._refract(in_air, self._glass(film, errors), errors))

    def index(self, angle_rad: Any, film: Film, errors: Errors) -> Any:
        """The inverse of `exit_angle`."""
        in_air = self._refract(np.sin(angle_rad), self._glass(film, errors), errors)
        return in_air * air_index(film.wavelength_nm) - film.true_less_recorded(errors)

    def _scale_angle(self, reading: float, errors: Errors) -> Any:
        true = reading - errors["span"] * (reading - _WATER_READING) / (_GLYCOL_READING - _WATER_READING)
        return np.arcsin(self._refract(true, self.prism.glass_n_D + errors["level"], errors))

    def _glass(self, film: Film, errors: Errors) -> Any:
        prism, nm = self.prism, film.wavelength_nm
        spread = prism.glass_index(nm * (1 + errors["wavelength"] / 100)) - prism.glass_n_D
        warming = prism.glass_warming(nm, film.T_K) * (1 + errors["glass_warming"] / 100)
        percent = errors["dispersion"] + errors["partial"] * spread / _VIOLET_RISE
        return prism.glass_n_D + errors["level"] + spread * (1 + percent / 100) + warming

    def _refract(self, value: Any, glass: Any, errors: Errors) -> Any:
        apex = np.radians(self.prism.apex_angle_deg + errors["apex"])
        return np.sin(apex) * np.sqrt(glass**2 - value**2) - value * np.cos(apex)
