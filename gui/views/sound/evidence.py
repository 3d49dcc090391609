"""Draws a stored trace with its gates, and its two echoes laid over each other."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from ....acquisition.echo import aligned_echoes
from ....acquisition.results.evidence import TraceEvidence
from ...widgets.chart.marks import Mark
from ...widgets.theme import theme, translucent
from ..results.evidence_plots import EvidencePlots

__all__: list[str] = []


def draw_trace(plots: EvidencePlots, evidence: TraceEvidence) -> None:
    trace, colours = evidence.trace, (theme().series(0), theme().series(1))
    plots.whole.set_labels("Time after the burst / µs", "Signal / mV")
    line = plots.whole.item.plot(pen=pg.mkPen(theme().colours.muted))
    line.setDownsampling(auto=True, method="peak")
    line.setData(1e6 * trace.times_s, 1e3 * trace.values)
    gates_us = 1e6 * np.reshape(evidence.echo.gates_s or (), (-1, 2))
    for gate, colour in zip(gates_us, colours, strict=False):
        shade = translucent(colour, 0.25)
        plots.whole.item.addItem(pg.LinearRegionItem(gate, brush=shade, pen=pg.mkPen(None), movable=False))
    plots.close_up.set_labels("Time of the near echo / µs", "Signal / mV")
    if evidence.echo.gates_s:
        echoes = aligned_echoes(trace, evidence.echo)
        styles = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine
        for volts, colour, style in zip(echoes[1:], colours, styles, strict=True):
            pen = pg.mkPen(colour, style=style)
            plots.close_up.item.plot(1e6 * echoes[0], 1e3 * volts, pen=pen, antialias=True)
    names = "near echo", "far echo (below: moved, scaled)"
    plots.legend.set_entries([(Mark("s", colour), name) for colour, name in zip(colours, names, strict=True)])
