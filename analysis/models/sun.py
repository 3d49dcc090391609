"""w(T, p) by Sun's double polynomial."""

from collections.abc import Sequence
from dataclasses import replace
from math import comb
from typing import Any

import numpy as np
import scipy

from ..errors import FitError
from ..fit import Fit
from ..fitting.assemble import Solution, assemble
from ..fitting.fit_data import make_table
from ..fitting.linear import aad_percent, has_full_rank, linear_residuals, solve_linear
from ..fitting.model import Model, Option, order_within
from ..fitting.pooling import require_no_other_variable
from ..fitting.prediction import slope_by_row
from ..fitting.result import with_details
from ..fitting.rows import Array, FitRows, levels_of, take_rows
from ..fitting.stated import weights_of
from ..quantities import unit_product
from ..reference.equations import SUN_P0_MPA, sun_name, sun_rise, sun_speed
from ..table import Table

__all__: list[str] = []

_SPEED_SCALE_M_S = 100.0
_ORDERS = {"order_w0": (0, 4), "order_w": (1, 3), "order_t": (0, 2)}

# (0, j) is b_j, the factor of T^j in w0; (i, j) is a_ij, the factor of (w − w0)^i T^j.
Term = tuple[int, int]


def fit_sun(
    table: Table,
    *,
    order_w0: int | None = None,
    order_w: int | None = None,
    order_t: int | None = None,
    weighted: bool = False,
) -> Fit:
    """Fit p − 0.1 = Σ a_ij (w − w0)^i T^j with w0 = Σ b_j T^j, jointly, to the deviations in w.

    p is in MPa, w in m/s and T in K, with i = 1..3 and j = 0..2 in the first sum, and j = 0..4 in w0. All 14
    coefficients are fitted together, so isotherms need no point at 0.1 MPa. In a closed cell p follows T; the
    result is then w along that path, and has no derivatives.

    `details` has `isotherms`, and `dw_dT` and `dw_dp` by row.

    Parameters
    ----------
    table : Table
    order_w0, order_w, order_t : int, optional
        Upper limits; by default 4, 3 and 2. Terms that the data do not determine are left out.
    weighted : bool, optional
        Weight the points by their uncertainty, in place of minimising relative deviations.

    Returns
    -------
    Fit

    References
    ----------
    Javed, Vater, Baumhögger, Windmann and Vrabec, speed of sound of diethylene and triethylene glycol.
    """
    given = {"order_w0": order_w0, "order_w": order_w, "order_t": order_t}
    limits = [order_within(name, given[name], low, high, high) for name, (low, high) in _ORDERS.items()]
    rows = require_no_other_variable(take_rows(table, "w_m_s", ["T_K"], ["p_MPa"]))
    weights = weights_of(rows) if weighted else np.min(rows.values) / rows.values
    terms = _supported_terms(rows, *limits)
    while (found := _ScaledFit(rows, terms).solve(weights)) is None:
        if terms[-1] == (1, 0):
            raise FitError("Sun's equation cannot follow these data: w does not change steadily with p.")
        terms = terms[:-1]
    order = sorted(range(len(terms)), key=lambda k: sun_name(*terms[k]))
    axes = _ScaledFit(rows, terms).unscaling()[order]
    parameters = dict(zip((sun_name(*terms[k]) for k in order), axes @ found, strict=True))
    has_pressure = (1, 0) in terms
    on_path = not has_pressure and len(levels_of(rows, "p_MPa")) > 1
    constants = {"ignores": [] if has_pressure else ["p_MPa"], "on_path": on_path}
    solution = Solution(_equation(rows, has_pressure), parameters, constants, weights, axes)
    fit = assemble("sun", rows, solution, warnings=_order_warnings(rows, terms, limits))
    return _with_isotherms(fit, rows)


