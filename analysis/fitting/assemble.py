"""From a model's best coefficients to a Fit: covariance, outliers and the warnings every model shares."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FitError
from ..problem import Problem, name_option, name_rows
from ..writing import json_data
from ._outliers import find_outliers
from ._propagation import GroupWeighting, Linearised, covariance_blocks, with_profiled
from .columns import is_excess
from .fit_data import FitTable
from .intervals import combined_dof
from .model import Constants
from .noise import RowErrors, estimate_errors, orthonormal
from .pooling import check_unknown_columns, require_no_other_variable
from .prediction import sensitivities
from .registry import curve_of, find_model
from .result import POOR_FIT, Fit
from .rows import Array, FitRows, has_column, is_composition, resolution, same_within
from .sources import Sources, find_sources, slopes_of

__all__: list[str] = []

_ABOUT_SLOPES = ("common_only", "shared_error_hidden")
# The rms and the largest deviation, as shares of the value, beyond which no measurement is that bad.
_POOR = {"n": (1.5e-3, 4e-3), "w_m_s": (1e-2, 3e-2), "rho_kg_m3": (5e-3, 2e-2)}
# For other properties: the rms, as a share of that of the values. An excess quantity is a small difference.
_POOR_OTHERWISE, _POOR_EXCESS = 0.05, 0.3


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
    profiled: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """(u, degrees of freedom) of parameters in which the curve is not smooth, found by the model itself."""
    inefficiency: float = 1.0
    """The estimator's standard deviation divided by that of least squares."""
    anchored: bool = False
    """The curve is fixed at measured pure liquids, so misfit and common error go into `u_model`."""
    may_be_zero: Sequence[str] = ()
    """Parameters that get no warning when they are smaller than their uncertainty."""
    refit: Callable[[Array], Mapping[str, float]] | None = None
    """The parameters for other values of the response, by `weights_of(rows)`. With it, the errors of series
    and samples also weight the fit. Without it, they only enter its uncertainty."""
    errors_in: Mapping[str, str] = field(default_factory=dict)
    """For "series" or "sample": the input in which its unstated error lies, where the model knows that."""


def sources_of(model: str, rows: FitRows, solution: Solution) -> Sources:
    """The rows' sources of error. The solution only gives the slopes, so a rough one will do."""
    curve = curve_of(find_model(model).form)
    slope = slopes_of(curve, solution.parameters, json_data(solution.constants), rows)
    return find_sources(rows, slope, solution.errors_in)


def assemble(
    model: str,
    rows: FitRows,
    solution: Solution,
    warnings: Iterable[str] = (),
    details: Mapping[str, Any] | None = None,
    tables: Iterable[FitTable] = (),
) -> Fit:
    """Evaluate the solution at every row, and add the covariance, the outliers and the shared warnings."""
    solution = replace(solution, constants=json_data(solution.constants))
    form = find_model(model).form
    fitted, jacobian = _evaluate(model, rows, solution)
    residuals = rows.values - fitted[rows.used]
    unknown_columns = list(check_unknown_columns(require_no_other_variable(rows), jacobian, residuals))
    sources = sources_of(model, rows, solution)
    smooth = np.array([name not in solution.profiled for name in solution.parameters], dtype=np.bool_)
    weights = sources.weights if solution.weights is None else solution.weights
    linear = Linearised.of(jacobian[:, smooth], weights)
    basis = linear.basis[:, linear.determined]
    if solution.weights is not None or solution.profiled:
        basis = orthonormal(jacobian * sources.weights[:, None])
    noise = estimate_errors(rows, sources, basis, residuals)

    estimator, weighting = linear.estimator, GroupWeighting(noise)
    if weighting.needed and solution.refit:
        remaining = residuals - linear.basis @ (weighting.estimator(linear) @ residuals) / weights
        solution = replace(
            solution, parameters=solution.refit(rows.values - weighting.group_errors(remaining))
        )
        fitted, jacobian = _evaluate(model, rows, solution)
        residuals, linear = rows.values - fitted[rows.used], Linearised.of(jacobian[:, smooth], weights)
        estimator = weighting.estimator(linear)
    blocks = covariance_blocks(linear, noise.blocks(estimator, not solution.anchored), solution.inefficiency)
    profiled = {}
    for name, (u, dof) in solution.profiled.items():
        place = list(solution.parameters).index(name)
        profiled[place] = linear.inverse @ (linear.determined * (estimator @ jacobian[:, place])) * -u, u, dof
    blocks = with_profiled(blocks, smooth, profiled) if smooth.any() else []
    root = _axes(solution) @ np.hstack([np.zeros((len(smooth), 0)), *(block for block, _ in blocks)])

    # A point is judged against its own series, or a whole series would be named for its shared error.
    own = residuals - weighting.group_errors(residuals) if weighting.needed else residuals
    outliers = _outliers(rows, sources, linear, residuals, own)
    messages = [*_poor_fit(rows, residuals), *rows.warnings, *warnings, *unknown_columns]
    messages += [*_hidden(sources, noise), *noise.warnings]
    messages += _undetermined(solution, root)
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
    u_common = float(np.mean(np.linalg.norm(noise.shifts, axis=1)))
    of_a_row = [(np.mean(noise.independent), noise.dof), (u_common, math.inf)]
    of_a_row += [(group.size, group.dof) for group in noise.groups]
    if solution.anchored:
        # The error or misfit of a sample is the same at all its temperatures and wavelengths.
        others = [
            each.size for each in noise.groups if each.title != "sample" and not is_composition(each.title)
        ]
        u_within = math.hypot(np.mean(noise.independent), u_common, *others)
        solution = replace(solution, constants={**solution.constants, "u_within_sample": json_data(u_within)})
    shared = [{"of": group.title, "u": group.size, "dof": group.dof} for group in noise.groups]
    cautions = [str(text) for text in messages if getattr(text, "code", "") in _ABOUT_SLOPES]
    named = {key: value for key in ("components", "sample") if (value := getattr(rows.table, key))}
    named |= {"flags": rows.table.text_columns["flags"]} if flags else {}
    # With the weights' own factor, fits of the same rows can be compared by it.
    named["score"] = noise.score - 2 * float(np.sum(np.log(sources.weights)))
    u_name = f"u_{rows.response}"
    return Fit(
        model=model,
        equation=solution.equation,
        form=form,
        constants=solution.constants,
        parameters={name: float(value) for name, value in solution.parameters.items()},
        covariance_root=root,
        inputs=dict(rows.inputs),
        response=rows.response,
        observed=rows.observed,
        u_observed=np.array(rows.table.columns[u_name], float) if has_column(rows.table, u_name) else None,
        fitted=fitted,
        used=rows.used,
        outliers=tuple(sorted({*outliers.tolist(), *rows.suspects})),
        warnings=tuple(messages),
        details=json_data({**named, **(details or {}), "shared_errors": shared})
        | {"uncertainty": noise.explanation, "u_common": u_common, "slope_cautions": cautions},
        tables=tuple(tables),
        u_model=math.hypot(*(u for u, _ in of_a_row)) if solution.anchored else 0.0,
        source=rows.table.source,
        simulated=rows.table.simulated,
        index_reference=rows.table.index_reference if rows.response == "n" else None,
        root_blocks=tuple((block.shape[1], dof) for block, dof in blocks),
        dof_model=float(combined_dof(of_a_row)) if solution.anchored else math.inf,
    )


