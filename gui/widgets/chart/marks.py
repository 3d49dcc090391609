"""How a chart's points look."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg

from ...views.analysis.chart import Overlay
from ..theme import SYMBOLS, theme

__all__: list[str] = []

_OVERLAY_SYMBOLS = ("star", "d", "t2", "t3")


@dataclass(frozen=True)
class Mark:
    symbol: str
    colour: str
    filled: bool = True
    size: int = 7

    def style(self) -> dict[str, Any]:
        brush = pg.mkBrush(self.colour if self.filled else None)
        pen = pg.mkPen(self.colour, width=1 if self.filled else 1.3)
        return {"symbol": self.symbol, "size": self.size, "pen": pen, "brush": brush}


def family_mark(number: int, count: int) -> Mark:
    """Families are in order, so their colours are too: viridis, without the end that the background hides."""
    if count == 1:
        return Mark("o", theme().series(0))
    low, high = (0.45, 1.0) if theme().dark else (0.0, 0.8)
    share = round(24 * number / (count - 1)) / 24
    viridis: Any = pg.colormap.get("viridis")
    colour = viridis.mapToQColor(low + (high - low) * share)
    return Mark(SYMBOLS[number % 7] if count <= 14 else "o", colour.name())


def overlay_marks(overlays: Iterable[Overlay]) -> Iterator[Mark]:
    number = -1
    for overlay in overlays:
        number += not overlay.beyond
        colour = theme().colours.muted + "80" if overlay.beyond else theme().series((1, 3)[number % 2])
        yield Mark(_OVERLAY_SYMBOLS[number % 4], colour, filled=False, size=8 if overlay.beyond else 13)


def left_out_mark() -> Mark:
    return Mark("x", theme().colours.muted, size=9)


def suspect_mark() -> Mark:
    return Mark("o", theme().colours.error, filled=False, size=14)


def fitted_mark() -> Mark:
    return Mark("_", theme().colours.text, size=11)


def chosen_mark() -> Mark:
    return Mark("s", theme().colours.text, filled=False, size=17)
