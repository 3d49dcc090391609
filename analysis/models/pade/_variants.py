"""Padé mixture models (Pretorius 2024): their equations, and the search for their coefficients."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...composition.mixture import Blend
from ...composition.refraction import index_from_lorentz, lorentz
from ...fitting.rows import Array, Mask

IndexPair = tuple[int, int]
_STEP = np.finfo(float).eps ** 0.5
_LOG_LIMIT = float(np.log(1e3))


@dataclass(frozen=True)
class Variant:
    form: str
    matrices: tuple[str, ...] = ()
    """The interaction matrices with coefficients of their own. With κ alone, λ = κ."""
    reciprocal: bool = False
    contains: tuple[str, ...] = ()
    """The simpler variants, whose results are starting values for its search."""


VARIANTS = {
    "ideal": Variant("P(1,1)"),
    "free": Variant("P(1,1)"),
    "A": Variant("P(2,2)", ("kappa",), True),
    "B": Variant("P(2,2)", ("kappa",), False, ("A",)),
    "C": Variant("P(2,2)", ("kappa", "lambda"), True, ("A",)),
    "D": Variant("P(2,2)", ("kappa", "lambda"), False, ("B", "C")),
    "E": Variant("P(3,1)", ("kappa", "lambda"), True),
    "F": Variant("P(3,1)", ("kappa", "lambda"), False, ("E",)),
}


@dataclass(frozen=True, eq=False)
class PadeTerms:
    """The x, β and p of a blend under one weighting. n follows from N = p·scale."""

    amount: Array
    beta: Array
    pure: Array
    scale: Array
    is_index: bool = True
    """Otherwise p is the property itself."""

    @classmethod
    def of(cls, blend: Blend, weighting: str, density: Array | None) -> "PadeTerms":
        refraction, ones = lorentz(blend.index) if blend.is_index else blend.index, np.ones(len(blend.amount))
        if weighting == "fitted":
            return cls(blend.amount, np.ones_like(blend.amount), refraction, ones, blend.is_index)
        assert blend.volume is not None
        if weighting == "volume":
            return cls(blend.amount, blend.volume, refraction, ones, blend.is_index)
        assert blend.mass is not None and density is not None
        return cls(blend.amount, blend.mass, refraction * blend.volume / blend.mass, density)

    def take(self, rows: Mask) -> "PadeTerms":
        return PadeTerms(self.amount[rows], self.beta[rows], self.pure[rows], self.scale[rows], self.is_index)

    def in_order(self, order: NDArray[np.intp]) -> "PadeTerms":
        return PadeTerms(
            self.amount[:, order], self.beta[:, order], self.pure[:, order], self.scale, self.is_index
        )


def parameter_names(variant: str, components: int, pairs: Sequence[IndexPair]) -> list[str]:
    if variant == "free":
        return [f"beta{i + 1}" for i in range(1, components)]
    kind = VARIANTS[variant]
    ordered = pairs if kind.reciprocal else [pair for i, j in pairs for pair in ((i, j), (j, i))]
    return [f"{matrix}{i + 1}{j + 1}" for matrix in kind.matrices for i, j in ordered]


@cache
def _layout(variant: str, names: tuple[str, ...], size: int) -> NDArray[np.intp]:
    """Where each entry of κ and λ is in the array [*values, *1/values, 1]."""
    kind, layout = VARIANTS[variant], np.full((2, size, size), -1)
    for place, name in enumerate(names if kind.matrices else ()):
        i, j = int(name[-2]) - 1, int(name[-1]) - 1
        matrices = [1] if name.startswith("lambda") else [0] if "lambda" in kind.matrices else [0, 1]
        layout[matrices, i, j] = place
        if kind.reciprocal:
            layout[matrices, j, i] = len(names) + place
    return layout


def _matrices(variant: str, names: Iterable[str], values: NDArray[Any], size: int) -> NDArray[Any]:
    """κ and λ for each row of `values`."""
    entries = np.concatenate([values, 1 / values, np.ones((len(values), 1))], axis=1)
    return entries.take(_layout(variant, tuple(names), size), axis=1).swapaxes(0, 1)


def _indices(variant: str, names: Iterable[str], values: NDArray[Any], terms: PadeTerms) -> NDArray[Any]:
    """One curve for each row of `values`."""
    weight = terms.beta * terms.amount
    if variant == "free":
        weight = weight * np.column_stack([np.ones(len(values)), values])[:, None, :]
    kappa_x, lambda_x = terms.amount @ _matrices(variant, names, values, terms.amount.shape[1]).mT
    numerator = weight * terms.pure * kappa_x
    if VARIANTS[variant].form == "P(3,1)":
        value = (numerator * lambda_x).sum(axis=-1) / weight.sum(axis=-1)
    else:
        value = numerator.sum(axis=-1) / (weight * lambda_x).sum(axis=-1)
    return index_from_lorentz(value * terms.scale) if terms.is_index else value


def index_of(variant: str, parameters: Mapping[str, Any], terms: PadeTerms) -> NDArray[Any]:
    """P(2,2): p = Σ βxpK / Σ βxΛ.  P(3,1): p = Σ βxpKΛ / Σ βx.  K = κ·x and Λ = λ·x."""
    names = sorted(parameters)
    return _indices(variant, names, np.array([[parameters[name] for name in names]]), terms)[0]


def _denominator_is_positive(variant: str, parameters: Mapping[str, float], beta: Array) -> bool:
    """On the whole simplex, with a margin, for each row of `beta`: Kaplan's test for a copositive form."""
    if VARIANTS[variant].form != "P(2,2)":
        return True
    size = beta.shape[1]
    lambda_ = _matrices(variant, parameters, np.array([[*parameters.values()]]), size)[1, 0]
    if np.all(lambda_ > 0):
        return True
    for row in beta[np.unique([*beta.argmin(axis=0), *beta.argmax(axis=0)])]:
        form = row[:, None] * lambda_
        form = (form + form.T) / 2 - 0.1 * np.diag(row)
        for face in (face for count in range(2, size + 1) for face in combinations(range(size), count)):
            values, vectors = np.linalg.eigh(form[np.ix_(face, face)])
            if np.any((values <= 0) & (np.all(vectors > 0, axis=0) | np.all(vectors < 0, axis=0))):
                return False
    return True


