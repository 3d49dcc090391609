"""From a measured value back to the composition, or any other input, of a curve."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ..errors import FitError, InputError
from ..fit import Fit, Prediction
from ..fitting.fractions import SYMBOLS, fractions_at
from ..fitting.intervals import combined_dof, half_width
from ..fitting.prediction import covered_range, depends_on
from ..fitting.rows import Array, is_composition, same_within

__all__: list[str] = []

_GRID_POINTS = 801


@dataclass(frozen=True)
class Estimate:
    """One solution of an inverse problem."""

    value: float
    u: float
    """Standard uncertainty; NaN where the curve's own is unknown."""
    equivalents: Mapping[str, float]
    """The same composition in other terms, where the molar masses are known: x1, w1, phi1, ..."""
    dof: float = math.inf
    """The effective degrees of freedom of `u`."""

    @property
    def U95(self) -> float:
        """Half the width of the 95 % interval."""
        return half_width(self.u, self.dof)


@dataclass(frozen=True)
class Inverse:
    """Every value of `variable` that explains the measurement, in rising order."""

    variable: str
    solutions: tuple[Estimate, ...]
    method: str
    warnings: tuple[str, ...] = ()


def require_uncertainty(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InputError(f"The uncertainty of {name} must be zero or more, not {value:g}.")


def invert_curve(
    curve: Callable[[Any], Prediction],
    variable: str,
    span: tuple[float, float],
    response: str,
    value: float,
    u: float,
) -> tuple[list[Estimate], list[str]]:
    """All crossings within `span`. An end or a turning point within 2u of `value` counts too."""
    if not math.isfinite(value):
        raise InputError(f"The measured {response} must be a number, not {value}.")
    require_uncertainty(response, u)
    grid = np.linspace(*span, _GRID_POINTS)
    along = curve(grid)
    known = np.isfinite(along.value)
    if known.sum() < 2:
        raise FitError("The curve has no value at these conditions; they lie too far from its data.")
    grid, residual = grid[known], along.value[known] - value
    spread = np.hypot(np.nan_to_num(along.u[known]), u)
    roots = [
        _crossing(lambda x: curve(x).value - value, grid[k], grid[k + 1])
        for k in np.flatnonzero(residual[:-1] * residual[1:] < 0)
    ]
    roots += grid[residual == 0].tolist()
    warnings = []
    near = np.abs(residual) <= 2 * spread + 1e-12 * abs(value)
    for run in np.split(np.arange(len(grid)), np.flatnonzero(np.diff(near)) + 1):
        ends = grid[max(run[0] - 1, 0)], grid[min(run[-1] + 1, len(grid) - 1)]
        if near[run[0]] and not any(ends[0] <= root <= ends[1] for root in roots):
            roots.append(float(grid[run[np.argmin(np.abs(residual[run]))]]))
            warnings.append(
                f"At {variable} = {roots[-1]:.6g} the curve reaches {value:.7g} only within the uncertainty."
            )
    if not roots:
        side = "above" if residual[0] < 0 else "below"
        raise FitError(
            f"No {variable} from {span[0]:.6g} to {span[1]:.6g} gives {response} = {value:.7g}: that is "
            f"{side} the curve, which runs from {residual.min() + value:.7g} to {residual.max() + value:.7g}."
        )
    estimates = []
    for root in sorted(roots):
        here = curve(root)
        slope = abs(float(np.interp(root, grid, np.gradient(residual, grid))))
        u_here = math.hypot(here.u, u)
        band = _band(grid, residual, spread, root, abs(here.value - value))
        u_root = min(u_here / slope if slope else math.inf, band)
        dof = float(combined_dof([(here.u, here.dof), (u, math.inf)]))
        estimates.append(Estimate(root, u_root if math.isfinite(u_here) else math.nan, {}, dof))
        if here.extrapolated:
            warnings.append(f"At {variable} = {root:.6g} and these conditions, the curve is extrapolated.")
    if len(roots) > 1:
        warnings.append(f"{len(roots)} values of {variable} give this {response}; measure another property.")
    if not u:
        warnings.append(f"The measured {response} has no uncertainty, so the result has only the curve's.")
    return estimates, warnings


def _crossing(residual: Callable[[float], float], low: float, high: float) -> float:
    # If rounding caused the sign change on the grid, single evaluations may not show it.
    if residual(low) * residual(high) > 0:
        return float(min(low, high, key=lambda x: abs(residual(x))))
    root: Any = scipy.optimize.brentq(residual, low, high)
    return float(root)


def _band(grid: Array, residual: Array, spread: Array, root: float, gap: float) -> float:
    """How far from `root` the curve stays within one uncertainty. This limits u where the slope is zero."""
    far = grid[np.abs(residual) > spread + gap]
    low, high = max(far[far < root], default=grid[0]), min(far[far > root], default=grid[-1])
    return float(max(root - low, high - root))


def invert_fit(
    fit: Fit,
    value: float,
    *,
    u: float = 0.0,
    solve_for: str | None = None,
    u_known: Mapping[str, float] | None = None,
    **known: float,
) -> Inverse:
    """Find the input at which a fit's curve has a given value, within the range of its data.

    Parameters
    ----------
    fit : Fit
    value, u : float
        The measured response and its standard uncertainty.
    solve_for : str, optional
        By default the composition, or else the one input that is not given.
    u_known, **known : mapping and float
        The standard uncertainties and the values of the other inputs.

    Returns
    -------
    Inverse
        If there is no solution, FitError is raised.
    """
    variable = solve_for or _unknown(fit, known)
    if variable not in fit.inputs or variable in known:
        raise InputError(f"Solve for one of {', '.join(fit.inputs)} that is not given; not for {variable}.")
    if not depends_on(fit, variable):
        raise InputError(f"The data do not show how {fit.response} depends on {variable}.")
    for name, number in known.items():
        if not math.isfinite(number):
            raise InputError(f"{name} must be a number, not {number}.")
    low, high = covered_range(fit, variable)
    if variable in fit.constants.get("columns", ()):
        others = [name for name in fit.constants["fractions"] if name not in known and name != variable]
        if fit.constants["fractions"] and len(others) != 1:
            listed = ", ".join(fit.constants["fractions"])
            raise InputError(f"One measurement fixes one fraction. Of {listed}, give all but two.")
        high = min(high, 1 - sum(known.get(name, 0.0) for name in fit.constants["columns"]))
        if high <= low:
            raise FitError(f"The given fractions leave no room for {variable} within the data.")

    def curve(at: Any) -> Prediction:
        found = fit.predict(**known, **{variable: at})
        variance = 0.0
        for name, u_input in (u_known or {}).items():
            require_uncertainty(name, u_input)
            if u_input:
                variance = variance + (u_input * fit.derivative(name, **known, **{variable: at}).value) ** 2
        dof = combined_dof([(found.u, found.dof), (np.sqrt(variance), math.inf)])
        return replace(found, u=np.hypot(found.u, np.sqrt(variance)), dof=dof)

    for name in (name for name in known if name in fit.inputs and not depends_on(fit, name)):
        least, most = covered_range(fit, name)
        if not least - same_within(name, least) <= known[name] <= most + same_within(name, most):
            raise InputError(f"The fit holds only at {name} = {(least + most) / 2:g}, not {known[name]:g}.")
    estimates, warnings = invert_curve(curve, variable, (low, high), fit.response, value, u)
    found = tuple(replace(e, equivalents=_equivalents(fit, known | {variable: e.value})) for e in estimates)
    return Inverse(variable, found, f"the {fit.model} fit of {fit.source or 'a table'}", tuple(warnings))


def _unknown(fit: Fit, known: Mapping[str, float]) -> str:
    free = [name for name in fit.inputs if name not in known and depends_on(fit, name)]
    fractions = [name for name in free if is_composition(name)]
    if not fractions and len(free) != 1:
        raise InputError(f"Give all of the fit's inputs ({', '.join(fit.inputs)}) but the one to solve for.")
    return (fractions or free)[0]


def _equivalents(fit: Fit, inputs: Mapping[str, float]) -> dict[str, float]:
    if "columns" not in fit.constants:
        return {}
    names = fit.constants["columns"]
    rest = 1 - sum(inputs.get(name, 0.0) for name in names)
    own = fractions_at(fit.constants, {name: np.array([inputs.get(name, rest)]) for name in names})[0]
    symbol = SYMBOLS[fit.constants["basis"]]
    kinds = {symbol: own}
    if (masses := fit.constants.get("molar_masses")) and symbol != "phi":
        kinds |= {"w": own * masses} if symbol == "x" else {"x": own / masses}
    return {
        f"{kind}{place + 1}": float(share)
        for kind, amounts in kinds.items()
        for place, share in enumerate(amounts / amounts.sum())
    }
