"""The coexistence curve of two liquids near their critical point."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...charts.boundaries import COEXISTENCE_CHARTS
from ...errors import FitError, InputError
from ...fit import Fit
from ...fitting.assemble import Solution, assemble
from ...fitting.fractions import basis_of, fraction_columns, varying_fractions
from ...fitting.intervals import with_expanded
from ...fitting.linear import solve_linear
from ...fitting.model import Constants, Model, Parameters
from ...fitting.result import with_details
from ...fitting.rows import Array, Columns, FitRows, has_column, is_fraction, take_rows
from ...fitting.sources import slopes_of
from ...fitting.stated import weights_of
from ...table import Table
from ..scan import PURE_LIQUID_OPTIONS
from ..scan.boundary import CRITICAL_EXPONENT
from ._scans import points_of_scans

__all__: list[str] = []

_NO_MAXIMUM = "The two branches do not meet at high temperature: there is no upper critical point."


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    """T against composition, which has one value and needs no branch."""
    critical = parameters["x_c"]
    m = parameters.get("m", critical / (1 - critical))
    distance = _symmetrised(inputs[constants["variable"]], m) - _symmetrised(critical, m)
    return parameters["T_c_K"] * (1 - ((2 * distance / parameters["B"]) ** 2) ** (0.5 / CRITICAL_EXPONENT))


def _symmetrised(fraction: Any, m: Any) -> Any:
    return fraction / (fraction + m * (1 - fraction))


def fit_coexistence(
    table: Table, *, pure_indices: Sequence[float] | None = None, pure_slopes: Sequence[float] | None = None
) -> Fit:
    """Fit z = z_c ± (B/2)·((T_c − T)/T_c)^0.326 with z = x/(x + m(1 − x)), to the deviations in T.

    Parameters
    ----------
    table : Table
        T against any kind of fraction x. Or cooling scans of n: their cold points give one branch, and
        each jump a point on the other.
    pure_indices, pure_slopes : pair of float, optional
        For scans, as for `fit_scan`.

    Returns
    -------
    Fit

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    scans, warnings = None, []
    if ("n" in table.columns and not any(map(is_fraction, table.columns))) or pure_indices is not None:
        scans = points_of_scans(table, pure_indices or (), pure_slopes)
        table = scans.table
        warnings.append(
            "φ follows from the pure liquids' n as given, whose errors the uncertainties leave out."
        )
    names = fraction_columns(table)
    if len(names) > 2:
        raise InputError(f"The coexistence curve is for two liquids, and the table has {', '.join(names)}.")
    variable = names[0]
    rows = take_rows(table, "T_K", [variable])
    fraction, kelvin = rows[variable], rows.values
    if len(np.unique(fraction)) < 4 or np.ptp(kelvin) == 0:
        raise InputError("Too few points: this model needs four compositions, at several temperatures.")
    constants = {"variable": variable}
    found = _search(fraction, kelvin, weights_of(rows), free_m=False)
    away = (fraction - found["x_c"]) / np.ptp(fraction)
    # The jump of a scan near the critical composition says little about the other branch.
    margin = 0.1 if scans else 0.0
    free_m = rows.count > 4 and int(min(np.sum(away < -margin), np.sum(away > margin))) >= 2
    if free_m:
        found = _search(fraction, kelvin, weights_of(rows), free_m)
    # The scans' errors are those of φ. They count in T as far as the curve is steep, so fit again.
    for _ in range(2):
        if scans:
            slope = slopes_of(curve, found, constants, rows)(variable)
            rows = take_rows(scans.with_errors(rows.spread(slope)), "T_K", [variable])
            found = _search(fraction, kelvin, weights_of(rows), free_m)
    if not free_m:
        warnings.append(
            "Lower orders: without two points on each branch the symmetry cannot be found, so z_c is held "
            "at 1/2. T_c and x_c rest on that assumption, which their uncertainties leave out."
        )
    residuals = kelvin - curve(found, {"variable": variable}, {variable: fraction})
    if np.var(residuals) > 0.5 * np.var(kelvin):
        raise FitError(f"These points do not lie on a coexistence curve: T hardly follows {variable}.")
    inside = fraction.min() <= found["x_c"] <= fraction.max()
    if not inside or abs(found["T_c_K"] - kelvin.max()) > np.ptp(kelvin):
        warnings.append("The critical point lies beyond the data, and is an extrapolation.")
    equation = (
        f"z = z_c ± (B/2)·((T_c − T)/T_c)^{CRITICAL_EXPONENT},  z = x/(x + m(1 − x)),  z_c = z(x_c)\n"
        f"x is {variable}, a {basis_of(variable)} fraction" + ("" if free_m else ";  m = x_c/(1 − x_c)")
    )
    refit = partial(_search, fraction, weights=weights_of(rows), free_m=free_m)
    # Where nothing is stated of x, the curve stays that of plain least squares in T.
    refit = refit if scans or has_column(table, f"u_{variable}") else None
    errors_in = {"series" if scans else "sample": variable}
    solution = Solution(equation, found, constants, refit=refit, errors_in=errors_in)
    details = {"variable": variable, "boundary_rows": scans.boundary_rows if scans else []}
    return _with_critical_point(assemble("coexistence", rows, solution, warnings, details), rows, variable)


