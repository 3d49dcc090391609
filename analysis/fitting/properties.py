"""Which measured property a model fits."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..problem import name_option
from ..table import Table
from .columns import EXCESS, MAIN_PROPERTIES, SURFACE_TENSION, VISCOSITY, columns_of
from .model import Option, bad_option
from .rows import Array, has_column, take_rows
from .stated import stated_errors

__all__: list[str] = []

COMPRESSIBILITY = "kappa_S_per_TPa"
PROPERTY_OPTION = Option(
    "property",
    "text",
    "What to fit: n, w, density, viscosity, surface_tension, isentropic_compressibility, or any column. "
    "By default the first of these in the table.",
)
_ALIASES = {
    "n": "n nd index refractive_index",
    "w_m_s": "w u speed speed_of_sound",
    "rho_kg_m3": "rho ρ density",
    COMPRESSIBILITY: "isentropic_compressibility compressibility kappa_s",
}
_PATTERNS = {"viscosity": VISCOSITY, "surface_tension": SURFACE_TENSION, "sigma": SURFACE_TENSION}


def measured_properties(table: Table) -> list[str]:
    """n, w and the density come first, then viscosity and surface tension."""
    main = [name for name in MAIN_PROPERTIES if has_column(table, name)]
    others = [name for name in columns_of(table, "property") if name not in main]
    return main + sorted(others, key=lambda name: not any(p.search(name) for p in _PATTERNS.values()))


def find_property(table: Table, name: str | None) -> str | None:
    """The column that an option means, or the default one. None if the table lacks it."""
    if name is None:
        unknown = columns_of(table, "unknown")
        lone = unknown if len(unknown) == 1 and unknown != ["phase"] else []
        return next(iter(measured_properties(table) or lone), None)
    if has_column(table, name):
        return name
    key = plain_name(name)
    standard = next((column for column, names in _ALIASES.items() if key in names.split()), key)
    found = [column for column in table.columns if column == standard or plain_name(column) == key]
    pattern = _PATTERNS.get(key)
    found += [c for c in measured_properties(table) if pattern and pattern.search(c) and not EXCESS.search(c)]
    return next((column for column in found if has_column(table, column)), None)


def with_property(table: Table, name: str | None) -> tuple[Table, str]:
    """The table and the column to fit. The isentropic compressibility is added if it is asked for."""
    if column := find_property(table, name):
        return table, column
    if name and plain_name(name) in (COMPRESSIBILITY.lower(), *_ALIASES[COMPRESSIBILITY].split()):
        return _with_compressibility(table), COMPRESSIBILITY
    listed = ", ".join(table.columns) or "no numbers"
    if name:
        raise bad_option("property", f"names {name!r}, which the table lacks. It has {listed}.")
    text = f"This model needs a measured property, such as n or the speed of sound. The table has {listed}. "
    remedy = "Name one with " + name_option("property") + ", or say what a column holds with "
    raise InputError(text, remedy, name_option("columns", {"HEADING": "n"}), ".", code="column_missing")


def plain_name(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace(" ", "_")


def _with_compressibility(table: Table) -> Table:
    """κ_S = 1/(ρw²), by the equation of Newton and Laplace."""
    rows = take_rows(table, "w_m_s", ["rho_kg_m3"])
    kappa = 1e12 / (rows["rho_kg_m3"] * rows.values**2)
    slopes = {"w_m_s": -2 * kappa / rows.values, "rho_kg_m3": -kappa / rows["rho_kg_m3"]}
    own, shifts = [], {}
    for name, slope in slopes.items():
        stated = stated_errors(rows, name)
        own += [] if stated.independent is None else [slope * stated.independent]
        for source, shift in stated.by_source(name).items():
            shifts[source] = shifts.get(source, 0.0) + slope * shift
    columns = derived_columns(COMPRESSIBILITY, kappa, own, shifts)
    return replace(table, columns={**table.columns, **{k: rows.spread(v) for k, v in columns.items()}})


def derived_columns(
    name: str, values: Array, own: list[Array], shifts: Mapping[str, Array]
) -> dict[str, Array]:
    """A calculated property, with the parts of each row's own uncertainty and with the shared shifts."""
    columns = {name: values} | {f"shift_{name}_{source}": shift for source, shift in shifts.items()}
    return columns | ({f"u_{name}": np.linalg.norm([*own, *shifts.values()], axis=0)} if own else {})
