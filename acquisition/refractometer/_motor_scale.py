"""The scale of a knob with a motor. The motor finds the edge, and a person only reads the scale."""

import math
from collections.abc import Callable
from typing import Any

from ...config.calibration import PixelScale
from ...drivers.errors import PositionLostError
from ...drivers.operator import Request
from ...drivers.roles import MotorKnob
from ..errors import StepFailed
from ..run.session import Session
from ._scale import AbbeScale
from .imaging import OUT_OF_VIEW, EdgeCapture, EdgeImager, EdgeRefused
from .prism_model import prism_of

# A typed reading that is this far from the motor's count is asked for again.
_COUNT_TOLERANCE, _ASKS = 0.004, 4
# A long move is made in parts, so that a stop need not wait for it.
_LONGEST_MOVE = 0.04
_SEARCH_STEP_FIELDS = 0.8


class MotorScale(AbbeScale):
    def __init__(
        self, session: Session, imager: EdgeImager, pixel_scale: Callable[[], PixelScale | None]
    ) -> None:
        super().__init__(session.bench)
        self.motor = session.bench.role("knob", MotorKnob)
        self.chain_readings: Callable[[float], dict[str, Any]] | None = None
        """While the camera follows the knob's moves, this replaces the typed reading."""
        self._session, self._imager, self._pixel_scale = session, imager, pixel_scale
        self._prism = prism_of(session.rig)
        self._expected: float | None = None

    def expect(self, index: float) -> None:
        self._expected, self.reading, self.chain_readings = index, None, None

    def readings(self, offset_px: float) -> dict[str, Any]:
        return self.chain_readings(offset_px) if self.chain_readings else super().readings(offset_px)

    def set_near(self, reading: float) -> None:
        self.know_position()
        self.turn_to(reading)
        self.ask()

    def centre_edge(self) -> None:
        self.know_position()
        if self._imager.field is None or self._pixel_scale() is None:
            self.turn_to(self._expected or self.counted())
        elif found := self.search(self._expected):
            self.turn_by(found.offset_px)
        else:
            low, high = self.motor.travel()
            raise StepFailed(f"no edge was found from {low:g} to {high:g}. Check the liquid and the lamp")
        self.ask()

    def ask(self) -> float:
        """Have the scale read. A reading that the motor's count contradicts must be typed twice."""
        request = Request(
            "read_scale", "Type the scale reading. Do not turn the knob.", answer_range=self._span
        )
        self.reading, counted = None, self.motor.reading()
        earlier = [] if counted is None else [counted]
        for _ in range(_ASKS):
            typed = self._operator.ask(request) or 0.0
            if any(abs(typed - value) <= _COUNT_TOLERANCE for value in earlier):
                break
            if earlier:
                self._session.query(f"you typed {typed:.4f}, and about {earlier[0]:.3f} was expected")
            else:
                self._session.query("the motor's travel counts from this, so read it once more", warn=False)
            earlier.append(typed)
        else:
            raise StepFailed("the scale's readings do not agree")
        self.motor.set_reading(typed)
        self.reading = typed
        return typed

    def look(self, *, measure: bool = False) -> EdgeCapture | None:
        """None if the edge is out of view."""
        try:
            return self._imager.measure() if measure else self._imager.capture()
        except EdgeRefused as refusal:
            if refusal.code not in OUT_OF_VIEW:
                raise
            return None

    def search(self, around: float | None = None, reach: float = math.inf) -> EdgeCapture | None:
        """Turn to both sides in turn, within the motor's travel, until the edge is in view."""
        if found := self.look():
            return found
        optics, (low, high) = self._session.rig.refractometer, self.motor.travel()
        scale = self._pixel_scale()
        field_px = 2 * scale.reach_px if scale else optics.field_px
        centre, step = around or self.counted(), _SEARCH_STEP_FIELDS * field_px * optics.reading_per_px
        count = math.ceil(min(reach, high - low) / step)
        places = (centre + n * step for n in sorted(range(-count, count + 1), key=abs))
        for reading in dict.fromkeys(min(max(place, low), high) for place in places):
            self._session.waiting("the edge to be found", f"the scale is near {reading:.3f}")
            self.turn_to(reading)
            if found := self.look():
                break
        self._session.waiting()
        return found

    def turn_by(self, pixels: float) -> None:
        """Turn so that the edge's offset falls by about this much."""
        scale = self._pixel_scale()
        assert scale is not None
        angle = self._prism.angle_of_reading(self.counted()) + scale.rad_per_px * pixels
        self.turn_to(self._prism.reading_of_angle(angle))

    def turn_to(self, reading: float) -> None:
        low, high = self.motor.travel()
        self.reading, reading = None, min(max(reading, low), high)
        while abs(distance := reading - (now := self.counted())) > _LONGEST_MOVE:
            self.motor.turn_to(min(max(now + math.copysign(_LONGEST_MOVE, distance), low), high))
            self._session.poll_controls(pausable=False)
        self.motor.turn_to(reading)

    def counted(self) -> float:
        if (reading := self.motor.reading()) is None:
            raise PositionLostError("knob", "its position was lost, as after a power cut")
        return reading

    def know_position(self) -> None:
        if self.motor.reading() is None:
            self.ask()
