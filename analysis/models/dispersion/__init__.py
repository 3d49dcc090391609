"""n(λ, T): Sellmeier's equation at 20 °C and a thermal slope that depends on the wavelength."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from ...charts.slopes import DISPERSION_CHARTS
from ...errors import InputError
from ...fit import Fit
from ...fitting.assemble import Solution, assemble, sources_of
from ...fitting.fit_data import make_table
from ...fitting.linear import linear_residuals
from ...fitting.model import Constants, Model, Option, Parameters, choice
from ...fitting.noise import estimate_errors, orthonormal
from ...fitting.pooling import require_no_other_variable
from ...fitting.prediction import sensitivities
from ...fitting.registry import curve_of
from ...fitting.rows import Array, Columns, FitRows, levels_of, take_rows
from ...fitting.stated import weights_of
from ...problem import Problem, name_option, name_rows
from ...reference.equations import POLE_OF, SODIUM_NM, T20_K, dispersion_index
from ...table import Table
from . import solver
from ._stages import fit_in_stages
from .series import SeriesVerdict, average_rows, compare_series

__all__: list[str] = []

# With this many isotherms, their own errors can be separated from curvature.
_ENOUGH_ISOTHERMS = 5
# No series is expected to be off by more than this in n, so a larger departure from a line is curvature.
_LARGEST_OFFSET = 5e-4
# The median of normal errors scatters this much more than their mean.
_MEDIAN_INEFFICIENCY = (np.pi / 2) ** 0.5


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    return dispersion_index({**constants["held"], **parameters}, *variables_of(inputs))


def variables_of(inputs: Columns) -> tuple[Array, Array]:
    """λ in µm and t − 20 °C. Without its column, a variable has no term, and its value does not matter."""
    ones = np.ones(len(next(iter(inputs.values()))))
    return inputs.get("wavelength_nm", SODIUM_NM * ones) / 1000, inputs.get("T_K", ones) - T20_K


def fit_dispersion(
    table: Table,
    *,
    method: Literal["joint", "staged"] = "joint",
    quadratic: Literal["auto", "yes", "no"] = "auto",
    slopes: Literal["line", "median"] = "line",
    keep_outlying_series: bool = False,
) -> Fit:
    """Fit n = n20(λ) + (t − 20)·(A_T + B_T/(λ − C_T)) + Q_T·(t − 20)², with n20 as in `fit_sellmeier`.

    t is in °C and λ in µm. Poles are searched for only outside the measured wavelengths. The stages are a
    line in t at each λ, the rational function to the slopes, a shift to 20 °C, medians, and Sellmeier's
    equation. Q_T is included if a t test needs it at 1 % (2 % with few series). A series that differs from
    two or more repeats by more than their own spread explains is marked and left out.

    `details` has `method`, `stages`, `quadratic` and `series`.

    Parameters
    ----------
    table : Table
    method : {"joint", "staged"}, optional
        One weighted fit of all points, or the stages of Jakubczyk et al. Both put the stages in `details`.
    quadratic : {"auto", "yes", "no"}, optional
        Whether Q_T is fitted. "auto" decides by a t test, under the errors that the rows share.
    slopes : {"line", "median"}, optional
        The stages' dn/dT: from a line, or the median between neighbouring temperatures.
    keep_outlying_series : bool, optional
        Also fit a series that differs from two or more of its repeats.

    Returns
    -------
    Fit

    References
    ----------
    Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3.
    """
    rows = require_no_other_variable(take_rows(table, "n", [], ["T_K", "wavelength_nm"]))
    if not rows.inputs:
        raise InputError("This model needs a column of wavelength or temperature; the table has neither.")
    joint = _fit_jointly(rows, quadratic)
    verdicts = compare_series(rows, joint.residuals)
    outlying = [row for verdict in verdicts if verdict.outlying for row in verdict.rows]
    if outlying:
        option = name_option("keep_outlying_series")
        fate = "kept in the fit" if keep_outlying_series else "left out (see " + option + ")"
        text = "Series that differ from their repeats, " + fate + ": " + name_rows(outlying)
        keep = keep_outlying_series or ~np.isin(rows.positions, outlying)
        rows = rows.only(keep, Problem(text, ".", code="outlying_series"))
        joint = _fit_jointly(rows, quadratic)

    levels = levels_of(rows, "wavelength_nm"), levels_of(rows, "T_K")
    variables = variables_of(rows.used_inputs)
    stages = fit_in_stages(joint.names, joint.found, *variables, rows.values, *levels, slopes == "median")
    warnings = _order_warnings(rows, joint.names)
    solution = solution_of(rows, joint.names, joint.found)
    if method == "staged" and stages:
        solution = solution_of(rows, joint.names, stages.coefficients)
        solution = replace(
            solution, weights=np.ones(rows.count), inefficiency=_MEDIAN_INEFFICIENCY, refit=None
        )
    elif method == "staged":
        method = "joint"
        warnings.append("The stages need a wavelength measured at two temperatures; this is the joint fit.")
    warnings += pole_warnings(solution, variables[0])
    test = joint.quadratic_test
    if test and test["needed"] and not test["included"]:
        text = "The data need the quadratic term in T. Include it with " + name_option("quadratic", "auto")
        warnings.append(Problem(text, ".", code="term_needed"))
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
            (f"{v.temperature_K:.2f}", v.series, len(v.rows), v.offset, "OUTLYING" if v.outlying else "")
            for v in verdicts
        ]
        tables.append(make_table("Repeated series", ("T/K", "series", "points", "offset in n", ""), lines))
    return assemble("dispersion", replace(rows, suspects=outlying), solution, warnings, details, tables)


@dataclass(frozen=True, eq=False)
class SeriesAverage:
    """The result of `average_series`."""

    table: Table
    """One row for each nominal temperature and wavelength, with `count` points in its mean."""
    series: tuple[SeriesVerdict, ...]


def average_series(table: Table) -> SeriesAverage:
    """Average repeated series of n(λ), without the outlying ones. A common error is not reduced.

    Parameters
    ----------
    table : Table
        With a column `series`.

    Returns
    -------
    SeriesAverage
    """
    rows = require_no_other_variable(take_rows(table, "n", ["wavelength_nm"], ["T_K"]))
    verdicts = compare_series(rows, _fit_jointly(rows, "auto").residuals)
    outlying = [row for verdict in verdicts if verdict.outlying for row in verdict.rows]
    rows = rows.only(~np.isin(rows.positions, outlying))
    return SeriesAverage(average_rows(rows, _fit_jointly(rows, "auto").residuals), tuple(verdicts))


@dataclass(frozen=True, eq=False)
class _Joint:
    names: list[str]
    found: dict[str, float]
    residuals: Array
    quadratic_test: dict[str, Any] | None


def _fit_jointly(rows: FitRows, quadratic: str) -> _Joint:
    microns, delta_t = variables_of(rows.used_inputs)
    names, weights = _supported_names(rows), weights_of(rows)
    found = solver.solve(names, microns, delta_t, rows.values, weights)
    test = _test_quadratic(rows, names, found)
    if test:
        test["included"] = quadratic == "yes" or (quadratic == "auto" and test["needed"])
        if test["included"]:
            names = [*names, "Q_T"]
            found = solver.solve(names, microns, delta_t, rows.values, weights)
    elif quadratic == "yes":
        raise InputError("The quadratic term needs three temperatures, and more points than coefficients.")
    return _Joint(names, found, rows.values - dispersion_index(found, microns, delta_t), test)


def _supported_names(rows: FitRows) -> list[str]:
    wavelengths, temperatures = levels_of(rows, "wavelength_nm"), levels_of(rows, "T_K")
    names = solver.sellmeier_names(len(wavelengths))
    with_slope = sum(np.ptp(temperatures.index[group]) > 0 for group in wavelengths.groups())
    if not with_slope and len(temperatures) > 1 and rows.count > len(names) + 2:
        # No wavelength was repeated, but T may still vary in a way that dispersion cannot explain.
        microns, delta_t = variables_of(rows.used_inputs)
        smooth = np.vander(1 / microns, len(names) + 1)
        with_slope = 1 if np.std(linear_residuals(smooth, delta_t)) > 0.5 else 0
    return [*names, *solver.thermal_names(int(with_slope))]


def _test_quadratic(rows: FitRows, names: Sequence[str], found: Mapping[str, float]) -> dict[str, Any] | None:
    """A t test of the added term, so that the error of a series or an isotherm is not taken for curvature."""
    temperatures = levels_of(rows, "T_K")
    freedom = rows.count - len(names) - 1
    if len(temperatures) < 3 or "A_T" not in names or freedom < 1:
        return None
    inputs, weights = rows.used_inputs, weights_of(rows)
    solution, evaluate = solution_of(rows, names, found), curve_of("dispersion")
    design = sensitivities(evaluate, solution.parameters, solution.constants, inputs, np.eye(len(names)))
    design *= weights[:, None]
    delta_t = variables_of(inputs)[1]
    residuals = rows.values - evaluate(solution.parameters, solution.constants, inputs)
    # Both without the part that the other terms explain.
    term, remaining = (linear_residuals(design, each * weights) for each in (delta_t**2, residuals))
    if np.linalg.norm(term) < 1e-6 * np.linalg.norm(delta_t**2 * weights):
        return None
    value = float(term @ remaining / (term @ term))
    sources, basis = sources_of("dispersion", rows, solution), orthonormal(design)
    noise = estimate_errors(rows, sources, orthonormal(np.column_stack([basis, term])), residuals)
    departure = abs(value) * np.sqrt(np.mean((term / weights) ** 2))
    if noise.hidden and sources.stated.independent is None and departure < _LARGEST_OFFSET:
        # A parabola passes through three series, whatever their errors.
        noise = estimate_errors(rows, sources, basis, residuals)
    u, dof = noise.of_sum(term * weights / (term @ term))
    p_value = float(2 * scipy.special.stdtr(min(dof, 1e9), -abs(value) / u))
    # With few series the test is weak, and a missing term does more harm than a needless one.
    needed = p_value < (0.01 if dof > 10 else 0.02) or abs(value) > 12 * u
    return {"Q_T": value, "u": u, "p_value": p_value, "needed": needed, "isotherms": len(temperatures)}


def _quadratic_finding(test: Mapping[str, Any]) -> str:
    doubtful = test["needed"] and test["isotherms"] < _ENOUGH_ISOTHERMS
    return (
        f"Quadratic term in T: {test['Q_T']:.2e} /K² (u = {test['u']:.1e}, p = {test['p_value']:.2g}), "
        f"{'needed' if test['needed'] else 'not needed'}, {'included' if test['included'] else 'left out'}."
    ) + (" With so few temperatures, one isotherm's own error can look like this." if doubtful else "")


def solution_of(rows: FitRows, names: Sequence[str], found: Mapping[str, float]) -> Solution:
    held = {pole: found[pole] for name, pole in POLE_OF.items() if name in names and pole not in names}
    terms = {"A": "A", "B_IR": "B_IR λ²/(λ² − C_IR)", "B_UV": "B_UV λ²/(λ² − C_UV)"}
    square = " + ".join(text for name, text in terms.items() if name in names)
    if "A_T" in names:
        slope = "(A_T + B_T/(λ − C_T))" if "B_T" in names else "A_T"
        square_term = " + Q_T (t − 20)²" if "Q_T" in names else ""
        equation = f"n = n20 + (t − 20)·{slope}{square_term};  t in °C\nn20² = {square};  λ in µm"
    else:
        where = f" at {np.mean(rows['T_K']):.2f} K" if "T_K" in rows.inputs else ""
        equation = f"n² = {square}{where};  λ in µm"
    if held:
        equation += "\nheld: " + ", ".join(f"{name} = {value:g}" for name, value in held.items())
    constants = {"held": held, "ignores": [] if "A_T" in names else ["T_K"]}

    def refit(values: Array) -> dict[str, float]:
        again = solver.solve(names, *variables_of(rows.used_inputs), values, weights_of(rows), found)
        return {name: again[name] for name in names}

    return Solution(equation, {name: found[name] for name in names}, constants, refit=refit)


def sellmeier_warnings(rows: FitRows, names: Sequence[str]) -> list[str]:
    if "C_IR" in names:
        return []
    count = len(levels_of(rows, "wavelength_nm"))
    return [f"Lower orders: the full Sellmeier equation needs 6 wavelengths, and the table has {count}."]


def _order_warnings(rows: FitRows, names: Sequence[str]) -> list[str]:
    messages = sellmeier_warnings(rows, names)
    if "A_T" not in names:
        messages.append("Lower orders: no wavelength has two temperatures, so the fit has no dn/dT.")
        if len(levels_of(rows, "T_K")) > 1:
            messages.append(f"The temperature varies by {np.ptp(rows['T_K']):.2g} K, which the fit ignores.")
    elif "C_T" not in names:
        messages.append("Lower orders: the full dn/dT needs 4 wavelengths with two temperatures each.")
    return messages


def pole_warnings(solution: Solution, microns: Array) -> list[str]:
    stopped = solver.poles_at_limit(solution.parameters, microns)
    if not stopped:
        return []
    return [f"The data do not locate {', '.join(stopped)}: the search ended at its limit, outside the data."]


def unit_of(name: str) -> str:
    units = {"C_UV": "µm²", "C_IR": "µm²", "A_T": "K⁻¹", "B_T": "µm K⁻¹", "C_T": "µm", "Q_T": "K⁻²"}
    return units.get(name, "")


MODEL = Model(
    name="dispersion",
    unit_of=unit_of,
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
    charts=DISPERSION_CHARTS,
)
