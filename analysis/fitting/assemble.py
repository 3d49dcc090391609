"""From a model's best coefficients to a Fit: covariance, outliers and the warnings every model shares."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FitError
from ..problem import Problem, name_option, name_rows
from ..writing import json_data
from .fit_data import FitTable
from .model import Constants
from .noise import RowErrors, estimate_errors, find_outliers, stated_errors, weights_of
from .prediction import sensitivities
from .registry import curve_of, find_model
from .result import Fit
from .rows import Array, FitRows, has_column, resolution, same_within

__all__: list[str] = []

_SINGULAR = 1e-11


@dataclass(frozen=True, eq=False)
class Solution:
    """What a model found."""

    equation: str
    parameters: Mapping[str, float]
    constants: Constants
    weights: Array | None = None
    """What the model multiplied its residuals by, if not `weights_of(rows)`."""
    scaled_axes: Array | None = None
    """Columns: the change of the parameters per unit of each well-scaled variable that was fitted."""
    profiled: Mapping[str, float] = field(default_factory=dict)
    """Uncertainties of parameters in which the curve is not smooth, found by the model itself."""
    inefficiency: float = 1.0
    """The estimator's standard deviation divided by that of least squares."""
    anchored: bool = False
    """The curve is fixed at measured pure liquids, so misfit and common error go into `u_model`."""
    may_be_zero: Sequence[str] = ()
    """Parameters that get no warning when they are smaller than their uncertainty."""


def assemble(
    model: str,
    rows: FitRows,
    solution: Solution,
    warnings: Iterable[str] = (),
    details: Mapping[str, Any] | None = None,
    tables: Iterable[FitTable] = (),
) -> Fit:
    """Evaluate the solution at every row, and add the covariance, the outliers and the shared warnings."""
    parameters = {name: float(value) for name, value in solution.parameters.items()}
    constants = json_data(solution.constants)
    form = find_model(model).form
    curve = curve_of(form)
    known = np.all([np.isfinite(column) for column in rows.inputs.values()], axis=0)
    for name in (name for name in constants.get("ignores", ()) if name in rows.inputs):
        # The curve of one isotherm gives no fitted value at another temperature.
        middle, tolerance = np.mean(rows[name]), np.ptp(rows[name]) + same_within(name, rows[name].max())
        known &= np.abs(rows.inputs[name] - middle) <= tolerance
    fitted = np.full(len(known), np.nan)
    fitted[known] = curve(parameters, constants, {name: x[known] for name, x in rows.inputs.items()})
    residuals = (rows.observed - fitted)[rows.used]
    if not np.isfinite(residuals).all():
        lost = np.flatnonzero(rows.used & ~np.isfinite(fitted))
        raise FitError(f"The {model} model does not suit the data at ", name_rows(lost), ".", code="no_value")

    noise = estimate_errors(rows, residuals, rows.count - len(parameters))
    weights = weights_of(rows) if solution.weights is None else solution.weights
    axes = np.eye(len(parameters)) if solution.scaled_axes is None else solution.scaled_axes
    jacobian = sensitivities(curve, parameters, constants, rows.used_inputs, axes)
    root, basis = _covariance_root(solution, jacobian, weights, noise)
    root = axes @ root

    outliers = _outliers(rows, basis, residuals, weights)
    messages = [*rows.warnings, *warnings, *noise.warnings, *_undetermined(solution, root)]
    if outliers.size:
        text = "Suspected outliers, still in the fit (see " + name_option("exclude") + "): "
        messages.append(Problem(text, name_rows(outliers), ".", code="outliers"))
    flags = {
        flag: [row for row in found if rows.used[row]] for flag, found in rows.table.rows_by_flag().items()
    }
    for flag, found in flags.items():
        if found:
            messages.append(
                Problem(f"Flagged '{flag}', still in the fit: ", name_rows(found), ".", code="flagged")
            )
    u_common = float(np.mean(noise.common))
    named = {key: value for key in ("components", "sample") if (value := getattr(rows.table, key))}
    named |= {"flags": rows.table.text_columns["flags"]} if flags else {}
    u_name = f"u_{rows.response}"
    return Fit(
        model=model,
        equation=solution.equation,
        form=form,
        constants=constants,
        parameters=parameters,
        covariance_root=root,
        inputs=dict(rows.inputs),
        response=rows.response,
        observed=rows.observed,
        u_observed=np.array(rows.table.columns[u_name], float) if has_column(rows.table, u_name) else None,
        fitted=fitted,
        used=rows.used,
        outliers=tuple(sorted({*outliers.tolist(), *rows.suspects})),
        warnings=tuple(messages),
        details=json_data({**named, **(details or {})})
        | {"uncertainty": noise.explanation, "u_common": u_common},
        tables=tuple(tables),
        u_model=float(np.hypot(np.mean(noise.independent), u_common)) if solution.anchored else 0.0,
        source=rows.table.source,
        simulated=rows.table.simulated,
        index_reference=rows.table.index_reference if rows.response == "n" else None,
    )