def _supported_terms(rows: FitRows, order_w0: int, order_w: int, order_t: int) -> list[Term]:
    isotherms, isobars = levels_of(rows, "T_K"), levels_of(rows, "p_MPa")
    temperature = _centred(isotherms.nominal)
    terms = [(0, j) for j in range(min(order_w0, len(isotherms) - 1) + 1)]
    if len(isobars) == 1:
        return terms
    # In a closed cell p follows T, so their effects cannot be separated.
    smooth = np.vander(temperature, min(5, len(isotherms)))
    if np.ptp(linear_residuals(smooth, isobars.nominal)) < max(0.15, 0.01 * np.ptp(isobars.centres)):
        return terms
    groups = isotherms.groups()
    pressures = np.array([len(np.unique(isobars.index[group])) for group in groups])
    on_isotherms = sum(len(group) for group, count in zip(groups, pressures, strict=True) if count > 1)
    states = int(pressures.sum())
    pressure = _centred(isobars.nominal)
    for i in range(1, min(order_w, len(isobars) - 1) + 1):
        suitable = int(np.sum(pressures > i)) if on_isotherms > 0.7 * rows.count else len(isotherms)
        for j in range(min(order_t, suitable - 1) + 1):
            trial = [*terms, (i, j)]
            design = np.column_stack([pressure**k * temperature**m for k, m in trial])
            follows = (i == 1 or (i - 1, j) in terms) and (j == 0 or (i, j - 1) in terms)
            if follows and len(trial) <= states - (i > 1) and has_full_rank(design, 1e-5):
                terms = trial
    return terms


def _centred(values: Array) -> Array:
    return (values - (values.max() + values.min()) / 2) / (np.ptp(values) / 2 or 1.0)


class _ScaledFit:
    """The fit in variables of order one, where powers of T are far from collinear."""

    def __init__(self, rows: FitRows, terms: list[Term]) -> None:
        kelvin = rows["T_K"]
        self.terms, self.speed = terms, rows.values / _SPEED_SCALE_M_S
        self.centre_K, self.half_range_K = (kelvin.max() + kelvin.min()) / 2, max(np.ptp(kelvin) / 2, 1.0)
        self.temperature = (kelvin - self.centre_K) / self.half_range_K
        self.pressure = rows["p_MPa"] - SUN_P0_MPA if "p_MPa" in rows.inputs else np.zeros(rows.count)

    def solve(self, weights: Array) -> Array | None:
        """None if the best curve has a gap or a pole somewhere between the data."""
        powers = np.array([i for i, _ in self.terms])
        thermal = np.column_stack([self.temperature**j for _, j in self.terms])
        # w as an explicit polynomial in p gives w0 also on isotherms without a point at 0.1 MPa.
        start = solve_linear(thermal * self.pressure[:, None] ** powers, self.speed, weights)
        if not powers.any():
            return start
        rise = self.speed - thermal[:, powers == 0] @ start[powers == 0]

        def state(values: Array) -> tuple[Array, Array, Array]:
            w0, a1, a2, a3 = (thermal[:, powers == i] @ values[powers == i] for i in range(4))
            root = sun_rise((a1, a2, a3), self.pressure)
            return w0, root, (3 * a3 * root + 2 * a2) * root + a1

        def residuals(values: Array) -> Array:
            w0, root, _ = state(values)
            return (w0 + root - self.speed) * weights

        def jacobian(values: Array) -> Array:
            _, root, slope = state(values)
            by_term = np.where(powers == 0, 1.0, -(root[:, None] ** powers) / slope[:, None])
            return thermal * by_term * weights[:, None]

        with np.errstate(all="ignore"):
            for highest in (3, 1):
                chosen = (powers > 0) & (powers <= highest)
                start[powers > 0] = 0.0
                start[chosen] = solve_linear((thermal * rise[:, None] ** powers)[:, chosen], self.pressure)
                if np.isfinite(residuals(start)).all():
                    settings: dict[str, Any] = {
                        "x_scale": "jac",
                        "ftol": 1e-12,
                        "gtol": 1e-14,
                        "jac": jacobian,
                    }
                    best = scipy.optimize.least_squares(residuals, start, **settings).x
                    return best if self._is_continuous(best) else None
        return None

    def _is_continuous(self, values: Array) -> bool:
        """Whether the root exists between the isotherms too, up to their highest pressures."""
        order = np.argsort(self.temperature)
        between = np.linspace(self.temperature.min(), self.temperature.max(), 101)
        right = np.minimum(np.searchsorted(self.temperature[order], between), len(order) - 1)
        from_cold = np.maximum.accumulate(self.pressure[order])[right]
        from_hot = np.maximum.accumulate(self.pressure[order][::-1])[::-1][right]
        factors = [0 * between for _ in range(4)]
        for (i, j), value in zip(self.terms, values, strict=True):
            factors[i] = factors[i] + value * between**j
        one_sign = np.all(factors[1] > 0) or np.all(factors[1] < 0)
        return bool(one_sign and np.isfinite(sun_rise(factors[1:], np.minimum(from_cold, from_hot))).all())

    def unscaling(self) -> Array:
        """The matrix from the scaled coefficients to those for K, m/s and MPa."""
        matrix = np.zeros((len(self.terms), len(self.terms)))
        for column, (i, j) in enumerate(self.terms):
            unit = _SPEED_SCALE_M_S**-i if i else _SPEED_SCALE_M_S
            for k in range(j + 1):
                share = comb(j, k) * (-self.centre_K) ** (j - k) / self.half_range_K**j
                matrix[self.terms.index((i, k)), column] = unit * share
        return matrix


