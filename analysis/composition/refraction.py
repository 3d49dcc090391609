"""Relations between index, density and composition that need no fit."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fitting.fractions import Basis
from ..fitting.model import bad_option
from ..fitting.rows import FRACTION_TOLERANCE, Array, require_possible

__all__: list[str] = []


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
        raise InputError(what, f" must be positive, not {array.tolist()}.")
    return array


def require_lengths(count: int, **options: Sized | None) -> None:
    for name, values in options.items():
        if values is not None and len(values) != count:
            raise bad_option(name, f"gives {len(values)} value(s), and there are {count} liquids.")


def molar_refraction(n: ArrayLike, density_kg_m3: ArrayLike, molar_mass_g_mol: ArrayLike) -> Any:
    """The molar refraction R = (M/ρ)·(n² − 1)/(n² + 2), which hardly depends on the temperature.

    Parameters
    ----------
    n, density_kg_m3, molar_mass_g_mol : array_like

    Returns
    -------
    float or ndarray
        R in cm³/mol.

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    molar_volume = 1000 * positive("A molar mass", molar_mass_g_mol) / checked("rho_kg_m3", density_kg_m3)
    return molar_volume * lorentz(checked("n", n))


def density_from_index(n: ArrayLike, refraction_cm3_mol: ArrayLike, molar_mass_g_mol: ArrayLike) -> Any:
    """The inverse of `molar_refraction`. For a hydrocarbon, R is near M/3.

    Parameters
    ----------
    n, refraction_cm3_mol, molar_mass_g_mol : array_like

    Returns
    -------
    float or ndarray
        ρ in kg/m³.
    """
    ratio = positive("A molar mass", molar_mass_g_mol) / positive("A molar refraction", refraction_cm3_mol)
    return 1000 * ratio * lorentz(checked("n", n))


def rackett_density(temperature_K: ArrayLike, a: float, b: float, c_K: float, m: float) -> Any:
    """A pure liquid's density by the Rackett equation, ρ = A·B^−(1 − T/C)^m.

    Parameters
    ----------
    temperature_K : array_like
    a, b, c_K, m : float

    Returns
    -------
    float or ndarray
        ρ in the unit of `a`.

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    temperature = checked("T_K", temperature_K)
    positive("A and m", [a, m])
    if np.any(temperature > c_K):
        raise InputError(f"The density equation ends at its critical temperature, {c_K:g} K.")
    return a * positive("B", b) ** -((1 - temperature / c_K) ** m)


def normalised(fractions: ArrayLike) -> Array:
    """Components along the last axis."""
    array = np.atleast_1d(checked("x", fractions))
    total = array.sum(axis=-1, keepdims=True)
    if np.any(np.abs(total - 1) > FRACTION_TOLERANCE):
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
    """Convert between mole, mass and volume fractions, with φᵢ = Vᵢxᵢ/ΣVx.

    Parameters
    ----------
    fractions : array_like
        Of all components, along the last axis.
    source, target : {"mole", "mass", "volume"}
    molar_masses_g_mol, densities_kg_m3 : sequence of float, optional
        Needed for mole and for volume fractions.

    Returns
    -------
    ndarray
    """
    array = normalised(fractions)

    def mass_per_unit(basis: str) -> Array:
        needed = {"mass": np.ones(array.shape[-1]), "mole": molar_masses_g_mol, "volume": densities_kg_m3}
        if basis not in needed:
            raise InputError(f"Fractions are by mole, mass or volume, not by {basis!r}.")
        what = "molar masses" if basis == "mole" else "densities"
        values = needed[basis]
        if values is None or len(values) != array.shape[-1]:
            raise InputError(f"{basis.title()} fractions need the {what} of all {array.shape[-1]} liquids.")
        return positive(f"The {what}", values)

    amounts = array if source == target else array * mass_per_unit(source) / mass_per_unit(target)
    return amounts / amounts.sum(axis=-1, keepdims=True)


def apparent_volume_fraction(n: ArrayLike, n1: ArrayLike, n2: ArrayLike) -> Any:
    """φ₁ = (N − N₂)/(N₁ − N₂) of the phase on the prism, with N = (n² − 1)/(n² + 2).

    Parameters
    ----------
    n, n1, n2 : array_like
        The indices of that phase and of the pure liquids, at one temperature.

    Returns
    -------
    float or ndarray

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    first, second = lorentz(checked("n", n1)), lorentz(checked("n", n2))
    if np.any(first == second):
        raise InputError("The two liquids have the same index, so it does not show the composition.")
    return (lorentz(checked("n", n)) - second) / (first - second)
