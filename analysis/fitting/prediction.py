"""A fitted curve at new conditions: value, slope, uncertainty, and whether the data reach that far."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import ConvexHull, QhullError

from ..errors import InputError
from ..fit import Fit, Prediction
from .forms import curve_of, sensitivities
from .fractions import fractions_at
from .model import Constants, CurveFunction, Parameters
from .rows import (
    FRACTION_SLACK,
    Array,
    Columns,
    Mask,
    find_levels,
    is_fraction,
    require_possible,
    same_within,
)

__all__: list[str] = []

_HULL_MARGIN = 0.02


def predict(fit: Fit, given: Mapping[str, ArrayLike]) -> Prediction:
    inputs, shape = _flat_inputs(fit, given)
    return _evaluate(fit, curve_of(fit.form), complete(fit, inputs), shape, fit.u_model)


def derivative(fit: Fit, variable: str, given: Mapping[str, ArrayLike]) -> Prediction:
    """A fraction that is left out takes up the change of the one that varies."""
    inputs, shape = _flat_inputs(fit, given)
    if variable not in fit.inputs:
        raise InputError(f"This fit has no input {variable}; it has {', '.join(fit.inputs)}.")
    if not depends_on(fit, variable):
        raise InputError(f"The data do not show how {fit.response} depends on {variable}.")
    if fit.constants.get("on_path"):
        raise InputError("In these data the effects of T and p cannot be told apart, so neither has a slope.")
    centre = complete(fit, inputs)
    fractions = fit.constants.get("fractions", ())
    balance = None
    if variable in fractions:
        others = [name for name in fractions if name != variable]
        balance = next((name for name in others if name not in inputs), others[-1])
    step = 1e-4 * float(np.ptp(fit.inputs[variable][fit.used]) or 1.0)
    curve = curve_of(fit.form)

    def slope(parameters: Parameters, constants: Constants, at: Columns) -> NDArray[Any]:
        def moved(by: float) -> NDArray[Any]:
            rest = {balance: at[balance] - by} if balance else {}
            return curve(parameters, constants, {**at, variable: at[variable] + by, **rest})

        return (moved(step) - moved(-step)) / (2 * step)

    # A misfit that bypasses the parameters has an unknown slope; it rises and falls over the range.
    u_misfit = np.pi * fit.u_model * 1e-4 / step
    return _evaluate(fit, slope, centre, shape, u_misfit)


def depends_on(fit: Fit, name: str) -> bool:
    if name in fit.constants.get("ignores", ()):
        return False
    return len(find_levels(name, _covered(fit, name))) > 1


def complete(fit: Fit, inputs: Columns) -> dict[str, Array]:
    """Add the one fraction that makes the sum 1, and the inputs on which the curve does not depend."""
    full = dict(inputs)
    fractions = fit.constants.get("fractions", ())
    absent = [name for name in fractions if name not in full]
    if fractions and len(absent) <= 1:
        rest = 1 - np.sum([full[name] for name in fractions if name in full], axis=0)
        if np.any((-rest if absent else np.abs(rest)) > FRACTION_SLACK):
            raise InputError(f"The fractions {', '.join(fractions)} must add up to 1.")
        full.update({name: np.maximum(rest, 0.0) for name in absent})
    size = len(next(iter(full.values()), [0]))
    for name in fit.inputs:
        if name not in full:
            if depends_on(fit, name):
                raise InputError(
                    f"This fit needs a value for {name}; its inputs are {', '.join(fit.inputs)}."
                )
            full[name] = np.full(size, np.mean(_covered(fit, name)), dtype=np.float64)
    return full


def covered_range(fit: Fit, name: str) -> tuple[float, float]:
    values = _covered(fit, name)
    return float(values.min()), float(values.max())


def _covered(fit: Fit, name: str) -> Array:
    """The fitted rows, and the rows of pure liquids that the curve is anchored on."""
    rows = fit.used.copy()
    rows[fit.constants.get("anchor_rows", [])] = True
    values = fit.inputs[name][rows]
    return np.where(np.isfinite(values), values, np.nanmean(values))


def _flat_inputs(fit: Fit, given: Mapping[str, ArrayLike]) -> tuple[dict[str, Array], tuple[int, ...]]:
    unknown = [name for name in given if name not in fit.inputs]
    if unknown:
        raise InputError(f"This fit has no input {unknown[0]}; it has {', '.join(fit.inputs)}.")
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    except (TypeError, ValueError) as error:
        raise InputError(f"The inputs must be numbers, or arrays of one shape: {error}") from error
    flat = {name: array.ravel() for name, array in zip(given, arrays, strict=True)}
    for name, values in flat.items():
        require_possible(name, values)
    return flat, arrays[0].shape if arrays else ()


def _evaluate(
    fit: Fit, curve: CurveFunction, inputs: Columns, shape: tuple[int, ...], u_model: float
) -> Prediction:
    known = np.all([np.isfinite(column) for column in inputs.values()], axis=0)
    value, u, outside = np.full(known.shape, np.nan), np.full(known.shape, np.nan), ~known
    if known.any():
        at = {name: column[known] for name, column in inputs.items()}
        value[known] = curve(fit.parameters, fit.constants, at)
        outside[known], blind = _beyond_data(fit, at)
        if np.isfinite(fit.covariance_root).all():
            changes = sensitivities(curve, fit.parameters, fit.constants, at, fit.covariance_root)
            u[known] = np.where(blind, np.nan, np.hypot(np.linalg.norm(changes, axis=1), u_model))
        u[~np.isfinite(value)] = np.nan
    if shape == ():
        return Prediction(float(value[0]), float(u[0]), bool(outside[0]))
    return Prediction(value.reshape(shape), u.reshape(shape), outside.reshape(shape))


def _beyond_data(fit: Fit, inputs: Columns) -> tuple[Mask, Mask]:
    """Where the curve is extrapolated, and where that is along an input whose effect was never seen."""
    outside = np.zeros(len(next(iter(inputs.values()))), dtype=bool)
    blind = outside.copy()
    scaled: dict[str, tuple[Array, Array]] = {}
    for name in fit.inputs:
        data = _covered(fit, name)
        low, high = data.min(), data.max()
        reach = 1e-3 * (high - low) + 1e-6 if is_fraction(name) else same_within(name, high)
        beyond = (inputs[name] < low - reach) | (inputs[name] > high + reach)
        outside |= beyond
        if not depends_on(fit, name):
            blind |= beyond
        if high - low > 3 * reach:
            scaled[name] = (
                (data - low) / (high - low),
                (np.clip(inputs[name], low, high) - low) / (high - low),
            )
    for first, second in combinations(scaled, 2):
        data, asked = (np.column_stack(pair) for pair in zip(scaled[first], scaled[second], strict=True))
        off = _outside_hull(data, asked)
        outside |= off
        if not (depends_on(fit, first) and depends_on(fit, second)):
            blind |= off
    return outside | _untried_blend(fit, inputs), blind


def _untried_blend(fit: Fit, inputs: Columns) -> Mask | bool:
    """Binaries surround the ternaries, yet never had those liquids together."""
    if len(fit.constants.get("columns", ())) < 2:
        return False
    covered = {name: _covered(fit, name) for name in fit.constants["columns"]}
    tried = np.unique(fractions_at(fit.constants, covered) > 1e-6, axis=0)
    asked = fractions_at(fit.constants, inputs) > 1e-6
    return np.all([np.any(asked & ~blend, axis=1) for blend in tried], axis=0)


def _outside_hull(data: Array, asked: Array) -> Mask:
    # Each point grows into a small square, so that points on one line still have a hull.
    corners = _HULL_MARGIN * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    try:
        facets = ConvexHull((data[:, None, :] + corners).reshape(-1, 2)).equations
    except QhullError:
        return np.ones(len(asked), dtype=bool)
    return np.any(asked @ facets[:, :2].T + facets[:, 2] > 0, axis=1)
