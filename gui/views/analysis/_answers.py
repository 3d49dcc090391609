"""Compositions, predictions and reference values in words, worked out in the helper process."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ....analysis import Fit, FitError, InputError, Inverse, additive_contrast, lookup
from ....analysis.printing import plus_minus
from ....analysis.quantities import label_of, noun, statement

_STANDARD = "± is the standard uncertainty (k = 1)."
_RELATED = {"n_air": "n (air)", "n_vacuum": "n (vacuum)", "dn_dT": "∂n/∂T / K⁻¹", "dn_dw": "∂n/∂w"}


@dataclass(frozen=True)
class Answer:
    results: tuple[str, ...]
    details: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False


def _stated(name: str, value: float, u: float | None) -> str:
    return statement(name, plus_minus(value, u))


def composition(solve: Callable[[], Inverse], simulated: bool = False, held: str = "") -> Answer:
    found = solve()
    others = [
        ", ".join(f"{label_of(name).symbol} = {share:.5f}" for name, share in solution.equivalents.items())
        for solution in found.solutions
    ]
    return Answer(
        tuple(_stated(found.variable, solution.value, solution.u) for solution in found.solutions),
        (*others, f"{noun(found.variable)}, by {found.method}. {held}", _STANDARD),
        found.warnings,
        simulated,
    )


def prediction(fit: Fit, inputs: Mapping[str, float], additive: Mapping[str, float], held: str) -> Answer:
    """`additive` is empty, or holds n, u_n and mass_fraction of a sample with a trace additive."""
    found, letter = fit.predict(**inputs), label_of(fit.response).symbol
    if math.isnan(found.value):
        raise FitError("The curve has no value at these conditions, which lie too far from its data.")
    details = []
    for name in inputs:
        try:
            slope = fit.derivative(name, **inputs)
        except InputError as error:
            details.append(str(error))
            continue
        over, under = label_of(fit.response).unit, label_of(name).unit
        per = f"{over} per {under}" if under else over
        details.append(
            f"∂{letter}/∂{label_of(name).symbol} = {plus_minus(slope.value, slope.u)} {per.strip()}"
        )
    if additive:
        contrast = additive_contrast(additive["n"], found, additive["mass_fraction"], u_n=additive["u_n"])
        details.append(f"The additive's contrast factor is {plus_minus(contrast.value, contrast.u)}.")
    relative = f"n is relative to {fit.index_reference}." * bool(fit.response == "n" and fit.index_reference)
    warnings = ("These conditions lie outside the fitted data, so the value is extrapolated.",)
    return Answer(
        (_stated(fit.response, found.value, found.u),),
        (*dict.fromkeys(details), "", f"{held} {relative}".strip(), _STANDARD),
        warnings * found.extrapolated,
        fit.simulated,
    )


def reference(liquid: str, conditions: Mapping[str, Any]) -> Answer:
    found = lookup(liquid, **conditions)
    details = [f"{found.liquid} at " + ", ".join(_stated(n, v, None) for n, v in found.conditions.items())]
    for name, each in found.values.items():
        details += [
            "",
            f"{noun(name)}: {each.source}",
            f"Range: {each.valid}",
            *(f"{_RELATED.get(key, key)} = {value:.7g}" for key, value in each.related.items()),
        ]
    results = tuple(
        _stated(name, each.value, each.u) + f" ({each.index_reference})" * bool(each.index_reference)
        for name, each in found.values.items()
    )
    stated = ("", _STANDARD) * any(each.u for each in found.values.values())
    return Answer(results, (*details, *stated), found.warnings)
