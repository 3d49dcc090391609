"""The night ahead: each waiting plan's temperatures, and when a person is needed."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from ...acquisition.queue.forecast import PlanForecast
from ..widgets.basic import Card, Placeholder, PlainLabel
from ..widgets.temperature import temperature_unit
from ..widgets.theme import theme, translucent
from .live.plot import LivePlot, line_pen

_MOST_SPANS = 200


class QueueChart(Card):
    def __init__(self) -> None:
        super().__init__("Planned temperatures")
        self.header.addWidget(PlainLabel("Shaded: a person is needed. Times are estimates.", "muted"))
        self._plans: Sequence[PlanForecast] = ()
        self.plot = LivePlot("Time from now / h", "")
        self.plot.setAccessibleName("Planned temperatures")
        self.plot.item.setLimits(minYRange=2.0)
        self._empty = Placeholder(self.plot)
        self._empty.setText("The plans that wait are drawn here, hour by hour.")
        self.body.addWidget(self.plot, 1)
        theme().changed.connect(self._draw)
        temperature_unit().changed.connect(self._draw)

    def show_plans(self, plans: Sequence[PlanForecast]) -> None:
        if plans != self._plans:
            self._plans = plans
            self._draw()

    def _draw(self) -> None:
        item, unit, colours = self.plot.item, temperature_unit(), theme().colours
        plans = [plan for plan in self._plans if plan.temperatures_K]
        item.clear()
        self._empty.setVisible(not plans)
        self.plot.set_labels("Time from now / h", f"T / {unit.symbol}")
        for number, plan in enumerate(plans):
            seconds, kelvins = np.array(plan.temperatures_K).T
            item.plot(seconds / 3600, kelvins - unit.zero_K, pen=line_pen(theme().series(number), 2))
            place = {"position": 0.96, "color": colours.text, "anchors": [(0, 0.5), (0, 0.5)]}
            start = line_pen(colours.muted, dashed=True)
            item.addItem(
                pg.InfiniteLine(seconds[0] / 3600, pen=start, label=f"Plan {plan.entry.id}", labelOpts=place)
            )
            for span_s in plan.attendance_s[:_MOST_SPANS]:
                shade = translucent(colours.accent, 0.12)
                item.addItem(
                    pg.LinearRegionItem(np.divide(span_s, 3600), brush=shade, pen=shade, movable=False)
                )
