"""Least squares for any curve, for a model that needs no solver of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from ..errors import FitError, InputError
from ..table import Table
from .assemble import Solution, assemble
from .fractions import fraction_columns
from .model import Constants
from .pooling import require_no_other_variable
from .prediction import sensitivities
from .registry import curve_of, find_model
from .result import Fit
from .rows import Array, has_column, take_rows
from .stated import weights_of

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
    needed = [
        each
        for name in needed
        for each in (fraction_columns(table, response) if name == "fraction" else [name])
    ]
    rows = require_no_other_variable(take_rows(table, response, needed, record.optional_columns))
    if rows.count < len(start):
        raise InputError(f"Too few points: the {model} model needs {len(start)}, and has {rows.count}.")
    curve, constants = curve_of(record.form), constants or {}
    inputs, weights = rows.used_inputs, weights_of(rows)

    def residuals(values: Array) -> Array:
        return (curve(dict(zip(start, values, strict=True)), constants, inputs) - rows.values) * weights

    def jacobian(values: Array) -> Any:
        parameters = dict(zip(start, values, strict=True))
        return sensitivities(curve, parameters, constants, inputs, np.eye(len(start))) * weights[:, None]

    if not np.isfinite(residuals(first := np.array([*start.values()], dtype=float))).all():
        raise FitError(f"The {model} model has no value at its starting values.")
    settings: dict[str, Any] = {
        "jac": jacobian,
        "x_scale": "jac",
        "ftol": 1e-14,
        "xtol": 1e-12,
        "gtol": 1e-15,
    }
    found = scipy.optimize.least_squares(residuals, first, **settings)
    # A curve that drops the imaginary part would give a plausible wrong fit, so try real steps too.
    size = np.linalg.norm(rows.values * weights)
    for value, column, axis in zip(found.x, jacobian(found.x).T, np.eye(len(start)), strict=True):
        step = 1e-6 / max(np.linalg.norm(column) / size, 1 / max(abs(value), 1))
        change = (residuals(found.x + step * axis) - residuals(found.x - step * axis)) / 2
        if np.linalg.norm(change - step * column) > 0.01 * np.linalg.norm(change) + 1e-12 * size:
            raise FitError(f"The curve of the {model} model must accept complex parameters. See Model.curve.")
    if not found.success:
        raise FitError(f"The search for the coefficients of the {model} model did not converge.")

    def refit(values: Array) -> dict[str, float]:
        moved = (rows.values - values) * weights
        again = scipy.optimize.least_squares(lambda trial: residuals(trial) + moved, found.x, **settings)
        return dict(zip(start, again.x, strict=True))

    solution = Solution(equation, dict(zip(start, found.x, strict=True)), constants, refit=refit)
    return assemble(model, rows, solution)
