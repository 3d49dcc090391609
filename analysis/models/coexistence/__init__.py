"""The coexistence curve of two liquids near their critical point."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from ...charts.boundaries import COEXISTENCE_CHARTS
from ...errors import FitError, InputError
from ...fit import Fit
from ...fitting.assemble import Solution, assemble
from ...fitting.fractions import basis_of, fraction_columns
from ...fitting.intervals import with_expanded
from ...fitting.linear import solve_linear
from ...fitting.model import Constants, Model, Parameters, choice
from ...fitting.pooling import require_no_other_variable
from ...fitting.result import with_details
from ...fitting.rows import Array, Columns, FitRows, has_column, is_fraction, take_rows
from ...fitting.sources import slopes_of
from ...fitting.stated import weights_of
from ...problem import Problem, name_option
from ...table import Table
from ..scan import PURE_LIQUID_OPTIONS
from ..scan.boundary import CRITICAL_EXPONENT
from ._scans import points_of_scans

__all__: list[str] = []

# T falls away from an upper critical point, and rises away from a lower one.
_SIGNS = {"upper": 1, "lower": -1}
# A turning point counts if T comes back from it by this share of its range.
_TURN = 0.03


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    """T against composition, which has one value and needs no branch."""
    critical = parameters["x_c"]
    m = parameters.get("m", critical / (1 - critical))
    distance = _symmetrised(inputs[constants["variable"]], m) - _symmetrised(critical, m)
    depth = ((2 * distance / parameters["B"]) ** 2) ** (0.5 / CRITICAL_EXPONENT)
    return parameters["T_c_K"] * (1 - _SIGNS[constants.get("critical", "upper")] * depth)


def _symmetrised(fraction: Any, m: Any) -> Any:
    return fraction / (fraction + m * (1 - fraction))


def fit_coexistence(
    table: Table,
    *,
    pure_indices: Sequence[float] | None = None,
    pure_slopes: Sequence[float] | None = None,
    critical: Literal["auto", "upper", "lower"] = "auto",
) -> Fit:
    """Fit z = z_c ± (B/2)·(|T_c − T|/T_c)^0.326 with z = x/(x + m(1 − x)), to the deviations in T.

    Its parameters are `T_c_K`, `x_c`, `B` and `m`. One branch alone is judged to be upper or lower by its
    bend, with a warning. If the equation misses a turning point that the data show, the critical point is
    taken at that measured point, with a warning. A closed loop is refused: fit each half with `where`.

    For an upper critical point it also takes cooling scans. The rows below each boundary lie on the dense
    branch. A jump gives one point of the other branch, at the sample's own composition, in place of the last
    row above the jump. Without two points on each branch, z_c is held at 1/2.

    `details` has `critical`, `variable`, `z_c`, `z`, `branch`, `envelope` and `boundary_rows`.

    Parameters
    ----------
    table : Table
        T against any kind of fraction x. Or cooling scans of n: their cold points give one branch, and
        each jump a point on the other.
    pure_indices, pure_slopes : pair of float, optional
        For scans, as for `fit_scan`.
    critical : {"auto", "upper", "lower"}, optional
        The kind of critical point. "auto" takes a lower one where T passes through a minimum, and an
        upper one for scans.

    Returns
    -------
    Fit

    References
    ----------
    Pretorius, MEng dissertation, University of Pretoria, 2024.
    """
    scans, warnings = None, []
    if ("n" in table.columns and not any(map(is_fraction, table.columns))) or pure_indices is not None:
        scans = points_of_scans(table, pure_indices or (), pure_slopes, _SIGNS.get(critical, 1))
        table = scans.table
        warnings.append(
            "φ follows from the pure liquids' n as given, whose errors the uncertainties leave out."
        )
    names = fraction_columns(table, "T_K")
    if len(names) > 2:
        raise InputError(f"The coexistence curve is for two liquids, and the table has {', '.join(names)}.")
    variable = names[0]
    rows = require_no_other_variable(take_rows(table, "T_K", [variable]))
    fraction, kelvin = rows[variable], rows.values
    if len(np.unique(fraction)) < 4 or np.ptp(kelvin) == 0:
        raise InputError("Too few points: this model needs four compositions, at several temperatures.")
    kind = critical if critical != "auto" else "upper" if scans else _kind_of(fraction, kelvin, warnings)
    constants, search = {"variable": variable, "critical": kind}, partial(_search, kind, fraction)
    found = search(kelvin, weights_of(rows), free_m=False)
    profiled = {}
    if not scans and _turns(fraction, kelvin)[kind] > _TURN and not _is_inside(found, fraction):
        found = search(kelvin, weights_of(rows), free_m=rows.count > 4)
        if not _is_inside(found, fraction):
            found["x_c"] = turn = float(fraction[np.argmax(_SIGNS[kind] * kelvin)])
            gap = fraction[fraction > turn].min() - fraction[fraction < turn].max()
            search, profiled = partial(search, x_c=turn), {"x_c": (gap / 12**0.5, np.inf)}
            warnings.append(
                "The equation misses the turning point of T, so the critical point is taken there."
            )
    away = (fraction - found["x_c"]) / np.ptp(fraction)
    # The jump of a scan near the critical composition says little about the other branch.
    margin = 0.1 if scans else 0.0
    free_m = rows.count > 4 and int(min(np.sum(away < -margin), np.sum(away > margin))) >= 2
    found = search(kelvin, weights_of(rows), free_m)
    # The scans' errors are those of φ. They count in T as far as the curve is steep, so fit again.
    for _ in range(2):
        if scans:
            slope = slopes_of(curve, found, constants, rows)(variable)
            rows = take_rows(scans.with_errors(rows.spread(slope)), "T_K", [variable])
            found = search(kelvin, weights_of(rows), free_m)
    if not free_m:
        warnings.append(
            "Lower orders: without two points on each branch the symmetry cannot be found, so z_c is held "
            "at 1/2. T_c and x_c rest on that assumption, which their uncertainties leave out."
        )
    residuals = kelvin - curve(found, constants, {variable: fraction})
    if profiled:
        profiled["T_c_K"] = float(np.sqrt(np.sum(residuals**2) / (rows.count - 2))), rows.count - 2.0
    if np.var(residuals) > 0.5 * np.var(kelvin):
        raise FitError(f"These points do not lie on a coexistence curve: T hardly follows {variable}.")
    if not _is_inside(found, fraction) or np.min(np.abs(found["T_c_K"] - kelvin)) > np.ptp(kelvin):
        warnings.append("The critical point lies beyond the data, and is an extrapolation.")
    depth = "T_c − T" if kind == "upper" else "T − T_c"
    equation = (
        f"z = z_c ± (B/2)·(({depth})/T_c)^{CRITICAL_EXPONENT},  z = x/(x + m(1 − x)),  z_c = z(x_c)\n"
        f"x is {variable}, a {basis_of(variable)} fraction" + ("" if free_m else ";  m = x_c/(1 − x_c)")
    )
    refit = partial(search, weights=weights_of(rows), free_m=free_m)
    # Where nothing is stated of x, the curve stays that of plain least squares in T.
    refit = refit if scans or has_column(table, f"u_{variable}") else None
    errors_in = {"series" if scans else "sample": variable}
    solution = Solution(equation, found, constants, profiled=profiled, refit=refit, errors_in=errors_in)
    details = {**constants, "boundary_rows": scans.boundary_rows if scans else []}
    return _with_critical_point(assemble("coexistence", rows, solution, warnings, details), rows, variable)


def _with_critical_point(fit: Fit, rows: FitRows, variable: str) -> Fit:
    found, fraction = dict(fit.parameters), rows[variable]
    m = found.get("m", found["x_c"] / (1 - found["x_c"]))
    kelvin, critical = (
        with_expanded(found[name], fit.u_parameters[name], fit.dof_parameters[name])
        for name in ("T_c_K", "x_c")
    )
    kind = fit.constants["critical"].capitalize()
    return with_details(
        fit,
        z_c=_symmetrised(found["x_c"], m),
        z=rows.spread(_symmetrised(fraction, m)),
        branch=rows.spread(np.sign(fraction - found["x_c"])),
        envelope=_envelope(found, rows, fit.constants),
        findings=[f"{kind} critical point: T/K = {kelvin}; {variable} = {critical}."],
    )


def _is_inside(found: dict[str, float], fraction: Array) -> bool:
    return bool(fraction.min() <= found["x_c"] <= fraction.max())


def _turns(fraction: Array, kelvin: Array) -> dict[str, float]:
    """How far T comes back on both sides of its maximum, and of its minimum, as a share of its range."""
    ends = kelvin[[np.argmin(fraction), np.argmax(fraction)]]
    back = {"upper": kelvin.max() - ends.max(), "lower": ends.min() - kelvin.min()}
    return {kind: float(each / np.ptp(kelvin)) for kind, each in back.items()}


def _kind_of(fraction: Array, kelvin: Array, warnings: list[str]) -> str:
    """By the turning point of T. One branch alone is bent towards its critical point."""
    above, below = _turns(fraction, kelvin).values()
    if min(above, below) > 0.2:
        text = "T passes through both a maximum and a minimum, as on a closed loop. Choose one half with "
        raise FitError(text, name_option("where", "T_K=LOW..HIGH"), ".")
    if max(above, below) > _TURN:
        return "upper" if above > below else "lower"
    kind = "upper" if np.polyfit(fraction, kelvin, 2)[0] <= 0 else "lower"
    text = f"The points lie on one branch, whose bend suggests that the critical point is the {kind} one. "
    warnings.append(
        Problem(text, "Say which it is with ", name_option("critical"), ".", code="critical_assumed")
    )
    return kind


def _search(
    kind: str, fraction: Array, kelvin: Array, weights: Array, free_m: bool, x_c: float | None = None
) -> dict[str, float]:
    """T_c and the width enter linearly, which leaves x_c and m to search for.

    With `x_c`, the measured point at that composition is the critical point.
    """

    def solved(logs: Array) -> tuple[Array, Array]:
        odds, m = np.exp(logs[0]), np.exp(logs[-1])
        distance = np.abs(_symmetrised(fraction, m) - odds / (odds + m))
        design = np.column_stack(
            [np.ones(len(kelvin)), -_SIGNS[kind] * ((2 * distance) ** (1 / CRITICAL_EXPONENT))]
        )
        top = 0.0 if x_c is None else np.mean(kelvin[fraction == x_c])
        factors = solve_linear(design * [x_c is None, 1], kelvin - top, weights) + np.array([top, 0])
        return factors, (design @ factors - kelvin) * weights

    centres = np.concatenate([np.linspace(0.02, 0.98, 25), np.quantile(fraction, np.linspace(0.1, 0.9, 9))])
    centres = centres if x_c is None else np.array([x_c])
    low, high = (-9, 9) if x_c is None else scipy.special.logit(x_c) + np.array([-1e-9, 1e-9])
    bounds = ([low, -9], [high, 9]) if free_m else (low, high)
    odds = np.clip(np.log(np.clip(centres, 1e-4, 1) / np.clip(1 - centres, 1e-4, 1)), -7, 7)
    trials = [np.array([log, log + skew]) for log in odds for skew in (-1.5, -0.5, 0, 0.5, 1.5)]
    trials = trials if free_m else list(odds[:, None])
    # A curve that opens the other way is refused, even if it fits a single branch.
    refusal = FitError(f"The two branches do not meet in that direction: there is no {kind} critical point.")
    of_this_kind = [trial for trial in trials if solved(trial)[0][1] > 0]
    best = min(trials, key=lambda trial: np.sum(solved(trial)[1] ** 2))
    inside = fraction.min() < 1 / (1 + np.exp(-best[0])) < fraction.max()
    if not of_this_kind or (
        inside and solved(best)[0][1] <= 0 and _turns(fraction, _SIGNS[kind] * kelvin)["lower"] > 0.2
    ):
        raise refusal
    start = min(of_this_kind, key=lambda trial: np.sum(solved(trial)[1] ** 2))
    logs = scipy.optimize.least_squares(
        lambda logs: solved(logs)[1], start, bounds=bounds, ftol=1e-12, gtol=1e-12
    ).x
    (top, fall), _ = solved(logs)
    if fall <= 0:
        raise refusal
    found = {"T_c_K": top, "x_c": 1 / (1 + np.exp(-logs[0])), "B": (top / fall) ** CRITICAL_EXPONENT}
    return {**found, "m": np.exp(logs[1])} if free_m else found


def _envelope(found: dict[str, float], rows: FitRows, constants: Constants) -> dict[str, Array]:
    """Both branches, out to the point that is farthest from T_c."""
    m = found.get("m", found["x_c"] / (1 - found["x_c"]))
    depth = (
        np.max(_SIGNS[constants["critical"]] * (found["T_c_K"] - rows.values), initial=0.0) / found["T_c_K"]
    )
    z = _symmetrised(found["x_c"], m) + np.linspace(-1, 1, 201) * found["B"] / 2 * depth**CRITICAL_EXPONENT
    fraction = _symmetrised(np.clip(z, 0, 1), 1 / m)
    return {"fraction": fraction, "T_K": curve(found, constants, {constants["variable"]: fraction})}


MODEL = Model(
    name="coexistence",
    unit_of=lambda name: "K" if name.endswith("_K") else "",
    title="Coexistence curve and critical point",
    columns=("T_K",),
    optional_columns=("fraction", "n"),
    response="T_K",
    options=(
        *PURE_LIQUID_OPTIONS,
        choice("critical", "The kind of critical point.", "auto", *_SIGNS, label="Critical point"),
    ),
    function=fit_coexistence,
    curve=curve,
    charts=COEXISTENCE_CHARTS,
)
