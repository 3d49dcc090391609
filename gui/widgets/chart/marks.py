"""How a chart's series look in the window."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from ....analysis.charts.chart import Chart, Role
from ..theme import theme

__all__: list[str] = []

_DATA_SYMBOLS = ("o", "s", "t1", "d", "t", "t3", "t2", "p", "h")
_LITERATURE_SYMBOLS = ("star", "d", "t2", "t3")


@dataclass(frozen=True)
class Mark:
    symbol: str
    colour: str
    filled: bool = True
    size: int = 7
    line: Qt.PenStyle = Qt.PenStyle.SolidLine

    def style(self) -> dict[str, Any]:
        brush = pg.mkBrush(self.colour if self.filled else None)
        pen = pg.mkPen(self.colour, width=1 if self.filled else 1.3)
        return {"symbol": self.symbol, "size": self.size, "pen": pen, "brush": brush}


def mark_of(chart: Chart, role: Role, shade: float | None = None, symbol: int = 0) -> Mark:
    """In the colours of `chart`. The symbol of a line shows in the legend only."""
    colours, literature = theme().colours, _LITERATURE_SYMBOLS[symbol % 4]
    colour = theme().series(0 if shade is None else chart.palette_place(shade))
    if chart.colour_scale and shade is not None:
        colour = _shade(shade, theme().dark)
    match role:
        case "data":
            return Mark(_DATA_SYMBOLS[symbol % len(_DATA_SYMBOLS)], colour)
        case "unused" | "off_scale":
            return Mark("x", colours.muted, size=9)
        case "outlier":
            return Mark("o", colours.error, filled=False, size=14)
        case "fitted":
            return Mark("_", colours.text, size=11)
        case "literature":
            return Mark(literature, theme().series(3 if symbol % 2 else 1), filled=False, size=13)
        case "outside":
            return Mark(literature, colours.muted + "80", filled=False, size=8)
        case "landmark":
            return Mark("star", theme().series(3), size=15)
        case "curve":
            return Mark("_", colour, size=11)
        case "extrapolated":
            return Mark("_", colour, size=11, line=Qt.PenStyle.DotLine)
        case "guide" | "band":
            return Mark("_", colours.muted, size=11, line=Qt.PenStyle.DashLine)
        case "reading":
            turn = symbol // len(colours.series)
            return Mark(
                "_",
                theme().series(symbol),
                size=11,
                line=Qt.PenStyle.DashLine if turn else Qt.PenStyle.SolidLine,
            )
        case "measured":
            return Mark("o", colours.text, filled=False, size=6)
        case "calibration":
            return Mark("d", colours.text, size=6)
        case "prompt":
            return Mark("|", colours.muted, size=9)
        case "warning":
            return Mark("t1", theme().series(4), size=9)
        case "trip":
            return Mark("|", colours.error, size=11, line=Qt.PenStyle.DashDotLine)
        case "resumed":
            return Mark("|", colours.text, size=11, line=Qt.PenStyle.DotLine)
        case "boundary":
            return Mark("|", theme().series(1), size=11, line=Qt.PenStyle.DashLine)


@lru_cache(maxsize=256)
def _shade(share: float, dark: bool) -> str:
    """Viridis, without the end that the background hides."""
    low, high = (0.45, 1.0) if dark else (0.0, 0.8)
    viridis: Any = pg.colormap.get("viridis")
    return viridis.mapToQColor(low + (high - low) * share).name()
