"""From the turned region's columns back to the image's, as an Edge."""

import math
from dataclasses import replace

import numpy as np

from ._locate import Sighting, View
from ._paper import smoothed_derivative
from ._reading import Reading
from ._result import Edge, EdgeProfile, Floats, Roi, Side

_BRIGHT_SIDES: tuple[tuple[Side, Side], ...] = (("right", "left"), ("bottom", "top"))


def _image_axis(roi: Roi, view: View) -> tuple[int, int]:
    """The image coordinate of the turned region's first column, and the direction of its columns."""
    low, high = roi[view.transposed], roi[2 + view.transposed]
    return (high - 1, -1) if view.mirrored else (low, 1)


def report(roi: Roi, view: View, sighting: Sighting, reading: Reading) -> Edge:
    rows, fit = reading.rows, reading.answer
    origin, sign = _image_axis(roi, view)
    columns = np.arange(sighting.overview.size, dtype=np.float64)
    height = sighting.lit - sighting.shadow
    measured = np.interp(columns, rows.columns, rows.light, left=np.nan, right=np.nan) * height
    # Beyond the straightened columns the overview stands in, moved to meet them.
    known = np.isfinite(measured)
    counts = sighting.overview + np.interp(
        columns, columns[known], (sighting.shadow + measured - sighting.overview)[known]
    )
    curve = sighting.shadow + height * (fit.fitted + rows.lighting.black)
    fitted = np.interp(columns, reading.columns, curve, left=np.nan, right=np.nan)
    (steepest, u_steepest), (critical, u_critical) = reading.steepest, reading.critical
    return Edge(
        ok=True,
        roi=roi,
        position_px=origin + sign * (sighting.column + steepest),
        u_position_px=u_steepest,
        critical_px=origin + sign * (sighting.column + critical),
        u_critical_px=u_critical,
        orientation="horizontal" if view.transposed else "vertical",
        bright_side=_BRIGHT_SIDES[view.transposed][view.mirrored],
        tilt_deg=sign * math.degrees(math.atan(rows.course.slope)),
        curvature_per_px=float(sign * rows.course.curvature),
        width_px=fit.width / math.hypot(1.0, rows.course.slope),
        shape=fit.shape,
        lit_counts=sighting.lit,
        shadow_counts=sighting.shadow,
        profile=_profile(origin, sign, counts, fitted, np.gradient(fitted)),
    )


def _profile(origin: int, sign: int, counts: Floats, fitted: Floats, slope: Floats) -> EdgeProfile:
    axis = origin + sign * np.arange(counts.size, dtype=np.float64)
    return EdgeProfile(axis[::sign], counts[::sign], fitted[::sign], sign * slope[::sign])


def as_in_the_paper(edge: Edge, view: View, turned: np.ndarray) -> Edge:
    """The paper states no uncertainty for one frame. Its error is mostly bias, which the model reveals."""
    assert edge.position_px is not None and edge.u_position_px is not None
    assert edge.critical_px is not None and edge.u_critical_px is not None
    origin, sign = _image_axis(edge.roi, view)
    counts, smooth, slope = smoothed_derivative(turned)
    position = float(origin + sign * int(slope.argmax()))
    return replace(
        edge,
        method="paper",
        position_px=position,
        u_position_px=math.hypot(position - edge.position_px, edge.u_position_px),
        critical_px=position,
        u_critical_px=math.hypot(position - edge.critical_px, edge.u_critical_px),
        profile=_profile(origin, sign, counts, smooth, slope),
    )
