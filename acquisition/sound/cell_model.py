"""From a delay to a path or a speed, as a function of the errors of a real sound cell."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

from ...analysis import water_speed_m_s
from ...analysis.cell import MATERIALS, Material, diffraction_delay_s
from ...config.rig import Cell, Rig
from ..points import Point
from ..rig_errors import Errors, Tolerance, thermometer_error_K, thermometer_tolerances

__all__: list[str] = []

_REFERENCE_K, _AMBIENT_MPA = 300.0, 0.1
# Per cent of steel's expansion and compression. Titanium, nickel alloys and brass lie within two of these.
_U_UNSTATED_METAL = 28.0, 35.0
# The uncertainty of the expansivity's rise with temperature, per K²: of steel 1.4571, and of other metals.
_U_SLOPE_STEEL, _U_SLOPE_OTHER = 1e-9, 5e-9
_LEAST_U_TITANIUM_PERCENT = 4.0
# IAPWS-95's error may change by half its size over 60 K, and by twice its size over 45 MPa.
_WATER_ERROR_PER_K, _WATER_ERROR_PER_MPA = 0.5 / 60, 2.0 / 45
# The standard deviation of a burst's power spectrum, as a share of its carrier, times its cycles.
_BAND_CYCLES, _WIDEST_BAND = 0.35, 0.1


def cell_of(rig: Rig) -> Cell:
    """Validation has made sure that a sound rig has one."""
    assert rig.cell is not None
    return rig.cell


def nominal_path_m(rig: Rig) -> float:
    return (cell_of(rig).far_mm - cell_of(rig).near_mm) / 1000


def material_of(rig: Rig) -> Material:
    stated = cell_of(rig).material or "steel"
    if isinstance(stated, str):
        return MATERIALS[stated]
    slope = stated.expansivity_slope_per_K2
    expansivity = (stated.expansivity_per_K - slope * _REFERENCE_K, slope)
    return Material(expansivity, (1000 * stated.modulus_GPa,), stated.poisson_ratio)


def apparatus_of(rig: Rig) -> dict[str, tuple[float, ...]]:
    metal, cell = material_of(rig), cell_of(rig)
    return {
        "cell.material": (*metal.expansivity_per_K, *metal.modulus_MPa, metal.poisson_ratio),
        "cell.transducer_diameter_mm": (cell.transducer_diameter_mm,),
    }


def tolerances_of(rig: Rig) -> dict[str, Tolerance]:
    stated, material = rig.uncertainty, cell_of(rig).material
    percent = max(stated.expansion_percent, _LEAST_U_TITANIUM_PERCENT if material == "titanium" else 0.0)
    expansion, compression = (percent, percent) if material else (max(percent, u) for u in _U_UNSTATED_METAL)
    slope = _U_SLOPE_STEEL if material == "steel" else _U_SLOPE_OTHER
    metal, water = "Check cell.material in the rig file", stated.water_speed_percent
    return {
        "expansion": Tolerance("path expansion", expansion, "%", remedy=metal),
        "curvature": Tolerance("path expansion", slope, "/K²", "the expansivity's slope", metal),
        "compression": Tolerance("path compression", compression, "%", remedy=metal),
        "diffraction": Tolerance("diffraction", stated.diffraction_percent, "%"),
        **thermometer_tolerances(stated),
        "pressure_low": Tolerance(
            "pressure transducer", stated.pressure_low_MPa, "MPa", "the low-range gauge"
        ),
        "pressure_high": Tolerance(
            "pressure transducer", stated.pressure_high_MPa, "MPa", "the high-range gauge"
        ),
        "water": Tolerance("reference water", water, "%"),
        "water_by_T": Tolerance("reference water", water * _WATER_ERROR_PER_K, "%/K", "water's ∂w/∂T"),
        "water_by_p": Tolerance("reference water", water * _WATER_ERROR_PER_MPA, "%/MPa", "water's ∂w/∂p"),
        "in_water": Tolerance("timing", stated.delay_ns, "ns", "the timing in water"),
        "in_sample": Tolerance("timing", stated.delay_ns, "ns", "the timing in the sample"),
    }


@dataclass(frozen=True)
class Timing:
    """A measured delay, and the liquid at the recorded conditions."""

    delay_s: float
    T_K: float
    p_MPa: float
    gauge: str
    dw_dT_m_s_K: float
    dw_dp_m_s_MPa: float

    @classmethod
    def of(cls, point: Point) -> Self:
        read = point.readings
        slopes = read["dw_dT_m_s_K"], read["dw_dp_m_s_MPa"]
        return cls(read["delay_s"], point.T_K, point.p_MPa or 0.0, read["gauge"], *slopes)

    def true_less_recorded_m_s(self, errors: Errors) -> Any:
        """The speed at the true conditions, less that at the recorded ones."""
        return -self.dw_dT_m_s_K * thermometer_error_K(errors) - self.dw_dp_m_s_MPa * errors[self.gauge]


def water_slopes(temperature_K: float, pressure_MPa: float) -> dict[str, float]:
    here = water_m_s(temperature_K, pressure_MPa)
    return {
        "dw_dT_m_s_K": (water_m_s(temperature_K + 0.1, pressure_MPa) - here) / 0.1,
        "dw_dp_m_s_MPa": (water_m_s(temperature_K, pressure_MPa + 0.1) - here) / 0.1,
    }


water_m_s = lru_cache(maxsize=256)(water_speed_m_s)
_diffraction_delay_s = lru_cache(maxsize=256)(diffraction_delay_s)


class CellModel:
    """A path is ΔL at 300 K and 0.1 MPa."""

    def __init__(self, rig: Rig) -> None:
        self._cell, self._metal, self._nominal_m = cell_of(rig), material_of(rig), nominal_path_m(rig)

    def path_m(self, water: Timing, errors: Errors) -> Any:
        """ΔL = w Δt/2, with water's speed from IAPWS-95."""
        by_state = errors["water_by_T"] * (water.T_K - _REFERENCE_K) + errors["water_by_p"] * water.p_MPa
        speed = water_m_s(water.T_K, water.p_MPa) * (1 + (errors["water"] + by_state) / 100)
        speed += water.true_less_recorded_m_s(errors)
        return speed * self._true_delay_s(water, "in_water", errors) / 2 / self.stretch(water, errors)

    def speed_m_s(self, path_m: Any, sample: Timing, errors: Errors) -> Any:
        """w = 2 ΔL(T, p)/Δt."""
        speed = 2 * path_m * self.stretch(sample, errors) / self._true_delay_s(sample, "in_sample", errors)
        return speed - sample.true_less_recorded_m_s(errors)

    def stretch(self, timing: Timing, errors: Errors) -> Any:
        expansion = self._metal.expansion(timing.T_K, _REFERENCE_K) * (1 + errors["expansion"] / 100)
        expansion += errors["curvature"] * (timing.T_K - _REFERENCE_K) ** 2 / 2
        compression = self._metal.compression(timing.T_K, timing.p_MPa, _AMBIENT_MPA)
        return 1 + expansion - compression * (1 + errors["compression"] / 100)

    def diffraction_s(self, delay_s: float) -> float:
        cell = self._cell
        # Rounded, so that the points of a live view share one integral.
        speed = math.exp(round(math.log(2 * self._nominal_m / delay_s), 3))
        sizes_m = cell.near_mm / 1000, cell.far_mm / 1000, cell.transducer_diameter_mm / 2000
        band = min(_BAND_CYCLES / cell.cycles, _WIDEST_BAND)
        return _diffraction_delay_s(*sizes_m, 1e6 * cell.frequency_MHz, speed, band)

    def _true_delay_s(self, timing: Timing, error: str, errors: Errors) -> Any:
        diffraction_s = self.diffraction_s(timing.delay_s) * (1 + errors["diffraction"] / 100)
        return timing.delay_s + diffraction_s - 1e-9 * errors[error]
