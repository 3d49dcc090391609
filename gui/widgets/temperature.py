"""The one temperature unit of the window.

Give these widgets kelvins, and they show this unit: `Sentence`, `selectable`, `Banner`, `TextTable`, the
charts and `TemperatureField`. Anything else uses `temperature_unit()`, and redraws when that has `changed`.
"""

from functools import cache

from PySide6.QtCore import QObject, Signal

from ...analysis.temperatures import ZEROS_K, Unit, sentences_in
from ..settings import settings

__all__: list[str] = []

_KEY = "temperature_unit"


class TemperatureUnit(QObject):
    """Connect a widget's own method to `changed`, not a lambda: it is then deleted with the widget."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.symbol: Unit = "K"
        self._names: set[str] = set()

    @property
    def zero_K(self) -> float:
        return ZEROS_K[self.symbol]

    def choose(self, symbol: Unit) -> None:
        settings().setValue(_KEY, "celsius" if symbol == "°C" else "kelvin")
        self.restore(symbol)

    def restore(self, usual: Unit = "K") -> None:
        """Take the user's choice, or `usual` until there is one."""
        choices: dict[str, Unit] = {"celsius": "°C", "kelvin": "K"}
        before, self.symbol = self.symbol, choices.get(str(settings().value(_KEY)), usual)
        if before != self.symbol:
            self.changed.emit()

    def format(self, kelvins: float, decimals: int = 2) -> str:
        return f"{kelvins - self.zero_K:z.{decimals}f} {self.symbol}"

    def convert(self, sentences: str) -> str:
        return sentences_in(self.symbol, sentences, self._names)

    def keep_as_typed(self, *names: str) -> None:
        """A name such as "Oil at 300 K" is the user's text, in whatever sentence it stands."""
        self._names.update(name for name in names if " K" in name or " °C" in name)


@cache
def temperature_unit() -> TemperatureUnit:
    return TemperatureUnit()
