"""From the turned region's columns back to the image's, as an Edge."""

import math

import numpy as np

from ._estimate import EdgeEstimate
from ._locate import CoarseEdge, EdgeOrientation
from ._result import Edge, EdgeProfile, Floats, Roi, Side

_BRIGHT_SIDES: dict[EdgeOrientation, Side] = {
    EdgeOrientation(transposed=False, mirrored=False): "right",
    EdgeOrientation(transposed=False, mirrored=True): "left",
    EdgeOrientation(transposed=True, mirrored=False): "bottom",
    EdgeOrientation(transposed=True, mirrored=True): "top",
}


def image_axis(roi: Roi, orientation: EdgeOrientation) -> tuple[int, int]:
    """The image coordinate of the turned region's first column, and the direction of its columns."""
    low, high = roi[1::2] if orientation.transposed else roi[::2]
    return (high - 1, -1) if orientation.mirrored else (low, 1)


def image_profile(origin: int, sign: int, counts: Floats, fitted: Floats, slope: Floats) -> EdgeProfile:
    axis = origin + sign * np.arange(counts.size, dtype=np.float64)
    return EdgeProfile(axis[::sign], counts[::sign], fitted[::sign], sign * slope[::sign])


def image_edge(roi: Roi, orientation: EdgeOrientation, coarse: CoarseEdge, estimate: EdgeEstimate) -> Edge:
    profile, average = estimate.profile, estimate.average
    origin, sign = image_axis(roi, orientation)
    columns = np.arange(coarse.overview.size, dtype=np.float64)
    height = coarse.lit - coarse.shadow
    measured = np.interp(columns, profile.columns, profile.light, left=np.nan, right=np.nan) * height
    # Beyond the fitted columns the overview is shown, with an offset that joins the two.
    known = np.isfinite(measured)
    counts = coarse.overview + np.interp(
        columns, columns[known], (coarse.shadow + measured - coarse.overview)[known]
    )
    curve = coarse.shadow + height * (average.fitted + profile.illumination.black)
    fitted = np.interp(columns, estimate.columns, curve, left=np.nan, right=np.nan)
    (steepest, u_steepest), (critical, u_critical) = estimate.steepest, estimate.critical
    return Edge(
        ok=True,
        roi=roi,
        position_px=origin + sign * (coarse.column + steepest),
        u_position_px=u_steepest,
        critical_px=origin + sign * (coarse.column + critical),
        u_critical_px=u_critical,
        orientation="horizontal" if orientation.transposed else "vertical",
        bright_side=_BRIGHT_SIDES[orientation],
        tilt_deg=sign * math.degrees(math.atan(profile.path.slope)),
        curvature_per_px=float(sign * profile.path.curvature),
        width_px=average.width / math.hypot(1.0, profile.path.slope),
        shape=average.shape,
        lit_counts=coarse.lit,
        shadow_counts=coarse.shadow,
        profile=image_profile(origin, sign, counts, fitted, np.gradient(fitted)),
    )