def _equation(rows: FitRows, has_pressure: bool) -> str:
    if has_pressure:
        return "p − 0.1 = Σ a_ij (w − w0)^i T^j,  w0 = Σ b_j T^j;  p in MPa, w in m/s, T in K"
    where = "the table's pressure"
    if "p_MPa" in rows.inputs:
        single = len(levels_of(rows, "p_MPa")) == 1
        where = f"{np.mean(rows['p_MPa']):.4g} MPa" if single else "the pressure measured at each T"
    return f"w = Σ b_j T^j at {where};  w in m/s, T in K"


def _order_warnings(rows: FitRows, terms: list[Term], limits: Sequence[int]) -> list[str]:
    wanted = limits[0] + 1 + limits[1] * (limits[2] + 1)
    if len(terms) == wanted:
        return []
    isotherms, isobars = len(levels_of(rows, "T_K")), len(levels_of(rows, "p_MPa"))
    messages = [
        f"Lower orders: {isotherms} temperature(s) and {isobars} pressure(s) fix only "
        f"{len(terms)} of the {wanted} coefficients; the others are zero."
    ]
    if (1, 0) not in terms and isobars > 1:
        messages.append(
            "The pressure follows the temperature, so their effects cannot be told apart. "
            "The curve is w along the measured path, not w0 at 0.1 MPa."
        )
    return messages


def _with_isotherms(fit: Fit, rows: FitRows) -> Fit:
    """Add the slopes at every row, and a summary of each isotherm."""
    levels = levels_of(rows, "T_K")
    # Along a closed cell's path, the slope in T is not the one at constant pressure.
    dw_dT = slope_by_row(fit, "T_K", 0.01) if len(levels) > 1 and not fit.constants["on_path"] else None
    dw_dp = slope_by_row(fit, "p_MPa", 0.01) if "a10" in fit.parameters else None
    groups = [rows.positions[group] for group in levels.groups()]
    isotherms = [
        {"T_K": centre, "rows": group, "aad_percent": aad_percent(fit.observed[group], fit.fitted[group])}
        for centre, group in zip(levels.centres, groups, strict=True)
    ]
    lines = [(f"{each['T_K']:.2f}", len(each["rows"]), each["aad_percent"]) for each in isotherms]
    tables = (make_table("Isotherms", ("T/K", "points", "AAD/%"), lines),) if "a10" in fit.parameters else ()
    return with_details(replace(fit, tables=tables), isotherms=isotherms, dw_dT=dw_dT, dw_dp=dw_dp)


def _unit_of(name: str) -> str:
    by_T = ("K", -int(name[-1]))
    if name[0] == "b":
        return unit_product(("m", 1), ("s", -1), by_T)
    return unit_product(("MPa", 1), ("m", -int(name[1])), ("s", int(name[1])), by_T)


MODEL = Model(
    name="sun",
    unit_of=_unit_of,
    title="Speed of sound w(T, p): Sun's equation",
    columns=("T_K", "w_m_s"),
    optional_columns=("p_MPa",),
    response="w_m_s",
    options=(
        Option("order_w0", "int", "Highest power of T in w0, up to 4.", label="Order of w₀ in T"),
        Option("order_w", "int", "Highest power of w − w0, up to 3.", label="Order in w"),
        Option("order_t", "int", "Highest power of T in the pressure terms, up to 2.", label="Order in T"),
        Option("weighted", "bool", "Weight points by their uncertainty, not by relative deviation.", False),
    ),
    function=fit_sun,
    curve=sun_speed,
)
