"""Where to have the knob set, so that the edge is in the field with few requests to the operator."""

import math
from collections.abc import Sequence

from ..run.session import Session
from .conversion import IndexFormula
from .prism_model import Film, prism_of
from .station import RefractometerStation

_USED_SHARE = 0.8


class KnobPlanner:
    """Targets are pairs of a vacuum index and a wavelength."""

    def __init__(self, session: Session, station: RefractometerStation) -> None:
        self._station = station
        self._session = session
        self._prism = prism_of(session.rig)

    def reading_for(self, targets: Sequence[tuple[float, float]], temperature_K: float) -> float | None:
        """One that shows as many targets in a row as fit. None if the first one is in view already."""
        scale = self._station.scale
        angles = self._angles(targets, temperature_K)
        reach = _USED_SHARE * self._reach_rad()
        if (
            scale.reading
            and scale.on_graduation
            and abs(angles[0] - self._prism.angle_of_reading(scale.reading)) < reach
        ):
            return None
        while max(angles) - min(angles) > 1.8 * reach:
            angles.pop()
        return self._reading_between(angles)

    def reading_for_all(
        self, targets: Sequence[tuple[float, float]], temperature_K: float
    ) -> tuple[float, bool]:
        """The reading midway between the extremes, and whether all are then within the calibrated field."""
        angles = self._angles(targets, temperature_K)
        return self._reading_between(angles), max(angles) - min(angles) <= 2 * 1.1 * self._reach_rad()

    def shows_all(self, targets: Sequence[tuple[float, float]], temperature_K: float) -> bool:
        """At the present reading."""
        scale = self._station.scale
        here = self._prism.angle_of_reading(scale.reading or 0.0) if scale.on_graduation else math.inf
        return all(
            abs(angle - here) <= 1.1 * self._reach_rad() for angle in self._angles(targets, temperature_K)
        )

    def _angles(self, targets: Sequence[tuple[float, float]], temperature_K: float) -> list[float]:
        rig, calibrations = self._session.rig, self._station.calibrations
        return [
            self._prism.angle_of_reading(
                IndexFormula(rig, calibrations, Film(nm, temperature_K, 0.0, 0.0)).reading_for(index)
            )
            for index, nm in targets
        ]

    def _reading_between(self, angles: Sequence[float]) -> float:
        return self._prism.reading_of_angle((max(angles) + min(angles)) / 2)

    def _reach_rad(self) -> float:
        scale = self._station.calibrations.pixel_scale
        assert scale is not None
        return scale.reach_px * abs(scale.rad_per_px)
