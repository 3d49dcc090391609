"""The functions that evaluate fitted curves, by the name that a saved fit carries."""

import numpy as np

from ..errors import InputError
from .model import Constants, CurveFunction, Parameters
from .registry import MODELS
from .rows import Array, Columns

__all__: list[str] = []

_STEP = 1e-40


def curve_of(form: str) -> CurveFunction:
    """Without numpy's warnings: a curve is NaN where it has no value."""
    curve = MODELS[form].curve if form in MODELS else None
    if curve is None:
        raise InputError(f"the form {form!r} is unknown. Install or register the model that made it")
    return lambda *arguments: np.errstate(all="ignore")(curve)(*arguments)


def sensitivities(
    curve: CurveFunction, parameters: Parameters, constants: Constants, inputs: Columns, directions: Array
) -> Array:
    """The change of the curve along each column of `directions` in parameter space."""
    values = np.array(list(parameters.values()), dtype=float)
    changes = np.empty((len(next(iter(inputs.values()))), directions.shape[1]))
    for column, direction in enumerate(directions.T):
        stepped = dict(zip(parameters, values + 1j * _STEP * direction, strict=True))
        changes[:, column] = np.imag(curve(stepped, constants, inputs)) / _STEP
    return changes
