"""The planned temperatures and when a person is needed; once no plan waits, the measured ones."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyqtgraph as pg

from ...acquisition.queue.forecast import PlanForecast
from ...acquisition.results.history import sample_temperatures
from ...analysis.fitting.rows import Array
from ..jobs.queue import Jobs
from ..widgets.basic import Card, Placeholder, PlainLabel
from ..widgets.temperature import temperature_unit
from ..widgets.theme import theme, translucent
from .live.plot import LivePlot, line_pen

_MOST_SPANS = 200
_MOST_RUNS = 6
_PLANNED = ("Planned temperatures", "Shaded: a person is needed. Times are estimates.", "Time from now / h")
_MEASURED = ("The sample's temperature", "Open a run to see its whole history.", "Run time / h")


class QueueChart(Card):
    def __init__(self) -> None:
        super().__init__("Planned temperatures")
        self._note = PlainLabel("", "muted")
        self.header.addWidget(self._note)
        self.jobs = Jobs(self)
        self._plans: Sequence[PlanForecast] = ()
        self._runs: dict[int, Path] = {}
        self.measured: dict[Path, tuple[Array, Array]] = {}
        self.plot = LivePlot("Time from now / h", "")
        self.plot.setAccessibleName("The queue's temperatures")
        self.plot.setMinimumHeight(150)
        self.plot.item.setLimits(minYRange=2.0)
        self._empty = Placeholder(self.plot)
        self._empty.setText("The plans that wait are drawn here, hour by hour.")
        self.body.addWidget(self.plot, 1)
        theme().changed.connect(self._draw)
        temperature_unit().changed.connect(self._draw)
        self._draw()

    def show_plans(self, plans: Sequence[PlanForecast], folder: Path | None) -> None:
        ended = [] if any(plan.temperatures_K for plan in plans) or not self.isVisible() else plans
        entries = [plan.entry for plan in ended if plan.state == "finished"][-_MOST_RUNS:]
        runs = {entry.id: folder / entry.run for entry in entries if folder}
        if (plans, runs) == (self._plans, self._runs):
            return
        self._plans, self._runs = plans, runs
        self.measured = {path: curve for path, curve in self.measured.items() if path in runs.values()}
        for path in set(runs.values()) - self.measured.keys():
            # The table says why a run cannot be read.
            self.jobs.run(
                partial(sample_temperatures, path), partial(self._add, path), lambda _: None, key=str(path)
            )
        self._draw()

    def _add(self, path: Path, curve: tuple[Array, Array]) -> None:
        self.measured[path] = curve
        self._draw()

    def _curves(self) -> dict[int, tuple[Array, Array]]:
        """By the plan's number."""
        planned = (plan for plan in self._plans if plan.temperatures_K)
        curves, end_s = {plan.entry.id: tuple(np.array(plan.temperatures_K).T) for plan in planned}, 0.0
        for number, path in self._runs.items():
            seconds, kelvins = self.measured.get(path, (np.empty(0), np.empty(0)))
            if seconds.size:
                curves[number], end_s = (end_s + seconds, kelvins), end_s + seconds[-1]
        return curves

    def _draw(self) -> None:
        item, unit, colours, curves = self.plot.item, temperature_unit(), theme().colours, self._curves()
        item.clear()
        self._empty.setVisible(not curves)
        title, note, x_label = _MEASURED if self._runs else _PLANNED
        self.title.setText(title)
        self._note.setText(note)
        self.plot.set_labels(x_label, f"T / {unit.symbol}")
        for turn, (number, (seconds, kelvins)) in enumerate(curves.items()):
            item.plot(seconds / 3600, kelvins - unit.zero_K, pen=line_pen(theme().series(turn), 2))
            place = {"position": 0.96, "color": colours.text, "anchors": [(0, 0.5), (0, 0.5)]}
            start = line_pen(colours.muted, dashed=True)
            item.addItem(
                pg.InfiniteLine(seconds[0] / 3600, pen=start, label=f"Plan {number}", labelOpts=place)
            )
        shade = translucent(colours.accent, 0.12)
        for span_s in (span_s for plan in self._plans for span_s in plan.attendance_s[:_MOST_SPANS]):
            item.addItem(pg.LinearRegionItem(np.divide(span_s, 3600), brush=shade, pen=shade, movable=False))
