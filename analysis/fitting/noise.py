"""The covariance of a table's rows: what it states, and what the residuals show beyond that."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..problem import Problem, name_option
from ._reml import Residuals, Variances
from .intervals import combined_dof
from .rows import Array, FitRows
from .sources import Grouping, Sources

__all__: list[str] = []

SLOPE_CAUTION = (
    "Part of the uncertainty is known only as common to all rows, and is taken as one shift of them all. "
    "The uncertainty of a slope therefore leaves out errors that change along the data, such as a drift of "
    "the zero with temperature, and can be far too small. State these in columns shift_{}_SOURCE."
)
_SIGNIFICANCE = 0.01
# A misfit of whole groups above this share of the response's spread is more likely a missing term.
_LIKELY_TERM = 0.01


@dataclass(frozen=True, eq=False)
class GroupError:
    title: str
    matrix: Any
    """Sparse, with a column for each group: the change of each row for one standard uncertainty."""
    dof: float

    @property
    def size(self) -> float:
        return float(np.sqrt(self.matrix.power(2).sum() / self.matrix.shape[0]))


@dataclass(frozen=True, eq=False)
class RowErrors:
    """Covariance = diag(independent²) + Σ matrix·matrixᵀ of the groups + shifts·shiftsᵀ."""

    independent: Array
    shifts: Array
    groups: tuple[GroupError, ...]
    explanation: str
    warnings: tuple[str, ...] = ()
    dof: float = math.inf
    """Of `independent`."""
    hidden: tuple[str, ...] = ()
    """The named groupings whose errors the curve follows entirely, so that they cannot be estimated."""
    score: float = math.inf
    """Lower for the better of two models of the same rows. Without shared errors it is close to the BIC."""

    def blocks(self, estimator: Array, shifts: bool = True) -> list[tuple[Array, float]]:
        """Roots of the covariance of `estimator` @ rows, each with its degrees of freedom."""
        found = [(estimator * self.independent, self.dof)]
        found += [(estimator @ group.matrix, group.dof) for group in self.groups]
        return [*found, (estimator @ self.shifts, math.inf)] if shifts else found

    def of_sum(self, factors: Array) -> tuple[float, float]:
        """The standard uncertainty and degrees of freedom of Σ factors·rows."""
        parts = [(np.linalg.norm(root), dof) for root, dof in self.blocks(factors[None])]
        return math.hypot(*(u for u, _ in parts)), float(combined_dof(parts))


def orthonormal(design: Array) -> Array:
    """A basis of the directions that the columns span."""
    norms = np.linalg.norm(design, axis=0)
    left, singular, _ = np.linalg.svd(design / np.where(norms > 0, norms, 1.0), full_matrices=False)
    return left[:, singular > 1e-11]


def estimate_errors(rows: FitRows, sources: Sources, basis: Any, residuals: Array) -> RowErrors:
    """`basis` is orthonormal, and spans the model's Jacobian times `sources.weights`."""
    stated, weights, shifts = sources.stated, sources.weights, sources.shifts
    known = [each for each in sources.groupings if each.kind == "stated"]
    unknown = [each for each in sources.groupings if each.kind != "stated"]
    groups = [GroupError(each.title, each.matrix, math.inf) for each in known]
    if rows.count <= basis.shape[1]:
        if stated.independent is None:
            text = "The curve passes through every point, so its uncertainty is unknown."
            return RowErrors(np.full(rows.count, np.nan), shifts, (*groups,), "unknown", (text,))
        text = "from the stated uncertainties" + _also(sources, [])
        return RowErrors(stated.independent, shifts, (*groups,), text, _cautions(rows, sources, False))

    scaled = [[each.matrix.multiply(weights[:, None]) for each in some] for some in (unknown, known)]
    seen = Residuals(basis, residuals * weights, scaled[0], scaled[1], shifts * weights[:, None])
    least, as_stated = (sources.rounding * weights.min()) ** 2, 0.0
    if stated.independent is None:
        found = _variances(seen, unknown, least)
    else:
        as_stated = float(np.min(stated.independent)) ** 2
        found = None if stated.shared else _variances(seen, unknown, min(least, as_stated))
        if found is None or _chance(found, as_stated) > _SIGNIFICANCE:
            found = _variances(seen, unknown, as_stated)
    variance, dof = float(found.values[0]), float(found.dof[0])
    independent = variance**0.5 / weights
    estimated = [
        GroupError(each.title, each.matrix * value**0.5, float(own))
        for each, value, own in zip(unknown, found.values[1:], found.dof[1:], strict=True)
        if value > 0
    ]
    warnings, rest = [], 0.0
    if stated.independent is None:
        text = "from the scatter" + _also(sources, estimated)
        if not stated.shared:
            text += "; add an error common to all rows with " + name_option("u_common")
    elif variance < as_stated:
        shown = sum((each.matrix.power(2).sum(axis=1) for each in estimated), independent**2)
        common = np.sqrt(np.maximum(stated.independent**2 - shown, 0))
        shifts, rest = np.column_stack([shifts, common]), float(np.mean(common))
        text = f"the points scatter by only {(variance / as_stated) ** 0.5:.2g} of their stated uncertainty"
        text += (
            f", so the rest, {rest:.2g}, is taken as common to all and is not averaged away" if rest else ""
        )
        text += _also(sources, estimated)
    else:
        text = "from the stated uncertainties or the scatter, whichever is larger" + _also(sources, estimated)
        if variance > 4 * as_stated and _chance(found, as_stated) > 1 - _SIGNIFICANCE:
            warnings.append(
                f"The residuals are {(variance / as_stated) ** 0.5:.1f} times the points' independent "
                "uncertainty: the model does not describe the data, or that uncertainty is too small. "
                "The covariance is widened to match."
            )
        # Only the excess over the stated variance is an estimate.
        dof = (
            dof * (variance / (variance - as_stated)) ** 2 if variance > as_stated * (1 + 1e-9) else math.inf
        )
    warnings += _cautions(rows, sources, rest > 0)
    hidden = [
        e.title for e, left in zip(unknown, seen.left, strict=False) if e.kind == "named" and left < 0.5
    ]
    score = _score(rows, sources, seen, found, [*unknown, *known])
    return RowErrors(independent, shifts, (*groups, *estimated), text, (*warnings,), dof, (*hidden,), score)


