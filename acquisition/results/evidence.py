"""A stored point's frame or trace, and what the engine finds in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...analysis.trace import Trace
from ...config.calibration import Field
from ..echo import Echo
from ..edge import Edge
from ..errors import RunError
from ..points import Point
from ..refractometer.imaging import edge_in, mean_of
from ..sound.station import trace_of, tracker_for
from ..store import Run

__all__ = ["FrameEvidence", "TraceEvidence", "load_evidence"]


@dataclass(frozen=True, eq=False)
class FrameEvidence:
    image: NDArray[np.float32]
    """The mean of the point's frames, in counts. The dark frame is not taken off."""
    frames: int
    saturation: float
    field: Field
    edge: Edge


@dataclass(frozen=True, eq=False)
class TraceEvidence:
    trace: Trace
    """The mean of the point's shots."""
    echo: Echo


def load_evidence(run: Run, point: Point) -> FrameEvidence | TraceEvidence:
    """The engine runs again, with the method, region and gates that gave the point its value."""
    if point.evidence is None:
        raise RunError(f"Point {point.id} was not measured, so it has no frame or trace.")
    arrays, readings = run.arrays(point.evidence), point.readings
    if run.rig.kind == "sound":
        trace, gates_s = trace_of(arrays), readings["set_gates_s"]
        tracker = tracker_for(run.rig, readings["echo_method"], gates_s and tuple(gates_s))
        return TraceEvidence(trace, tracker.update(trace))
    image, field, saturation = mean_of(arrays), _field_of(run, point), readings["saturation"]
    edge = edge_in(image, mean_of(run.arrays(readings["dark"])), saturation, field, readings["edge_method"])
    return FrameEvidence(image, int(arrays["frames"]), saturation, field, edge)


def _field_of(run: Run, point: Point) -> Field:
    """The crosshair may have been moved since the point was taken."""
    earlier = (record for number, record in run.calibration_records().items() if number <= point.calibration)
    field = run.calibrations(None if run.meta("replacement_calibration") else earlier).field
    if field is None:
        raise RunError(f"Point {point.id} has no region and crosshair, so its edge cannot be found again.")
    return field
