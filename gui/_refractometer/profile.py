"""The light across the edge, its fit, and its derivative."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from ...acquisition.events import LiveFrame
from .._live.plot import LivePlot, hold_range, legend_row, underlay_pen
from .._theme import theme
from .._widgets import Card


class Profile(Card):
    def __init__(self) -> None:
        super().__init__("Across the edge")
        self.header.addWidget(legend_row(["profile", "fit", "derivative"]))
        self.plot = LivePlot("Position (px)", "Light (counts)")
        item = self.plot.item
        item.setMouseEnabled(False, False)
        self.counts: Any = pg.PlotCurveItem()
        # A broad, smoothed line is drawn far faster in pieces than as one path.
        self.counts.setSegmentedLineMode("on")
        self.fitted: Any = pg.PlotCurveItem()
        self.derivative: Any = pg.PlotCurveItem()
        self.crosshair: Any = pg.InfiniteLine()
        self._slopes: Any = pg.ViewBox(enableMouse=False, enableMenu=False)
        item.scene().addItem(self._slopes)
        item.showAxis("right")
        right = item.getAxis("right")
        right.linkToView(self._slopes)
        right.enableAutoSIPrefix(False)
        right.setLabel("|Slope| (counts/px)")
        right.setWidth(item.getAxis("left").fixedWidth)
        right.setGrid(False)
        self._slopes.setXLink(item)
        self._slopes.addItem(self.derivative)
        for part in (self.crosshair, self.counts, self.fitted):
            item.addItem(part)
        item.vb.sigResized.connect(self._align)
        self.body.addWidget(self.plot, 1)
        self._recolour()
        theme().changed.connect(self._recolour)
        self.clear()

    def show_frame(self, live: LiveFrame) -> None:
        profile = live.edge.profile
        if profile is None or not profile.counts.size:
            self.clear()
            return
        axis_px = profile.axis_px
        for curve, values in (
            (self.counts, profile.counts),
            (self.fitted, profile.fitted),
            (self.derivative, np.abs(profile.derivative)),
        ):
            known = np.isfinite(values)
            curve.setData(axis_px[known], values[known], antialias=True)
        slopes = np.append(self.derivative.yData, 0.0)
        hold_range(self.plot.item.vb, 0, axis_px[0], axis_px[-1], room=0.02)
        hold_range(self.plot.item.vb, 1, 0.0, np.nanmax(profile.counts))
        hold_range(self._slopes, 1, 0.0, slopes.max())
        self.crosshair.setVisible(live.crosshair_px is not None)
        if live.crosshair_px:
            self.crosshair.setPos(live.crosshair_px[live.edge.orientation == "horizontal"])

    def clear(self) -> None:
        for curve in (self.counts, self.fitted, self.derivative):
            curve.setData([], [])
        self.crosshair.hide()

    def _align(self) -> None:
        self._slopes.setGeometry(self.plot.item.vb.sceneBoundingRect())

    def _recolour(self) -> None:
        for number, curve in enumerate((self.fitted, self.derivative), 1):
            curve.setPen(pg.mkPen(theme().series(number)))
        self.counts.setPen(underlay_pen(0))
        self.crosshair.setPen(pg.mkPen(theme().colours.muted, style=Qt.PenStyle.DashLine))
