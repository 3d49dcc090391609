"""The refractive index of air, which turns an index relative to air into one relative to vacuum."""

from ..errors import InputError


def air_index(wavelength_nm: float, temperature_K: float = 293.15, pressure_MPa: float = 0.101325) -> float:
    """Dry air at a vacuum wavelength, by Edlén's formula (Metrologia 2, 71, 1966).

    n(vacuum) = n(air) · air_index.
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
