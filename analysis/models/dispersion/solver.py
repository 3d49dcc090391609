"""Least squares for Sellmeier's equation and its thermal term, without starting values.

For given poles the other coefficients enter (almost) linearly, so only the poles are searched for,
and only outside the measured range.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np
import scipy

from ...fitting.linear import solve_linear
from ...reference.equations import POLE_OF, SELLMEIER, Array, dispersion_term

__all__: list[str] = []


def _default_poles(microns: Array) -> dict[str, float]:
    """Those of a clear organic liquid, moved away from the data if necessary."""
    shortest, longest = float(microns.min()), float(microns.max())
    return {
        "C_UV": 0.0121 if shortest > 0.16 else float(f"{0.4 * shortest**2:.2g}"),
        "C_IR": 9.0 if longest < 2 else float(f"{3 * longest**2:.2g}"),
        "C_T": 0.2 if shortest > 0.3 else float(f"{0.6 * shortest:.2g}"),
    }


def _pole_maps(microns: Array) -> dict[str, tuple[Callable[[float], float], tuple[float, ...]]]:
    """For each pole: its value from its nearness to the data, and trial nearnesses between the limits."""
    shortest, longest = float(microns.min()), float(microns.max())
    return {
        "C_UV": (lambda near: near * shortest**2, (0.005, 0.06, 0.2, 0.5, 0.81)),
        "C_IR": (lambda near: longest**2 / near, (0.003, 0.15, 0.45, 0.81)),
        "C_T": (lambda near: shortest * (1 - 0.1 / near), (0.01, 0.08, 0.25, 1.0)),
    }


def solve(
    names: Sequence[str],
    microns: Array,
    delta_t: Array,
    values: Array,
    weights: Array,
    start: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The coefficients and poles in `names`, and default values for the rest."""
    linear = [name for name in names if name not in POLE_OF.values()]
    free = [name for name in names if name in POLE_OF.values()]
    under_root = np.array([name in SELLMEIER for name in linear])
    defaults, maps = _default_poles(microns), _pole_maps(microns)
    index = np.full(len(values), np.mean(values) if under_root.any() else 0.0)

    def poles_at(nearness: Sequence[float] | Array) -> dict[str, float]:
        return defaults | {name: maps[name][0](near) for name, near in zip(free, nearness, strict=True)}

    def linearised(poles: Mapping[str, float]) -> tuple[Array, Array]:
        # √S ≈ S/(2·index) + index/2, where `index` is the last estimate of √S.
        design = np.column_stack([dispersion_term(name, poles, microns, delta_t) for name in linear])
        design[:, under_root] /= 2 * index[:, None]
        return design * weights[:, None], (values - index / 2) * weights

    def refine(poles: Mapping[str, float]) -> Array:
        coefficients = solve_linear(*linearised(poles))
        for _ in range(4 if under_root.any() else 0):
            design = np.column_stack([dispersion_term(name, poles, microns, delta_t) for name in linear])
            index[:] = np.sqrt(np.maximum(design[:, under_root] @ coefficients[under_root], 0.25))
            coefficients = solve_linear(*linearised(poles))
        return coefficients

    def residuals(nearness: Sequence[float] | Array) -> Array:
        design, target = linearised(poles_at(nearness))
        return target - design @ solve_linear(design, target)

    poles = defaults
    if free:
        refine(defaults)
        trials = [maps[name][1] for name in free]
        low, high = np.array([(trial[0], trial[-1]) for trial in trials]).T
        if start is None:
            best = np.array(_best_trial(residuals, free, trials))
        else:
            best = np.clip([_nearness(name, start[name], microns) for name in free], low, high)
        # Repeat if the first curve was too far off for the linearised root, as with strong dispersion.
        for _ in range(3):
            size = float(np.linalg.norm(residuals(best))) or 1.0
            best = scipy.optimize.least_squares(
                lambda near, size=size: residuals(near) / size,
                best,
                bounds=(low, high),
                method="dogbox",
                diff_step=1e-5,
                ftol=1e-6,
                max_nfev=60,
            ).x
            before, poles = index.copy(), poles_at(best)
            refine(poles)
            if np.linalg.norm((index - before) ** 2 * weights) <= 0.01 * np.linalg.norm(residuals(best)):
                break
    return poles | dict(zip(linear, refine(poles).tolist(), strict=True))


def _best_trial(
    residuals: Callable[[Sequence[float]], Array], free: Sequence[str], trials: Sequence[Sequence[float]]
) -> list[float]:
    """The two Sellmeier poles are correlated, so they are searched together; the thermal one alone."""
    best = [trial[1] for trial in trials]
    for together in (("C_UV", "C_IR"), ("C_T",)):
        choices = [
            trial if name in together else [now] for name, trial, now in zip(free, trials, best, strict=True)
        ]
        best = list(min(product(*choices), key=lambda near: float(np.sum(residuals(near) ** 2))))
    return best


def _nearness(name: str, pole: float, microns: Array) -> float:
    if name == "C_T":
        return float(0.1 / (1 - pole / microns.min()))
    return float(pole / microns.min() ** 2 if name == "C_UV" else microns.max() ** 2 / pole)


def poles_at_limit(found: Mapping[str, float], microns: Array) -> list[str]:
    maps = _pole_maps(microns)
    nearness = {name: _nearness(name, found[name], microns) for name in found if name in maps}
    return [c for c, x in nearness.items() if not 1.001 * maps[c][1][0] < x < 0.999 * maps[c][1][-1]]


def sellmeier_names(wavelengths: int) -> list[str]:
    """A pole is fitted only if there is one more wavelength than it needs."""
    needs = {"A": 1, "B_IR": 3, "C_IR": 6, "B_UV": 2, "C_UV": 5}
    return [name for name, least in needs.items() if wavelengths >= least]


def thermal_names(wavelengths_with_slope: int) -> list[str]:
    return [name for name, least in {"A_T": 1, "B_T": 2, "C_T": 4}.items() if wavelengths_with_slope >= least]
