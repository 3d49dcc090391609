"""The index of LiBr + water relative to air, by the surfaces of Pérez de Luco et al. (2025)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .equations import surface_index, surface_names
from .papers import LIBR, paper_rows, require_range

__all__: list[str] = []

RANGES = {"mass_fraction": (0.0, 0.60), "T_K": (296.15, 320.15), "wavelength_nm": (436.1, 655.0)}
CORRELATION_NOTE = (
    "Pérez de Luco et al. print no covariances, so their coefficients' uncertainties are combined as if "
    "independent, which probably overstates the result's."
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

    def curve(columns: dict[str, str]) -> Any:
        """Each term takes its coefficients from the named column of the table, or else is zero."""
        cells = (float(row[columns[term]]) if term in columns else 0.0 for row in table for term in _TERMS)
        values = dict(zip(surface_names(constants), cells, strict=True))
        if slope_in is None:
            return surface_index(values, constants, inputs)
        up, down = ({**inputs, slope_in: inputs[slope_in] + step} for step in (1e-4, -1e-4))
        return (surface_index(values, constants, up) - surface_index(values, constants, down)) / 2e-4

    # A term's error is taken as the same at every wavelength, because the samples were the same.
    u = np.linalg.norm([curve({term: f"u_{term}"}) for term in _TERMS], axis=0)
    value, shape = curve({term: term for term in _TERMS}), arrays[0].shape
    return (value.reshape(shape), u.reshape(shape)) if shape else (float(value[0]), float(u[0]))
