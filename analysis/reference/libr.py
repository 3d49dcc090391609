"""The index of LiBr + water relative to air, by the surfaces of Pérez de Luco et al. (2025)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .equations import surface_index, surface_names
from .papers import LIBR, paper_rows, require_range

__all__: list[str] = []

RANGES = {"mass_fraction": (0.0, 0.60), "T_K": (296.15, 320.15), "wavelength_nm": (436.1, 655.0)}
# The mean absolute deviation of the authors' points from their surfaces.
_MAPD = 0.0089e-2
UNCERTAINTY_NOTE = (
    "Pérez de Luco et al. print no covariances. The uncertainty of their surface is taken as the mean "
    "deviation of their points from it, 0.0089 % of n. It leaves out an error common to all their points."
)
_TERMS = ("a00", "a01", "a02", "a03", "a10", "a11", "a12")


def libr_surface(*state: ArrayLike, slope_in: str | None = None) -> tuple[Any, Any]:
    """n, or its slope, and the standard uncertainty. `state` is in the order of `RANGES`."""
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in state))
    inputs = {name: array.ravel() for name, array in zip(RANGES, arrays, strict=True)}
    require_range(f"The index of {LIBR}", inputs, RANGES)
    table = paper_rows("libr_water_coefficients")
    constants = {
        "variable": "mass_fraction",
        "terms": [(int(term[1]), int(term[2])) for term in _TERMS],
        "wavelengths_nm": [float(row["wavelength_nm"]) for row in table],
    }

    cells = (float(row[term]) for row in table for term in _TERMS)
    values = dict(zip(surface_names(constants), cells, strict=True))
    value, shape = surface_index(values, constants, inputs), arrays[0].shape
    u = _MAPD * value
    if slope_in is not None:
        up, down = ({**inputs, slope_in: inputs[slope_in] + step} for step in (1e-4, -1e-4))
        value = (surface_index(values, constants, up) - surface_index(values, constants, down)) / 2e-4
        # The slope of the surface's error is taken as that of half a sine over the range.
        u = np.pi * u / np.ptp(RANGES[slope_in])
    return (value.reshape(shape), u.reshape(shape)) if shape else (float(value[0]), float(u[0]))
