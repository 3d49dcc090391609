"""The results of the edge engine."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Roi = tuple[int, int, int, int]
# The stubs of numpy and OpenCV lose track of precision, so these two differ only for the reader.
Floats = NDArray[Any]
"""Double precision."""
Pixels = NDArray[Any]
"""Single precision."""
Side = Literal["left", "right", "top", "bottom"]

REFUSALS = {
    "dark": (
        "The frame is too dark. Check the lamp and the shutter, or lengthen the exposure. "
        "If the whole field lies in shadow, turn the knob."
    ),
    "saturated": "The camera is saturated at the edge. Shorten the exposure or dim the lamp.",
    "no_edge": "There is no shadow edge in the region. Turn the knob until it appears, and check the sample.",
    "leaving_field": "The edge is leaving the field. Turn the knob to bring it towards the middle.",
    "hidden": "A line or dirt covers the edge. Turn the knob a little to move the edge off it.",
    "crooked": (
        "The boundary is too tilted, bent or ragged to be the shadow edge. "
        "Set the region inside the lit field, level the camera, and look for bubbles on the prism."
    ),
}
WARNINGS = {
    "second_edge": "There is a second edge: the sample may have two phases, or the prism may not be clean.",
    "washed_out": "The edge is washed out: the prism may be running dry, or the sample may be turbid.",
    "odd_shape": (
        "The edge has an unexpected shape, and the uncertainty is enlarged for it. "
        "Look for a mark or a second edge close to it."
    ),
    "line_on_edge": (
        "A line of the reticle seems to lie along the edge, and the uncertainty is enlarged for it. "
        "Turn the knob a little to move the edge off it."
    ),
    "clipped": "Part of the lit side, or one colour, is saturated and was left out. Shorten the exposure.",
}


class FrameRefused(Exception):
    """Ends a measurement early; the caller sees an Edge with `ok` false."""

    def __init__(self, code: str) -> None:
        super().__init__(code)
        self.code = code


@dataclass(frozen=True, eq=False)
class EdgeProfile:
    """The light across the edge, for displays. Each attribute has one value per pixel of the region."""

    axis_px: Floats
    """Ascending image columns (rows, for a horizontal edge) at the middle of the region."""
    counts: Floats
    fitted: Floats
    """NaN outside the range that was fitted."""
    derivative: Floats
    """Of the fitted curve along the axis, in counts per pixel."""


@dataclass(frozen=True)
class Edge:
    """A measured shadow edge, or a refusal with its `reason`.

    Positions are in whole-image coordinates, with pixel centres at integers. They are None unless `ok`.
    Each `u_` is a standard uncertainty.
    """

    ok: bool
    roi: Roi
    method: str = "model"
    reason: str | None = None
    code: str | None = None
    """Why it was refused: "dark" (no light above the noise), "saturated" (clipping within about three widths
    of the edge), "no_edge", "leaving_field" (within two widths of the region's end), "hidden" (a line or dirt
    covers nearly all of the slope) or "crooked" (a tilt over 20°, a strong bend or a ragged boundary).
    """
    warning_codes: tuple[str, ...] = ()
    """Any of "second_edge" (another step faces the same way; the steeper one is measured), "washed_out"
    (contrast under 20 %, or a width over 32 px), "odd_shape" (no shape fits to 0.8 % of the height),
    "line_on_edge" (a line or print covers much of the slope) and "clipped" (saturated parts were left out).
    """
    position_px: float | None = None
    """The steepest point, where the edge crosses the middle of the region."""
    u_position_px: float | None = None
    critical_px: float | None = None
    """Where the edge would be without blur. With `method="paper"` it is the steepest point."""
    u_critical_px: float | None = None
    orientation: Literal["vertical", "horizontal"] | None = None
    bright_side: Side | None = None
    tilt_deg: float | None = None
    """Positive where the edge's column grows with the row (its row with the column, if horizontal)."""
    curvature_per_px: float | None = None
    """The coefficient of the squared distance from the middle of the region."""
    width_px: float | None = None
    """The standard deviation of the blur."""
    shape: str | None = None
    """The rise that fits best; "step" is a symmetric edge."""
    lit_counts: float | None = None
    shadow_counts: float | None = None
    profile: EdgeProfile | None = field(default=None, compare=False, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(WARNINGS[code] for code in self.warning_codes)

    def offset_px(self, point: tuple[float, float]) -> float:
        """The distance from a point (x, y) to the unblurred edge, at right angles to it.

        Parameters
        ----------
        point : tuple of float
            Usually the crosshair's centre.

        Returns
        -------
        float
            Positive where the edge lies to the right of the point, or below it.
        """
        if self.critical_px is None:
            raise ValueError(f"A refused edge has no position. {self.reason}")
        across, along = point if self.orientation == "vertical" else point[::-1]
        position = self.critical_px + float(self._path_offset_px(np.array(along)))
        return (position - across) * math.cos(math.radians(self.tilt_deg or 0.0))

    def line(self, n_points: int = 25) -> tuple[Floats, Floats]:
        """The x and y of the steepest points through the region, for drawing; empty if refused."""
        if self.position_px is None:
            return np.empty(0), np.empty(0)
        along = np.linspace(*self._ends(), n_points)
        across = self.position_px + self._path_offset_px(along)
        return (across, along) if self.orientation == "vertical" else (along, across)

    def _ends(self) -> tuple[int, int]:
        x0, y0, x1, y1 = self.roi
        return (y0, y1 - 1) if self.orientation == "vertical" else (x0, x1 - 1)

    def _path_offset_px(self, along: Floats) -> Floats:
        distance = along - sum(self._ends()) / 2
        slope = math.tan(math.radians(self.tilt_deg or 0.0))
        return slope * distance + (self.curvature_per_px or 0.0) * distance**2
