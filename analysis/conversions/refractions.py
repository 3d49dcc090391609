"""From a table of indices and densities to molar refractions."""

from typing import Any

import numpy as np

from ..budget import Budget, combine
from ..composition.refraction import molar_refraction, positive
from ..errors import InputError
from ..fitting.rows import has_column, is_fraction, resolution, varies
from ..table import Table
from ._rows import as_table, convert_rows, errors_of, merged, needed, require_sizes, with_result

__all__: list[str] = []


def table_of_refractions(
    table: Table | Any, molar_mass: float, *, u_n: float = 0.0, u_density_kg_m3: float = 0.0
) -> Table:
    """Convert every row as `molar_refraction` does.

    Parameters
    ----------
    table : Table, DataFrame or path
        With `n` and `rho_kg_m3` of one liquid. Their `u_` and `shift_` columns are propagated.
    molar_mass : float
        In g/mol.
    u_n, u_density_kg_m3 : float, optional
        Standard uncertainties, where the table states none. Without any, the last digit's rounding counts.

    Returns
    -------
    Table
        With `R_cm3_mol`, `u_R_cm3_mol` and `shift_R_cm3_mol_SOURCE` added.
    """
    table = as_table(table)
    positive("A molar mass", molar_mass)
    require_sizes(u_n=u_n, u_density_kg_m3=u_density_kg_m3)
    _require_one_composition(table)
    indices, densities = needed(table, "n"), needed(table, "rho_kg_m3")
    given = {"n": u_n, "rho_kg_m3": u_density_kg_m3}
    unstated = [name for name, u in given.items() if not u and not has_column(table, f"u_{name}")]
    given |= {name: resolution(table[name][np.isfinite(table[name])]) / 12**0.5 for name in unstated}
    of_index, of_density = (errors_of(table, name, u) for name, u in given.items())

    def convert(row: int) -> tuple[float, Budget]:
        n, density = indices[row], densities[row]
        value = float(molar_refraction(n, density, molar_mass))
        by_index = 1000 * molar_mass / density * 6 * n / (n**2 + 2) ** 2
        return value, combine(merged([*of_index(row, by_index), *of_density(row, -value / density)]))

    results, warnings = convert_rows(table, given, convert)
    warnings += [
        f"{name} has no uncertainty, so only the rounding of its last digit counts." for name in unstated
    ]
    note = f"R_cm3_mol is from n and rho_kg_m3, for {molar_mass:g} g/mol."
    return with_result(table, "R_cm3_mol", results, [note], warnings)


def _require_one_composition(table: Table) -> None:
    for name in filter(is_fraction, table.columns):
        if varies(table, name):
            text = f"The rows differ in {name}, so one molar mass does not hold for all of them."
            raise InputError(text, code="mixed_rows", key=name)
