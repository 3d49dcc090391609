"""A stored point's frame or trace, and what the engine finds in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.trace import Trace
from ...config.calibration import Field
from ..echo import Echo
from ..edge import Edge
from ..errors import RunError
from ..points import Point
from ..store import Run
from .processing import processing_for

__all__ = ["FrameEvidence", "TraceEvidence", "load_evidence"]


@dataclass(frozen=True, eq=False)
class FrameEvidence:
    """A frame, and the edge in it."""

    image: NDArray[np.float32]
    """The mean of the point's frames, in counts. The dark frame is not taken off."""
    frames: int
    saturation: float
    field: Field
    edge: Edge

    @property
    def refusal(self) -> str | None:
        return None if self.edge.ok else self.edge.reason

    def readings(self) -> dict[str, Any]:
        return edge_readings(self.edge, self.field)


@dataclass(frozen=True, eq=False)
class TraceEvidence:
    """A trace, and the echoes in it."""

    trace: Trace
    """The mean of the point's shots."""
    echo: Echo
    method: str = "spectrum"

    @property
    def refusal(self) -> str | None:
        return None if self.echo.ok else self.echo.reason

    def readings(self) -> dict[str, Any]:
        return echo_readings(self.echo, self.method)


def load_evidence(run: Run, point: Point) -> FrameEvidence | TraceEvidence | Any:
    """Load a point's raw data, and run the engine on it again.

    Parameters
    ----------
    run : Run
    point : Point
        Its own method, region and gates are used.

    Returns
    -------
    FrameEvidence or TraceEvidence
        Another kind of rig has a class of its own.
    """
    if point.evidence is None:
        raise RunError(f"Point {point.id} was not measured, so it has no frame or trace.")
    if not point.has_readings:
        raise RunError(f"Point {point.id} was recovered without its readings. Its file is {point.evidence}.")
    # The crosshair may have been moved since the point was taken.
    earlier = (record for number, record in run.calibration_records().items() if number <= point.calibration)
    calibrations = run.calibrations(None if run.meta("replacement_calibration") else earlier)
    return processing_for(run).examine(point, calibrations, None)


def edge_readings(edge: Edge, field: Field) -> dict[str, Any]:
    return {
        "offset_px": edge.offset_px(field.crosshair_px),
        "u_edge_px": edge.u_critical_px,
        "position_px": edge.position_px,
        "critical_px": edge.critical_px,
        "width_px": edge.width_px,
        "tilt_deg": edge.tilt_deg,
        "edge_method": edge.method,
    }


def echo_readings(echo: Echo, method: str) -> dict[str, Any]:
    return {
        "delay_s": echo.delay_s,
        "u_delay_s": echo.u_delay_s,
        "snr_dB": echo.snr_dB,
        "cycle_confidence": echo.cycle_confidence,
        "carrier_Hz": echo.carrier_Hz,
        "gates_s": list(echo.gates_s or ()),
        "echo_method": method,
    }
