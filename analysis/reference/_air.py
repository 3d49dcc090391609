"""The refractive index of air, which turns an index relative to air into one relative to vacuum."""

from typing import Any

import numpy as np

from ..errors import InputError


def air_index(wavelength_nm: float, temperature_K: float = 293.15, pressure_MPa: float = 0.101325) -> float:
    """The index of dry air, by Edlén's formula.

    Parameters
    ----------
    wavelength_nm, temperature_K, pressure_MPa : float
        The vacuum wavelength from 200 to 2500 nm, and the state of the air.

    Returns
    -------
    float
        n relative to vacuum divided by n relative to air.

    References
    ----------
    Edlén, Metrologia 2, 71 (1966).
    """
    if not 200 <= wavelength_nm <= 2500:
        raise InputError(f"The index of air is known from 200 to 2500 nm, not at {wavelength_nm:g} nm.")
    if not 150 <= temperature_K <= 1000:
        raise InputError(f"{temperature_K:g} K is not a temperature of laboratory air. Is it in °C?")
    wavenumber_squared = (1000 / wavelength_nm) ** 2
    standard = 1e-8 * (8342.13 + 2406030 / (130 - wavenumber_squared) + 15997 / (38.9 - wavenumber_squared))
    torr = pressure_MPa * 760 / 0.101325
    celsius = temperature_K - 273.15
    density = torr * (1 + torr * (0.817 - 0.0133 * celsius) * 1e-6) / (720.775 * (1 + 0.003661 * celsius))
    return float(1 + standard * density)


def convert_index(n: Any, wavelength_nm: Any, source: str | None, target: str | None) -> Any:
    """Convert an index between air and vacuum, with `air_index` at 20 °C and 101.325 kPa.

    Parameters
    ----------
    n, wavelength_nm : float or ndarray
    source, target : {"air", "vacuum", None}

    Returns
    -------
    float or ndarray
        `n` itself if either reference is None.
    """
    if not {source, target} <= {"air", "vacuum", None}:
        raise InputError("An index is relative to air or to vacuum.")
    if source is None or target is None or source == target:
        return n
    air = np.vectorize(air_index, otypes=[float])(wavelength_nm)
    return n * air if target == "vacuum" else n / air
