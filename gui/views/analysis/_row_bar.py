"""The row that was clicked in the plot, with a button to leave it out."""

import re

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ....analysis.quantities import label_of, statement
from ...widgets.basic import button
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.containers import selectable
from ...widgets.layout import row
from ._forms import OptionField


class RowBar(QWidget):
    """It edits the option that lists the rows left out."""

    changed = Signal()

    def __init__(self, plot: FitPlot, left_out: OptionField) -> None:
        super().__init__()
        self._plot, self._left_out = plot, left_out
        self._row: int | None = None
        self.label = selectable()
        self.action = button("Leave out", self._toggle)
        self.setLayout(row(self.label, self.action, stretch=0))
        plot.clicked.connect(self.show_row)
        self.hide()

    def refresh(self) -> None:
        self.show_row(self._row)

    def show_row(self, number: int | None) -> None:
        self._row, charts = number, self._plot.charts
        places = np.flatnonzero(charts.points.keys == number).tolist() if charts else []
        self._plot.select(() if number is None else (number,))
        self.setVisible(bool(places))
        if charts and places:
            points, place = charts.points, places[0]
            columns = {**points.inputs, points.response: points.observed}
            parts = [statement(name, f"{values[place]:.7g}") for name, values in columns.items()]
            if np.isfinite(residual := points.observed[place] - points.fitted[place]):
                parts.append(f"residual {residual:+.2g} {label_of(points.response).unit}".strip())
            self.label.setText(f"Row {number}: {', '.join(parts)}")
            is_out = any(first <= points.keys[place] <= last for first, last in self._spans())
            self.action.setText("Put back" if is_out else "Leave out")
            self.action.setEnabled(self._left_out.isEnabled())

    def _spans(self) -> list[tuple[int, int]]:
        found = re.findall(r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?", self._left_out.text())
        return [(int(first), int(last or first)) for first, last in found]

    def _toggle(self) -> None:
        number, spans = self._row or 0, self._spans()
        if any(first <= number <= last for first, last in spans):
            pieces = [((a, min(b, number - 1)), (max(a, number + 1), b)) for a, b in spans]
            spans = [(a, b) for pair in pieces for a, b in pair if a <= b]
        else:
            spans.append((number, number))
        self._left_out.set_text(", ".join(f"{a}-{b}" if a < b else str(a) for a, b in sorted(spans)))
        self.changed.emit()
