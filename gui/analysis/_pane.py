"""One plot of a chart: the values, or their residuals."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent

from .._plot import Plot
from .._theme import theme, translucent
from . import _marks
from ._chart import Chart, Drawing, Values
from ._marks import Mark, Strokes

_AXIS_PX = 62
_CLICK_PX = 12
_FEW_POINTS = 250


class Pane(Plot):
    clicked = Signal(int)
    """With the key of the nearest row."""
    whole_wanted = Signal()

    def __init__(self, *, residuals: bool) -> None:
        super().__init__()
        self._residuals = residuals
        self._keys, self._x, self._y = np.empty(0, dtype=int), np.empty(0), np.empty(0)
        self._strokes = Strokes()
        self._dots, self._chosen = pg.ScatterPlotItem(), pg.ScatterPlotItem()
        self._rule = pg.InfiniteLine(angle=0 if residuals else 90)
        for item in (self._strokes, self._rule, self._dots, self._chosen):
            self.item.addItem(item, ignoreBounds=True)
        self.item.disableAutoRange()
        self.item.getAxis("left").setWidth(_AXIS_PX)
        self.item.getAxis("left").setTickDensity(1.5)
        self.scene().sigMouseClicked.connect(self._pick)
        self.x_span = self.y_span = (0.0, 1.0)
        self.bars_are_off_scale = False

    def draw(self, drawing: Drawing, chart: Chart) -> None:
        rows, count = drawing.rows, len(chart.families)
        scale = drawing.residual_scale if self._residuals else 1.0
        self._keys, self._x = rows.keys, chart.x
        self._y = y = (rows.observed - rows.fitted) * scale if self._residuals else rows.observed
        overlays = [(o.x, o.residuals if self._residuals else o.y) for o in chart.overlays]
        looks = [_marks.family_mark(number, count) for number in range(count)]
        self._strokes.clear()
        # Bars far beyond the residuals' scale would only be a fence across the plot.
        self.bars_are_off_scale = False
        if self._residuals:
            self.y_span = _residual_span(chart, y, rows.used, [values for _, values in overlays])
            bars = _finite((rows.U * scale)[rows.used])
            self.bars_are_off_scale = bool(bars.size and np.median(bars) > 1.5 * self.y_span[1])
        (self._draw_zero if self._residuals else self._draw_curves)(chart, looks)

        dots: list[tuple[Mark, Values, Values]] = []
        if chart.off_curve is not None and not self._residuals:
            dots.append((_marks.fitted_mark(), chart.x[chart.off_curve], rows.fitted[chart.off_curve]))
        for look in dict.fromkeys(looks):
            of = rows.used & np.isin(chart.family, [n for n, other in enumerate(looks) if other == look])
            small = Mark(look.symbol, look.colour, size=4)
            dots.append((look if rows.keys.size <= _FEW_POINTS else small, chart.x[of], y[of]))
            if rows.keys.size <= _FEW_POINTS and not self.bars_are_off_scale:
                self._strokes.bars(chart.x[of], y[of], (rows.U * scale)[of], translucent(look.colour, 0.4))
        dots.append((_marks.left_out_mark(), chart.x[~rows.used], y[~rows.used]))
        dots.append((_marks.suspect_mark(), chart.x[rows.suspect], y[rows.suspect]))
        dots += [(_marks.overlay_mark(number), *overlay) for number, overlay in enumerate(overlays)]
        self._draw_dots(dots)

        self.item.getAxis("bottom").setLogMode(chart.logarithmic)
        self.x_span = _span(chart.x, *(x for x, _ in overlays))
        if not self._residuals:
            curves = (curve.y for curve in chart.curves)
            self.y_span = _span(
                y, (y - rows.U)[rows.used], (y + rows.U)[rows.used], *curves, *(v for _, v in overlays)
            )

    def show_whole(self) -> None:
        self.item.setRange(xRange=self.x_span, yRange=self.y_span, padding=0)

    def choose(self, keys: Collection[int]) -> None:
        chosen = np.isin(self._keys, list(keys)) & np.isfinite(self._x + self._y)
        self._chosen.setData(self._x[chosen], self._y[chosen], **_marks.chosen_mark().style())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.whole_wanted.emit()

    def _draw_curves(self, chart: Chart, looks: list[Mark]) -> None:
        for curve in chart.curves:
            colour = looks[curve.family].colour if curve.family >= 0 else theme().colours.muted
            self._strokes.band(curve.x, curve.y, curve.U, colour)
            self._strokes.line(curve.x, curve.y, colour)
        self._rule.setVisible(chart.boundary is not None)
        self._rule.setPos(chart.boundary or 0.0)
        self._rule.setPen(pg.mkPen(theme().series(1), style=Qt.PenStyle.DashLine))

    def _draw_zero(self, chart: Chart, _: list[Mark]) -> None:
        if chart.residual_band:
            x, reach = chart.residual_band
            self._strokes.band(x, np.zeros(x.size), reach, theme().colours.muted)
        self._rule.setPen(pg.mkPen(theme().colours.muted))

    def _draw_dots(self, dots: list[tuple[Mark, Values, Values]]) -> None:
        x, y = (np.concatenate([dot[axis] for dot in dots]) for axis in (1, 2))  # type: ignore[misc]
        known = np.isfinite(x + y)
        styles = [mark.style() for mark, *_ in dots]
        style_of = np.repeat(np.arange(len(dots)), [len(dot[1]) for dot in dots])[known].tolist()
        each = {key: [styles[place][key] for place in style_of] for key in styles[0]} if style_of else {}
        self._dots.setData(x[known], y[known], **each)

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


def _residual_span(chart: Chart, y: Values, used: Any, overlays: list[Values]) -> tuple[float, float]:
    """The band and the rows that are left out count only while they do not flatten the pattern."""
    reach = np.max(np.abs(_finite(y[used], *overlays)), initial=0)
    band = np.max(_finite(*(chart.residual_band or ())[1:]), initial=0)
    if reach < 1e-6:  # The curve goes through every point.
        reach = band or 1.0
    others = np.append(np.abs(_finite(y[~used])), band)
    reach = 1.15 * float(np.max(others[others < 4 * reach], initial=reach))
    return -reach, reach
