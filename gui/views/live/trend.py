"""Temperatures or pressures over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QToolButton

from ...jobs.workbench import Workbench
from ...widgets.basic import Card, Placeholder, ShortLabel
from ...widgets.temperature import temperature_unit
from ...widgets.theme import theme
from .plot import LivePlot, legend_row, line_pen, smooth_curve

__all__: list[str] = []

_REDRAW_MS = 400
_HOURS_FROM_S = 7200.0
_GAPS_PX = 50


class Trend(Card):
    """`curves` are telemetry keys with their names. The first is the one whose value the heading shows."""

    def __init__(
        self,
        workbench: Workbench,
        title: str,
        unit: str,
        curves: Sequence[tuple[str, str]],
        *,
        least_span: float = 0.2,
    ) -> None:
        super().__init__(title)
        self._workbench, self._unit = workbench, unit
        self._drawn: object = None
        self.now = ShortLabel()
        self.recent = QToolButton()
        self.recent.setText("Recent")
        self.recent.setToolTip("Show only the newest readings")
        self.recent.setCheckable(True)
        self.recent.toggled.connect(self.refresh)
        self.header.setStretch(1, 0)
        self.header.addWidget(self.now, 1)
        self._legend = legend_row([name for _, name in curves] if len(curves) > 1 else [])
        self.header.addWidget(self._legend)
        self.header.addWidget(self.recent)
        self.plot = LivePlot("Time / min", "")
        self.plot.item.setLimits(minYRange=least_span)
        self.curves: dict[str, Any] = {key: smooth_curve() for key, _ in curves}
        for curve in reversed(self.curves.values()):
            self.plot.item.addItem(curve)
        self.body.addWidget(self.plot, 1)
        self.plot.setAccessibleName(title)
        self._empty = Placeholder(self.plot)
        self._empty.setText("Readings appear once the rig is connected.")
        self._recolour()
        theme().changed.connect(self._recolour)
        timer = QTimer(self, interval=_REDRAW_MS)
        timer.timeout.connect(self.refresh)
        timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The present value matters more than the legend."""
        others_px = sum(part.sizeHint().width() for part in (self.title, self._legend, self.recent))
        value_px = self.fontMetrics().horizontalAdvance("000.00 °C")
        self._legend.setVisible(len(self.curves) > 1 and self.width() >= others_px + value_px + _GAPS_PX)

    def refresh(self) -> None:
        history = self._workbench.history
        state = (
            history,
            history.rows,
            self.recent.isChecked(),
            self._workbench.mode,
            temperature_unit().symbol,
        )
        if self.isVisible() and state != self._drawn:
            self._drawn = state
            self.redraw()

    def redraw(self) -> None:
        history, recent = self._workbench.history, self.recent.isChecked()
        unit, per_s = ("h", 3600) if history.time_s > _HOURS_FROM_S else ("min", 60)
        chosen = temperature_unit()
        symbol, shown, zero = (
            ("T", chosen.symbol, chosen.zero_K) if self._unit == "K" else ("p", self._unit, 0.0)
        )
        self.plot.set_labels(f"Time / {unit}", f"{symbol} / {shown}")
        self._empty.setVisible(not history.rows)
        for key, curve in self.curves.items():
            times_s, values = history.recent(key) if recent else history.whole(key)
            if np.isnan(values).all():
                curve.setData([], [])
            else:
                curve.setData(times_s / per_s, values - zero, connect="finite")
        value = self._workbench.readings.get(next(iter(self.curves)))
        self.now.setText("" if value is None else f"{value - zero:z.2f} {shown}")

    def _recolour(self) -> None:
        for number, (key, curve) in enumerate(self.curves.items()):
            curve.setPen(line_pen(theme().series(number), dashed=key == "target_K"))
            # If drawn as segments, each would restart the dash pattern.
            curve.setSegmentedLineMode("off" if key == "target_K" else "on")


def temperature_trend(workbench: Workbench) -> Trend:
    return Trend(
        workbench, "Temperature", "K", [("sample_K", "sample"), ("target_K", "set point")], least_span=0.5
    )
