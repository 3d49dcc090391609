"""Pure liquids by name or CAS number, from the handbook tables of the `chemicals` package."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..errors import InputError
from ._water import AMBIENT_MPA, water_density_kg_m3

__all__: list[str] = []

_WATER = "7732-18-5"


@dataclass(frozen=True)
class Substance:
    name: str
    cas: str
    molar_mass_g_mol: float

    def density_kg_m3(self, temperature_K: float) -> float | None:
        """Accurate to a few tenths of a per cent; None where no correlation covers the liquid."""
        from chemicals import dippr, volume

        if self.cas == _WATER:
            is_liquid = 261.15 <= temperature_K < 373.1
            return water_density_kg_m3(temperature_K, AMBIENT_MPA) if is_liquid else None
        tables: Any = volume
        if self.cas in tables.rho_data_Perry_8E_105_l.index:
            row = tables.rho_data_Perry_8E_105_l.loc[self.cas]
            if row.Tmin - 20 <= temperature_K < row.Tmax:
                moles = dippr.EQ105(temperature_K, row.C1, row.C2, row.C3, row.C4)
                return float(moles * self.molar_mass_g_mol / 1000)
        if self.cas in tables.rho_data_VDI_PPDS_2.index:
            row = tables.rho_data_VDI_PPDS_2.loc[self.cas]
            if 0.3 * row.Tc < temperature_K < row.Tc:
                return float(volume.volume_VDI_PPDS(temperature_K, *row[["Tc", "rhoc", "A", "B", "C", "D"]]))
        return None

    def handbook_index(self) -> tuple[float, float] | None:
        """nD relative to air from the CRC Handbook, and the temperature in K at which it holds."""
        from chemicals import refractivity

        if self.cas == _WATER:
            return 1.33299, 293.15
        table: Any = refractivity.RI_data_CRC_organic
        if self.cas not in table.index:
            return None
        index, temperature_K = float(table.at[self.cas, "RI"]), float(table.at[self.cas, "RIT"])
        return (index, temperature_K) if math.isfinite(index + temperature_K) else None


@lru_cache(maxsize=256)
def find_substance(name: str) -> Substance:
    from chemicals.identifiers import search_chemical

    try:
        found = search_chemical(name.strip()) if name.strip() else None
    except (ValueError, KeyError, IndexError):
        found = None
    if not found:
        raise InputError(f"The liquid {name!r} is not known. Give its CAS number, or its properties.")
    return Substance(str(found.common_name), str(found.CASs), float(found.MW))


def molar_mass_of(formula: str) -> float:
    """In g/mol, from a molecular formula such as C3H6O."""
    from chemicals.elements import molecular_weight, nested_formula_parser

    try:
        atoms: Any = nested_formula_parser(formula)
        mass = float(molecular_weight(atoms))
    except (ValueError, KeyError, IndexError):
        mass = 0.0
    if not mass > 0:
        raise InputError(f"{formula!r} is not a molecular formula.")
    return mass
