"""The errors of a rig that all its points share: their tolerances, and their fit to reference liquids.

A kind of rig writes its result as a function of these errors. That one function gives the corrected value,
the budget, and the fit. The fit is least squares with the tolerances as priors.
"""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.budget import Source
from ..config.calibration import Calibration, Characterisation, Estimate
from ..config.rig_keys import Term, Uncertainty
from .errors import StepFailed
from .points import Point

__all__: list[str] = []

Errors = Mapping[str, Any]
"""A value for each error, by name. All are numbers, or all are arrays of one length."""

# The step of the numerical derivatives, in tolerances.
_STEP = 1e-3
_ITERATIONS = 3
# Beyond these the reference liquids contradict the rig file, or each other.
_MOST_TOLERANCES, _MOST_SCATTER = 4.5, 3.0


@dataclass(frozen=True)
class Tolerance:
    """What is known of one error before any reference liquid is measured."""

    source: str
    """Its row in the budget. Several errors may share one."""
    u: float
    unit: str = ""
    title: str = ""
    remedy: str = ""
    """What to check if the fit finds this error far too large."""


def thermometer_tolerances(stated: Uncertainty) -> dict[str, Tolerance]:
    remedy = "Check the thermometer's calibration"
    return {
        "thermometer": Tolerance("thermometer", stated.temperature_K, "K", remedy=remedy),
        "meter": Tolerance("thermometer's meter", stated.temperature_meter_K, "K", remedy=remedy),
        "self_heating": Tolerance("self-heating", stated.self_heating_K, "K", remedy=remedy),
    }


def thermometer_error_K(errors: Errors) -> Any:
    """The reading less the true temperature."""
    return errors["thermometer"] + errors["meter"] + errors["self_heating"]


def instance_of(record: Calibration) -> str:
    """Names a calibration's own error, in the same way in every run that uses it."""
    return short_checksum(record.model_dump_json(exclude={"points", "date"}))


def short_checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()) % 16**5:05x}"


def _differentiate(
    function: Callable[[Errors], Any], names: Sequence[str], values: NDArray, steps: NDArray
) -> tuple[Any, NDArray]:
    """The function's value, and its change for each step."""
    trials = values[:, None] + _STEP * np.column_stack([np.zeros(len(names)), np.diag(steps)])
    results = np.asarray(function(dict(zip(names, trials, strict=True))))
    return results[..., 0], (results[..., 1:] - results[..., :1]) / _STEP


class RigErrors:
    """The best estimates of a rig's errors, and the independent causes of what is still unknown."""

    def __init__(self, tolerances: Mapping[str, Tolerance], record: Characterisation | None) -> None:
        self._tolerances, self._record = tolerances, record
        self._fitted = {each.name: each for each in record.estimates} if record else {}
        self.best = {name: self._fitted[name].value if name in self._fitted else 0.0 for name in tolerances}

    def evaluate(self, function: Callable[[Errors], Any]) -> tuple[float, list[Source]]:
        """The result at the best estimates, and its sources of uncertainty."""
        names, fitted = list(self._tolerances), self._fitted
        steps = np.array(
            [fitted[name].u_before if name in fitted else self._tolerances[name].u for name in names]
        )
        value, changes = _differentiate(function, names, np.array(list(self.best.values())), steps)
        change = dict(zip(names, changes.tolist(), strict=True))
        sources = []
        for name, tolerance in self._tolerances.items():
            instance = self._instance(name)
            if name not in fitted:
                sources.append(Source(tolerance.source, 1.0, (change[name],), True, instance))
            elif (ratio := tolerance.u / fitted[name].u_before) > 1:
                # The rig file now states more than it did when the rig was characterised.
                added = math.sqrt(ratio**2 - 1)
                sources.append(Source(tolerance.source, added, (change[name],), True, f"{instance} added"))
        if self._record:
            sources += self._after_fit(self._record, np.array([change.get(name, 0.0) for name in fitted]))
        return float(value), [source for source in sources if source.sensitivities[0]]

    def _after_fit(self, record: Characterisation, changes: NDArray) -> list[Source]:
        """With C the covariance in tolerances, the errors leave C² of it, and the readings' noise C − C²."""
        before = np.array([each.u_before for each in record.estimates])
        covariance = np.array(record.covariance) / np.outer(before, before)
        sources = []
        for each, left in zip(record.estimates, (covariance @ changes).tolist(), strict=True):
            if tolerance := self._tolerances.get(each.name):
                sources.append(Source(tolerance.source, 1.0, (left,), True, self._instance(each.name)))
            else:
                source = "certificate" if each.name.startswith("certificate") else "characterisation"
                sources.append(Source(source, 1.0, (left,), True, each.name.removeprefix(source)))
        shares, directions = np.linalg.eigh(covariance)
        noise = np.sqrt(np.maximum(shares - shares**2, 0.0)) * (changes @ directions)
        instance = instance_of(record)
        return sources + [
            Source("characterisation", 1.0, (part,), True, f"{instance} {number}")
            for number, part in enumerate(noise.tolist(), 1)
        ]

    def _instance(self, name: str) -> str:
        source = self._tolerances[name].source
        is_alone = sum(other.source == source for other in self._tolerances.values()) == 1
        return "" if is_alone or name in source else name


