"""The staged fit of Jakubczyk et al., with what each stage gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...fit import FitTable
from ...fitting.description import make_table
from ...fitting.rows import Array, Levels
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
    warming: Array,
    index: Array,
    wavelengths: Levels,
    temperatures: Levels,
    median_slopes: bool,
) -> Stages | None:
    """Lines in t, a rational function to their slopes, a shift to 20 °C, medians, and Sellmeier to those.

    None when no wavelength was measured at two temperatures. The joint fit only moves each read-back
    wavelength to its nominal one, and takes off the quadratic term where there is one.
    """
    groups = wavelengths.groups()
    centres: Array = np.array([float(np.mean(microns[group])) for group in groups])
    nominal = centres[wavelengths.index]
    index = index + solver.index_of(joint, nominal, warming) - solver.index_of(joint, microns, warming)
    straight = index - joint.get("Q_T", 0.0) * warming**2
    lines = np.array([_line(warming[g], straight[g], temperatures.index[g]) for g in groups])
    has_slope = np.isfinite(lines[:, 0])
    if not has_slope.any():
        return None

    slopes = lines[has_slope, 2 if median_slopes else 0]
    ones = np.ones(len(slopes))
    thermal_names = [name for name in names if name in ("A_T", "B_T", "C_T")]
    thermal = _solve_within(thermal_names, centres, has_slope, ones, slopes, lines[has_slope, 3], joint)
    slope_curve = solver.index_of(thermal, centres, np.ones(len(centres)))
    shifted = straight - slope_curve[wavelengths.index] * warming
    medians = np.array([np.median(shifted[group]) for group in groups])
    sellmeier_names = [name for name in names if name in ("A", "B_IR", "C_IR", "B_UV", "C_UV")]
    everywhere = np.ones(len(centres), dtype=bool)
    sellmeier = _solve_within(
        sellmeier_names, centres, everywhere, 0 * centres, medians, 1 + 0 * centres, joint
    )
    median_curve = solver.index_of(sellmeier, centres, 0 * centres)

    coefficients = {
        **joint,
        **{name: (sellmeier | thermal)[name] for name in (*sellmeier_names, *thermal_names)},
    }
    for name, found in (("C_T", thermal), ("C_UV", sellmeier), ("C_IR", sellmeier)):
        coefficients[name] = found[name]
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
    header = (
        "λ/nm",
        "1: dn/dT",
        "u",
        "median dn/dT",
        "2: fitted dn/dT",
        "3, 4: median n(20 °C)",
        "5: Sellmeier",
    )
    rows = [
        (
            f"{1000 * centre:.1f}",
            line[0],
            float(f"{line[1]:.2g}"),
            line[2],
            slope,
            f"{median:.6f}",
            f"{n:.6f}",
        )
        for centre, line, slope, median, n in zip(
            centres, lines, slope_curve, medians, median_curve, strict=True
        )
    ]
    return Stages(coefficients, details, make_table("Stages of the paper's fit", header, rows))


def _solve_within(
    names: Sequence[str],
    centres: Array,
    known: Any,
    warming: Array,
    values: Array,
    weights: Array,
    start: Mapping[str, float],
) -> dict[str, float]:
    """Wavelengths without a value take part with no weight, so that the poles keep clear of them too."""

    def filled(part: Array, fill: float) -> Array:
        whole = np.full(len(centres), fill)
        whole[known] = part
        return whole

    arrays = filled(warming, 1.0), filled(values, 0.0), filled(weights / weights.max(), 0.0)
    return solver.solve(names, centres, *arrays, start)


def _line(warming: Array, index: Array, level: Any) -> tuple[float, float, float, float]:
    """Slope, its uncertainty, the median slope between neighbouring temperatures, and the slope's weight."""
    _, position = np.unique(level, return_inverse=True)
    if position.max() == 0:
        return np.nan, np.nan, np.nan, np.nan
    offset = warming - warming.mean()
    lever = float(offset @ offset)
    slope = float(offset @ index) / lever
    left = index - index.mean() - slope * offset
    u_slope = float(np.sqrt(left @ left / (len(left) - 2) / lever)) if len(left) > 2 else np.nan
    counts = np.bincount(position)
    steps = np.diff(np.bincount(position, index) / counts) / np.diff(np.bincount(position, warming) / counts)
    return slope, u_slope, float(np.median(steps)), lever**0.5
