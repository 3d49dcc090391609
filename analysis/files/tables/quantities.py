"""The quantities that a column can hold, with their names, units and possible values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from ..cells.text import spelling_key

__all__: list[str] = []


@dataclass(frozen=True)
class Unit:
    symbol: str
    factor: float = 1.0
    offset: float = 0.0
    spellings: str = ""

    def to_standard(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.factor == 1 and self.offset == 0:
            return values
        # Rounded, so that 26.85 °C is the same temperature as 300 K and not one bit off.
        return np.array([float(f"{value:.14g}") for value in (values * self.factor + self.offset).tolist()])


@dataclass(frozen=True)
class Quantity:
    """What a column can hold. `name` is what options call it, and `column` what a Table calls it."""

    name: str
    title: str
    column: str
    units: tuple[Unit, ...]
    """The first is the unit of `column`."""
    limits: tuple[float, float] = (-np.inf, np.inf)
    """A value beyond these means a wrong unit or a wrong column."""

    @property
    def unit_symbols(self) -> tuple[str, ...]:
        return tuple(unit.symbol for unit in self.units)

    def unit(self, text: str) -> Unit | None:
        """The unit that `text` spells, or None."""
        known = ((unit, [spelling_key(unit.symbol), *unit.spellings.split()]) for unit in self.units)
        return next((unit for unit, keys in known if spelling_key(text) in keys), None)


_ONE = Unit("1", spellings="- riu 1 fraction dimensionless")
_PERCENT = Unit("%", 0.01, spellings="percent pct")
_SPEED = (
    Unit("m/s", spellings="ms-1 mps msec msec-1 meterssecond metressecond"),
    Unit("km/s", 1e3, spellings="kms-1 mmus mmus-1"),
    Unit("cm/s", 0.01, spellings="cms-1"),
    Unit("ft/s", 0.3048, spellings="fts-1"),
)
# "°C" as it looks when it is read with the wrong code page.
_GARBLED_C = "'c ?c \ufffdc a°c"
_TEMPERATURE = (
    Unit("K", spellings="kelvin °k degk"),
    Unit("°C", 1, 273.15, f"c degc oc celsius °celsius degreec degreesc degreescelsius gradc {_GARBLED_C}"),
    Unit("°F", 5 / 9, 459.67 * 5 / 9, "f degf fahrenheit"),
)
_PRESSURE = (
    Unit("MPa", spellings="megapascal nmm2 106pa"),
    Unit("kPa", 1e-3, spellings="kilopascal"),
    Unit("Pa", 1e-6, spellings="pascal"),
    Unit("hPa", 1e-4),
    Unit("GPa", 1e3),
    Unit("bar", 0.1, spellings="bara barabs bars 105pa"),
    Unit("mbar", 1e-4),
    Unit("kbar", 100),
    Unit("atm", 0.101325),
    Unit("psi", 6.894757293168e-3, spellings="psia"),
    Unit("Torr", 0.101325 / 760, spellings="mmhg"),
)
_WAVELENGTH = (
    Unit("nm", spellings="nanometer nanometre nanometers nanometres"),
    Unit("µm", 1e3, spellings="micron microns micrometer micrometre micrometers micrometres aum ?m"),
    Unit("Å", 0.1, spellings="angstrom angstroms"),
    Unit("m", 1e9),
)
_DENSITY = (
    Unit("kg/m³", spellings="kgm-3 gl gl-1 gdm3 gdm-3"),
    Unit("g/cm³", 1e3, spellings="gcm-3 gml gml-1 gcc kgl kgl-1 kgdm3 kgdm-3"),
)
_HEAT_CAPACITY = (
    Unit("J/(kg K)", spellings="jkg-1k-1 jk-1kg-1 jkkg jkg-k jkg°c"),
    Unit("J/(g K)", 1e3, spellings="jg-1k-1 jk-1g-1 jg-k jg°c kjkgk kjkg-1k-1 kjk-1kg-1 kjkkg kjkg-k kjkg°c"),
)
_MOLAR_HEAT_CAPACITY = (Unit("J/(mol K)", spellings="jmol-1k-1 jk-1mol-1 jkmol jmol-k kjkmolk kjkmol-1k-1"),)
_MOLE = (replace(_ONE, spellings="- molmol molmol-1"), replace(_PERCENT, spellings="percent pct mol% mole%"))
_MASS = (
    replace(_ONE, spellings="- gg gg-1 kgkg kgkg-1 ww"),
    replace(_PERCENT, spellings="percent pct wt% %wt mass% weight% %ww %mm °bx brix °brix g100g"),
    Unit("ppm", 1e-6, spellings="mgkg"),
)
_VOLUME = (replace(_ONE, spellings="- vv"), replace(_PERCENT, spellings="percent pct vol% %vol %vv"))
_MOLALITY = (Unit("mol/kg", spellings="molkg-1"), Unit("mmol/kg", 1e-3, spellings="mmolkg-1"))
_MOLARITY = (
    Unit("mol/L", spellings="moll-1 moldm3 moldm-3 kmolm3 kmolm-3"),
    Unit("mmol/L", 1e-3, spellings="mmoll-1 mmoldm3 mmoldm-3 molm3 molm-3"),
)


def _uncertainties(name: str, title: str, column: str, units: tuple[Unit, ...], top: float) -> list[Quantity]:
    units = (*units, _PERCENT)
    return [
        Quantity(f"u_{name}", f"standard uncertainty of {title}", f"u_{column}", units, (0, top)),
        Quantity(f"U_{name}", f"expanded uncertainty (k = 2) of {title}", f"u_{column}", units, (0, top)),
        Quantity(f"u_common_{name}", f"shared uncertainty of {title}", f"u_common_{column}", units, (0, top)),
    ]


_ALL = (
    Quantity("temperature", "temperature", "T_K", _TEMPERATURE, (50, 2500)),
    Quantity("pressure", "pressure", "p_MPa", _PRESSURE, (-1, 5000)),
    Quantity("wavelength", "wavelength", "wavelength_nm", _WAVELENGTH, (30, 2e5)),
    Quantity("n", "refractive index", "n", (_ONE,), (0.5, 10)),
    Quantity("speed", "speed of sound", "w_m_s", _SPEED, (30, 20_000)),
    Quantity("density", "density", "rho_kg_m3", _DENSITY, (25, 25_000)),
    Quantity("heat_capacity", "isobaric heat capacity", "cp_J_kg_K", _HEAT_CAPACITY, (20, 1e6)),
    Quantity("molar_heat_capacity", "molar heat capacity", "Cp_J_mol_K", _MOLAR_HEAT_CAPACITY, (1, 1e6)),
    *_uncertainties("n", "n", "n", (_ONE,), 0.2),
    *_uncertainties("w", "the speed of sound", "w_m_s", _SPEED, 300),
    Quantity("mass_fraction", "mass fraction of the solute", "mass_fraction", _MASS, (0, 1)),
    *(
        Quantity(f"{letter}{i}", f"{kind} fraction of component {i}", f"{letter}{i}", units, (0, 1))
        for letter, kind, units in (("x", "mole", _MOLE), ("w", "mass", _MASS), ("phi", "volume", _VOLUME))
        for i in range(1, 10)
    ),
    Quantity("molality", "molality", "molality_mol_kg", _MOLALITY, (0, np.inf)),
    Quantity("molarity", "molarity", "molarity_mol_L", _MOLARITY, (0, np.inf)),
    Quantity("series", "number of the series", "series", (_ONE,)),
    Quantity("phase", "branch of a coexistence curve", "phase", (_ONE,)),
)
QUANTITIES: Mapping[str, Quantity] = MappingProxyType({quantity.name: quantity for quantity in _ALL})
