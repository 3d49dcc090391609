"""One plot of a chart: the values, or their residuals."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent

from ...views.analysis.chart import Chart, Drawing, Rows, Values
from ..plot import Plot
from ..theme import theme, translucent
from . import marks as _marks
from ._plot_item import Strokes
from .marks import Mark

_CLICK_PX = 12
_FEW_POINTS = 250
_FEW_KEYS = 10


class Pane(Plot):
    clicked = Signal(int)
    """With the key of the nearest row."""
    whole_wanted = Signal()

    def __init__(self, *, residuals: bool) -> None:
        super().__init__()
        self._residuals = residuals
        self._keys, self._x, self._y = np.empty(0, dtype=int), np.empty(0), np.empty(0)
        self._strokes = Strokes()
        self._chosen = pg.ScatterPlotItem()
        self._rule = pg.InfiniteLine(angle=0 if residuals else 90)
        for item in (self._rule, self._strokes, self._chosen):
            self.item.addItem(item, ignoreBounds=True)
        self.item.disableAutoRange()
        self.item.getAxis("left").setWidth(
            self.fontMetrics().horizontalAdvance("1.45325") + 2 * self.fontMetrics().height()
        )
        self.item.getAxis("left").setTickDensity(1.5)
        self.item.scene().sigMouseClicked.connect(self._pick)
        self.x_span = self.y_span = (0.0, 1.0)
        self.bars_are_off_scale = False

    def draw(self, drawing: Drawing, chart: Chart) -> None:
        rows = drawing.rows
        scale = drawing.residual_scale if self._residuals else 1.0
        self._keys, self._x = rows.keys, chart.x
        self._y = (rows.observed - rows.fitted) * scale if self._residuals else rows.observed
        looks = [_marks.family_mark(number, len(chart.families)) for number in range(len(chart.families))]
        self._strokes.clear()
        if self._residuals:
            self._frame_residuals(rows, chart, rows.U * scale)
        else:
            self._frame_values(rows, chart, looks)
        self._draw_points(rows, chart, looks, rows.U * scale)
        self.x_span = _span(chart.x, *(overlay.x for overlay in chart.overlays if not overlay.beyond))
        ticks = _decades(*self.x_span) if chart.logarithmic else None
        if chart.x_title == rows.key_name and np.ptp(rows.keys) < _FEW_KEYS:
            self.x_span = rows.keys.min() - 0.5, rows.keys.max() + 0.5
            ticks = [[(key, str(key)) for key in rows.keys.tolist()]]
        self.item.getAxis("bottom").setTicks(ticks)

    def show_whole(self) -> None:
        self.item.setRange(xRange=self.x_span, yRange=self.y_span, padding=0)

    def choose(self, keys: Collection[int]) -> None:
        chosen = np.isin(self._keys, list(keys)) & np.isfinite(self._x + self._y)
        self._chosen.setData(self._x[chosen], self._y[chosen], **_marks.chosen_mark().style())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.whole_wanted.emit()

    def _frame_values(self, rows: Rows, chart: Chart, looks: list[Mark]) -> None:
        for curve in chart.curves:
            colour = looks[curve.family].colour if curve.family >= 0 else theme().colours.muted
            self._strokes.band(curve.x, curve.y, curve.U, colour)
            self._strokes.line(curve.x, curve.y, colour)
        self._rule.setVisible(chart.boundary is not None)
        self._rule.setPos(chart.boundary or 0.0)
        self._rule.setPen(pg.mkPen(theme().series(1), style=Qt.PenStyle.DashLine))
        self.y_span = _span(
            self._y,
            *((self._y + side * rows.U)[rows.used] for side in (-1, 1)),
            *(curve.y for curve in chart.curves),
            *(overlay.y for overlay in chart.overlays if not overlay.beyond),
        )

    def _frame_residuals(self, rows: Rows, chart: Chart, bars: Values) -> None:
        """Band, bars and the rows left out set the scale only while they do not flatten the pattern."""
        self._rule.setPen(pg.mkPen(theme().colours.muted))
        band = 0.0
        if chart.residual_band:
            x, widths = chart.residual_band
            self._strokes.band(x, np.zeros(x.size), widths, theme().colours.muted)
            band = np.max(_finite(widths), initial=0)
        residuals = _finite(self._y[rows.used], *(overlay.residuals for overlay in chart.overlays))
        reach = np.max(np.abs(residuals), initial=0)
        if reach < 1e-6:  # The curve goes through every point.
            reach = band or 1.0
        bars = _finite(bars[rows.used])
        self.bars_are_off_scale = bool(bars.size and np.median(bars) > 1.5 * reach)
        others = np.append(np.abs(_finite(self._y[~rows.used])), band)
        reach = 1.2 * float(np.max(others[others < 4 * reach], initial=reach))
        self.y_span = -reach, reach

    def _draw_points(self, rows: Rows, chart: Chart, looks: list[Mark], bars: Values) -> None:
        x, y, few = self._x, self._y, rows.keys.size <= _FEW_POINTS
        dots: list[tuple[Mark, Values, Values]] = []
        if chart.off_curve is not None and not self._residuals:
            dots.append((_marks.fitted_mark(), x[chart.off_curve], rows.fitted[chart.off_curve]))
        for look in dict.fromkeys(looks):
            of = rows.used & np.isin(chart.family, [n for n, other in enumerate(looks) if other == look])
            dots.append((look if few else replace(look, size=4), x[of], y[of]))
            if few and not self.bars_are_off_scale:
                self._strokes.bars(x[of], y[of], bars[of], translucent(look.colour, 0.4))
        dots.append((_marks.left_out_mark(), x[~rows.used], y[~rows.used]))
        dots.append((_marks.suspect_mark(), x[rows.suspect], y[rows.suspect]))
        for mark, overlay in zip(_marks.overlay_marks(chart.overlays), chart.overlays, strict=True):
            dots.append((mark, overlay.x, overlay.residuals if self._residuals else overlay.y))
        self._strokes.dots(dots)

    def _pick(self, event: Any) -> None:
        box = self.item.getViewBox()
        at, (per_x, per_y) = box.mapSceneToView(event.scenePos()), box.viewPixelSize()
        distances = np.hypot((self._x - at.x()) / per_x, (self._y - at.y()) / per_y)
        if event.button() == Qt.MouseButton.LeftButton and np.any(distances < _CLICK_PX):
            self.clicked.emit(int(self._keys[np.nanargmin(distances)]))


def _finite(*arrays: Values) -> Values:
    values = np.concatenate([np.empty(0), *arrays])
    return values[np.isfinite(values)]


def _span(*arrays: Values) -> tuple[float, float]:
    if not (values := _finite(*arrays)).size:
        return 0.0, 1.0
    margin = 0.05 * np.ptp(values) or 1e-3 * abs(values[0]) or 1.0
    return float(values.min() - margin), float(values.max() + margin)


def _decades(low: float, high: float) -> list[list[tuple[float, str]]]:
    """Ticks for an axis of logarithms. pyqtgraph's own run into each other."""
    steps = (1, 2, 5) if high - low < 4 else (1,)
    values = [step * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for step in steps]
    return [[(math.log10(value), f"{value:g}") for value in values]]
