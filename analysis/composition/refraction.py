"""Relations between index, density and composition that need no fit."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fitting.rows import FRACTION_SLACK, Array, require_possible

__all__: list[str] = []

Basis = Literal["mole", "mass", "volume"]


def lorentz(n: Any) -> Any:
    """N = (n² − 1)/(n² + 2)."""
    return (n * n - 1) / (n * n + 2)


def index_from_lorentz(value: Any) -> Any:
    return np.sqrt((1 + 2 * value) / (1 - value))


def checked(name: str, values: ArrayLike) -> Array:
    """Numbers within what is possible for the column `name`."""
    array = np.asarray(values, dtype=float)
    require_possible(name, array)
    return array


def positive(what: str, values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    if not np.all(np.isfinite(array) & (array > 0)):
        raise InputError(f"{what} must be positive, not {array.tolist()}.")
    return array


def molar_refraction(n: ArrayLike, density_kg_m3: ArrayLike, molar_mass_g_mol: ArrayLike) -> Any:
    """R = (M/ρ)·N in cm³/mol, which hardly depends on the temperature."""
    molar_volume = 1000 * positive("A molar mass", molar_mass_g_mol) / checked("rho_kg_m3", density_kg_m3)
    return molar_volume * lorentz(checked("n", n))


def density_from_index(n: ArrayLike, refraction_cm3_mol: ArrayLike, molar_mass_g_mol: ArrayLike) -> Any:
    """ρ = M·N/R in kg/m³. For a hydrocarbon, R is near M/3."""
    ratio = positive("A molar mass", molar_mass_g_mol) / positive("A molar refraction", refraction_cm3_mol)
    return 1000 * ratio * lorentz(checked("n", n))


def rackett_density(temperature_K: ArrayLike, a: float, b: float, c_K: float, m: float) -> Any:
    """ρ = A·B^−(1 − T/C)^m, in the unit of A."""
    temperature = checked("T_K", temperature_K)
    positive("A and m", [a, m])
    if np.any(temperature > c_K):
        raise InputError(f"The density equation ends at its critical temperature, {c_K:g} K.")
    return a * positive("B", b) ** -((1 - temperature / c_K) ** m)


def normalised(fractions: ArrayLike) -> Array:
    """Components along the last axis."""
    array = np.atleast_1d(checked("x", fractions))
    total = array.sum(axis=-1, keepdims=True)
    if np.any(np.abs(total - 1) > FRACTION_SLACK):
        raise InputError("Give the fractions of all the components; they must add up to 1.")
    return array / total


def convert_fractions(
    fractions: ArrayLike,
    source: Basis,
    target: Basis,
    *,
    molar_masses_g_mol: Sequence[float] | None = None,
    densities_kg_m3: Sequence[float] | None = None,
) -> Array:
    """Between mole, mass and volume fractions, φᵢ = Vᵢxᵢ/ΣVx. Components lie along the last axis."""
    array = normalised(fractions)

    def mass_per_unit(basis: str) -> Array:
        needed = {"mass": np.ones(array.shape[-1]), "mole": molar_masses_g_mol, "volume": densities_kg_m3}
        if basis not in needed:
            raise InputError(f"Fractions are by mole, mass or volume, not by {basis!r}.")
        what = "molar masses" if basis == "mole" else "densities"
        values = needed[basis]
        if values is None or len(values) != array.shape[-1]:
            raise InputError(
                f"{basis.capitalize()} fractions need the {what} of all {array.shape[-1]} liquids."
            )
        return positive(f"The {what}", values)

    amounts = array if source == target else array * mass_per_unit(source) / mass_per_unit(target)
    return amounts / amounts.sum(axis=-1, keepdims=True)


def apparent_volume_fraction(n: ArrayLike, n1: ArrayLike, n2: ArrayLike) -> Any:
    """φ₁ = (N − N₂)/(N₁ − N₂) of the phase on the prism, from the pure liquids at the same temperature."""
    first, second = lorentz(checked("n", n1)), lorentz(checked("n", n2))
    if np.any(first == second):
        raise InputError("The two liquids have the same index, so the index says nothing of the composition.")
    return (lorentz(checked("n", n)) - second) / (first - second)
