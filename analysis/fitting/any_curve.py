"""Least squares for any curve, for a model that needs no solver of its own."""

from collections.abc import Mapping

import numpy as np
import scipy

from ..errors import FitError, InputError
from ..table import Table
from .assemble import Solution, assemble
from .fractions import fraction_columns
from .model import Constants
from .noise import weights_of
from .prediction import sensitivities
from .registry import curve_of, find_model
from .result import Fit
from .rows import Array, has_column, take_rows
from .selection import of_one_liquid

__all__: list[str] = []


def fit_curve(
    model: str, table: Table, equation: str, start: Mapping[str, float], constants: Constants | None = None
) -> Fit:
    """Fit a model's `curve` by weighted least squares. The `function` of a new model can call this.

    Parameters
    ----------
    model : str
        A key of `MODELS`. Its record gives the curve and the columns.
    table : Table
    equation : str
        The equation with its units, for a person.
    start : mapping
        The starting value of each parameter. The search is local.
    constants : mapping, optional
        Further JSON data for the curve. They are saved with the fit.

    Returns
    -------
    Fit
        With covariance, outliers and warnings, as for a built-in model.
    """
    record = find_model(model)
    response = next((name for name in record.responses if has_column(table, name)), record.response)
    needed = [name for name in record.columns if name not in record.responses]
    needed = [each for name in needed for each in (fraction_columns(table) if name == "fraction" else [name])]
    rows = of_one_liquid(take_rows(table, response, needed, record.optional_columns))
    if rows.count < len(start):
        raise InputError(f"Too few points: the {model} model needs {len(start)}, and has {rows.count}.")
    curve, inputs, weights, constants = (
        curve_of(record.form),
        rows.used_inputs,
        weights_of(rows),
        constants or {},
    )

    def residuals(values: Array) -> Array:
        return (curve(dict(zip(start, values, strict=True)), constants, inputs) - rows.values) * weights

    if not np.isfinite(residuals(first := np.array([*start.values()], dtype=float))).all():
        raise FitError(f"The {model} model has no value at its starting values.")
    found = scipy.optimize.least_squares(residuals, first, "3-point", x_scale="jac", ftol=1e-14, gtol=None)
    if not found.success:
        raise FitError(f"The search for the coefficients of the {model} model did not converge.")
    parameters = dict(zip(start, found.x, strict=True))
    # A curve that drops the imaginary part would give a plausible wrong covariance.
    exact = sensitivities(curve, parameters, constants, inputs, np.eye(len(start))) * weights[:, None]
    if np.any(np.linalg.norm(exact - found.jac, axis=0) > 0.1 * np.linalg.norm(found.jac, axis=0)):
        raise FitError(f"The curve of the {model} model must pass complex parameters on. See Model.curve.")
    return assemble(model, rows, Solution(equation, parameters, constants))