def _axes(solution: Solution) -> Array:
    return np.eye(len(solution.parameters)) if solution.scaled_axes is None else solution.scaled_axes


def _evaluate(model: str, rows: FitRows, solution: Solution) -> tuple[Array, Array]:
    """The curve at every row of the table, and its Jacobian at the used ones."""
    curve, constants = curve_of(find_model(model).form), solution.constants
    parameters = {name: float(value) for name, value in solution.parameters.items()}
    known = np.all([np.isfinite(column) for column in rows.inputs.values()], axis=0)
    for name in (name for name in constants.get("ignores", ()) if name in rows.inputs):
        # The curve of one isotherm gives no fitted value at another temperature.
        middle, tolerance = np.mean(rows[name]), np.ptp(rows[name]) + same_within(name, rows[name].max())
        known &= np.abs(rows.inputs[name] - middle) <= tolerance
    fitted = np.full(len(known), np.nan)
    fitted[known] = curve(parameters, constants, {name: x[known] for name, x in rows.inputs.items()})
    if (lost := np.flatnonzero(rows.used & ~np.isfinite(fitted))).size:
        raise FitError(f"The {model} model does not suit the data at ", name_rows(lost), ".", code="no_value")
    return fitted, sensitivities(curve, parameters, constants, rows.used_inputs, _axes(solution))


def _outliers(
    rows: FitRows, sources: Sources, linear: Linearised, residuals: Array, own: Array
) -> NDArray[np.intp]:
    smallest_scatter = resolution(rows.values) / 12**0.5 * float(np.max(linear.weights))
    basis, stated = linear.basis[:, linear.determined], sources.stated.independent
    found = np.array(find_outliers(basis, residuals * linear.weights, smallest_scatter), dtype=np.intp)
    found = found[np.abs(own[found]) > 0.3 * np.abs(residuals[found])]
    if stated is not None:
        # A point within 1.5 times its stated uncertainty of the curve is not an outlier.
        found = found[np.abs(residuals[found]) > 1.5 * stated[found]]
    return rows.positions[found]


def _poor_fit(rows: FitRows, residuals: Array) -> list[str]:
    rms, worst = float(np.sqrt(np.mean(residuals**2))), int(np.argmax(np.abs(residuals)))
    if limits := _POOR.get(rows.response):
        shares = np.abs(residuals / rows.values)
        is_poor = np.sqrt(np.mean(shares**2)) > limits[0] or shares.max() > limits[1]
    else:
        share = _POOR_EXCESS if is_excess(rows.response) else _POOR_OTHERWISE
        stated = np.median(np.nan_to_num(rows.column(f"u_{rows.response}")))
        is_poor = rms > max(share * np.sqrt(np.mean(rows.values**2)), 2 * stated)
    if not is_poor:
        return []
    text = f"{POOR_FIT}: it misses {rows.response} by {rms:.2g} rms, and by {abs(residuals[worst]):.2g} in "
    remedy = ". Do not use its coefficients. Choose another model, or a narrower range with "
    return [
        Problem(text, name_rows([rows.positions[worst]]), remedy, name_option("where"), ".", code="poor_fit")
    ]


def _hidden(sources: Sources, noise: RowErrors) -> list[str]:
    if not noise.hidden or sources.stated.shared or sources.inputs:
        return []
    text = (
        f"The curve can follow the error of each {' and each '.join(noise.hidden)}, so the data do not show "
        "it, and the uncertainties leave it out. State it, measure more of them, or lower the orders."
    )
    return [Problem(text, code="shared_error_hidden")]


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
