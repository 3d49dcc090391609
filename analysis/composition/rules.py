"""Mixing rules for the refractive index, as collected by Pretorius (2024)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fitting.rows import Array
from .refraction import checked, index_from_lorentz, lorentz, normalised, positive

__all__: list[str] = []


@dataclass(frozen=True)
class Rule:
    formula: str
    mix: Callable[[Array, Array, Any], Any]
    """n from (fractions, pure indices, parameter). With a measured density, they do not add up to 1."""
    parameter: str | None = None
    binary: bool = False
    """For component 2 dispersed in component 1. Such a rule has no form with the density."""


def _linear(formula: str, forward: Callable[[Any], Any], back: Callable[[Any], Any]) -> Rule:
    return Rule(f"f = {formula}", lambda phi, n, _: back(np.sum(phi * forward(n), axis=-1)))


def _modified_eykman(phi: Array, n: Array, d: Any) -> Any:
    value = np.sum(phi * (n**2 - 1) / (n**2 + d), axis=-1)
    return np.sqrt((1 + d * value) / (1 - value))


def _power_mean(phi: Array, n: Array, p: Any) -> Any:
    logarithm = np.log(n)
    if abs(p) < 1e-5:
        mean = np.sum(phi * (logarithm + p * logarithm**2 / 2), axis=-1)
        return np.exp(mean - p * mean**2 / 2)
    # The remaining volume counts as vacuum. Its rounding error would dominate at a large negative p.
    empty = 1 - np.sum(phi, axis=-1)
    total = np.sum(phi * np.exp(p * logarithm), axis=-1) + np.where(abs(empty) < 1e-12, 0, empty)
    return total ** (1 / p)


def _contrast(phi: Array, n: Array) -> Any:
    return phi[..., 1] * (n[..., 1] ** 2 - n[..., 0] ** 2) / (n[..., 1] ** 2 + 2 * n[..., 0] ** 2)


RULES = {
    "lorentz-lorenz": _linear("(n² − 1)/(n² + 2)", lorentz, index_from_lorentz),
    "eykman": _linear(
        "(n² − 1)/(n + 0.4)",
        lambda n: (n**2 - 1) / (n + 0.4),
        lambda f: (f + np.sqrt(f**2 + 1.6 * f + 4)) / 2,
    ),
    "modified-eykman": Rule("f = (n² − 1)/(n² + d)", _modified_eykman, "d"),
    "oster": _linear(
        "(n² − 1)(2n² + 1)/n²",
        lambda n: (n**2 - 1) * (2 * n**2 + 1) / n**2,
        lambda f: np.sqrt((1 + f + np.sqrt((1 + f) ** 2 + 8)) / 4),
    ),
    "looyenga": _linear("n^(2/3) − 1", lambda n: n ** (2 / 3) - 1, lambda f: (f + 1) ** 1.5),
    "gladstone-dale": _linear("n − 1", lambda n: n - 1, lambda f: f + 1),
    "arago-biot": _linear("n", lambda n: n, lambda f: f),
    "newton": _linear("n² − 1", lambda n: n**2 - 1, lambda f: np.sqrt(f + 1)),
    "eyring": _linear("√n", np.sqrt, np.square),
    "lichtenecker": _linear("ln n", np.log, np.exp),
    "power-mean": Rule("f = (n^p − 1)/p", _power_mean, "p"),
    "heller": Rule(
        "(n − n₁)/n₁ = 1.5 φ₂ (n₂² − n₁²)/(n₂² + 2n₁²)",
        lambda phi, n, _: n[..., 0] * (1 + 1.5 * _contrast(phi, n)),
        binary=True,
    ),
    "wiener": Rule(
        "(n² − n₁²)/(n² + 2n₁²) = φ₂ (n₂² − n₁²)/(n₂² + 2n₁²)",
        lambda phi, n, _: n[..., 0] * index_from_lorentz(_contrast(phi, n)),
        binary=True,
    ),
}


def find_rule(name: str, components: int) -> Rule:
    if name not in RULES:
        raise InputError(f"There is no mixing rule {name!r}. Choose from {', '.join(RULES)}.")
    if RULES[name].binary and components != 2:
        raise InputError(f"The rule {name} is for two components, not {components}.")
    return RULES[name]


def mixture_index(
    rule: str,
    volume_fractions: ArrayLike,
    pure_indices: ArrayLike,
    *,
    parameter: float | None = None,
    contraction: ArrayLike = 1.0,
) -> Any:
    """The index of a mixture by a mixing rule, f(n) = contraction·Σφᵢf(nᵢ).

    Parameters
    ----------
    rule : str
        Such as "lorentz-lorenz". docs/reference/models.md lists the rules.
    volume_fractions, pure_indices : array_like
        With the components along the last axis.
    parameter : float, optional
        d of "modified-eykman", or p of "power-mean".
    contraction : array_like, optional
        The measured density divided by that of an ideal mixture.

    Returns
    -------
    float or ndarray

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    phi, indices = normalised(volume_fractions), np.atleast_1d(checked("n", pure_indices))
    if phi.shape[-1] != indices.shape[-1]:
        raise InputError(f"There are {phi.shape[-1]} fractions but {indices.shape[-1]} pure indices.")
    found = find_rule(rule, phi.shape[-1])
    if (found.parameter is None) != (parameter is None):
        raise InputError(f"The rule {rule} takes {found.parameter or 'nothing'} as its parameter.")
    if found.binary and np.any(np.asarray(contraction) != 1):
        raise InputError(f"The rule {rule} has no form with a measured density.")
    return found.mix(phi * np.asarray(contraction, dtype=float)[..., None], indices, parameter)


def mixture_indices(
    volume_fractions: ArrayLike,
    pure_indices: ArrayLike,
    *,
    d: float | None = None,
    p: float | None = None,
    contraction: float | None = None,
) -> dict[str, float]:
    """`mixture_index` of one mixture by every rule that applies.

    Parameters
    ----------
    volume_fractions, pure_indices, d, p, contraction
        As for `mixture_index`. A rule with a parameter is included only if `d` or `p` is given.

    Returns
    -------
    dict
        n by the name of the rule.
    """
    found, given = {}, {None: None, "d": d, "p": p}
    ratio = 1.0 if contraction is None else float(positive("The mixture's density", contraction))
    for name, rule in RULES.items():
        value = given[rule.parameter]
        excluded = rule.binary and (np.size(pure_indices) != 2 or contraction is not None)
        if not excluded and (value is not None or rule.parameter is None):
            with np.errstate(all="ignore"):
                n = mixture_index(name, volume_fractions, pure_indices, parameter=value, contraction=ratio)
            found[name] = float(n)
    return found
