"""From a model's best coefficients to a Fit: covariance, outliers and the warnings every model shares."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FitError
from ..fit import Fit, FitTable
from ..problem import Problem, name_option, name_rows
from .forms import curve_of, sensitivities
from .model import Constants
from .noise import Noise, find_outliers, judge_noise, stated_errors, weights_of
from .rows import Array, Rows, has_column, resolution, same_within
from .saved import plain

__all__: list[str] = []

_SINGULAR = 1e-11


@dataclass(frozen=True, eq=False)
class Solution:
    """What a model found."""

    form: str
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
    """How much wider the estimator scatters than least squares does."""
    anchored: bool = False
    """The curve hangs on measured pure liquids, so misfit and common error bypass the parameters."""
    any_size: Sequence[str] = ()
    """Parameters that may well be zero, and so are not called unfixed when they are."""


def assemble(
    model: str,
    rows: Rows,
    solution: Solution,
    *,
    warnings: Iterable[str] = (),
    details: Mapping[str, Any] | None = None,
    tables: Iterable[FitTable] = (),
    suspects: Iterable[int] = (),
) -> Fit:
    """`suspects` are rows that the model has its own reason to doubt, and has warned of."""
    parameters = {name: float(value) for name, value in solution.parameters.items()}
    constants = plain(solution.constants)
    curve = curve_of(solution.form)
    known = np.all([np.isfinite(column) for column in rows.inputs.values()], axis=0)
    for name in (name for name in constants.get("ignores", ()) if name in rows.inputs):
        # The curve of one isotherm is no fitted value for the rows of another.
        middle, reach = np.mean(rows[name]), np.ptp(rows[name]) + same_within(name, rows[name].max())
        known &= np.abs(rows.inputs[name] - middle) <= reach
    fitted = np.full(len(known), np.nan)
    fitted[known] = curve(parameters, constants, {name: x[known] for name, x in rows.inputs.items()})
    residuals = (rows.observed - fitted)[rows.used]
    if not np.isfinite(residuals).all():
        lost = np.flatnonzero(rows.used & ~np.isfinite(fitted))
        raise FitError(f"The {model} model has no value at {name_rows(lost)}; it does not suit these data.")

    noise = judge_noise(rows, residuals, rows.count - len(parameters))
    weights = weights_of(rows) if solution.weights is None else solution.weights
    axes = np.eye(len(parameters)) if solution.scaled_axes is None else solution.scaled_axes
    jacobian = sensitivities(curve, parameters, constants, rows.used_inputs, axes)
    root, basis = _covariance_root(solution, jacobian, weights, noise)
    root = axes @ root

    outliers = _outliers(rows, basis, residuals, weights)
    said = [*rows.warnings, *warnings, *noise.warnings, *_unfixed(solution, root)]
    if outliers.size:
        said.append(
            Problem(
                "Suspected outliers, still in the fit (see ",
                name_option("exclude"),
                "): ",
                name_rows(outliers),
                ".",
            )
        )
    u_common = float(np.mean(noise.common))
    named = {key: value for key in ("components", "sample") if (value := getattr(rows.table, key))}
    u_name = f"u_{rows.response}"
    return Fit(
        model=model,
        equation=solution.equation,
        form=solution.form,
        constants=constants,
        parameters=parameters,
        covariance_root=root,
        inputs=dict(rows.inputs),
        response=rows.response,
        observed=rows.observed,
        u_observed=np.array(rows.table.columns[u_name], float) if has_column(rows.table, u_name) else None,
        fitted=fitted,
        used=rows.used,
        outliers=tuple(sorted({*outliers.tolist(), *map(int, suspects)})),
        warnings=tuple(said),
        details=plain({**named, **(details or {}), "uncertainty": noise.explanation, "u_common": u_common}),
        tables=tuple(tables),
        u_model=float(np.hypot(np.mean(noise.independent), u_common)) if solution.anchored else 0.0,
        source=rows.table.source,
        simulated=rows.table.simulated,
        index_reference=rows.table.index_reference if rows.response == "n" else None,
    )


def _covariance_root(
    solution: Solution, jacobian: Array, weights: Array, noise: Noise
) -> tuple[Array, Array]:
    """Carry the rows' errors through the linearised fit. Also gives a basis of what the fit can follow."""
    names = list(solution.parameters)
    smooth = np.array([name not in solution.profiled for name in names], dtype=bool)
    if not smooth.any():
        return np.zeros((len(names), 0)), np.zeros((len(weights), 0))
    weighted = jacobian[:, smooth] * weights[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1.0
    left, singular, right = np.linalg.svd(weighted / norms, full_matrices=False)
    # A direction that the data cannot see gets a huge variance, where a pseudo-inverse would give it none.
    inverse = right.T / np.maximum(singular, _SINGULAR) / norms[:, None]
    response = left.T * weights
    if np.isfinite(noise.independent).all():
        scatter = np.linalg.qr((response * noise.independent).T)[1].T * solution.inefficiency
    else:
        scatter = np.full((len(singular), 1), np.nan)
    seen = singular > _SINGULAR
    common = np.zeros(len(weights)) if solution.anchored else noise.common
    shifts = [common, *(-u * jacobian[:, names.index(name)] for name, u in solution.profiled.items())]
    root = np.zeros((len(names), scatter.shape[1] + len(shifts)))
    root[smooth] = inverse @ np.column_stack([scatter, *(seen * (response @ shift) for shift in shifts)])
    for column, (name, u) in enumerate(solution.profiled.items(), start=scatter.shape[1] + 1):
        root[names.index(name), column] = u
    return root, left[:, seen]


def _outliers(rows: Rows, basis: Array, residuals: Array, weights: Array) -> NDArray[np.intp]:
    smallest_scatter = resolution(rows.values) / 12**0.5 * float(np.max(weights))
    found = np.array(find_outliers(basis, residuals * weights, smallest_scatter), dtype=np.intp)
    stated = stated_errors(rows).independent
    if stated is not None:
        # However well the others agree, a point about as near the curve as it claims to be is no suspect.
        found = found[np.abs(residuals[found]) > 1.5 * stated[found]]
    return np.flatnonzero(rows.used)[found]


def _unfixed(solution: Solution, root: Array) -> list[str]:
    loose = [
        name
        for (name, value), u in zip(solution.parameters.items(), np.linalg.norm(root, axis=1), strict=True)
        if u > abs(value) and name not in solution.any_size
    ]
    if not loose:
        return []
    listed = ", ".join(loose[:14]) + (", ..." if len(loose) > 14 else "")
    return [
        f"The data do not fix {listed} (uncertainty larger than the value). "
        "Use the coefficients only together, with all their digits."
    ]
