"""A fitted curve at new conditions: value, slope, uncertainty, and whether it is extrapolated."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .fit_data import FitData, Prediction
from .fractions import fractions_at
from .model import Constants, CurveFunction, Parameters
from .noise import SLOPE_CAUTION
from .registry import curve_of
from .rows import (
    FRACTION_TOLERANCE,
    Array,
    Columns,
    Mask,
    find_levels,
    is_composition,
    is_fraction,
    require_possible,
    same_within,
)

__all__: list[str] = []

_HULL_MARGIN = 0.02
_COMPLEX_STEP = 1e-40


def sensitivities(
    curve: CurveFunction, parameters: Parameters, constants: Constants, inputs: Columns, directions: Array
) -> Array:
    """The derivative of the curve along each column of `directions` in parameter space.

    The complex-step method is exact to rounding, however strongly the coefficients cancel.
    """
    values = np.array(list(parameters.values()), dtype=float)
    changes = np.empty((len(next(iter(inputs.values()))), directions.shape[1]))
    for column, direction in enumerate(directions.T):
        stepped = dict(zip(parameters, values + 1j * _COMPLEX_STEP * direction, strict=True))
        changes[:, column] = np.imag(curve(stepped, constants, inputs)) / _COMPLEX_STEP
    return changes


def predict(fit: FitData, given: Mapping[str, ArrayLike]) -> Prediction:
    inputs, shape = _flat_inputs(fit, given)
    return _evaluate(fit, curve_of(fit.form), _completed(fit, inputs), shape, fit.u_model)


def derivative(fit: FitData, variable: str, given: Mapping[str, ArrayLike]) -> Prediction:
    """A fraction that is not given changes in the opposite way to the one that varies."""
    inputs, shape = _flat_inputs(fit, given)
    _require_inputs(fit, [variable])
    if not depends_on(fit, variable):
        raise InputError(f"The data do not show how {fit.response} depends on {variable}.")
    if fit.constants.get("on_path"):
        raise InputError("In these data the variables' effects cannot be told apart, so none has a slope.")
    centre = _completed(fit, inputs)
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

    # The slope of the misfit `u_model` is unknown. It is taken as that of half a sine over the range.
    within = None if is_composition(variable) else fit.constants.get("u_within_sample")
    u_misfit = np.pi * (within or fit.u_model) * 1e-4 / step
    return _evaluate(fit, slope, centre, shape, u_misfit)


def slope_cautions(fit: FitData) -> list[str]:
    """What the uncertainty of a slope leaves out. A fit of release 0.1.0 knew only a common error."""
    if "slope_cautions" in fit.details:
        return list(fit.details["slope_cautions"])
    return [SLOPE_CAUTION.format(fit.response)] if fit.details.get("u_common") else []


def slope_by_row(fit: FitData, name: str, step: float) -> Array:
    """The central difference along one input at each used row, and NaN at the others."""
    at, slopes = {key: column[fit.used] for key, column in fit.inputs.items()}, np.full(len(fit.used), np.nan)
    curve = curve_of(fit.form)
    up, down = (curve(fit.parameters, fit.constants, at | {name: at[name] + by}) for by in (step, -step))
    slopes[fit.used] = (up - down) / (2 * step)
    return slopes


def depends_on(fit: FitData, name: str) -> bool:
    if name in fit.constants.get("ignores", ()):
        return False
    return len(find_levels(name, _covered(fit, name))) > 1


def _completed(fit: FitData, inputs: Columns) -> dict[str, Array]:
    """Add the one fraction that makes the sum 1, and the inputs on which the curve does not depend."""
    full = dict(inputs)
    fractions = fit.constants.get("fractions", ())
    absent = [name for name in fractions if name not in full]
    if fractions and len(absent) <= 1:
        rest = 1 - np.sum([full[name] for name in fractions if name in full], axis=0)
        if np.any((-rest if absent else np.abs(rest)) > FRACTION_TOLERANCE):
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


def covered_range(fit: FitData, name: str) -> tuple[float, float]:
    values = _covered(fit, name)
    return float(values.min()), float(values.max())


def _covered(fit: FitData, name: str) -> Array:
    """The fitted rows, and the rows of pure liquids that the curve is anchored on."""
    rows = fit.used.copy()
    rows[fit.constants.get("anchor_rows", [])] = True
    values = fit.inputs[name][rows]
    return np.where(np.isfinite(values), values, np.nanmean(values))


def _require_inputs(fit: FitData, names: Iterable[str]) -> None:
    for name in names:
        if name not in fit.inputs:
            raise InputError(f"This fit has no input {name}; it has {', '.join(fit.inputs)}.", key=name)


def _flat_inputs(fit: FitData, given: Mapping[str, ArrayLike]) -> tuple[dict[str, Array], tuple[int, ...]]:
    _require_inputs(fit, given)
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    except (TypeError, ValueError) as error:
        raise InputError(f"The inputs must be numbers, or arrays of one shape: {error}") from error
    flat = {name: array.ravel() for name, array in zip(given, arrays, strict=True)}
    for name, values in flat.items():
        require_possible(name, values)
    return flat, arrays[0].shape if arrays else ()


def _evaluate(
    fit: FitData, curve: CurveFunction, inputs: Columns, shape: tuple[int, ...], u_model: float
) -> Prediction:
    known = np.all([np.isfinite(column) for column in inputs.values()], axis=0)
    value, u, outside = np.full(known.shape, np.nan), np.full(known.shape, np.nan), ~known
    dof = np.full(known.shape, np.inf)
    if known.any():
        at = {name: column[known] for name, column in inputs.items()}
        value[known] = curve(fit.parameters, fit.constants, at)
        outside[known], unknown_slope = _beyond_data(fit, at)
        if np.isfinite(fit.covariance_root).all():
            changes = sensitivities(curve, fit.parameters, fit.constants, at, fit.covariance_root)
            u[known] = np.where(unknown_slope, np.nan, np.hypot(np.linalg.norm(changes, axis=1), u_model))
            dof[known] = fit._dof(changes, u_model)
        u[~np.isfinite(value)] = np.nan
    if shape == ():
        return Prediction(float(value[0]), float(u[0]), bool(outside[0]), float(dof[0]))
    return Prediction(value.reshape(shape), u.reshape(shape), outside.reshape(shape), dof.reshape(shape))


def _beyond_data(fit: FitData, inputs: Columns) -> tuple[Mask, Mask]:
    """Where the curve is extrapolated, and where that is along an input whose effect was not measured."""
    outside = np.zeros(len(next(iter(inputs.values()))), dtype=bool)
    unknown_slope = outside.copy()
    scaled: dict[str, list[Array]] = {}
    for name in fit.inputs:
        data = _covered(fit, name)
        low, high = data.min(), data.max()
        tolerance = 1e-3 * (high - low) + 1e-6 if is_fraction(name) else same_within(name, high)
        beyond = (inputs[name] < low - tolerance) | (inputs[name] > high + tolerance)
        outside |= beyond
        if not depends_on(fit, name):
            unknown_slope |= beyond
        if high - low > 3 * tolerance:
            scaled[name] = [(x - low) / (high - low) for x in (data, np.clip(inputs[name], low, high))]
    for first, second in combinations(scaled, 2):
        data, asked = (np.column_stack(pair) for pair in zip(scaled[first], scaled[second], strict=True))
        off = _outside_hull(data, asked)
        outside |= off
        if not (depends_on(fit, first) and depends_on(fit, second)):
            unknown_slope |= off
    return outside | _unmeasured_blend(fit, inputs), unknown_slope


def _unmeasured_blend(fit: FitData, inputs: Columns) -> Mask | bool:
    """Mixtures of liquids that were never measured together, such as a ternary inside its binaries."""
    if len(fit.constants.get("columns", ())) < 2:
        return False
    covered = {name: _covered(fit, name) for name in fit.constants["columns"]}
    measured = np.unique(fractions_at(fit.constants, covered) > 1e-6, axis=0)
    asked = fractions_at(fit.constants, inputs) > 1e-6
    return np.all([np.any(asked & ~blend, axis=1) for blend in measured], axis=0)


def _outside_hull(data: Array, asked: Array) -> Mask:
    # Each point grows into a small square, so that points on one line still have a hull.
    corners = _HULL_MARGIN * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    try:
        facets = scipy.spatial.ConvexHull((data[:, None, :] + corners).reshape(-1, 2)).equations
    except scipy.spatial.QhullError:
        return np.ones(len(asked), dtype=bool)
    return np.any(asked @ facets[:, :2].T + facets[:, 2] > 0, axis=1)
