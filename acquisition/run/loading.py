"""Asks the operator to load a liquid, unless it is there already."""

from collections.abc import Mapping

from ...drivers.operator import Operator, Request

__all__: list[str] = []

TRIES = 3
"""How often the operator is asked for one thing, while the readings show that it was not done."""
READS_AS_WATER = "reads as water"
NOT_AS_EXPECTED = "far from the expected value"


class SampleLoader:
    """`instruction` has {} for the liquid's name."""

    def __init__(self, operator: Operator, instruction: str) -> None:
        self._operator = operator
        self._instruction = instruction
        self.loaded: object = None
        """The `portion` that is there now; None when that is not known."""
        self.presumed: object = None
        """The one that was there when the run was interrupted."""

    def load(
        self,
        portion: object,
        liquid: str,
        fractions: Mapping[str, float] | None = None,
        *,
        may_open: bool = True,
    ) -> bool:
        """True if the operator was asked. Without `may_open`, a presumed liquid is only confirmed."""
        if self.loaded == portion:
            return False
        presumed, self.loaded, self.presumed = self.presumed, None, None
        recipe = ", ".join(f"{100 * fraction:g} % {name}" for name, fraction in (fractions or {}).items())
        what = f"{liquid} ({recipe} by mass)" if recipe else liquid
        if presumed == portion:
            advice = ", and load it if not." if may_open else ". It is hot or under pressure: do not open it."
            self._operator.ask(Request("confirm", f"Check that the rig still holds {what}{advice}"))
        else:
            text = self._instruction.format(what)
            self._operator.ask(Request("load", text, subject=liquid, fractions=fractions or {}))
        self.loaded = portion
        return True
