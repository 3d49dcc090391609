"""n(λ, T): Sellmeier's equation at 20 °C and a thermal slope that depends on the wavelength."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from ...charts.slopes import DISPERSION_CHARTS
from ...errors import InputError
from ...fit import Fit
from ...fitting.assemble import Solution, assemble
from ...fitting.averaging import average_rows
from ...fitting.description import make_table
from ...fitting.forms import curve_of, sensitivities
from ...fitting.linear import rounding_squares, solve_linear, unexplained
from ...fitting.model import Constants, Model, Option, Parameters, choice
from ...fitting.noise import weights_of
from ...fitting.rows import Array, Columns, Rows, levels_of, name_rows, take_rows
from ...fitting.selection import of_one_liquid
from ...table import Table
from . import solver
from ._stages import fit_in_stages
from .series import SeriesVerdict, judge_series

__all__: list[str] = []

_REFERENCE_K = 293.15
_SODIUM_NM = 589.3
_ISOTHERMS_TO_TELL = 5
# The median of normal errors scatters this much more than their mean.
_MEDIAN_INEFFICIENCY = (np.pi / 2) ** 0.5


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    return solver.index_of({**constants["held"], **parameters}, *variables_of(inputs))


def variables_of(inputs: Columns) -> tuple[Array, Array]:
    """λ in µm and t − 20 °C. Without its column, a variable has no term, and any value will do."""
    ones = np.ones(len(next(iter(inputs.values()))))
    return inputs.get("wavelength_nm", _SODIUM_NM * ones) / 1000, inputs.get("T_K", ones) - _REFERENCE_K


def fit_dispersion(
    table: Table,
    *,
    method: Literal["joint", "staged"] = "joint",
    quadratic: Literal["auto", "yes", "no"] = "auto",
    slopes: Literal["line", "median"] = "line",
    keep_outlying_series: bool = False,
) -> Fit:
    """n = n20(λ) + (t − 20)·(A_T + B_T/(λ − C_T)) + Q_T·(t − 20)², λ in µm (Jakubczyk et al. 2023).

    n20² = A + B_IR λ²/(λ² − C_IR) + B_UV λ²/(λ² − C_UV). "joint" is one weighted fit of all points;
    "staged" is the paper's, whose stages are in `details` either way.
    """
    rows = of_one_liquid(take_rows(table, "n", [], ["T_K", "wavelength_nm"]))
    if not rows.inputs:
        raise InputError(
            "This model needs a column of wavelength or of temperature, and the table has neither."
        )
    joint = _fit_jointly(rows, quadratic)
    verdicts = judge_series(rows, joint.residuals)
    outlying = [row for verdict in verdicts if verdict.outlying for row in verdict.rows]
    if outlying:
        fate = "kept in the fit" if keep_outlying_series else "left out (option keep_outlying_series)"
        said = f"Series that stand apart from their repeats, {fate}: {name_rows(outlying)}."
        rows = rows.only(~np.isin(np.arange(table.n_rows), outlying) | keep_outlying_series, said)
        joint = _fit_jointly(rows, quadratic)

    levels = levels_of(rows, "wavelength_nm"), levels_of(rows, "T_K")
    variables = variables_of(rows.used_inputs)
    stages = fit_in_stages(joint.names, joint.found, *variables, rows.values, *levels, slopes == "median")
    warnings = _lowered(rows, joint.names)
    solution = solution_of(rows, joint.names, joint.found)
    if method == "staged" and stages:
        solution = solution_of(rows, joint.names, stages.coefficients)
        solution = replace(solution, weights=np.ones(rows.count), inefficiency=_MEDIAN_INEFFICIENCY)
    elif method == "staged":
        method = "joint"
        warnings.append("The stages need a wavelength measured at two temperatures; this is the joint fit.")
    warnings += pole_warnings(solution, variables[0])
    test = joint.quadratic_test
    if test and test["needed"] and not test["included"]:
        warnings.append("The data need the quadratic term in T, which the option quadratic leaves out.")
    details = {
        "method": method,
        "stages": stages and {**stages.details, "shifted_n": rows.spread(stages.details["shifted_n"])},
        "quadratic": test,
        "series": [asdict(verdict) for verdict in verdicts],
        "findings": [_quadratic_finding(test)] if test else [],
    }
    tables = [stages.table] if stages else []
    if verdicts:
        lines = [
            (v.temperature_K, v.series, len(v.rows), v.offset, "OUTLYING" * v.outlying) for v in verdicts
        ]
        tables.append(make_table("Repeated series", ("T/K", "series", "points", "offset in n", ""), lines))
    return assemble(
        "dispersion", rows, solution, warnings=warnings, details=details, tables=tables, suspects=outlying
    )


@dataclass(frozen=True, eq=False)
class SeriesAverage:
    table: Table
    """One row for each nominal temperature and wavelength, with `count` points in its mean."""
    series: tuple[SeriesVerdict, ...]


def average_series(table: Table) -> SeriesAverage:
    """Average repeated series, leaving out those that stand apart. A common error does not shrink."""
    rows = of_one_liquid(take_rows(table, "n", ["wavelength_nm"], ["T_K"]))
    verdicts = judge_series(rows, _fit_jointly(rows, "auto").residuals)
    outlying = [row for verdict in verdicts if verdict.outlying for row in verdict.rows]
    rows = rows.only(~np.isin(np.arange(table.n_rows), outlying))
    return SeriesAverage(average_rows(rows, _fit_jointly(rows, "auto").residuals), tuple(verdicts))


@dataclass(frozen=True, eq=False)
class _Joint:
    names: list[str]
    found: dict[str, float]
    residuals: Array
    quadratic_test: dict[str, Any] | None


def _fit_jointly(rows: Rows, quadratic: str) -> _Joint:
    microns, warming = variables_of(rows.used_inputs)
    names, weights = _supported_names(rows), weights_of(rows)
    found = solver.solve(names, microns, warming, rows.values, weights)
    test = _test_quadratic(rows, names, found)
    if test:
        test["included"] = quadratic == "yes" or (quadratic == "auto" and test["needed"])
        if test["included"]:
            names = [*names, "Q_T"]
            found = solver.solve(names, microns, warming, rows.values, weights)
    elif quadratic == "yes":
        raise InputError("The quadratic term needs three temperatures, and more points than coefficients.")
    return _Joint(names, found, rows.values - solver.index_of(found, microns, warming), test)


def _supported_names(rows: Rows) -> list[str]:
    wavelengths, temperatures = levels_of(rows, "wavelength_nm"), levels_of(rows, "T_K")
    names = solver.sellmeier_names(len(wavelengths))
    with_slope = sum(np.ptp(temperatures.index[group]) > 0 for group in wavelengths.groups())
    if not with_slope and len(temperatures) > 1 and rows.count > len(names) + 2:
        # No wavelength was repeated, but T may still vary in a way that dispersion cannot mimic.
        microns, warming = variables_of(rows.used_inputs)
        smooth = np.vander(1 / microns, len(names) + 1)
        with_slope = int(np.std(unexplained(smooth, warming)) > 0.5)
    return [*names, *solver.thermal_names(int(with_slope))]


def _test_quadratic(rows: Rows, names: Sequence[str], found: Mapping[str, float]) -> dict[str, Any] | None:
    """An F test of the added term, point by point and, given five temperatures, isotherm by isotherm.

    The second keeps an isotherm's shared error, such as its calibration, from passing as curvature.
    """
    temperatures = levels_of(rows, "T_K")
    freedom = rows.count - len(names) - 1
    if len(temperatures) < 3 or "A_T" not in names or freedom < 1:
        return None
    inputs, weights = rows.used_inputs, weights_of(rows)
    solution, evaluate = solution_of(rows, names, found), curve_of("dispersion")
    design = sensitivities(evaluate, solution.parameters, solution.constants, inputs, np.eye(len(names)))
    design *= weights[:, None]
    warming = variables_of(inputs)[1]
    residuals = rows.values - evaluate(solution.parameters, solution.constants, inputs)
    bend, left = unexplained(design, warming**2 * weights), unexplained(design, residuals * weights)
    if np.linalg.norm(bend) < 1e-6 * np.linalg.norm(warming**2 * weights):
        return None
    value = float(bend @ left / (bend @ bend))
    squares = max(
        float(np.sum((left - value * bend) ** 2)), rounding_squares(rows.values) * weights.min() ** 2
    )
    u = (squares / freedom / float(bend @ bend)) ** 0.5
    chance = float(fdtrc(1, freedom, (value / u) ** 2))
    needed = chance < 0.01
    if len(temperatures) >= _ISOTHERMS_TO_TELL:
        counts = np.bincount(temperatures.index)
        means = np.bincount(temperatures.index, residuals) / counts
        parabola = np.vander(temperatures.centres - temperatures.centres.mean(), 3)
        rest = means - parabola @ solve_linear(parabola, means)
        lever = unexplained(parabola[:, 1:], parabola[:, 0])
        u_between = float(np.sqrt(rest @ rest / (len(means) - 3) / (lever @ lever)))
        if u_between > u:
            u, chance = u_between, max(chance, float(fdtrc(1, len(means) - 3, (value / u_between) ** 2)))
            needed = needed and chance < 0.05
    return {"Q_T": value, "u": u, "p_value": chance, "needed": needed, "isotherms": len(temperatures)}


def _quadratic_finding(test: Mapping[str, Any]) -> str:
    doubtful = test["needed"] and test["isotherms"] < _ISOTHERMS_TO_TELL
    return (
        f"Quadratic term in T: {test['Q_T']:.2e} ± {test['u']:.1e} /K² (p = {test['p_value']:.2g}), "
        f"{'needed' if test['needed'] else 'not needed'}, {'included' if test['included'] else 'left out'}."
    ) + " With so few temperatures, one isotherm's own error can look like this." * doubtful


def solution_of(rows: Rows, names: Sequence[str], found: Mapping[str, float]) -> Solution:
    held = {pole: found[pole] for name, pole in solver.POLE_OF.items() if name in names and pole not in names}
    terms = {"A": "A", "B_IR": "B_IR λ²/(λ² − C_IR)", "B_UV": "B_UV λ²/(λ² − C_UV)"}
    square = " + ".join(text for name, text in terms.items() if name in names)
    if "A_T" in names:
        slope = "(A_T + B_T/(λ − C_T))" if "B_T" in names else "A_T"
        bend = " + Q_T (t − 20)²" if "Q_T" in names else ""
        equation = f"n = n20 + (t − 20)·{slope}{bend};  t in °C\nn20² = {square};  λ in µm"
    else:
        where = f" at {np.mean(rows['T_K']):.2f} K" if "T_K" in rows.inputs else ""
        equation = f"n² = {square}{where};  λ in µm"
    if held:
        equation += "\nheld: " + ", ".join(f"{name} = {value:g}" for name, value in held.items())
    constants = {"held": held, "ignores": [] if "A_T" in names else ["T_K"]}
    return Solution("dispersion", equation, {name: found[name] for name in names}, constants)


def sellmeier_warnings(rows: Rows, names: Sequence[str]) -> list[str]:
    if "C_IR" in names:
        return []
    count = len(levels_of(rows, "wavelength_nm"))
    return [f"Lower orders: the full Sellmeier equation needs 6 wavelengths, and the table has {count}."]


def _lowered(rows: Rows, names: Sequence[str]) -> list[str]:
    said = sellmeier_warnings(rows, names)
    if "A_T" not in names:
        said.append("Lower orders: no wavelength has two temperatures, so the fit has no dn/dT.")
        if len(levels_of(rows, "T_K")) > 1:
            said.append(f"The temperature varies by {np.ptp(rows['T_K']):.2g} K, and the curve ignores that.")
    elif "C_T" not in names:
        said.append("Lower orders: the full dn/dT needs 4 wavelengths with two temperatures each.")
    return said


def pole_warnings(solution: Solution, microns: Array) -> list[str]:
    stopped = solver.poles_at_limit(solution.parameters, list(solution.parameters), microns)
    if not stopped:
        return []
    return [f"The data do not locate {', '.join(stopped)}: the search ended at its limit, outside the data."]


MODEL = Model(
    name="dispersion",
    title="Index n(λ, T): Sellmeier with a thermal term",
    columns=("n",),
    optional_columns=("wavelength_nm", "T_K", "series"),
    response="n",
    options=(
        choice("method", "One weighted fit, or the stages of Jakubczyk et al.", "joint", "staged"),
        choice("quadratic", "A term in (t − 20 °C)².", "auto", "yes", "no", label="Quadratic in T"),
        choice("slopes", "Staged fit: dn/dT from a line, or the median of neighbours.", "line", "median"),
        Option("keep_outlying_series", "bool", "Also fit series that differ from their repeats.", False),
    ),
    function=fit_dispersion,
    curve=curve,
    family="dispersion",
    suitability=lambda table: 3,
    charts=DISPERSION_CHARTS,
)
