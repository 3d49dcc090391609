"""The light across the edge, its fit, and its derivative."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from ....acquisition.events import LiveFrame
from ...widgets.basic import Card
from ...widgets.theme import theme
from ..live.plot import LivePlot, hold_range, legend_row, line_pen, smooth_curve, underlay_pen


class ProfilePlot(Card):
    def __init__(self) -> None:
        super().__init__("Across the edge")
        self.header.addWidget(legend_row(["profile", "fit", "derivative"]))
        self.plot = LivePlot("Position / px", "Counts")
        item = self.plot.item
        item.setMouseEnabled(False, False)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.counts = smooth_curve()
        self.fitted = smooth_curve()
        self.derivative = smooth_curve()
        self.crosshair: Any = pg.InfiniteLine()
        self._slopes: Any = pg.ViewBox(enableMouse=False, enableMenu=False)
        item.scene().addItem(self._slopes)
        item.showAxis("right")
        right = item.getAxis("right")
        right.linkToView(self._slopes)
        right.enableAutoSIPrefix(False)
        right.setLabel("Counts per px")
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
            curve.setData(axis_px[known], values[known])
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
            curve.setPen(line_pen(theme().series(number)))
        self.counts.setPen(underlay_pen(0))
        self.crosshair.setPen(line_pen(theme().colours.muted, dashed=True))
