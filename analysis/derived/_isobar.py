"""The isobar that the integration starts from: ρ(T) and c_p(T) as polynomials, with their errors."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from ..errors import InputError
from ..fitting.rows import (
    Array,
    FitRows,
    accepted_rows,
    find_levels,
    has_column,
    is_fraction,
    resolution,
    same_within,
    take_rows,
)
from ..fitting.stated import stated_errors
from ..problem import Problem, name_option
from ..quantities import noun
from ..table import Table

DENSITY, HEAT_CAPACITY, _MOLAR = "rho_kg_m3", "cp_J_kg_K", "Cp_J_mol_K"
HIGHEST_DEGREE = 6
_AMBIENT_MPA = 0.101325
# Points beyond the temperatures of the speeds steady the ends, but distant ones would raise the degree.
_MARGIN, _FEWEST_TEMPERATURES = 0.15, 8
# A further power of T is taken if chance would give so large a coefficient less often than this.
_SIGNIFICANCE = 0.05
# A stated error that the scatter does not show varies smoothly: its level, slope and curvature.
_SMOOTH_SHARES = (1.0, 0.5, 0.5)


@dataclass(frozen=True)
class Span:
    low: float
    high: float

    @property
    def half(self) -> float:
        return (self.high - self.low) / 2

    def scaled(self, values: Array) -> Array:
        return (values - self.low) / self.half - 1


@dataclass(frozen=True, eq=False)
class Curve:
    """Chebyshev coefficients over the span of the integration."""

    coefficients: Array
    next_degree: Array
    """The fit with one more term, where the points allow it."""
    errors: tuple[tuple[Array, float], ...]
    """Independent parts: (a column of changes of the coefficients for each error, degrees of freedom)."""
    rms: float
    count: int
    is_stated: bool
    warnings: tuple[str, ...]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1


def completed(
    table: Table, molar_mass: float | None, u_density: float | None, u_cp_percent: float | None
) -> Table:
    """With c_p per kilogram, and the uncertainties that the options give."""
    columns = dict(_per_kilogram(table, molar_mass).columns)
    for name, option, u in (
        (DENSITY, "u_density_kg_m3", u_density),
        (HEAT_CAPACITY, "u_cp_percent", u_cp_percent),
    ):
        if u is not None and not 0 <= u < np.inf:
            raise InputError(name_option(option), f" must be zero or more, not {u:g}.", code="bad_option")
        if u is not None and name in columns:
            columns[f"u_{name}"] = np.full(len(table), u) if name == DENSITY else u / 100 * columns[name]
    return replace(table, columns=columns)


def isobar_rows(table: Table, isobar_MPa: float | None) -> tuple[list[FitRows], float]:
    """The rows of ρ and of c_p, which need not be the same ones, and their pressure."""
    for name, choice in ((DENSITY, "density:kg/m3"), (HEAT_CAPACITY, "heat_capacity:J/kgK")):
        if not has_column(table, name):
            text = f"The isobar needs the {noun(name).lower()}, but has only {', '.join(table)}. "
            remedy = "If one of these holds it, say so with " + name_option("columns", {"HEADING": choice})
            raise InputError(text, remedy, ".", code="column_missing", key=name)
    chosen, pressure_MPa = accepted_rows(table), isobar_MPa
    if has_column(table, "p_MPa"):
        chosen &= np.isfinite(table["p_MPa"])
        levels = find_levels("p_MPa", table["p_MPa"][chosen] if chosen.any() else np.full(1, np.inf)).centres
        listed = ", ".join(f"{level:.4g}" for level in levels[:8])
        nearest = np.argmin(np.abs(levels - (isobar_MPa or 0)))
        is_off = isobar_MPa is not None and not abs(levels[nearest] - isobar_MPa) <= same_within("p_MPa", 0)
        if is_off or (isobar_MPa is None and len(levels) > 1):
            text = f"The isobar's table has rows at {listed} MPa. Choose one pressure with "
            raise InputError(text, name_option("isobar_MPa"), ".", code="mixed_rows", key="p_MPa")
        pressure_MPa = float(levels[nearest])
        chosen &= np.abs(table["p_MPa"] - pressure_MPa) <= 3 * same_within("p_MPa", 0)
    found = []
    for name in (DENSITY, HEAT_CAPACITY):
        kept = {**table.columns, "accepted": (chosen & np.isfinite(table[name])).astype(float)}
        found.append(rows := take_rows(replace(table, columns=kept), name, ["T_K"]))
        _require_one_liquid(rows)
    return found, _AMBIENT_MPA if pressure_MPa is None else pressure_MPa


def _require_one_liquid(rows: FitRows) -> None:
    for name in rows.table:
        is_composition = is_fraction(name) or name.startswith(("molality", "molarity"))
        names_liquid = is_composition or name.lower() in ("liquid", "fluid", "substance", "compound", "block")
        if names_liquid and len(set(map(str, rows.table[name][rows.used]))) > 1:
            text = f"The isobar's rows differ in {name}. Keep those of the liquid whose speed was fitted."
            raise InputError(text, code="mixed_rows", key=name)


def _per_kilogram(table: Table, molar_mass: float | None) -> Table:
    if has_column(table, HEAT_CAPACITY) or not has_column(table, _MOLAR):
        return table
    if molar_mass is None or not 0 < molar_mass < np.inf:
        text = "The isobar's heat capacity is per mole. Give the molar mass in g/mol with "
        raise InputError(text, name_option("molar_mass"), ".", code="option_missing")
    molar = {name: values for name, values in table.columns.items() if _MOLAR in name}
    specific = {name.replace(_MOLAR, HEAT_CAPACITY): 1000 * x / molar_mass for name, x in molar.items()}
    return replace(table, columns={**table.columns, **specific})


def fit_curve(rows: FitRows, span: Span) -> Curve:
    rows = _near(rows, span)
    x, y = span.scaled(rows["T_K"]), rows.values
    count, temperatures = rows.count, len(find_levels("T_K", rows["T_K"]))
    lowest = 2 if rows.response == DENSITY else 1
    if temperatures <= lowest:
        text = f"The isobar has the {noun(rows.response).lower()} at {temperatures} temperature(s), "
        raise InputError(text, f"and needs at least {lowest + 1}.", code="too_few_points")
    stated = stated_errors(rows)
    weights = np.ones(count) if stated.independent is None else stated.independent.min() / stated.independent
    rounding = resolution(y) / 12**0.5

    def solve(degree: int) -> tuple[Array, float]:
        """The matrix from the values to the coefficients, and the weighted sum of squares."""
        design = chebyshev.chebvander(x, degree)
        estimator = np.linalg.pinv(design * weights[:, None]) * weights
        return estimator, float(np.sum(((y - design @ (estimator @ y)) * weights) ** 2))

    fits = {d: solve(d) for d in range(lowest, min(HIGHEST_DEGREE + 1, temperatures - 1) + 1)}
    degree = lowest
    for higher in range(lowest + 1, min(HIGHEST_DEGREE, temperatures - 1) + 1):
        freedom, gain = count - higher - 1, fits[degree][1] - fits[higher][1]
        variance = max(fits[higher][1] / max(freedom, 1), float(np.mean(weights**2)) * rounding**2)
        if (
            freedom
            and scipy.special.fdtrc(higher - degree, freedom, gain / (higher - degree) / variance)
            < _SIGNIFICANCE
        ):
            degree = higher
    (estimator, squares), freedom = fits[degree], count - degree - 1
    coefficients = estimator @ y
    slope = chebyshev.chebval(x, chebyshev.chebder(coefficients)) / span.half
    scatter = np.maximum(np.sqrt(squares / max(freedom, 1)) / weights, rounding)
    of_T = stated_errors(rows, "T_K")
    own = [each for each in (stated.independent,) if each is not None]
    own += [] if of_T.independent is None else [slope * of_T.independent]
    total = np.sqrt(sum((each**2 for each in own), np.zeros(count)))
    shared = [*stated.shared, *(-slope * shift for shift in of_T.shared)]
    dof = float(freedom) if freedom and np.mean(scatter) > np.mean(total) else np.inf
    if freedom > 2 and np.mean(scatter) < 0.5 * np.mean(total):
        rest = np.sqrt(np.maximum(total**2 - scatter**2, 0))
        shapes = chebyshev.chebvander(Span(x.min(), x.max()).scaled(x), 2) * _SMOOTH_SHARES
        shared += [*(rest * shapes.T)]
    else:
        scatter = np.maximum(scatter, total)
    errors = [(np.linalg.qr((estimator * scatter).T).R.T, dof)]
    errors += [(estimator @ np.column_stack(shared), np.inf)] if shared else []
    residuals = y - chebyshev.chebval(x, coefficients)
    return Curve(
        coefficients,
        fits.get(degree + 1, fits[degree])[0] @ y,
        tuple(errors),
        float(np.sqrt(np.mean(residuals**2))),
        count,
        stated.independent is not None or bool(stated.shared),
        _warnings(rows, residuals, freedom),
    )


def _near(rows: FitRows, span: Span) -> FitRows:
    distance = np.abs(span.scaled(rows["T_K"]))
    nearest = np.sort(np.abs(span.scaled(find_levels("T_K", rows["T_K"]).centres)))[:_FEWEST_TEMPERATURES]
    return rows.only(distance <= max(1 + 2 * _MARGIN, 1.01 * nearest[-1]))


def _warnings(rows: FitRows, residuals: Array, freedom: int) -> tuple[str, ...]:
    name, worst = noun(rows.response).lower(), int(np.argmax(np.abs(residuals)))
    if not freedom:
        return (f"The isobar has too few values of the {name} to check their curve. Its error is left out.",)
    # More than any densimeter or calorimeter scatters.
    if abs(residuals[worst]) > (5e-4 if rows.response == DENSITY else 0.02) * rows.values[worst]:
        text = f"The isobar's {name} is {residuals[worst]:+.3g} off its curve at {rows['T_K'][worst]:g} K."
        return (Problem(text, " Check that value, and that all rows are of the liquid.", code="outliers"),)
    return ()
