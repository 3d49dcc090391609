"""Draws a stored frame with its edge, and the edge's profile."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt

from ....acquisition.results.evidence import FrameEvidence
from ...widgets.chart.marks import Mark
from ...widgets.theme import theme
from ..results.evidence_plots import EvidencePlots

__all__: list[str] = []

# On a grey picture, whatever the theme.
_EDGE, _CROSSHAIR, _REGION = "#f07f2e", "#56b4e9", "#2cc79b"


def draw_frame(plots: EvidencePlots, evidence: FrameEvidence) -> None:
    plots.show_as_image(True)
    edge, (x0, y0, x1, y1), (height, width) = evidence.edge, evidence.field.region, evidence.image.shape
    picture = pg.ImageItem(evidence.image, levels=(0, evidence.saturation), autoDownsample=True)
    picture.setRect(QRectF(-0.5, -0.5, width, height))
    plots.whole.item.addItem(picture)
    plots.whole.item.setRange(xRange=(0, width), yRange=(0, height), padding=0)
    corners = np.array([[x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0]]) - 0.5
    plots.whole.item.plot(*corners, pen=pg.mkPen(_REGION, style=Qt.PenStyle.DashLine))
    plots.whole.item.plot(*edge.line(), pen=pg.mkPen(_EDGE, width=2))
    crosshair = Mark("+", _CROSSHAIR, size=11)
    plots.whole.item.addItem(pg.ScatterPlotItem(pos=[evidence.field.crosshair_px], **crosshair.style()))
    plots.legend.set_entries(
        [
            (Mark("|", _EDGE, size=11), "edge, fitted"),
            (crosshair, "crosshair"),
            (Mark("s", _REGION, False), "region"),
        ]
    )
    plots.close_up.set_labels(
        "Row / px" if edge.orientation == "horizontal" else "Column / px", "Light / counts"
    )
    if profile := edge.profile:
        near = np.isfinite(profile.fitted) if np.isfinite(profile.fitted).any() else slice(None)
        dots = Mark("o", theme().colours.muted, size=2).style()
        plots.close_up.item.addItem(pg.ScatterPlotItem(profile.axis_px[near], profile.counts[near], **dots))
        plots.close_up.item.plot(
            profile.axis_px[near], profile.fitted[near], pen=pg.mkPen(_EDGE), antialias=True
        )
        plots.close_up.item.addLine(x=edge.critical_px, pen=pg.mkPen(_EDGE, style=Qt.PenStyle.DashLine))
