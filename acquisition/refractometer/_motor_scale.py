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
from .imaging import EdgeCapture, EdgeImager
from .prism_model import prism_of

# A typed reading that is this far from the motor's count is asked for again.
COUNT_TOLERANCE, _ASKS = 0.004, 5
# Too short to reach an end stop from a wrong position, and long enough to show a wrong direction.
_TRIAL_TURN = 3 * COUNT_TOLERANCE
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
        self._last: float | None = None
        """Where the knob was last known to be. A power cut resets the count, but does not turn the knob."""
        self._in_doubt = False
        """Whether the count rests on typed readings that nothing else supports."""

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
        """Have the scale read. A reading that the motor's count contradicts must be typed twice in a row."""
        self.reading, counted, before = None, self.motor.reading() or self._last, None
        for _ in range(_ASKS):
            typed = self._read()
            if _agree(typed, counted) or _agree(typed, before):
                break
            if expected := counted or before:
                self._session.query(f"you typed {typed:.4f}, and about {expected:.3f} was expected")
            before = typed
        else:
            raise StepFailed("the scale's readings do not agree")
        self._in_doubt = counted is None or abs(typed - counted) > _TRIAL_TURN
        self._count_from(typed)
        return typed

    def search(self, around: float | None = None, reach: float = math.inf) -> EdgeCapture | None:
        """Turn to both sides in turn, within the motor's travel, until the edge is in view."""
        if found := self._imager.look():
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
            if found := self._imager.look():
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
        self._last = reading

    def counted(self) -> float:
        if (reading := self.motor.reading()) is None:
            raise PositionLostError("knob", "its position was lost, as after a power cut")
        return reading

    def know_position(self) -> None:
        """The travel counts from a typed reading, so a short turn checks that before any long one.

        A person can misread the same place twice. The turn also shows a motor that goes the wrong way.
        """
        if self.motor.reading() is not None and not self._in_doubt:
            return
        self.reading, typed = None, self._read()
        if self._in_doubt or not _agree(typed, self._last):
            typed = self._confirm_by_turning(typed)
        self._count_from(typed)

    def _confirm_by_turning(self, typed: float) -> float:
        self._in_doubt, (low, high), seen = True, self.motor.travel(), ""
        for turn in (_TRIAL_TURN, -_TRIAL_TURN) * 2:
            start = min(max(typed, low + 2 * _TRIAL_TURN), high - 2 * _TRIAL_TURN)
            self.motor.set_reading(start)
            self.turn_to(start + turn)
            before, typed = typed, self._read()
            if _agree(typed, before + turn):
                self._in_doubt = False
                return typed
            seen = f"the motor turned by {turn:+.3f}, but the scale went from {before:.4f} to {typed:.4f}"
            self._session.query(seen)
        raise StepFailed(f"{seen}. Check the coupling, and the sign and size of reading_per_step")

    def _read(self) -> float:
        text = "Type the scale reading. Do not turn the knob."
        return self._operator.ask(Request("read_scale", text, answer_range=self._span)) or 0.0

    def _count_from(self, typed: float) -> None:
        self.motor.set_reading(typed)
        self.reading = self._last = typed


def _agree(reading: float, other: float | None) -> bool:
    return other is not None and abs(reading - other) <= COUNT_TOLERANCE
