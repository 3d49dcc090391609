"""Asks the operator to load a liquid, unless it is there already."""

from collections.abc import Mapping

from ...drivers.operator import Operator, Request

__all__: list[str] = []


class SampleLoader:
    """`instruction` has {} for the liquid's name."""

    def __init__(self, operator: Operator, instruction: str) -> None:
        self._operator = operator
        self._instruction = instruction
        self.loaded: object = None
        """The `portion` that is there now; None when that is not known."""
        self.presumed: object = None
        """The one that was there when the run was interrupted."""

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
