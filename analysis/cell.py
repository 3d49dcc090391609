"""The pulse-echo cell's path, after Javed, Vater, Baumhögger, Windmann and Vrabec."""

__all__ = ["path_factor", "speed_from_delay"]

_EXPANSIVITY = (4.7341e-6, 7.1518e-8, -1.5273e-10, 1.5864e-13, -6.1342e-17)
_POISSON_RATIO = 0.3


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
    expansion = sum(
        term * (temperature_K**power - reference_K**power) / power
        for power, term in enumerate(_EXPANSIVITY, 1)
    )
    modulus_MPa = 219711.07 - 79.8 * temperature_K
    return 1 + expansion - (1 - 2 * _POISSON_RATIO) * (pressure_MPa - reference_MPa) / modulus_MPa


def speed_from_delay(path_m: float, delay_s: float) -> float:
    """w = 2ΔL/Δt in m/s, from the difference ΔL of the two paths and the delay between their echoes."""
    return 2 * path_m / delay_s
