"""A stored frame with its edge and profile, or a stored trace with its gates and echoes."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtWidgets import QWidget

from ....acquisition.results.evidence import FrameEvidence, TraceEvidence
from ...widgets.chart.legend import Legend
from ...widgets.chart.marks import Mark
from ...widgets.layout import column
from ...widgets.plot import Plot
from ...widgets.theme import theme, translucent
from ._details import Details

# On a grey picture, whatever the theme.
_EDGE, _CROSSHAIR, _REGION = "#f07f2e", "#56b4e9", "#2cc79b"


class EvidencePlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._details: Details | None = None
        self.whole, self.close_up = Plot(), Plot()
        self._legend = Legend()
        self.setLayout(column(self._legend, self.whole, self.close_up, spacing=0))
        for plot in (self.whole, self.close_up):
            plot.setMinimumHeight(80)
        theme().changed.connect(self._redraw)

    def show_details(self, details: Details | None) -> None:
        self._details = details
        self._redraw()

    def _redraw(self) -> None:
        evidence = self._details and self._details.evidence
        self.setVisible(evidence is not None)
        is_frame = isinstance(evidence, FrameEvidence)
        for plot in (self.whole, self.close_up):
            plot.item.clear()
            plot.item.enableAutoRange()
        self.whole.item.invertY(is_frame)
        self.whole.item.setAspectLocked(is_frame)
        for side in ("left", "bottom"):
            self.whole.item.showAxis(side, not is_frame)
        if isinstance(evidence, FrameEvidence):
            self._draw_frame(evidence)
        elif evidence and self._details:
            self._draw_trace(evidence, self._details.echoes)

    def _draw_frame(self, evidence: FrameEvidence) -> None:
        edge, (x0, y0, x1, y1), (height, width) = evidence.edge, evidence.field.region, evidence.image.shape
        picture = pg.ImageItem(evidence.image, levels=(0, evidence.saturation), autoDownsample=True)
        picture.setRect(QRectF(-0.5, -0.5, width, height))
        self.whole.item.addItem(picture)
        self.whole.item.setRange(xRange=(0, width), yRange=(0, height), padding=0)
        corners = np.array([[x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0]]) - 0.5
        self.whole.item.plot(*corners, pen=pg.mkPen(_REGION, style=Qt.PenStyle.DashLine))
        self.whole.item.plot(*edge.line(), pen=pg.mkPen(_EDGE, width=2))
        crosshair = Mark("+", _CROSSHAIR, size=11)
        self.whole.item.addItem(pg.ScatterPlotItem(pos=[evidence.field.crosshair_px], **crosshair.style()))
        self._legend.set_entries(
            [
                (Mark("|", _EDGE, size=11), "edge, fitted"),
                (crosshair, "crosshair"),
                (Mark("s", _REGION, False), "region"),
            ]
        )
        self.close_up.set_labels(
            "Row / px" if edge.orientation == "horizontal" else "Column / px", "Light / counts"
        )
        if profile := edge.profile:
            near = np.isfinite(profile.fitted) if np.isfinite(profile.fitted).any() else slice(None)
            dots = Mark("o", theme().colours.muted, size=2).style()
            self.close_up.item.addItem(
                pg.ScatterPlotItem(profile.axis_px[near], profile.counts[near], **dots)
            )
            self.close_up.item.plot(
                profile.axis_px[near], profile.fitted[near], pen=pg.mkPen(_EDGE), antialias=True
            )
            self.close_up.item.addLine(x=edge.critical_px, pen=pg.mkPen(_EDGE, style=Qt.PenStyle.DashLine))

    def _draw_trace(self, evidence: TraceEvidence, echoes: tuple[np.ndarray, ...] | None) -> None:
        trace, colours = evidence.trace, (theme().series(0), theme().series(1))
        self.whole.set_labels("Time after the burst / µs", "Signal / mV")
        line = self.whole.item.plot(pen=pg.mkPen(theme().colours.muted))
        line.setDownsampling(auto=True, method="peak")
        line.setData(1e6 * trace.times_s, 1e3 * trace.values)
        gates_us = 1e6 * np.reshape(evidence.echo.gates_s or (), (-1, 2))
        for gate, colour in zip(gates_us, colours, strict=False):
            shade = translucent(colour, 0.25)
            self.whole.item.addItem(pg.LinearRegionItem(gate, brush=shade, pen=pg.mkPen(None), movable=False))
        self.close_up.set_labels("Time of the near echo / µs", "Signal / mV")
        if echoes:
            styles = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine
            for volts, colour, style in zip(echoes[1:], colours, styles, strict=True):
                pen = pg.mkPen(colour, style=style)
                self.close_up.item.plot(1e6 * echoes[0], 1e3 * volts, pen=pen, antialias=True)
        names = "near echo", "far echo (below: moved, scaled)"
        self._legend.set_entries(
            [(Mark("s", colour), name) for colour, name in zip(colours, names, strict=True)]
        )
