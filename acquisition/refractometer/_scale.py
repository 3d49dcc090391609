"""The refractometer's scale, with the reading that it was last set to."""

from typing import Any

from ...config.rig import Rig
from ...drivers.bench import Bench
from ...drivers.operator import FROM_BELOW, Request
from ...drivers.registry import driver_class
from ...drivers.roles import Knob, MotorKnob


def has_motor(rig: Rig) -> bool:
    return "knob" in rig.instruments and issubclass(driver_class(rig.instruments["knob"].driver), MotorKnob)


class AbbeScale:
    def __init__(self, bench: Bench) -> None:
        self._knob, self._operator = bench.role("knob", Knob), bench.desk
        self._division, self._span = (
            bench.rig.refractometer.scale_division,
            bench.rig.refractometer.scale_range,
        )
        self.reading: float | None = None
        self.on_graduation = False

    def expect(self, index: float) -> None:
        """A liquid of about this index has been loaded."""

    def readings(self, offset_px: float) -> dict[str, Any]:
        """What a point stores of the scale."""
        return {"scale_reading": self.reading, "on_graduation": self.on_graduation}

    def set_near(self, reading: float) -> None:
        """Go to the nearest graduation. A person sets one more exactly than they read between two."""
        self.reading = None
        on_scale = min(max(reading, self._span[0]), self._span[1])
        graduation = round(round(on_scale / self._division) * self._division, 6)
        self._knob.turn_to(graduation)
        self.reading, self.on_graduation = graduation, True

    def centre_edge(self) -> None:
        self.reading = None
        text = (
            "Turn the knob up from lower readings until the edge is on the crosshair, then type the reading."
        )
        self.reading = self._operator.ask(Request("centre_edge", text, FROM_BELOW, answer_range=self._span))
        self.on_graduation = False
