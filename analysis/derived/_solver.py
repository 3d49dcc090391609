"""Runs the integration for the best inputs, for each of their errors, and with one more power of T."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..errors import FitError
from ..fit import Fit
from ..fitting.prediction import covered_range, sensitivities
from ..fitting.registry import curve_of
from ..fitting.rows import Array
from ._integration import NODES, Integration, Values, pressures_between
from ._isobar import Curve, Span

SOURCES = ("speed of sound", "isobar's density", "isobar's heat capacity", "degree of the polynomials")
# With a lower degree, ρ(T) cannot follow the change of its shape with pressure.
_LOWEST_DEGREE = 5
_COMPLEX_STEP = 1e-30
_STATES_AT_ONCE = 500

Part = tuple[str, Array, float]
"""An independent part of the uncertainty: its source, u as (property, state), and degrees of freedom."""


@dataclass(frozen=True, eq=False)
class Solver:
    fit: Fit
    span: Span
    isobar_MPa: float
    density: Curve
    heat_capacity: Curve

    @property
    def degree(self) -> int:
        return max(self.density.degree, _LOWEST_DEGREE)

    def solve(self, T_K: Array, p_MPa: Array) -> tuple[Array, list[Part]]:
        """The values as (property, state), and their uncertainty by linear propagation."""
        fit, curves = self.fit, (self.density, self.heat_capacity)
        sizes = [size for size, _ in fit.root_blocks]
        blocks = [(SOURCES[0], size, dof) for size, dof in fit.root_blocks]
        blocks += [
            (SOURCES[0], fit.covariance_root.shape[1] - sum(sizes), np.inf),
            (SOURCES[0], 1, fit.dof_model),
        ]
        first = sum(size for _, size, _ in blocks)
        for source, curve in zip(SOURCES[1:], curves, strict=False):
            blocks += [(source, changes.shape[1], dof) for changes, dof in curve.errors]
        # Each error is one case, as an imaginary step: the complex-step derivative.
        start = np.zeros((2, sum(size for _, size, _ in blocks), len(NODES)), complex)
        for values, curve in zip(start, curves, strict=True):
            changes = chebyshev.chebval(NODES, np.hstack([changes for changes, _ in curve.errors]))
            values += chebyshev.chebval(NODES, curve.coefficients)
            values[first : first + len(changes)] += 1j * _COMPLEX_STEP * changes
            first += len(changes)
        found = self._integrate(start, self.degree, T_K, p_MPa)
        best = found[..., 0].real
        changes = np.split(
            found.imag / _COMPLEX_STEP, np.cumsum([size for _, size, _ in blocks])[:-1], axis=2
        )
        parts = [
            (name, np.linalg.norm(each, axis=2), dof)
            for each, (name, _, dof) in zip(changes, blocks, strict=True)
        ]
        finer = np.array([[chebyshev.chebval(NODES, curve.next_degree)] for curve in curves])
        difference = self._integrate(finer, self.degree + 1, T_K, p_MPa)[..., 0] - best
        return best, [*parts, (SOURCES[3], np.abs(difference), np.inf)]

    def _integrate(self, start: Values, degree: int, T_K: Array, p_MPa: Array) -> Values:
        integration, cases = Integration(self.span, degree), start.shape[1]
        found = np.empty((5, len(T_K), cases), start.dtype)
        for sign, side in ((1, p_MPa >= self.isobar_MPa), (-1, p_MPa < self.isobar_MPa)):
            if not side.any():
                continue
            reach = max(float(np.max(np.abs(p_MPa[side] - self.isobar_MPa))), 1e-3)
            pressures = pressures_between(self.isobar_MPa, self.isobar_MPa + sign * reach)
            grid = np.meshgrid(integration.kelvin, pressures)
            speeds = self._speeds(grid[0].ravel(), grid[1].ravel(), cases)
            run = integration.run(start, pressures, speeds.reshape(*grid[0].shape, cases).transpose(0, 2, 1))
            broken = ~np.all(np.isfinite(run[1]) & (run[0].real > 0), axis=(1, 2, 3))
            if broken.any():
                raise FitError(
                    f"The integration fails at {pressures[::2][broken][0]:.3g} MPa. Ask for pressures nearer "
                    "to the isobar's. Check that both tables are of one liquid, far from boiling."
                )
            states = np.flatnonzero(side)
            for some in np.split(states, range(_STATES_AT_ONCE, len(states), _STATES_AT_ONCE)):
                at = T_K[some], p_MPa[some]
                found[:, some] = integration.properties(pressures, run, *at, self._speeds(*at, cases))
        return found

    def _speeds(self, T_K: Array, p_MPa: Array, cases: int) -> Values:
        """As (state, case). The fit's errors are the first cases."""
        fit, curve = self.fit, curve_of(self.fit.form)
        inputs = {name: np.full(len(T_K), sum(covered_range(fit, name)) / 2, float) for name in fit.inputs}
        inputs |= {"T_K": T_K, "p_MPa": p_MPa}
        with np.errstate(all="ignore"):
            speeds = curve(fit.parameters, fit.constants, inputs)[:, None]
            if cases == 1:
                return speeds
            root = np.nan_to_num(fit.covariance_root)
            changes = np.zeros((len(T_K), cases))
            changes[:, : root.shape[1]] = sensitivities(curve, fit.parameters, fit.constants, inputs, root)
        changes[:, root.shape[1]] = np.nan_to_num(fit.u_model)
        return speeds + 1j * _COMPLEX_STEP * changes
