"""The staged fit of Jakubczyk et al., with what each stage gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...fit import FitTable
from ...fitting.fit_data import make_table
from ...fitting.rows import Array, Levels
from ...reference.equations import dispersion_index
from . import solver


@dataclass(frozen=True, eq=False)
class Stages:
    coefficients: dict[str, float]
    details: dict[str, Any]
    table: FitTable


def fit_in_stages(
    names: Sequence[str],
    joint: Mapping[str, float],
    microns: Array,
    delta_t: Array,
    index: Array,
    wavelengths: Levels,
    temperatures: Levels,
    median_slopes: bool,
) -> Stages | None:
    """Lines in t, a rational function to their slopes, a shift to 20 °C, medians, and Sellmeier to those.

    None when no wavelength was measured at two temperatures. The joint fit only moves each read-back
    wavelength to its nominal one, and subtracts the quadratic term where there is one.
    """
    groups = wavelengths.groups()
    centres: Array = np.array([float(np.mean(microns[group])) for group in groups])
    nominal = centres[wavelengths.index]
    index = index + dispersion_index(joint, nominal, delta_t) - dispersion_index(joint, microns, delta_t)
    straight = index - joint.get("Q_T", 0.0) * delta_t**2
    lines = np.array([_line(delta_t[g], straight[g], temperatures.index[g]) for g in groups])
    if np.isnan(lines[:, 0]).all():
        return None

    # Wavelengths without a slope get zero weight, so that the pole stays away from them too.
    slopes, weights = np.nan_to_num(lines[:, 2 if median_slopes else 0]), np.nan_to_num(lines[:, 3])
    ones, zeros = np.ones(len(centres)), np.zeros(len(centres))
    thermal_names = [name for name in names if name in ("A_T", "B_T", "C_T")]
    thermal = solver.solve(thermal_names, centres, ones, slopes, weights / weights.max(), joint)
    slope_curve = dispersion_index(thermal, centres, ones)
    shifted = straight - slope_curve[wavelengths.index] * delta_t
    medians = np.array([np.median(shifted[group]) for group in groups])
    sellmeier_names = [name for name in names if name in ("A", "B_IR", "C_IR", "B_UV", "C_UV")]
    sellmeier = solver.solve(sellmeier_names, centres, zeros, medians, ones, joint)
    median_curve = dispersion_index(sellmeier, centres, zeros)

    coefficients = dict(joint)
    coefficients |= {name: sellmeier[name] for name in (*sellmeier_names, "C_UV", "C_IR")}
    coefficients |= {name: thermal[name] for name in (*thermal_names, "C_T")}
    details = {
        "wavelength_nm": 1000 * centres,
        "slope": lines[:, 0],
        "u_slope": lines[:, 1],
        "median_slope": lines[:, 2],
        "slope_fitted": slope_curve,
        "shifted_n": shifted,
        "median_n": medians,
        "median_fitted": median_curve,
        "parameters": {name: coefficients[name] for name in names},
    }
    shown = {
        "λ/nm": [f"{1000 * centre:.1f}" for centre in centres],
        "1: dn/dT": lines[:, 0],
        "u": [float(f"{u:.2g}") for u in lines[:, 1]],
        "median dn/dT": lines[:, 2],
        "2: fitted dn/dT": slope_curve,
        "3, 4: median n(20 °C)": [f"{n:.6f}" for n in medians],
        "5: Sellmeier": [f"{n:.6f}" for n in median_curve],
    }
    rows = zip(*shown.values(), strict=True)
    return Stages(coefficients, details, make_table("Stages of the fit of Jakubczyk et al.", [*shown], rows))


def _line(delta_t: Array, index: Array, level: Any) -> tuple[float, float, float, float]:
    """Slope, its uncertainty, the median slope between neighbouring temperatures, and the slope's weight."""
    _, position = np.unique(level, return_inverse=True)
    if position.max() == 0:
        return np.nan, np.nan, np.nan, np.nan
    offset = delta_t - delta_t.mean()
    sum_squares = float(offset @ offset)
    slope = float(offset @ index) / sum_squares
    residuals, freedom = index - index.mean() - slope * offset, len(index) - 2
    u_slope = float(np.sqrt(residuals @ residuals / freedom / sum_squares)) if freedom > 0 else np.nan
    counts = np.bincount(position)
    steps = np.diff(np.bincount(position, index) / counts) / np.diff(np.bincount(position, delta_t) / counts)
    return slope, u_slope, float(np.median(steps)), sum_squares**0.5
