"""Rows that no liquid could give, although each isotherm looks smooth."""

from collections.abc import Sequence

import numpy as np

from ..fitting.rows import Array, Rows, group_rows, has_column, levels_of, name_rows
from .refraction import lorentz

__all__: list[str] = []

_ROOM_K = 293.15


def inconsistent_rows(rows: Rows, fractions: Sequence[str]) -> tuple[list[int], list[str]]:
    """Follow each composition through the temperatures, and look for a step. Gives rows and a warning.

    With densities, the specific refraction N/ρ must stay put; without, dn/dT must be that of a liquid.
    Of two parts, the larger is trusted, or else the one nearer room temperature.
    """
    temperatures = levels_of(rows, "T_K")
    if len(temperatures) < 2:
        return [], []
    density = np.full(rows.count, np.nan)
    if has_column(rows.table, "rho_kg_m3"):
        density = np.asarray(rows.table.columns["rho_kg_m3"], dtype=float)[rows.used]
    labels = [levels_of(rows, "wavelength_nm").index, *(np.round(rows[name], 4) for name in fractions)]
    kelvin, index = rows["T_K"], rows.values
    suspects: list[int] = []
    largest = 0.0
    for group in group_rows(*labels):
        group = group[np.argsort(kelvin[group], kind="stable")]
        steps = np.flatnonzero(_impossible_steps(kelvin[group], index[group], density[group]))
        if steps.size:
            parts = np.split(group, steps + 1)
            trusted = max(parts, key=lambda part: (len(part), -np.min(np.abs(kelvin[part] - _ROOM_K))))
            suspects += np.setdiff1d(group, trusted).tolist()
            largest = max(largest, float(np.max(np.abs(np.diff(index[group])[steps]))))
    if not suspects:
        return [], []
    where = ", ".join(f"{value:.2f}" for value in np.unique(temperatures.nominal[suspects])[:8])
    numbers = np.flatnonzero(rows.used)[suspects].tolist()
    return numbers, [
        f"Probably faulty: {name_rows(numbers)} (at {where} K). At the same composition, n jumps by up to "
        f"{largest:.3f} from one temperature to the next, which thermal expansion cannot explain. "
        "Check the source, and leave the wrong side out with the option exclude."
    ]


def _impossible_steps(kelvin: Array, index: Array, density: Array) -> Array:
    warming, change = np.diff(kelvin), np.diff(index)
    by_index = (change > 0.002 + 1e-4 * warming) | (change < -0.002 - 1e-3 * warming)
    with np.errstate(all="ignore"):
        by_refraction = np.abs(np.diff(np.log(lorentz(index) / density))) > 0.005 + 2e-4 * warming
    # One density written down for all temperatures says nothing about expansion.
    return (warming > 0.3) & (by_index | (by_refraction & (np.diff(density) != 0)))
