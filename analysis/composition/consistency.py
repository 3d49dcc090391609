"""Rows that no liquid could give, although each isotherm looks smooth."""

from collections.abc import Sequence

import numpy as np

from ..fitting.rows import Array, FitRows, group_rows, levels_of
from ..problem import Problem, name_option, name_rows
from ..reference.equations import T20_K
from .refraction import lorentz

__all__: list[str] = []


def inconsistent_rows(rows: FitRows, fractions: Sequence[str]) -> tuple[list[int], list[str]]:
    """Follow each composition through the temperatures, and look for a step. Gives rows and a warning.

    With densities, the specific refraction N/ρ must be constant; without, dn/dT must be that of a liquid.
    Of two parts, the larger is taken as correct, or else the one nearer room temperature.
    """
    temperatures = levels_of(rows, "T_K")
    if len(temperatures) < 2 or rows.response != "n":
        return [], []
    labels = [levels_of(rows, "wavelength_nm").index, *(np.round(rows[name], 4) for name in fractions)]
    kelvin, index, density = rows["T_K"], rows.values, rows.column("rho_kg_m3")
    suspects: list[int] = []
    largest = 0.0
    for group in group_rows(*labels):
        group = group[np.argsort(kelvin[group], kind="stable")]
        steps = np.flatnonzero(_impossible_steps(kelvin[group], index[group], density[group]))
        if steps.size:
            parts = np.split(group, steps + 1)
            correct = max(parts, key=lambda part: (len(part), -np.min(np.abs(kelvin[part] - T20_K))))
            suspects += np.setdiff1d(group, correct).tolist()
            largest = max(largest, float(np.max(np.abs(np.diff(index[group])[steps]))))
    if not suspects:
        return [], []
    where = ", ".join(f"{value:.2f}" for value in np.unique(temperatures.nominal[suspects])[:8])
    numbers = rows.positions[suspects].tolist()
    text = (
        f" (at {where} K). At the same composition, n jumps by up to {largest:.3f} from one temperature to "
        "the next, which thermal expansion cannot explain. Check the source, and leave out the wrong rows"
    )
    remedy = " with " + name_option("exclude") + "."
    return numbers, [Problem("Probably faulty: ", name_rows(numbers), text, remedy, code="faulty_rows")]


def _impossible_steps(kelvin: Array, index: Array, density: Array) -> Array:
    delta_t, change = np.diff(kelvin), np.diff(index)
    by_index = (change > 0.002 + 1e-4 * delta_t) | (change < -0.002 - 1e-3 * delta_t)
    with np.errstate(all="ignore"):
        by_refraction = np.abs(np.diff(np.log(lorentz(index) / density))) > 0.005 + 2e-4 * delta_t
    # One density given for all temperatures cannot be used for this test.
    return (delta_t > 0.3) & (by_index | (by_refraction & (np.diff(density) != 0)))
