"""A photograph with its edge, or a trace with its echoes, and a close-up beside it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import QWidget

from ...widgets.chart.legend import Legend
from ...widgets.chart.marks import Mark
from ...widgets.layout import column, row
from ...widgets.plot import Plot
from ...widgets.theme import theme, translucent
from ._child_jobs import Picture, Waveform

# On a photograph, whatever the theme.
_EDGE, _CROSSHAIR, _REGION = "#f07f2e", "#56b4e9", "#2cc79b"
_DASHED = Qt.PenStyle.DashLine
# Where the gates lie while no echoes are found, as shares of the record, so that they can be dragged.
_SPARE_GATES = np.array([0.25, 0.35, 0.6, 0.7])


class RawPlots(QWidget):
    region_moved = Signal(tuple)
    crosshair_moved = Signal(tuple)
    gates_moved = Signal(tuple)
    """In µs."""

    def __init__(self) -> None:
        super().__init__()
        self.whole, self.close_up, self._legend = Plot(), Plot(), Legend()
        self.handles: list[Any] = []
        """What can be dragged: the region and the crosshair, or the two gates."""
        self._drawing: Picture | Waveform | None = None
        self._gates_s: tuple[float, ...] | None = None
        plots = row(self.whole, self.close_up)
        plots.setStretch(0, 3)
        plots.setStretch(1, 2)
        self.setLayout(column(self._legend, plots, spacing=2))
        for plot in (self.whole, self.close_up):
            plot.setMinimumSize(160, 120)
            plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        theme().changed.connect(self._redraw)

    def show_drawing(
        self,
        drawing: Picture | Waveform | None,
        gates_us: tuple[float, ...] | None = None,
        *,
        keep_zoom: bool = False,
    ) -> None:
        self._drawing, self._gates_s = drawing, gates_us and tuple(1e-6 * each for each in gates_us)
        self._redraw()
        self.close_up.item.enableAutoRange()
        if not keep_zoom:
            self.whole.item.enableAutoRange()

    def _redraw(self) -> None:
        drawing, whole = self._drawing, self.whole.item
        for plot in (self.whole, self.close_up):
            plot.item.clear()
        self.handles = []
        whole.invertY(isinstance(drawing, Picture))
        whole.setAspectLocked(isinstance(drawing, Picture))
        if isinstance(drawing, Picture):
            self._draw_picture(drawing)
        elif drawing:
            self._draw_waveform(drawing)

    def _draw_picture(self, picture: Picture) -> None:
        whole, edge, (x0, y0, x1, y1) = self.whole.item, picture.edge, picture.edge.roi
        self.whole.set_labels("x / px", "y / px")
        image = pg.ImageItem(picture.levels, autoLevels=False)
        # Pixel centres lie on whole numbers, as they do for the edge engine.
        image.setRect(bounds := QRectF(-0.5, -0.5, *picture.size_px))
        whole.addItem(image)
        whole.plot(*edge.line(), pen=pg.mkPen(_EDGE, width=2))
        pen = pg.mkPen(_REGION, width=1.5)
        region: Any = pg.ROI(
            (x0 - 0.5, y0 - 0.5),
            pg.Point(x1 - x0, y1 - y0),
            pen=pen,
            handlePen=pen,
            maxBounds=bounds,
            rotatable=False,
        )
        for x, y in ((0, 0), (0, 1), (1, 0), (1, 1)):
            region.addScaleHandle((x, y), (1 - x, 1 - y))
        centre = picture.crosshair or ((x0 + x1 - 1) / 2, (y0 + y1 - 1) / 2)
        crosshair: Any = pg.TargetItem(
            centre, size=16, pen=pg.mkPen(_CROSSHAIR, width=1.5), brush=pg.mkBrush(None)
        )
        crosshair.setOpacity(1.0 if picture.crosshair else 0.45)
        crosshair.setZValue(20)
        self.handles = [region, crosshair]
        for item in self.handles:
            whole.addItem(item, ignoreBounds=True)
        region.sigRegionChangeFinished.connect(self._region_dropped)
        crosshair.sigPositionChangeFinished.connect(self._crosshair_dropped)
        self._legend.set_entries(
            [
                (Mark("|", _EDGE, size=11), "edge, fitted"),
                (
                    Mark("+", _CROSSHAIR, size=11),
                    "crosshair" if picture.crosshair else "crosshair: not found",
                ),
                (Mark("s", _REGION, False), "region"),
            ]
        )
        self.close_up.set_labels("y / px" if edge.orientation == "horizontal" else "x / px", "Light / counts")
        if profile := edge.profile:
            near = np.isfinite(profile.fitted) if np.isfinite(profile.fitted).any() else slice(None)
            at_px, close_up = profile.axis_px[near], self.close_up.item
            dots = Mark("o", theme().colours.muted, size=3).style()
            close_up.addItem(pg.ScatterPlotItem(at_px, profile.counts[near], **dots))
            close_up.plot(at_px, profile.fitted[near], pen=pg.mkPen(_EDGE), antialias=True)
            if edge.critical_px is not None:
                close_up.addLine(x=edge.critical_px, pen=pg.mkPen(_EDGE, style=_DASHED))

    def _draw_waveform(self, waveform: Waveform) -> None:
        times_s, colours = waveform.times_s, (theme().series(0), theme().series(1))
        self.whole.set_labels("Time after the burst / µs", "Signal / V")
        line = self.whole.item.plot(pen=pg.mkPen(theme().colours.muted))
        line.setDownsampling(auto=True, method="peak")
        line.setData(1e6 * times_s, waveform.volts)
        known = self._gates_s or waveform.echo.gates_s
        gates_s = np.array(known or times_s[0] + _SPARE_GATES * np.ptp(times_s))
        for gate, colour in zip(1e6 * gates_s.reshape(2, 2), colours, strict=True):
            shade = translucent(colour, 0.25 if known else 0.08)
            self.handles.append(item := pg.LinearRegionItem(gate, brush=shade, pen=pg.mkPen(colour)))
            self.whole.item.addItem(item, ignoreBounds=True)
            item.sigRegionChangeFinished.connect(self._gate_dropped)
        self.close_up.set_labels("Time of the near echo / µs", "Signal / V")
        if echoes := waveform.aligned:
            for volts, colour, style in zip(
                echoes[1:], colours, (Qt.PenStyle.SolidLine, _DASHED), strict=True
            ):
                self.close_up.item.plot(1e6 * echoes[0], volts, pen=pg.mkPen(colour, style=style))
        names = (
            ("near echo", "far echo (right: moved, scaled)")
            if known
            else ("drag to the near echo", "and the far")
        )
        self._legend.set_entries(
            [(Mark("s", colour), name) for colour, name in zip(colours, names, strict=True)]
        )

    def _region_dropped(self, region: Any) -> None:
        (x, y), (width, height) = region.pos(), region.size()
        self.region_moved.emit(tuple(round(side + 0.5) for side in (x, y, x + width, y + height)))

    def _crosshair_dropped(self, crosshair: Any) -> None:
        self.crosshair_moved.emit((round(crosshair.pos().x(), 1), round(crosshair.pos().y(), 1)))

    def _gate_dropped(self) -> None:
        self.gates_moved.emit(tuple(float(f"{end:.5g}") for gate in self.handles for end in gate.getRegion()))
