"""What a plot of data, fit and residuals shows: plain arrays, ready to draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Values = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Rows:
    """The points, whatever they are drawn against."""

    keys: NDArray[np.int_]
    """A run's point numbers, or a table's row numbers."""
    key_name: str
    inputs: Mapping[str, Values]
    response: str
    observed: Values
    U: Values
    fitted: Values
    used: NDArray[np.bool_]
    suspect: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Curve:
    family: int
    x: Values
    y: Values
    U: Values


@dataclass(frozen=True, eq=False)
class Overlay:
    """Literature, or a landmark such as the critical point."""

    label: str
    x: Values
    y: Values
    residuals: Values
    """NaN where there is none."""
    beyond: bool = False
    """These lie outside the fitted data, so they are faint, and the axes do not stretch to them."""


@dataclass(frozen=True, eq=False)
class Chart:
    """The rows against one quantity."""

    x_title: str
    x: Values
    family: NDArray[np.int_]
    """For each row, its place in `families`."""
    families: tuple[str, ...]
    curves: tuple[Curve, ...] = ()
    off_curve: NDArray[np.bool_] | None = None
    """Fitted rows through which no curve passes."""
    residual_band: tuple[Values, Values] | None = None
    """Abscissae, and there the widest expanded uncertainty of any curve, on the residuals' scale."""
    overlays: tuple[Overlay, ...] = ()
    boundary: float | None = None
    logarithmic: bool = False
    """If so, every abscissa is a decimal logarithm."""


@dataclass(frozen=True, eq=False)
class Drawing:
    rows: Rows
    y_title: str
    short_y_title: str
    residual_title: str
    residual_scale: Values
    """For each row, the factor from the response's unit to that of the residuals' axis."""
    charts: Mapping[str, Chart] = field(default_factory=dict)
    """By the name of the abscissa, the most telling first."""
    rows_left_out: int = 0
    """From the picture only, where there are too many to draw."""