def _variances(seen: Residuals, groupings: list[Grouping], least: float) -> Variances:
    def can_be_seen(kind: str, fewest: float) -> list[int]:
        places = (place for place, each in enumerate(groupings) if each.kind == kind)
        return [place for place in places if fewest <= seen.left[place] <= seen.freedom - 0.5]

    chosen, possible = can_be_seen("named", 0.5), can_be_seen("possible", 1.5)
    chosen += [place for place, each in enumerate(groupings) if each.kind == "by slope" and seen.freedom > 2]
    while True:
        found = seen.estimate(chosen, least)
        clear = [place for place in possible if found.evidence[place + 1] >= groupings[place].clear]
        if not clear:
            return found
        chosen.append(clearest := max(clear, key=lambda place: found.evidence[place + 1]))
        possible.remove(clearest)


def _chance(found: Variances, variance: float) -> float:
    """That the scatter is this small or smaller, if the true independent variance is `variance`."""
    return float(scipy.special.chdtr(found.dof[0], found.dof[0] * found.values[0] / variance))


def _score(
    rows: FitRows, sources: Sources, seen: Residuals, found: Variances, every: list[Grouping]
) -> float:
    """−2·ln of the model's marginal likelihood, with the prior of the BIC for each coefficient.

    A coefficient that moves whole groups gets a wider prior, or a curve through every group's own error
    would always win. A large error of the samples counts against the model, or a missing term would pass
    for one.
    """
    count, terms, weight = rows.count, rows.count - seen.freedom, float(np.mean(sources.weights))
    between = [
        taken
        for each, taken in zip(every, seen.taken, strict=True)
        if each.kind != "possible" and each.matrix.shape[1] <= 0.75 * count
    ]
    likely = (_LIKELY_TERM * np.std(rows.values) * weight) ** 2 or 1e-300
    wider = max(math.log(likely + seen.squares / seen.freedom) - found.log_variance, 0.0)
    # A scatter that is estimated from few points can be small by luck.
    few = min(count / seen.freedom, 1.5) if sources.stated.independent is None else 1.0
    each_term = 1 + found.log_variance + few * math.log(count)
    of_samples = sum(v for each, v in zip(every, found.values[1:], strict=False) if each.title == "sample")
    misfit = 4 * math.log1p(of_samples * weight**2 / likely)
    return found.deviance + terms * each_term + max(between, default=0.0) * wider + misfit


def _also(sources: Sources, estimated: list[GroupError]) -> str:
    stated, parts = sources.stated, []
    if stated.shifts:
        size = np.mean(np.linalg.norm([*stated.shifts.values()], axis=0))
        parts.append(f"{len(stated.shifts)} stated source(s) of shared error, together {size:.2g}")
    if stated.common is not None:
        parts.append(f"a common error of {np.mean(stated.common):.2g}")
    if sources.inputs:
        parts.append(f"the stated uncertainty of {', '.join(sources.inputs)}")
    parts += [
        f"an error of each {each.title}, estimated as {each.size:.2g} (degrees of freedom: {each.dof:.3g})"
        for each in estimated
    ]
    return "".join(f"; with {part}" for part in parts)


def _cautions(rows: FitRows, sources: Sources, rest_is_common: bool) -> tuple[str, ...]:
    stated, name, messages = sources.stated, rows.response, []
    if stated.too_small:
        text = f"u_{name} is smaller than its shared parts. It should be the total, so the points' own "
        messages.append(Problem(text, "uncertainty is taken from their scatter.", code="total_too_small"))
    if sources.unused:
        text = f"The uncertainty of {', '.join(sources.unused)} is left out: the fit has no slope along it."
        messages.append(Problem(text, code="uncertainty_not_used"))
    common = 0.0 if stated.common is None else np.sum(stated.common**2)
    if rest_is_common or common > 0.1 * np.sum(sources.shifts**2):
        messages.append(Problem(SLOPE_CAUTION.format(name), code="common_only"))
    return (*messages,)