def renumbered(
    variant: str, parameters: Mapping[str, float], order: NDArray[np.intp], names: Sequence[str]
) -> dict[str, float]:
    """The `names` for the table's own order, from `parameters` for its components taken in `order`."""
    if not names:
        return {}
    place = np.argsort(order)
    if variant == "free":
        beta = np.array([1.0, *parameters.values()])[place]
        return dict(zip(names, (beta[1:] / beta[0]).tolist(), strict=True))
    both = _matrices(variant, parameters, np.array([[*parameters.values()]]), len(order))[:, 0]
    return {
        name: float(both[int(name[0] == "l"), place[int(name[-2]) - 1], place[int(name[-1]) - 1]])
        for name in names
    }


def search(
    variant: str,
    names: Sequence[str],
    terms: PadeTerms,
    observed: Array,
    earlier: Mapping[str, Mapping[str, float]],
) -> dict[str, float]:
    """Search among positive coefficients, which give no pole; then among all, if no pole results."""
    if not names:
        return {}
    kind, size = VARIANTS[variant], terms.amount.shape[1]
    unit = 1.0 if terms.is_index else float(np.max(np.abs(observed))) or 1.0

    def residuals(values: Array) -> Array:
        fitted = _indices(variant, names, values, terms)
        return 1e3 * np.where(np.isfinite(fitted), (fitted - observed) / unit, 10.0)

    # κ and λ enter P(3,1) alike, so their starting values must differ.
    signs = np.array([-1.0 if name.startswith("lambda") and kind.form == "P(3,1)" else 1.0 for name in names])
    starts = [0.02 * signs]
    for simpler in (name for name in kind.contains if name in earlier):
        both = _matrices(simpler, earlier[simpler], np.array([[*earlier[simpler].values()]]), size)[:, 0]
        values = [both[0 if name[0] == "k" else 1, int(name[-2]) - 1, int(name[-1]) - 1] for name in names]
        starts.append(np.log(np.clip(values, 1.001e-3, 999)))
    if kind.reciprocal:
        starts += [0.7 * signs, -0.7 * signs, 0.3 + 0.1 * signs, -0.3 + 0.1 * signs]
    tries = [_least_squares(lambda logs: residuals(np.exp(logs)), start, _LOG_LIMIT) for start in starts]
    best = min(tries, key=lambda result: result.cost)
    pairs = sorted({name[-2:] for name in names}) if kind.reciprocal else []
    # Each pair has several minima of its own, and no common start reaches every combination of them.
    for pair in pairs if len(pairs) > 1 else ():
        own = np.array([name.endswith(pair) for name in names])
        for start in (-best.x, *(size * signs for size in (1.5, -1.5))):
            trial = _least_squares(
                lambda logs: residuals(np.exp(logs)), np.where(own, start, best.x), _LOG_LIMIT
            )
            best = trial if trial.cost < 0.999 * best.cost else best
    options = [np.exp(best.x)]
    if kind.matrices and not kind.reciprocal:
        options.append(_least_squares(residuals, options[0], 1001).x)
    found = [dict(zip(names, values.tolist(), strict=True)) for values in options]
    return found[-1] if _denominator_is_positive(variant, found[-1], terms.beta) else found[0]


def _least_squares(residuals: Callable[[Array], Array], start: Array, limit: float) -> Any:
    """With scipy's own forward differences, but all in one call of `residuals`, which is much quicker."""

    def jacobian(x: Array) -> Array:
        steps = np.where(x >= 0, _STEP, -_STEP) * np.maximum(1.0, np.abs(x))
        stepped = x + np.diag(np.where(np.abs(x + steps) > limit, -steps, steps))
        found = residuals(np.concatenate([x[None], stepped]))
        return ((found[1:] - found[0]) / (stepped.diagonal() - x)[:, None]).T

    settings: dict[str, Any] = {"jac": jacobian, "bounds": (-limit, limit), "max_nfev": 60, "ftol": 1e-6}
    with np.errstate(all="ignore"):
        return scipy.optimize.least_squares(lambda x: residuals(x[None])[0], start, **settings)
