"""Reference values by the liquid's name, each with its source and range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..table import Table
from ._air import convert_index
from ._water import AMBIENT_MPA, water_index, water_speed_m_s
from .equations import SODIUM_NM, T20_K, T25_K, dispersion_index, sun_speed
from .libr import UNCERTAINTY_NOTE, libr_surface
from .papers import (
    JAKUBCZYK,
    JAVED,
    LIBR,
    PEREZ_DE_LUCO,
    PRETORIUS,
    canonical_name,
    known_liquids,
    paper_row,
    paper_rows,
    require_range,
)

__all__: list[str] = []

# Half of the 0.071 % that Javed et al. count as expanded.
_PRINTED_PATH_U = 0.071e-2 / 2
_PATH_NOTE = (
    "The uncertainties are as Javed et al. print them, with 0.036 % of w for the path length, which all "
    "points share. Their own 7 µm gives twice that, 0.071 %."
)


@dataclass(frozen=True)
class ReferenceValue:
    """One published value, with its standard uncertainty if known, its source and its range."""

    quantity: str
    """"n", "w_m_s" or "R_cm3_mol"."""
    value: float
    u: float | None
    source: str
    valid: str
    index_reference: str | None = None
    related: Mapping[str, float] = field(default_factory=dict)
    """Related values: n_air, n_vacuum, dn_dT, ..."""


@dataclass(frozen=True)
class Lookup:
    """What `lookup` found. `values` has an entry for each quantity."""

    liquid: str
    conditions: Mapping[str, float]
    values: Mapping[str, ReferenceValue]
    warnings: tuple[str, ...]


def lookup(
    liquid: str,
    *,
    temperature_K: float | None = None,
    wavelength_nm: float | None = None,
    pressure_MPa: float | None = None,
    mass_fraction: float | None = None,
) -> Lookup:
    """Published values of a liquid, each with its source and range. Nothing is extrapolated.

    Parameters
    ----------
    liquid : str
        A name from `known_liquids`, or an abbreviation such as "teg".
    temperature_K, wavelength_nm, pressure_MPa : float, optional
        By default 20 °C (LiBr: 25 °C), 589.3 nm and 1 atm. A wavelength asks for n, and a pressure for w.
    mass_fraction : float, optional
        Of LiBr in water.

    Returns
    -------
    Lookup
        A quantity that is out of range and was not asked for is left out with a warning.
    """
    name = canonical_name(liquid)
    if name is None:
        raise InputError(
            f"There are no reference values for {liquid!r}. Known: {'; '.join(known_liquids())}."
        )
    if (name == LIBR) != (mass_fraction is not None):
        raise InputError(f"{LIBR} needs the salt's mass fraction, and the pure liquids take none.")
    at = {
        "T_K": (T25_K if name == LIBR else T20_K) if temperature_K is None else temperature_K,
        "wavelength_nm": SODIUM_NM if wavelength_nm is None else wavelength_nm,
        "p_MPa": AMBIENT_MPA if pressure_MPa is None else pressure_MPa,
        **({} if mass_fraction is None else {"mass_fraction": mass_fraction}),
    }
    sources: dict[str, Callable[..., ReferenceValue]]
    if name == "water":
        sources = {"n": _water_index, "w_m_s": _water_speed}
    elif name == LIBR:
        sources = {"n": _libr_index}
    elif paper_row("glycol_index_coefficients", name):
        sources = {"n": _glycol_index}
        if name in paper_rows("sound_coefficients")[0]:
            sources["w_m_s"] = _glycol_speed
    else:
        sources = {"R_cm3_mol": _molar_refraction}
    asked = {"n": wavelength_nm is not None, "w_m_s": pressure_MPa is not None}
    values, warnings, errors = {}, [], []
    for quantity, source in sources.items():
        try:
            values[quantity] = source(name, at, warnings)
        except InputError as error:
            if asked.get(quantity):
                raise
            errors.append(str(error))
    if not values:
        raise InputError(" ".join(dict.fromkeys(errors)))
    return Lookup(name, at, values, (*warnings, *errors))


def _related(n: float, reference: str, at: Mapping[str, float], **more: float) -> dict[str, float]:
    vacuum, air = (float(convert_index(n, at["wavelength_nm"], reference, to)) for to in ("vacuum", "air"))
    return {"n_vacuum": vacuum, "n_air": air, **more}


def _water_index(name: str, at: Mapping[str, float], warnings: list[str]) -> ReferenceValue:
    n = water_index(at["wavelength_nm"], at["T_K"], at["p_MPa"])
    source, valid = "IAPWS 1997 on the IAPWS-95 density", "liquid from 261.15 K, 200 to 1100 nm"
    return ReferenceValue("n", n, None, source, valid, "vacuum", _related(n, "vacuum", at))


def _water_speed(name: str, at: Mapping[str, float], warnings: list[str]) -> ReferenceValue:
    speed = water_speed_m_s(at["T_K"], at["p_MPa"])
    return ReferenceValue("w_m_s", speed, None, "IAPWS-95", "liquid from 261.15 to 647 K, to 1000 MPa")


def _libr_index(name: str, at: Mapping[str, float], warnings: list[str]) -> ReferenceValue:
    require_range(f"The index of {name}", at, {"p_MPa": (0.08, 0.12)})
    state = at["mass_fraction"], at["T_K"], at["wavelength_nm"]
    n, u = libr_surface(*state)
    dn_dT, dn_dw = (libr_surface(*state, slope_in=name)[0] for name in ("T_K", "mass_fraction"))
    warnings.append(UNCERTAINTY_NOTE)
    related = _related(n, "air", at, dn_dT=dn_dT, dn_dw=dn_dw)
    valid = "mass fraction 0 to 0.60, 296.15 to 320.15 K, 436.1 to 655 nm"
    return ReferenceValue("n", n, u, PEREZ_DE_LUCO, valid, "air", related)


def _glycol_index(name: str, at: Mapping[str, float], warnings: list[str]) -> ReferenceValue:
    ranges = {"T_K": (274.15, 318.15), "wavelength_nm": (394, 1071), "p_MPa": (0.08, 0.12)}
    require_range(f"The index of {name}", at, ranges)
    row = paper_row("glycol_index_coefficients", name) or {}
    printed = {key: float(text) for key, text in row.items() if key not in ("liquid", "CAS")}
    microns = at["wavelength_nm"] / 1000
    if 0.394 < printed["C_T"] < 1.071:
        pole_nm = 1000 * printed["C_T"]
        pole = f"The printed dn/dT of {name} has a pole at {pole_nm:g} nm, inside the measured range"
        if abs(microns - printed["C_T"]) < 0.05:
            raise InputError(f"{pole}, and has no usable value within 50 nm of it.")
        warnings.append(f"{pole}; its dependence on the wavelength is wrong.")
    sellmeier = {key: printed[key] for key in ("A", "B_IR", "C_IR", "B_UV", "C_UV")}
    at_20, sodium = dispersion_index(sellmeier, np.array([microns, 0.5893]), np.zeros(2)).tolist()
    slope = printed["A_T"] + printed["B_T"] / (microns - printed["C_T"])
    miss = convert_index(sodium, SODIUM_NM, "vacuum", "air") - printed["handbook_nD20"]
    warnings.append(
        f"The coefficients were rounded one by one for print, and miss the handbook's nD at 20 °C "
        f"({printed['handbook_nD20']}) by {miss:+.4f}. Never use this value as a standard."
    )
    n = at_20 + slope * (at["T_K"] - T20_K)
    related = _related(n, "vacuum", at, dn_dT=slope)
    return ReferenceValue("n", n, None, JAKUBCZYK, "394 to 1071 nm, 274.15 to 318.15 K", "vacuum", related)


def _glycol_speed(name: str, at: Mapping[str, float], warnings: list[str]) -> ReferenceValue:
    require_range(f"The speed of sound of {name}", at, {"T_K": (300, 500), "p_MPa": (0.1, 45)})
    printed = {row["coefficient"]: float(row[name]) for row in paper_rows("sound_coefficients")}
    speed = float(sun_speed(printed, {}, {key: np.array([at[key]]) for key in ("T_K", "p_MPa")})[0])
    measured = published_speeds(name).columns
    if not np.isfinite(speed):
        raise InputError(f"The printed equation for {name} has no root at this temperature and pressure.")
    if at["p_MPa"] < np.min(measured["p_MPa"][measured["T_K"] > at["T_K"] - 1]) - 0.01:
        warnings.append("At this temperature the measurements began at a higher pressure.")
    return ReferenceValue("w_m_s", speed, None, JAVED, "300 to 500 K, 0.1 to 45 MPa")


def _molar_refraction(name: str, at: Mapping[str, float], warnings: list[str]) -> ReferenceValue:
    row = paper_row("molar_refractions", name) or {}
    valid = f"measured from {row['t_min_C']} to {row['t_max_C']} °C, and nearly constant"
    return ReferenceValue("R_cm3_mol", float(row["R_cm3_mol"]), float(row["s_R_cm3_mol"]), PRETORIUS, valid)


def published_speeds(liquid: str) -> Table:
    """The w(T, p) that Javed et al. measured.

    Parameters
    ----------
    liquid : {"water", "diethylene glycol", "triethylene glycol"}

    Returns
    -------
    Table
        With the printed uncertainties. Their part from the path length is a shift that all rows share.

    References
    ----------
    Javed, Vater, Baumhögger, Windmann and Vrabec, speed of sound of diethylene and triethylene glycol.
    """
    name = canonical_name(liquid)
    if name not in ("water", "diethylene glycol", "triethylene glycol"):
        raise InputError(f"There are speeds for water, diethylene and triethylene glycol, not {liquid!r}.")
    rows = paper_rows(f"sound_{name.replace(' ', '_')}")
    kelvin, pressure, speed, expanded = np.array([list(row.values()) for row in rows], dtype=float).T
    columns = {"T_K": kelvin, "p_MPa": pressure, "w_m_s": speed, "u_w_m_s": expanded / 2}
    columns["shift_w_m_s_javed_path_length"] = _PRINTED_PATH_U * speed
    return Table(columns, f"Javed et al., {name}", warnings=(_PATH_NOTE,))
