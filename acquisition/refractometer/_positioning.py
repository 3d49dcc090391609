"""Brings the edge into view, steady, and at a reading that the camera has confirmed."""

from collections import deque
from functools import partial

from ...config.plan import Plan
from ..errors import StepFailed
from ..run.loading import TRIES
from ..run.session import Session
from ..supervisor.probes import slope_per_min
from ._knob import KnobPlanner
from ._scale_check import ScaleCheck
from .imaging import OUT_OF_VIEW, EdgeRefused
from .station import RefractometerStation

_EXTRA_DIVISIONS = 4
_DRIFT_READINGS = 7
_DRIFT_INTERVAL_S = 20.0
# A change of wavelength by this share moves the edge of any liquid by more than this angle.
_DRUM_CHECK_SHARE, _LEAST_DRUM_SHIFT_RAD = 0.02, 1e-4


class EdgePositioner:
    """Targets are pairs of an expected vacuum index and a wavelength."""

    def __init__(self, session: Session, plan: Plan, station: RefractometerStation) -> None:
        self.is_steady = False
        self.keeps_setting = False
        """Whether the knob is left as the plan before set it, if that will do."""
        self._session, self._plan, self._station = session, plan, station
        self._imager, self._scale = station.imager, station.scale
        self._knob, self._scale_check = KnobPlanner(session, station), ScaleCheck(session, station)
        self.turn = self._scale_check.turn

    def set_for_all(self, targets: list[tuple[float, float]], temperature_K: float) -> bool:
        """False if the targets will not all be within the calibrated field."""
        if self.keeps_setting and self._knob.shows_all(targets, temperature_K):
            return True
        reading, all_in_view = self._knob.reading_for_all(targets, temperature_K)
        # A whole sweep rests on this setting, and two slips can agree with each other. So three must agree.
        for each in (reading - _EXTRA_DIVISIONS * self._session.rig.refractometer.scale_division, reading):
            self._scale_check.turn(partial(self._scale.set_near, each))
        return all_in_view

    def show(self, nominal_nm: float) -> None:
        """Have the edge steady and anywhere in view."""
        self._tune(nominal_nm)
        if not self._session.unattended:
            self._scale_check.find_edge()
        try:
            self.await_steady()
        except EdgeRefused as refusal:
            # A fresh film changes its temperature, which may take the edge out of the field.
            if refusal.code not in OUT_OF_VIEW or self._session.unattended:
                raise
            self._scale_check.find_edge()
            self.await_steady()

    def place(self, temperature_K: float, nominal_nm: float, targets: list[tuple[float, float]]) -> None:
        """Have the edge steady, at a checked reading. `targets` begin with this wavelength."""
        self.show(nominal_nm)
        if self._session.unattended:
            return
        if self._plan.reading == "crosshair":
            self._scale_check.turn(self._scale.centre_edge)
            return
        # The expected indices may be wrong, as for a wrong liquid, so only their differences are used.
        index = self._station.estimate().value or 0.0
        shifted = [(expected + index - targets[0][0], nm) for expected, nm in targets] or [
            (index, nominal_nm)
        ]
        if (reading := self._knob.reading_for(shifted, temperature_K)) is not None:
            self._scale_check.turn(partial(self._scale.set_near, reading))

    def _tune(self, nominal_nm: float) -> None:
        """A drum that was not turned leaves the edge where it was."""
        imager, before_nm = self._imager, self._imager.wavelength_nm
        can_check = imager.by_hand and self.is_steady and before_nm and not self._session.unattended
        before = (
            self._scale_check.edge_angle()
            if can_check and abs((before_nm or 0) / nominal_nm - 1) > _DRUM_CHECK_SHARE
            else None
        )
        for _ in range(TRIES):
            imager.tune(nominal_nm)
            after = before and self._scale_check.edge_angle()
            if not (before and after) or abs(after[0] - before[0]) > _LEAST_DRUM_SHIFT_RAD:
                return
            self._session.query(f"the edge has not moved, so the light is still at {before_nm:.0f} nm")
            self._session.bench.instruments["monochromator"].close()
        raise StepFailed("the edge does not move with the drum")

    def await_steady(self) -> None:
        if self.is_steady:
            return
        session, criteria = self._session, self._plan.settling
        per_px = session.rig.refractometer.reading_per_px
        deadline = session.active_s() + criteria.timeout_s
        positions: deque[tuple[float, float]] = deque(maxlen=_DRIFT_READINGS)
        while True:
            positions.append((session.clock.now(), self._imager.capture().offset_px * per_px))
            why = "it is being measured"
            if len(positions) == _DRIFT_READINGS:
                halves = list(positions)[: _DRIFT_READINGS // 2 + 1], list(positions)[_DRIFT_READINGS // 2 :]
                drift = max(abs(slope_per_min(half)) for half in halves)
                if drift <= criteria.edge_drift_per_min:
                    break
                why = f"it drifts by {drift:.1e} per minute"
            if session.active_s() > deadline:
                raise StepFailed(
                    f"the edge did not come to rest in {criteria.timeout_s:g} s: {why}", "load", retry=False
                )
            session.waiting("the edge to stand still", why)
            session.wait(_DRIFT_INTERVAL_S)
        self.is_steady = True
        session.waiting()