def _with_critical_point(fit: Fit, rows: FitRows, variable: str) -> Fit:
    found, fraction = dict(fit.parameters), rows[variable]
    m = found.get("m", found["x_c"] / (1 - found["x_c"]))
    kelvin, critical = (
        with_expanded(found[name], fit.u_parameters[name], fit.dof_parameters[name])
        for name in ("T_c_K", "x_c")
    )
    return with_details(
        fit,
        z_c=_symmetrised(found["x_c"], m),
        z=rows.spread(_symmetrised(fraction, m)),
        branch=rows.spread(np.sign(fraction - found["x_c"])),
        envelope=_envelope(found, rows, variable),
        findings=[f"Critical point: T/K = {kelvin}; {variable} = {critical}."],
    )


def _search(fraction: Array, kelvin: Array, weights: Array, free_m: bool) -> dict[str, float]:
    """T_c and the width enter linearly, which leaves x_c and m to search for."""

    def solved(logs: Array) -> tuple[Array, Array]:
        odds, m = np.exp(logs[0]), np.exp(logs[-1])
        distance = np.abs(_symmetrised(fraction, m) - odds / (odds + m))
        design = np.column_stack([np.ones(len(kelvin)), -((2 * distance) ** (1 / CRITICAL_EXPONENT))])
        factors = solve_linear(design, kelvin, weights)
        return factors, (design @ factors - kelvin) * weights

    centres = np.concatenate([np.linspace(0.02, 0.98, 25), np.quantile(fraction, np.linspace(0.1, 0.9, 9))])
    odds = np.clip(np.log(np.clip(centres, 1e-4, 1) / np.clip(1 - centres, 1e-4, 1)), -7, 7)
    trials = [np.array([log, log + skew]) for log in odds for skew in (-1.5, -0.5, 0, 0.5, 1.5)]
    trials = trials if free_m else list(odds[:, None])
    # A curve that opens upwards is refused, even if it fits a single branch.
    with_maximum = [trial for trial in trials if solved(trial)[0][1] > 0]
    best = min(trials, key=lambda trial: np.sum(solved(trial)[1] ** 2))
    inside = fraction.min() < 1 / (1 + np.exp(-best[0])) < fraction.max()
    if not with_maximum or (inside and solved(best)[0][1] <= 0 and _has_minimum(fraction, kelvin)):
        raise FitError(_NO_MAXIMUM)
    start = min(with_maximum, key=lambda trial: np.sum(solved(trial)[1] ** 2))
    logs = scipy.optimize.least_squares(
        lambda logs: solved(logs)[1], start, bounds=(-9, 9), ftol=1e-12, gtol=1e-12
    ).x
    (top, fall), _ = solved(logs)
    if fall <= 0:
        raise FitError(_NO_MAXIMUM)
    found = {"T_c_K": top, "x_c": 1 / (1 + np.exp(-logs[0])), "B": (top / fall) ** CRITICAL_EXPONENT}
    return {**found, "m": np.exp(logs[1])} if free_m else found


def _has_minimum(fraction: Array, kelvin: Array) -> bool:
    ends = kelvin[[np.argmin(fraction), np.argmax(fraction)]]
    return bool(ends.min() > kelvin.min() + 0.2 * np.ptp(kelvin))


def _envelope(found: dict[str, float], rows: FitRows, variable: str) -> dict[str, Array]:
    """Both branches, down to the coldest point."""
    m = found.get("m", found["x_c"] / (1 - found["x_c"]))
    depth = max(found["T_c_K"] - rows.values.min(), 0.0) / found["T_c_K"]
    z = _symmetrised(found["x_c"], m) + np.linspace(-1, 1, 201) * found["B"] / 2 * depth**CRITICAL_EXPONENT
    fraction = _symmetrised(np.clip(z, 0, 1), 1 / m)
    return {"fraction": fraction, "T_K": curve(found, {"variable": variable}, {variable: fraction})}


MODEL = Model(
    name="coexistence",
    unit_of=lambda name: "K" if name.endswith("_K") else "",
    title="Coexistence curve and critical point",
    columns=("T_K",),
    optional_columns=("fraction", "n"),
    response="T_K",
    options=PURE_LIQUID_OPTIONS,
    function=fit_coexistence,
    curve=curve,
    suitability=lambda table: 1 if varying_fractions(table) else 0,
    charts=COEXISTENCE_CHARTS,
)
