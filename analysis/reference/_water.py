"""Liquid water by the IAPWS formulations, as the `chemicals` package computes them."""

from functools import lru_cache

from ..errors import InputError

AMBIENT_MPA = 0.101325
_COLDEST_K = 261.15
_CRITICAL_K = 647.096


def water_index(wavelength_nm: float, temperature_K: float, pressure_MPa: float = AMBIENT_MPA) -> float:
    """The index of liquid water relative to vacuum.

    Parameters
    ----------
    wavelength_nm, temperature_K, pressure_MPa : float
        The vacuum wavelength from 200 to 1100 nm, and the state.

    Returns
    -------
    float

    References
    ----------
    IAPWS release of 1997 on the refractive index of water, with the density of IAPWS-95.
    """
    from chemicals.refractivity import RI_IAPWS

    if not 200 <= wavelength_nm <= 1100:
        raise InputError(f"The IAPWS index of water holds from 200 to 1100 nm, not at {wavelength_nm:g} nm.")
    density = water_density_kg_m3(float(temperature_K), float(pressure_MPa))
    if density > 1060:
        raise InputError(f"The IAPWS index of water holds up to 1060 kg/m³; {pressure_MPa:g} MPa is beyond.")
    return float(RI_IAPWS(float(temperature_K), density, float(wavelength_nm) * 1e-9))


def water_speed_m_s(temperature_K: float, pressure_MPa: float) -> float:
    """The speed of sound in liquid water.

    Parameters
    ----------
    temperature_K, pressure_MPa : float
        A state in which water is steam raises InputError.

    Returns
    -------
    float

    References
    ----------
    The formulation IAPWS-95.
    """
    from chemicals.iapws import iapws95_properties

    _require_liquid(temperature_K, pressure_MPa)
    return float(iapws95_properties(float(temperature_K), float(pressure_MPa) * 1e6)[6])


@lru_cache(maxsize=1024)
def water_density_kg_m3(temperature_K: float, pressure_MPa: float) -> float:
    from chemicals.iapws import iapws95_rho

    _require_liquid(temperature_K, pressure_MPa)
    return float(iapws95_rho(temperature_K, pressure_MPa * 1e6))


def _require_liquid(temperature_K: float, pressure_MPa: float) -> None:
    from chemicals.iapws import iapws95_Psat

    if not _COLDEST_K <= temperature_K < _CRITICAL_K:
        raise InputError(
            f"Water is covered from {_COLDEST_K} to {_CRITICAL_K} K, not at {temperature_K:g} K."
        )
    if not 0 < pressure_MPa <= 1000:
        raise InputError(f"IAPWS-95 holds above 0 and up to 1000 MPa, not at {pressure_MPa:g} MPa.")
    boiling_MPa = iapws95_Psat(float(temperature_K)) / 1e6
    if pressure_MPa < boiling_MPa:
        raise InputError(
            f"Water at {temperature_K:g} K and {pressure_MPa:g} MPa is steam; "
            f"it is liquid above {boiling_MPa:.4g} MPa."
        )
