"""An open-loop stepper motor on the knob. It moves at a constant speed, and counts whatever the knob does."""

import math

from ..emulator import Emulator

# When its current fails, the rotor falls to a full step nearby.
_JUMP_STEPS = 40.0


class Stepper:
    def __init__(self, device: Emulator) -> None:
        self._device = device
        self._reading_per_step = device.options["reading_per_step"]
        self.count = self.target = 0
        self._speed, self._since_s, self._until_s = 0.0, 0.0, -math.inf

    @property
    def velocity(self) -> float:
        is_moving = self.count != self.target and self._device.clock.now() < self._until_s
        return math.copysign(self._speed, self.target - self.count) if is_moving else 0.0

    def advance(self) -> None:
        now_s = self._device.clock.now()
        steps = min(
            int(self._speed * max(min(now_s, self._until_s) - self._since_s, 0)),
            abs(self.target - self.count),
        )
        if steps:
            steps = int(math.copysign(steps, self.target - self.count))
            self.count += steps
            self._since_s += abs(steps) / self._speed
            self._device.world.turn_motor(steps * self._reading_per_step)

    def run(self, steps_per_s: float, until_s: float = math.inf) -> None:
        """Go towards `target`, but not after this time."""
        self.advance()
        if not self.velocity:
            self._since_s = self._device.clock.now()
        self._speed, self._until_s = steps_per_s, min(until_s, self._device.power_until_s())

    def halt(self) -> None:
        self.advance()
        self._until_s = -math.inf

    def lose_current(self) -> None:
        self.halt()
        jump = self._device.rng.normal(0.0, _JUMP_STEPS)
        self._device.world.turn_motor(jump * self._reading_per_step, by_force=True)
