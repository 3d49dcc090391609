"""Checks with the camera that the scale stands where the operator says."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from ...config.rig import Rig
from ..errors import StepFailed
from ..points import Point
from ..run.loading import TRIES
from ..run.session import Session
from .conversion import u_backlash, u_scale_reading
from .prism_model import RAD_PER_READING, prism_of
from .station import RefractometerStation

_SIGMAS = 4.0
_LEAST_BASE_PX = 10.0
# Well under half a graduation, so that a slip by one is caught, and the usual backlash too.
_SHARE_OF_DIVISION = 0.3


class ScaleCheck:
    """The scale's angle plus the edge's offset is the same before and after the knob is turned."""

    def __init__(self, session: Session, station: RefractometerStation) -> None:
        self._session, self._station, self._prism = session, station, prism_of(session.rig)

    def edge_angle(self) -> tuple[float, float] | None:
        """With its standard uncertainty. None if the reading is not known or the edge is out of view."""
        station, rig = self._station, self._session.rig
        reading, pixels = station.scale.reading, station.calibrations.pixel_scale
        assert pixels is not None
        if reading is None or (found := station.imager.look()) is None:
            return None
        u_scale = RAD_PER_READING * math.hypot(
            u_scale_reading(rig, station.scale.on_graduation), u_backlash(rig)
        )
        u_camera = math.hypot(
            pixels.rad_per_px * (found.edge.u_critical_px or 0.0), pixels.u_rad_per_px * found.offset_px
        )
        return self._prism.angle_of_reading(reading) + pixels.rad_per_px * found.offset_px, math.hypot(
            u_scale, u_camera
        )

    def find_edge(self) -> tuple[float, float]:
        """As `edge_angle`, after having the edge centred if that is needed."""
        for attempt in range(TRIES + 1):
            if angle := self.edge_angle():
                return angle
            if attempt:
                self._session.query("the camera sees no edge")
            if attempt < TRIES:
                self._station.scale.centre_edge()
        self._station.imager.capture()
        raise StepFailed("the edge is not in view")

    def turn(self, move: Callable[[], None]) -> None:
        """Have the knob turned by `move`, with a steady edge. It is repeated until the camera agrees."""
        scale, division = self._station.scale, self._session.rig.refractometer.scale_division
        seen = ""
        for _ in range(TRIES + 1):
            before, reading_before = self.find_edge(), scale.reading
            try:
                move()
                after = self.edge_angle()
            except BaseException:
                # The camera has not confirmed this reading, so it must not be used after the fault.
                scale.reading = None
                raise
            if after:
                error, noise = after[0] - before[0], math.hypot(before[1], after[1])
                if abs(error) <= max(_SHARE_OF_DIVISION * division * RAD_PER_READING, _SIGMAS * noise):
                    return
                in_reading = abs(error) / RAD_PER_READING
                change = f"{reading_before:.4f} to {scale.reading:.4f}"
                seen = f"the scale went from {change}, but the camera differs by {in_reading:.4f}"
            else:
                seen = "the edge has left the field"
            # Either of the two readings may be the wrong one, so both are taken again.
            scale.reading = None
            self._session.query(seen)
        raise StepFailed(f"the scale's reading cannot be confirmed: {seen}")


def off_the_line(points: Sequence[Point], rig: Rig) -> list[tuple[Point, float]]:
    """Points of one liquid that miss the line of reading against offset, each with its error in the reading.

    The line is the one through two points that most of the others agree with.
    """
    if not points:
        return []
    optics, prism = rig.refractometer, prism_of(rig)
    offsets = np.array([point.readings["offset_px"] for point in points])
    readings = (
        np.array([prism.angle_of_reading(point.readings["scale_reading"]) for point in points])
        / RAD_PER_READING
    )
    tolerance = max(
        _SHARE_OF_DIVISION * optics.scale_division,
        _SIGMAS * max(u_scale_reading(rig, p.readings["on_graduation"]) for p in points),
    )
    lines = [
        readings
        - readings[i]
        - (readings[j] - readings[i]) / (offsets[j] - offsets[i]) * (offsets - offsets[i])
        for i, j in combinations(range(len(points)), 2)
        if abs(offsets[j] - offsets[i]) > _LEAST_BASE_PX
    ]
    errors = min(
        lines, key=lambda errors: np.minimum(np.abs(errors), tolerance).sum(), default=np.zeros(len(points))
    )
    return [
        (point, float(error)) for point, error in zip(points, errors, strict=True) if abs(error) > tolerance
    ]
