"""w(T, p) by Sun's double polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ..errors import FitError, InputError
from ..fit import Fit
from ..fitting.assemble import Solution, assemble
from ..fitting.description import make_table
from ..fitting.linear import aad_percent, has_full_rank, solve_linear, unexplained
from ..fitting.model import Constants, Model, Option, Parameters
from ..fitting.noise import weights_of
from ..fitting.rows import Array, Columns, Rows, levels_of, take_rows
from ..fitting.saved import plain
from ..fitting.selection import of_one_liquid
from ..table import Table

__all__: list[str] = []

_P0_MPA = 0.1
_SPEED_SCALE_M_S = 100.0
_FULL_ORDERS = (4, 3, 2)

# (0, j) is b_j, the factor of T^j in w0; (i, j) is a_ij, the factor of (w − w0)^i T^j.
Term = tuple[int, int]


def curve(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
    temperature = inputs["T_K"]
    w0, *factors = (
        sum((parameters.get(_name((i, j)), 0.0) * temperature**j for j in range(5)), 0 * temperature)
        for i in range(4)
    )
    if "a10" not in parameters:
        return w0
    return w0 + _rise(factors, inputs["p_MPa"] - _P0_MPA)


def _name(term: Term) -> str:
    return f"a{term[0]}{term[1]}" if term[0] else f"b{term[1]}"


def _rise(factors: Sequence[NDArray[Any]], pressure: Array) -> NDArray[Any]:
    """The root of a1·d + a2·d² + a3·d³ = p that continues from d = 0; NaN if the cubic turns before it."""
    a1, a2, a3 = factors
    for stages in (1, 16):
        rise = 0 * a1
        for target in np.linspace(0, 1, stages + 1)[1:]:
            for _ in range(30):
                miss = ((a3 * rise + a2) * rise + a1) * rise - target * pressure
                rise = rise - miss / ((3 * a3 * rise + 2 * a2) * rise + a1)
                if not np.any(np.abs(miss) > 1e-11 * (1 + np.abs(pressure))):
                    break
        b1, b2, b3, end = (np.real(value) for value in (a1, a2, a3, rise))
        flattest = np.clip(np.nan_to_num(-b2 / (3 * b3)), np.minimum(end, 0), np.maximum(end, 0))
        good = np.abs(((b3 * end + b2) * end + b1) * end - pressure) < 1e-8 * (1 + np.abs(pressure))
        for place in (end, flattest):
            good &= ((3 * b3 * place + 2 * b2) * place + b1) * b1 > 0
        if good.all():
            break
    return np.where(good, rise, np.nan)


def fit_sun(
    table: Table,
    *,
    order_w0: int | None = None,
    order_w: int | None = None,
    order_t: int | None = None,
    weighted: bool = False,
) -> Fit:
    """p − 0.1 = Σ a_ij (w − w0)^i T^j with w0 = Σ b_j T^j, all fitted jointly to the deviations in w.

    The orders are upper limits (4, 3 and 2 in Javed et al.); terms that the data cannot fix are left out.
    """
    limits = [
        full if order is None else order
        for order, full in zip((order_w0, order_w, order_t), _FULL_ORDERS, strict=True)
    ]
    if not all(0 <= limit <= full for limit, full in zip(limits, _FULL_ORDERS, strict=True)) or not limits[1]:
        raise InputError("Sun's equation takes order_w0 from 0 to 4, order_w 1 to 3, and order_t 0 to 2.")
    rows = of_one_liquid(take_rows(table, "w_m_s", ["T_K"], ["p_MPa"]))
    weights = weights_of(rows) if weighted else np.min(rows.values) / rows.values
    terms = _supported_terms(rows, *limits)
    while (found := _Problem.of(rows, terms).solve(weights)) is None:
        if terms[-1] == (1, 0):
            raise FitError("Sun's equation cannot follow these data: w does not change steadily with p.")
        terms = terms[:-1]
    order = sorted(range(len(terms)), key=lambda k: _name(terms[k]))
    axes = _Problem.of(rows, terms).unscaling()[order]
    parameters = dict(zip((_name(terms[k]) for k in order), axes @ found, strict=True))
    has_pressure = (1, 0) in terms
    on_path = not has_pressure and len(levels_of(rows, "p_MPa")) > 1
    constants = {"ignores": [] if has_pressure else ["p_MPa"], "on_path": on_path}
    solution = Solution("sun", _equation(rows, has_pressure), parameters, constants, weights, axes)
    return _with_isotherms(assemble("sun", rows, solution, warnings=_lowered(rows, terms, limits)), rows)


def _supported_terms(rows: Rows, order_w0: int, order_w: int, order_t: int) -> list[Term]:
    isotherms, isobars = levels_of(rows, "T_K"), levels_of(rows, "p_MPa")
    temperature = _centred(isotherms.nominal)
    terms = [(0, j) for j in range(min(order_w0, len(isotherms) - 1) + 1)]
    if len(isobars) == 1:
        return terms
    # In a closed cell p follows T, and nothing tells their effects apart.
    smooth = np.vander(temperature, min(5, len(isotherms)))
    if np.ptp(unexplained(smooth, isobars.nominal)) < max(0.15, 0.01 * np.ptp(isobars.centres)):
        return terms
    groups = isotherms.groups()
    pressures = np.array([len(np.unique(isobars.index[group])) for group in groups])
    on_isotherms = sum(len(group) for group, count in zip(groups, pressures, strict=True) if count > 1)
    states = int(pressures.sum())
    pressure = _centred(isobars.nominal)
    for i in range(1, min(order_w, len(isobars) - 1) + 1):
        able = int(np.sum(pressures > i)) if on_isotherms > 0.7 * rows.count else len(isotherms)
        for j in range(min(order_t, able - 1) + 1):
            trial = [*terms, (i, j)]
            design = np.column_stack([pressure**k * temperature**m for k, m in trial])
            follows = (i == 1 or (i - 1, j) in terms) and (j == 0 or (i, j - 1) in terms)
            if follows and len(trial) <= states - (i > 1) and has_full_rank(design, 1e-5):
                terms = trial
    return terms


def _centred(values: Array) -> Array:
    return (values - (values.max() + values.min()) / 2) / (np.ptp(values) / 2 or 1.0)


@dataclass(frozen=True, eq=False)
class _Problem:
    """The fit in variables of order one, where powers of T are far from collinear."""

    terms: list[Term]
    centre_K: float
    half_range_K: float
    temperature: Array
    pressure: Array
    speed: Array

    @classmethod
    def of(cls, rows: Rows, terms: list[Term]) -> "_Problem":
        kelvin = rows["T_K"]
        centre, half = (kelvin.max() + kelvin.min()) / 2, max(np.ptp(kelvin) / 2, 1.0)
        pressure = rows["p_MPa"] - _P0_MPA if "p_MPa" in rows.inputs else np.zeros(rows.count)
        return cls(terms, centre, half, (kelvin - centre) / half, pressure, rows.values / _SPEED_SCALE_M_S)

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
            root = _rise((a1, a2, a3), self.pressure)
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
                    jac: Any = jacobian
                    best = least_squares(residuals, start, jac, x_scale="jac", ftol=1e-12, gtol=1e-14).x
                    return best if self._is_whole(best) else None
        return None

    def _is_whole(self, values: Array) -> bool:
        """Whether the root exists between the isotherms too, up to the pressures that they reach."""
        order = np.argsort(self.temperature)
        between = np.linspace(self.temperature.min(), self.temperature.max(), 101)
        right = np.minimum(np.searchsorted(self.temperature[order], between), len(order) - 1)
        from_cold = np.maximum.accumulate(self.pressure[order])[right]
        from_hot = np.maximum.accumulate(self.pressure[order][::-1])[::-1][right]
        factors = [0 * between for _ in range(4)]
        for (i, j), value in zip(self.terms, values, strict=True):
            factors[i] = factors[i] + value * between**j
        one_sign = np.all(factors[1] > 0) or np.all(factors[1] < 0)
        return bool(one_sign and np.isfinite(_rise(factors[1:], np.minimum(from_cold, from_hot))).all())

    def unscaling(self) -> Array:
        """The matrix from the scaled coefficients to those for K, m/s and MPa."""
        matrix = np.zeros((len(self.terms), len(self.terms)))
        for column, (i, j) in enumerate(self.terms):
            unit = _SPEED_SCALE_M_S**-i if i else _SPEED_SCALE_M_S
            for k in range(j + 1):
                share = comb(j, k) * (-self.centre_K) ** (j - k) / self.half_range_K**j
                matrix[self.terms.index((i, k)), column] = unit * share
        return matrix


def _equation(rows: Rows, has_pressure: bool) -> str:
    if has_pressure:
        return "p − 0.1 = Σ a_ij (w − w0)^i T^j,  w0 = Σ b_j T^j;  p in MPa, w in m/s, T in K"
    where = "the table's pressure"
    if "p_MPa" in rows.inputs:
        single = len(levels_of(rows, "p_MPa")) == 1
        where = f"{np.mean(rows['p_MPa']):.4g} MPa" if single else "the pressure measured at each T"
    return f"w = Σ b_j T^j at {where};  w in m/s, T in K"


def _lowered(rows: Rows, terms: list[Term], limits: Sequence[int]) -> list[str]:
    wanted = limits[0] + 1 + limits[1] * (limits[2] + 1)
    if len(terms) == wanted:
        return []
    isotherms, isobars = len(levels_of(rows, "T_K")), len(levels_of(rows, "p_MPa"))
    said = [
        f"Lower orders: {isotherms} temperature(s) and {isobars} pressure(s) fix only "
        f"{len(terms)} of the {wanted} coefficients; the others are zero."
    ]
    if (1, 0) not in terms and isobars > 1:
        said.append(
            "The pressure follows the temperature, so their effects cannot be told apart. "
            "The curve is w along the measured path, not w0 at 0.1 MPa."
        )
    return said


def _with_isotherms(fit: Fit, rows: Rows) -> Fit:
    """Add the slopes at every row, and a summary of each isotherm."""
    slopes: dict[str, Array | None] = {"dw_dT": None, "dw_dp": None}
    at = rows.used_inputs
    levels = levels_of(rows, "T_K")
    # Along a closed cell's path, the slope in T is not the one at constant pressure.
    isobaric = not fit.constants["on_path"]
    for key, name, known in (
        ("dw_dT", "T_K", len(levels) > 1 and isobaric),
        ("dw_dp", "p_MPa", "a10" in fit.parameters),
    ):
        if known:
            with np.errstate(all="ignore"):
                up, down = (curve(fit.parameters, {}, {**at, name: at[name] + by}) for by in (0.01, -0.01))
            slopes[key] = rows.spread((up - down) / 0.02)
    numbers = np.flatnonzero(rows.used)
    isotherms = [
        {
            "T_K": centre,
            "rows": numbers[group],
            "aad_percent": aad_percent(rows.values[group], fit.fitted[numbers[group]]),
        }
        for centre, group in zip(levels.centres, levels.groups(), strict=True)
    ]
    lines = [(f"{each['T_K']:.2f}", len(each["rows"]), each["aad_percent"]) for each in isotherms]
    tables = (make_table("Isotherms", ("T/K", "points", "AAD/%"), lines),) if "a10" in fit.parameters else ()
    return replace(fit, details={**fit.details, **plain({"isotherms": isotherms, **slopes})}, tables=tables)


MODEL = Model(
    name="sun",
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
    curve=curve,
    suitability=lambda table: 8,
)
