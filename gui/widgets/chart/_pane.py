"""Draws one chart: the values, or their residuals."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from ....analysis.charts.chart import LINES, Chart, Series
from ....analysis.fitting.rows import Array
from ....analysis.temperatures import chart_in
from ..plot import Plot
from ..temperature import temperature_unit
from ..theme import theme
from ._series_item import SeriesItem
from .marks import Mark, mark_of

_CLICK_PX = 12
# With more points than this, the symbols are small, and bars would only be a blur.
_FEW_POINTS = 250


class Pane(Plot):
    clicked = Signal(int)
    """With the key of the nearest point."""
    double_clicked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._keys, self._x, self._y = np.empty(0, dtype=int), np.empty(0), np.empty(0)
        self._is_log, self._whole = False, {}
        self.series, self._selection = SeriesItem(), pg.ScatterPlotItem()
        self._zero = pg.InfiniteLine(angle=0)
        for item in (self._zero, self.series, self._selection):
            self.item.addItem(item, ignoreBounds=True)
        self.item.disableAutoRange()
        left, metrics = self.item.getAxis("left"), self.fontMetrics()
        left.setWidth(metrics.horizontalAdvance("1.45325") + 2 * metrics.height())
        left.setTickDensity(1.5)
        self.item.scene().sigMouseClicked.connect(self._pick)

    def draw(self, chart: Chart, x_axis: Chart, *, short_title: bool, x_labels: bool) -> None:
        """`x_axis` is the chart whose x axis this one shares."""
        chart, x_axis = (chart_in(temperature_unit().symbol, each) for each in (chart, x_axis))
        self._is_log, bottom = x_axis.x_scale == "log", self.item.getAxis("bottom")
        self._whole = {"xRange": self._on_axis(x_axis.x_range), "yRange": chart.y_range}
        short = chart.short_y_title or chart.y_title
        self._offer_y_titles(short if short_title else chart.y_title, short)
        self._set_title("bottom", chart.x_title)
        bottom.showLabel(x_labels)
        bottom.setStyle(showValues=x_labels)
        ticks = [(float(self._on_axis(tick)), f"{tick:g}") for tick in x_axis.x_ticks]
        bottom.setTicks([ticks] if ticks else None)
        self._zero.setVisible(chart.kind == "deviations")
        self._zero.setPen(pg.mkPen(theme().colours.muted))
        numbered = [(each.keys, each.x, each.y) for each in chart.series if each.keys is not None]
        self._keys, x, self._y = (np.concatenate([[], *(each[k] for each in numbered)]) for k in range(3))
        self._x = self._on_axis(x)
        self.series.clear()
        for series in chart.series:
            colours = x_axis if x_axis.colour_scale == chart.colour_scale else chart
            self._draw_series(chart, series, mark_of(colours, series.role, series.shade, series.symbol))

    def zoom_out(self) -> None:
        if self._whole:
            self.item.setRange(**self._whole, padding=0)

    def select(self, keys: Collection[int]) -> None:
        chosen = np.isin(self._keys, list(keys)) & np.isfinite(self._x + self._y)
        frame = Mark("s", theme().colours.text, filled=False, size=17)
        self._selection.setData(self._x[chosen], self._y[chosen], **frame.style())

    def show_all(self) -> None:
        self.double_clicked.emit()

    def _on_axis(self, x: Any) -> Array:
        """pyqtgraph's own logarithmic mode does not reach a custom item."""
        return np.log10(x) if self._is_log else x

    def _draw_series(self, chart: Chart, series: Series, mark: Mark) -> None:
        x, y, U = self._on_axis(series.x), series.y, series.U
        if series.role == "boundary":
            height = np.array(chart.y_range)
            self.series.add_line(np.repeat(x, 2), height, mark)
            if U is not None:
                ends = self._on_axis(series.x + np.array([-1, 1]) * U)
                self.series.add_band(ends, np.full(2, height[0]), np.full(2, height[1]), mark.colour)
        elif series.role in ("trip", "resumed"):
            self.series.add_line(np.repeat(x, 3), np.tile([*chart.y_range, np.nan], x.size), mark)
        elif series.role in ("prompt", "warning", "off_scale"):
            self.series.dots.append((mark, x, np.interp(np.where(y < 0, 0.04, 0.96), (0, 1), chart.y_range)))
        elif series.role in LINES:
            if U is not None:
                self.series.add_band(x, y - U, y + U, mark.colour)
            if series.role != "band":
                self.series.add_line(x, y, mark)
        elif series.role == "data" and self._keys.size > _FEW_POINTS:
            self.series.dots.append((replace(mark, size=4), x, y))
        else:
            self.series.dots.append((mark, x, y))
            if U is not None:
                self.series.add_bars(x, y, U, mark.colour)

    def _pick(self, event: Any) -> None:
        box = self.item.getViewBox()
        at, (per_x, per_y) = box.mapSceneToView(event.scenePos()), box.viewPixelSize()
        distances = np.hypot((self._x - at.x()) / per_x, (self._y - at.y()) / per_y)
        if event.button() == Qt.MouseButton.LeftButton and np.any(distances < _CLICK_PX):
            self.clicked.emit(int(self._keys[np.nanargmin(distances)]))