def _covariance_root(
    solution: Solution, jacobian: Array, weights: Array, noise: RowErrors
) -> tuple[Array, Array]:
    """Propagate the rows' errors through the linearised fit. Also gives the Jacobian's orthonormal basis."""
    names = list(solution.parameters)
    smooth = np.array([name not in solution.profiled for name in names], dtype=bool)
    if not smooth.any():
        return np.zeros((len(names), 0)), np.zeros((len(weights), 0))
    weighted = jacobian[:, smooth] * weights[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1.0
    left, singular, right = np.linalg.svd(weighted / norms, full_matrices=False)
    # A direction that the data do not determine gets a huge variance. A pseudo-inverse would give it zero.
    inverse = right.T / np.maximum(singular, _SINGULAR) / norms[:, None]
    response = left.T * weights
    if np.isfinite(noise.independent).all():
        scatter = np.linalg.qr((response * noise.independent).T)[1].T * solution.inefficiency
    else:
        scatter = np.full((len(singular), 1), np.nan)
    determined = singular > _SINGULAR
    common = np.zeros(len(weights)) if solution.anchored else noise.common
    shifts = [common, *(-u * jacobian[:, names.index(name)] for name, u in solution.profiled.items())]
    root = np.zeros((len(names), scatter.shape[1] + len(shifts)))
    moves = [np.where(determined, response @ shift, 0.0) for shift in shifts]
    root[smooth] = inverse @ np.column_stack([scatter, *moves])
    for column, (name, u) in enumerate(solution.profiled.items(), start=scatter.shape[1] + 1):
        root[names.index(name), column] = u
    return root, left[:, determined]


def _outliers(rows: FitRows, basis: Array, residuals: Array, weights: Array) -> NDArray[np.intp]:
    smallest_scatter = resolution(rows.values) / 12**0.5 * float(np.max(weights))
    found = np.array(find_outliers(basis, residuals * weights, smallest_scatter), dtype=np.intp)
    stated, _ = stated_errors(rows)
    if stated is not None:
        # A point within 1.5 times its stated uncertainty of the curve is not an outlier.
        found = found[np.abs(residuals[found]) > 1.5 * stated[found]]
    return rows.positions[found]


def _undetermined(solution: Solution, root: Array) -> list[str]:
    pairs = zip(solution.parameters.items(), np.linalg.norm(root, axis=1), strict=True)
    loose = [name for (name, value), u in pairs if u > abs(value) and name not in solution.may_be_zero]
    if not loose:
        return []
    listed = ", ".join(loose[:14]) + (", ..." if len(loose) > 14 else "")
    return [
        f"The data do not fix {listed} (uncertainty larger than the value). "
        "Use the coefficients only together, with all their digits."
    ]
