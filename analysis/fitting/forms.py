"""The functions that evaluate fitted curves, by the name that a saved fit carries."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .rows import Array, Columns

__all__: list[str] = []

# Parameters may be complex: an imaginary step gives derivatives that are exact, however strongly the
# coefficients cancel. So a curve applies no abs() to them, and compares only their real parts.
Parameters = Mapping[str, Any]
Constants = Mapping[str, Any]
Curve = Callable[[Parameters, Constants, Columns], NDArray[Any]]

FORMS = (
    "sun",
    "dispersion",
    "cauchy",
    "surface",
    "mixing",
    "pade",
    "scheffe",
    "scan",
    "coexistence",
    "polymer",
)
_STEP = 1e-40


def curve_of(form: str) -> Curve:
    """Each form is the function `curve` of the module named after it."""
    curve: Curve = import_module(f"..models.{form}", __package__).curve

    def quietly(parameters: Parameters, constants: Constants, inputs: Columns) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            return curve(parameters, constants, inputs)

    return quietly


def sensitivities(
    curve: Curve, parameters: Parameters, constants: Constants, inputs: Columns, directions: Array
) -> Array:
    """The change of the curve along each column of `directions` in parameter space."""
    values = np.array(list(parameters.values()), dtype=float)
    changes = np.empty((len(next(iter(inputs.values()))), directions.shape[1]))
    for column, direction in enumerate(directions.T):
        stepped = dict(zip(parameters, values + 1j * _STEP * direction, strict=True))
        changes[:, column] = np.imag(curve(stepped, constants, inputs)) / _STEP
    return changes
