"""Integrates ρ and c_p in pressure on Chebyshev nodes in T, for many slightly different inputs at once.

    ∂ρ/∂p = 1/w² + Tα²/c_p        ∂c_p/∂p = −T ∂²(1/ρ)/∂T²

The second derivative amplifies ripples in T, so ρ(T) is kept a polynomial of low degree. ρ is nearer to one
than 1/ρ is.
"""

import math

import numpy as np
import scipy
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..fitting.rows import Array
from ._isobar import Span

NODES = chebyshev.chebpts1(16)
# Between the nodes, c_p and the slopes are interpolated by a polynomial of this degree.
_INTERPOLATING_DEGREE = 10
_STEP_MPA, _FEWEST_STEPS = 2.5, 8
_PA_PER_MPA = 1e6

Values = NDArray[np.inexact]


def pressures_between(start_MPa: float, end_MPa: float) -> Array:
    """The steps of the integration, and the middle of each."""
    steps = max(math.ceil(abs(end_MPa - start_MPa) / _STEP_MPA), _FEWEST_STEPS)
    return np.linspace(start_MPa, end_MPa, 2 * steps + 1)


class Integration:
    """Arrays have the cases along their second last axis, and the nodes along their last."""

    def __init__(self, span: Span, degree: int) -> None:
        self._span, self._degree = span, degree
        self.kelvin = span.low + span.half * (NODES + 1)
        self._projection = np.linalg.pinv(chebyshev.chebvander(NODES, degree)).T
        self._operators = [self._projection @ self._basis(NODES, order).T for order in range(3)]

    def run(self, start: Values, pressures: Array, speeds: Values) -> tuple[Values, Values]:
        """Runge-Kutta's classical method. Returns (ρ, c_p) and their slopes at every second pressure."""
        step, states, slopes = pressures[2] - pressures[0], [start], []
        with np.errstate(all="ignore"):
            for before, middle, after in zip(speeds[:-1:2], speeds[1::2], speeds[2::2], strict=True):
                k1 = self._slopes(state := states[-1], before)
                k2 = self._slopes(state + step / 2 * k1, middle)
                k3 = self._slopes(state + step / 2 * k2, middle)
                k4 = self._slopes(state + step * k3, after)
                states.append(state + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
                slopes.append(k1)
            slopes.append(self._slopes(states[-1], speeds[-1]))
        return np.array(states), np.array(slopes)

    def properties(
        self, pressures: Array, run: tuple[Values, Values], T_K: Array, p_MPa: Array, speeds: Values
    ) -> Values:
        """ρ, c_p, c_v, κ_T in 1/GPa and α, as (property, state, case). `speeds` is (state, case)."""
        order = np.argsort(steps := pressures[::2])
        spline = scipy.interpolate.CubicHermiteSpline(steps[order], run[0][order], run[1][order])
        at_nodes, x = np.moveaxis(spline(p_MPa), 1, 0), self._span.scaled(T_K)
        density, slope = (
            np.einsum("scn,sn->sc", at_nodes[0], self._basis(x, k) @ self._projection.T) for k in (0, 1)
        )
        between = np.linalg.pinv(chebyshev.chebvander(NODES, _INTERPOLATING_DEGREE))
        cp = np.einsum("scn,sn->sc", at_nodes[1], chebyshev.chebvander(x, _INTERPOLATING_DEGREE) @ between)
        alpha, isentropic = -slope / density, 1 / (density * speeds**2)
        isothermal = isentropic + T_K[:, None] * alpha**2 / (density * cp)
        return np.array([density, cp, cp * isentropic / isothermal, 1e9 * isothermal, alpha])

    def _basis(self, x: Array, order: int) -> Array:
        """The `order`-th derivative in T of each Chebyshev polynomial."""
        derivatives = chebyshev.chebder(np.eye(self._degree + 1), order) / self._span.half**order
        return chebyshev.chebvander(x, self._degree - order) @ derivatives

    def _slopes(self, state: Values, speed: Values) -> Values:
        density, first, second = (state[0] @ operator for operator in self._operators)
        alpha = -first / density
        curvature = (2 * alpha**2 - second / density) / density
        return _PA_PER_MPA * np.array(
            [1 / speed**2 + self.kelvin * alpha**2 / state[1], -self.kelvin * curvature]
        )
