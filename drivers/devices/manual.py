"""The parts of a rig that are always worked by hand. Each remembers its state, so as not to ask twice."""

from collections.abc import Mapping

from ..operator import Operator, Request

__all__: list[str] = []

AMBIENT_MPA = 0.1


class Loader:
    """Puts a liquid on the prism, or into the cell."""

    def __init__(self, operator: Operator, instruction: str) -> None:
        self._operator = operator
        self._instruction = instruction
        self.loaded: object = None
        """The `portion` that is there now; None when that is not known."""
        self.presumed: object = None
        """The one that was there when a run broke off."""

    def load(self, portion: object, liquid: str, fractions: Mapping[str, float] | None = None) -> bool:
        """True if a change was needed."""
        if self.loaded == portion:
            return False
        presumed, self.loaded, self.presumed = self.presumed, None, None
        recipe = ", ".join(f"{100 * fraction:g} % {name}" for name, fraction in (fractions or {}).items())
        what = f"{liquid} ({recipe} by mass)" if recipe else liquid
        if presumed == portion:
            self._operator.ask(
                Request("confirm", f"Check that the rig still holds {what}, and load it if not.")
            )
        else:
            text = self._instruction.format(what)
            self._operator.ask(Request("load", text, subject=liquid, fractions=fractions or {}))
        self.loaded = portion
        return True


class Scale:
    """The refractometer's knob, and the scale that it moves."""

    def __init__(self, operator: Operator, division: float, span: tuple[float, float]) -> None:
        self._operator = operator
        self._division = division
        self._span = span
        self.reading: float | None = None
        self.on_graduation = False

    def set_near(self, reading: float) -> None:
        """Go to the nearest graduation, which a person can do more exactly than read between two."""
        self.reading = None
        graduation = round(
            round(min(max(reading, self._span[0]), self._span[1]) / self._division) * self._division, 6
        )
        text = f"Turn the knob until the scale stands exactly on {graduation:.4f}."
        self._operator.ask(Request("set_scale", text, value=graduation))
        self.reading, self.on_graduation = graduation, True

    def centre_edge(self) -> None:
        self.reading = None
        text = "Turn the knob until the edge is on the crosshair, then type the scale reading."
        self.reading = self._operator.ask(Request("centre_edge", text, answer_range=self._span))
        self.on_graduation = False


class Pump:
    """The spindle pump, the vent, and the valve of the low-range transducer. None stands for not known."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self.vented: bool | None = None
        self.valve_open: bool | None = None

    def vent(self) -> None:
        if not self.vented:
            text = "Release the pressure and leave the cell open to the air."
            self._operator.ask(Request("vent", text, value=AMBIENT_MPA, unit="MPa"))
            self.vented = True

    def pump_to(self, pressure_MPa: float, tolerance_MPa: float) -> None:
        self.vented = False
        text = f"Close the vent and pump to {pressure_MPa:g} ± {tolerance_MPa:.2g} MPa."
        self._operator.ask(
            Request("set_pressure", text, value=pressure_MPa, tolerance=tolerance_MPa, unit="MPa")
        )

    def set_valve(self, is_open: bool) -> None:
        if self.valve_open != is_open:
            self.valve_open = None
            text = f"{'Open' if is_open else 'Close'} the valve of the low-range transducer."
            self._operator.ask(Request("open_valve" if is_open else "close_valve", text))
            self.valve_open = is_open
