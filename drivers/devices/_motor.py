"""What the stepper controllers on the refractometer's knob share: from scale readings to steps.

The motor's count only brings the edge into the field: the camera measures each move, as
docs/explanation/methods.md describes. Keep the motor's current too low to harm the knob's end stops. It moves
only after somebody has typed the scale's reading, and is never homed.
"""

import math
from abc import abstractmethod
from typing import Self, TypeVar

from pydantic import Field, model_validator

from ..errors import DeviceError, PositionLostError, SettingError
from ..link_driver import LinkDriver, LinkSettings

POLL_S = 0.1
ATTEMPTS = 2
_SPARE_S = 5.0


class MotorSettings(LinkSettings):
    reading_per_step: float
    """The rough change of the scale for one microstep forwards. It may be negative."""
    steps_per_s: float = Field(default=4000.0, ge=10, le=50_000)
    """The motor's speed."""
    travel: tuple[float, float] = (1.27, 1.68)
    """The motor never goes beyond these readings. Keep them inside the knob's end stops."""
    overshoot: float = Field(default=0.002, ge=0, le=0.02)
    """A lower reading is passed by this much, so that every move ends upwards."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 1e-8 <= abs(self.reading_per_step) <= 1e-3:
            raise ValueError("the size of reading_per_step must be from 1e-8 to 1e-3.")
        if not 1 <= self.travel[0] < self.travel[1] - self.overshoot <= 2:
            raise ValueError("travel needs a lower and a higher scale reading, between 1 and 2.")
        return self


SettingsT = TypeVar("SettingsT", bound=MotorSettings)


class KnobMotor(LinkDriver[SettingsT]):
    """It counts steps, and cannot know that the knob followed. The count only helps to find the edge."""

    _origin: tuple[int, float] | None = None
    """A count, and the scale's reading there."""
    _expected: int | None = None
    """The count at rest. None after a move that was not seen to end."""

    @abstractmethod
    def _count(self) -> int | None:
        """Wait for rest, and read the position. None if the controller has no reference."""

    @abstractmethod
    def _reference(self) -> None:
        """Give the controller a reference, without moving."""

    @abstractmethod
    def _go(self, count: int, timeout_s: float) -> None:
        """Move, and return at rest."""

    def travel(self) -> tuple[float, float]:
        low, high = self.settings.travel
        return low + self.settings.overshoot, high

    def status(self) -> str:
        reading = self.reading()
        return "at rest; the scale's reading is not known" if reading is None else f"at about {reading:.4f}"

    def reading(self) -> float | None:
        count = self.transact(self._count, attempts=ATTEMPTS)
        if count is None or self._expected not in (None, count):
            self._origin = None
        self._expected = count
        if self._origin is None or count is None:
            return None
        return self._origin[1] + (count - self._origin[0]) * self.settings.reading_per_step

    def set_reading(self, reading: float) -> None:
        if not 1 < reading < 2:
            raise SettingError(self.name, f"the scale cannot read {reading:g}")

        def work() -> int:
            if (count := self._count()) is None:
                self._reference()
                count = self._count()
            if count is None:
                raise DeviceError(self.name, "it takes no reference position", "Switch it off and on.")
            return count

        self._origin = None
        self._expected = self.transact(work, attempts=ATTEMPTS)
        self._origin = self._expected, reading

    def turn_to(self, reading: float) -> None:
        (low, high), overshoot = self.travel(), self.settings.overshoot
        if not low <= reading <= high:
            raise SettingError(
                self.name,
                f"the reading {reading:.4f} is outside its travel of {low:g} to {high:g}",
                "Change `travel` in the rig file, if the knob can go there.",
            )
        now = self._known_reading()
        if reading < now + overshoot and overshoot and now > low - overshoot:
            self._move(reading - overshoot)
        self._move(reading)

    def _known_reading(self) -> float:
        if (reading := self.reading()) is None:
            raise PositionLostError(
                self.name, "its position is not known", "Read the scale, and type the reading."
            )
        return reading

    def _move(self, reading: float) -> None:
        assert self._origin is not None and self._expected is not None
        count = self._origin[0] + round((reading - self._origin[1]) / self.settings.reading_per_step)
        timeout_s = 2 * abs(count - self._expected) / self.settings.steps_per_s + _SPARE_S
        self._expected = None
        # It is not repeated here, because a power cut in between would move the count's origin.
        self.transact(lambda: self._go(count, timeout_s))
        reached = self._known_reading()
        if not math.isclose(reached, reading, abs_tol=abs(self.settings.reading_per_step)):
            raise DeviceError(self.name, f"it stopped at about {reached:.4f}, on its way to {reading:.4f}")