def characterise(
    tolerances: Mapping[str, Tolerance],
    misfit: Callable[[Point, Errors], Any],
    points: Sequence[Point],
    noise: NDArray,
    apparatus: Mapping[str, tuple[float, ...]],
    date: datetime,
) -> Characterisation:
    """Fit the errors so that `misfit` is zero at each point. `noise` is the covariance of the misfits."""
    names, before = list(tolerances), np.array([tolerance.u for tolerance in tolerances.values()])
    whiten, count = np.linalg.inv(np.linalg.cholesky(noise)), len(names)

    def solve(scale: float) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """Gauss-Newton steps, with each error in units of its tolerance."""
        found, covariance, misfits, weights = np.zeros(count), np.eye(count), np.zeros(0), np.zeros(count)
        for _ in range(_ITERATIONS):
            misfits, slopes = _differentiate(
                lambda errors: [misfit(point, errors) for point in points], names, found * before, before
            )
            design = whiten @ slopes / scale
            _, singular, directions = np.linalg.svd(design)
            weights = np.pad(singular**2, (0, count - len(singular)))
            covariance = directions.T @ (directions / (1 + weights[:, None]))
            step = covariance @ (design.T @ (design @ found - whiten @ misfits / scale)) - found
            found, misfits = found + step, misfits + slopes @ step
            # So far out, the formulas may have no value. The fit is refused below.
            if np.abs(found).max() > 2 * _MOST_TOLERANCES:
                break
        return found, covariance, misfits, weights / (1 + weights)

    found, covariance, misfits, determined = solve(1.0)
    ratio = math.sqrt(np.sum((whiten @ misfits) ** 2) / max(len(points) - determined.sum(), 1.0))
    if ratio > 1:
        # With few degrees of freedom the ratio itself is uncertain, so it is drawn towards 1.
        freedom = max(len(points) - determined.sum(), 0.0)
        found, covariance, misfits, _ = solve(
            math.sqrt((freedom * min(ratio, _MOST_SCATTER) ** 2 + 2) / (freedom + 2))
        )
    worst = int(np.argmax(np.abs(found)))
    if abs(found[worst]) > _MOST_TOLERANCES:
        tolerance = tolerances[names[worst]]
        raise StepFailed(
            f"the error of {_title(tolerance)} comes out at {abs(found[worst]):.1f} times its tolerance. "
            + (tolerance.remedy or "Check the reference liquids, and [uncertainty] in the rig file"),
            retry=False,
        )
    if ratio > _MOST_SCATTER:
        point = points[int(np.argmax(np.abs(misfits) / np.sqrt(np.diag(noise))))]
        raise StepFailed(
            f"the reference liquids miss the fit by {ratio:.1f} times their uncertainty, most of all point "
            f"{point.id} ({point.liquid}, {point.T_K:.1f} K). Check the liquids, and [uncertainty] in "
            "the rig file",
            retry=False,
        )
    kept = np.flatnonzero(before)
    covariance = ((covariance + covariance.T) / 2 * np.outer(before, before))[np.ix_(kept, kept)]
    return Characterisation(
        date=date,
        points=tuple(point.id for point in points),
        estimates=tuple(
            Estimate(name=name, title=_title(each), unit=each.unit, value=share * each.u, u_before=each.u)
            for (name, each), share in zip(tolerances.items(), found.tolist(), strict=True)
            if each.u
        ),
        covariance=tuple(map(tuple, covariance.tolist())),
        liquids=tuple(dict.fromkeys(point.liquid for point in points)),
        apparatus=dict(apparatus),
        scatter_ratio=ratio,
    )


def _title(tolerance: Tolerance) -> str:
    return tolerance.title or f"the {tolerance.source}"


def own_sources(
    terms: Sequence[Term], point: Point, value: float, slopes: Mapping[str, float]
) -> list[Source]:
    """The user's terms. `slopes` has the result's change with each condition."""
    per_unit = {"result": 1.0, "result_percent": value / 100, **slopes}
    return [
        Source(
            term.name,
            term.u,
            (per_unit[term.of],),
            term.shared_by != "point",
            f"series {point.series}" if term.shared_by == "series" else "",
        )
        for term in terms
    ]
