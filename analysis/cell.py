"""The pulse-echo cell's path, after Javed, Vater, Baumhögger, Windmann and Vrabec."""

from dataclasses import dataclass

import numpy as np

__all__ = ["diffraction_delay_s", "path_factor", "speed_from_delay"]

_ANGLES = (np.arange(240) + 0.5) * np.pi / 480
# Frequencies across a burst's spectrum, in its standard deviations.
_BAND = np.linspace(-2.5, 2.5, 15)


@dataclass(frozen=True)
class Material:
    """A cell's metal. Both tuples are polynomials in T/K, the constant first."""

    expansivity_per_K: tuple[float, ...]
    modulus_MPa: tuple[float, ...]
    poisson_ratio: float

    def expansion(self, temperature_K: float, reference_K: float) -> float:
        return sum(
            term * (temperature_K**power - reference_K**power) / power
            for power, term in enumerate(self.expansivity_per_K, 1)
        )

    def compression(self, temperature_K: float, pressure_MPa: float, reference_MPa: float) -> float:
        modulus_MPa = sum(term * temperature_K**power for power, term in enumerate(self.modulus_MPa))
        return (1 - 2 * self.poisson_ratio) * (pressure_MPa - reference_MPa) / modulus_MPa


MATERIALS = {
    # Steel 1.4571, as Javed et al. give it.
    "steel": Material((4.7341e-6, 7.1518e-8, -1.5273e-10, 1.5864e-13, -6.1342e-17), (219711.07, -79.8), 0.3),
    # Usual handbook values of the pure metal and of Ti-6Al-4V.
    "titanium": Material((8.8e-6,), (110e3,), 0.34),
}


def path_factor(
    temperature_K: float, pressure_MPa: float, reference_K: float = 300.0, reference_MPa: float = 0.1
) -> float:
    """The expansion of the cell's stainless steel: ΔL(T, p)/ΔL₀ = 1 + ᾱ − (1 − 2ν)(p − p₀)/E.

    ᾱ = Σ nₖ (Tᵏ⁺¹ − T₀ᵏ⁺¹)/(k + 1), and E/MPa = 219711.07 − 79.8 T/K.

    Parameters
    ----------
    temperature_K, pressure_MPa, reference_K, reference_MPa : float
        The state of the cell, and the state at which ΔL₀ holds.

    Returns
    -------
    float

    References
    ----------
    Javed, Vater, Baumhögger, Windmann and Vrabec, speed of sound of diethylene and triethylene glycol.
    """
    steel = MATERIALS["steel"]
    compression = steel.compression(temperature_K, pressure_MPa, reference_MPa)
    return 1 + steel.expansion(temperature_K, reference_K) - compression


def diffraction_delay_s(
    near_m: float, far_m: float, radius_m: float, frequency_Hz: float, speed_m_s: float, band: float = 0.0
) -> float:
    """What must be added to the measured delay between two echoes, because the beam spreads.

    Parameters
    ----------
    near_m, far_m : float
        The distances of the two reflectors.
    radius_m, frequency_Hz : float
        Of the transducer, which is taken as a piston, and of its carrier.
    speed_m_s : float
    band : float
        The standard deviation of the burst's power spectrum, as a share of `frequency_Hz`.

    Returns
    -------
    float

    References
    ----------
    Williams, J. Acoust. Soc. Am. 23, 1 (1951).
    """
    frequencies_Hz = frequency_Hz * (1 + band * _BAND)
    wavenumbers = 2 * np.pi * frequencies_Hz[:, None] / speed_m_s

    def phase(path_m: float) -> np.ndarray:
        detour_m = np.hypot(path_m, 2 * radius_m * np.cos(_ANGLES)) - path_m
        return np.angle(1 - 2 * np.mean(np.exp(-1j * wavenumbers * detour_m) * np.sin(_ANGLES) ** 2, axis=1))

    delays_s = (phase(2 * far_m) - phase(2 * near_m)) / (2 * np.pi * frequencies_Hz)
    return float(np.average(delays_s, weights=np.exp(-0.5 * _BAND**2) * frequencies_Hz**2))


def speed_from_delay(path_m: float, delay_s: float) -> float:
    """w = 2ΔL/Δt in m/s, from the difference ΔL of the two paths and the delay between their echoes."""
    return 2 * path_m / delay_s
