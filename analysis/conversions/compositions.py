"""From a table of indices, densities or speeds to compositions."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..budget import Budget, Source, combine
from ..composition.inversion import Inverse
from ..composition.measurement import Measurement
from ..errors import AnalysisError, FitError, InputError
from ..fit import Fit
from ..fitting.prediction import covered_range, sensitivities
from ..fitting.registry import curve_of
from ..fitting.rows import Array, has_column
from ..problem import Problem, name_option, name_rows
from ..table import Table
from ._rows import as_table, convert_rows, errors_of, merged, needed, require_sizes, with_result

__all__: list[str] = []

# For the slopes of the result: far below any uncertainty, and far above the solvers' rounding.
_STEPS = {"n": 1e-7, "rho_kg_m3": 1e-4, "T_K": 1e-3}
# The errors of a fitted curve are given as its few largest independent shapes.
_MOST_SHAPES, _LEAST_SHARE = 8, 1e-3
_MOST_WARNINGS = 10

Values = Mapping[str, float]


def table_of_compositions(
    table: Table | Any,
    method: Fit | str,
    *,
    u_n: float = 0.0,
    u_density_kg_m3: float = 0.0,
    u_temperature_K: float = 0.0,
    u_value: float = 0.0,
    known: Values | None = None,
    solve_for: str | None = None,
    **pure: Any,
) -> Table:
    """Find the composition of every row, as `Measurement` does for one sample.

    Parameters
    ----------
    table : Table, DataFrame or path
        With what the method needs of `n`, `rho_kg_m3`, `T_K`, `wavelength_nm` and a fit's other columns.
    method : Fit, "libr" or "ideal"
        A fit to invert, the published LiBr + water, or an ideal binary.
    u_n, u_density_kg_m3, u_temperature_K, u_value : float, optional
        Standard uncertainties, where the table states none. `u_value` is for a fit of w or the like.
    known, solve_for : optional
        For a fit: inputs that have no column, and the input to find.
    **pure
        For an ideal binary: the arguments of `Measurement.as_ideal_binary`.

    Returns
    -------
    Table
        With the fraction, such as `x1`, its `u_` and its `shift_` columns added. A row with no solution, or
        with several, is empty, and a warning says why.
    """
    table, fit = as_table(table), method if isinstance(method, Fit) else None
    if not (fit or method in ("libr", "ideal")) or (pure and method != "ideal"):
        raise InputError(
            "The method is a fit, 'libr', or 'ideal'. Only the last takes the pure liquids' values."
        )
    require_sizes(u_n=u_n, u_density_kg_m3=u_density_kg_m3, u_temperature_K=u_temperature_K, u_value=u_value)
    names = ["n", "T_K", "wavelength_nm", *([] if method == "libr" else ["rho_kg_m3"])]
    if fit:
        needed(table, fit.response)
        names = [fit.response, *(name for name in fit.inputs if name != solve_for), "wavelength_nm"]
    names = [name for name in dict.fromkeys(names) if has_column(table, name)]
    if not names:
        needed(table, "n")
    given = {"n": u_n, "rho_kg_m3": u_density_kg_m3, "T_K": u_temperature_K}
    errors = {
        name: errors_of(table, name, given.get(name, u_value if name == names[0] else 0)) for name in names
    }

    def solve(values: Values, u: Values) -> Inverse:
        sample = Measurement(
            n=values.get("n"),
            u_n=u.get("n", 0.0),
            index_reference=table.index_reference,
            density_kg_m3=None if fit else values.get("rho_kg_m3"),
            u_density_kg_m3=u.get("rho_kg_m3", 0.0),
            temperature_K=values.get("T_K") if not fit or "T_K" in fit.inputs else None,
            u_temperature_K=u.get("T_K", 0.0),
            wavelength_nm=values.get("wavelength_nm"),
        )
        if not fit:
            return sample.as_libr() if method == "libr" else sample.as_ideal_binary(**pure)
        others = {
            name: x for name, x in values.items() if name in fit.inputs.keys() - {"T_K", "wavelength_nm"}
        }
        measured = {"value": values[fit.response], "u_value": u.get(fit.response, 0.0)}
        return sample.by_fit(fit, known={**(known or {}), **others}, solve_for=solve_for, **measured)

    remarks: dict[str, list[int]] = {}
    states: dict[int, tuple[Values, list[Source], float, float]] = {}
    last: list[Inverse] = []

    def convert(row: int) -> tuple[float, Budget]:
        values = {name: float(table[name][row]) for name in names}
        u = {name: combine(errors[name](row, 1.0)).u for name in names}
        last[:] = [found := solve(values, u)]
        if len(found.solutions) != 1:
            listed = " and ".join(f"{each.value:.5g}" for each in found.solutions)
            raise FitError(f"{found.variable} may be {listed}. Measure another property.")
        for text in found.warnings:
            remarks.setdefault(text, []).append(row)
        estimate = found.solutions[0]
        slopes = {
            name: _slope(lambda at: solve(at, {}), values, name, estimate.value)
            for name in names
            if u[name] or name == names[0]
        }
        sources = {name: errors[name](row, slope) for name, slope in slopes.items()}
        counted = (fit.response, "T_K") if fit else ("n", "rho_kg_m3", "T_K" if method == "libr" else "")
        explained = math.hypot(*(u[name] * slopes[name] for name in slopes if name in counted))
        # What the row's own values do not explain comes from the model, and so is shared.
        of_model = (
            math.sqrt(max(estimate.u**2 - explained**2, 0.0)) if math.isfinite(estimate.u) else math.nan
        )
        own = merged(source for each in sources.values() for source in each)
        states[row] = (
            {**(known or {}), **values, found.variable: estimate.value},
            own,
            of_model,
            slopes[names[0]],
        )
        return estimate.value, combine(own)

    results, warnings = convert_rows(table, names, convert)
    variable = last[0].variable
    if has_column(table, variable):
        text = f"The table has {variable} already. Leave that column out with "
        raise InputError(text, name_option("columns", {variable: "ignore"}), ".", key=variable)
    shapes = _shapes(fit, [state[0] for state in states.values()])
    for (row, (_, own, of_model, slope)), shares in zip(states.items(), shapes, strict=True):
        size = math.copysign(of_model, slope)
        shared = [
            Source(f"model {k}", 1.0, (size * share,), common=True) for k, share in enumerate(shares, 1)
        ]
        results[row] = results[row][0], combine([*own, *shared])
    for text, rows in list(remarks.items())[:_MOST_WARNINGS]:
        warnings.append(text if len(rows) == len(results) else Problem("For ", name_rows(rows), ": ", text))
    if more := {row for rows in list(remarks.values())[_MOST_WARNINGS:] for row in rows}:
        warnings.append(Problem("There are further warnings for ", name_rows(more), "."))
    found = with_result(table, variable, results, [f"{variable} is by {last[0].method}."], warnings)
    return replace(found, simulated=table.simulated or bool(fit and fit.simulated))


def _slope(solve: Callable[[Values], Inverse], values: Values, name: str, result: float) -> float:
    """At an end of the range there is a solution on one side only. Beyond the end there is no slope."""
    for step in (size := _STEPS.get(name, 1e-7 * abs(values[name]) or 1e-7), -size):
        with suppress(AnalysisError):
            changes = [each.value - result for each in solve({**values, name: values[name] + step}).solutions]
            return min(changes, key=abs) / step
    return 0.0


def _shapes(fit: Fit | None, states: list[Values]) -> Array:
    """For each state, how the model's error divides among independent shifts. The squares add up to 1."""
    if fit is None or not np.isfinite(fit.covariance_root).all():
        return np.ones((len(states), 1))
    closed = fit.constants.get("fractions", ())

    def value(state: Values, name: str) -> float:
        rest = 1 - sum(state.get(other, 0.0) for other in closed)
        return state.get(name, rest if name in closed else float(np.mean(covered_range(fit, name))))

    at = {name: np.array([value(state, name) for state in states]) for name in {*fit.inputs, *closed}}
    changes = sensitivities(curve_of(fit.form), fit.parameters, fit.constants, at, fit.covariance_root)
    changes = np.column_stack([changes, np.full(len(states), max(np.nan_to_num(fit.u_model), 1e-30))])
    left, sizes, _ = np.linalg.svd(np.nan_to_num(changes), full_matrices=False)
    shapes = (left * sizes)[:, sizes >= _LEAST_SHARE * sizes[0]][:, :_MOST_SHAPES]
    return shapes / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
