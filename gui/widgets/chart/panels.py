"""Several charts, one above the other."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from ....analysis.charts.chart import Chart
from ..basic import PlainLabel
from ..layout import column
from ..temperature import temperature_unit
from ..theme import theme
from ._pane import Pane
from .legend import Legend
from .marks import mark_of

__all__: list[str] = []

_PANEL_PX, _X_AXIS_PX = 56, 40


class ChartPanels(QWidget):
    """If they `share_x`, they zoom together. Otherwise each has its own x axis and its caption."""

    clicked = Signal(int)

    def __init__(self, *, share_x: bool) -> None:
        super().__init__()
        self.charts: Sequence[Chart] = ()
        self.panels: list[tuple[PlainLabel, Legend, Pane]] = []
        self._share_x, self._zoomed = share_x, False
        self._selected: Collection[int] = ()
        self._placeholder = PlainLabel(look="muted", wrap=True)
        self._placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._column = column(self._placeholder, spacing=1)
        self.setLayout(self._column)
        theme().changed.connect(self._redraw)
        temperature_unit().changed.connect(self._convert)

    def show_charts(self, charts: Sequence[Chart], why_none: str = "") -> None:
        self.charts, self._zoomed = charts, self._zoomed and len(charts) == len(self.charts)
        self._placeholder.setText(why_none)
        self._placeholder.setVisible(not charts)
        while len(self.panels) < len(charts):
            self._add_panel()
        for place, parts in enumerate(self.panels):
            for part in parts:
                part.setVisible(place < len(charts))
        self._redraw()

    def select(self, keys: Collection[int]) -> None:
        self._selected = keys
        for *_, pane in self.panels:
            pane.select(keys)

    def zoom_out(self) -> None:
        self._zoomed = False
        for *_, pane in self.panels[: len(self.charts)]:
            pane.zoom_out()

    def _add_panel(self) -> None:
        caption, legend, pane = PlainLabel(look="muted", wrap=True), Legend(), Pane()
        pane.setMinimumHeight(150)
        pane.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        pane.clicked.connect(self.clicked)
        pane.double_clicked.connect(self.zoom_out)
        pane.item.getViewBox().sigRangeChangedManually.connect(self._note_zoom)
        if self._share_x and self.panels:
            pane.setXLink(self.panels[0][2])
        self._column.addWidget(caption)
        self._column.addWidget(legend)
        self._column.addWidget(pane, 4 if self._share_x and not self.panels else 3)
        self.panels.append((caption, legend, pane))

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _convert(self) -> None:
        self._zoomed = False
        self._redraw()

    def _redraw(self) -> None:
        for chart, (caption, legend, pane) in zip(self.charts, self.panels, strict=False):
            caption.setText(chart.caption)
            caption.setVisible(not self._share_x)
            is_last = chart is self.charts[-1]
            if self._share_x:
                pane.setMinimumHeight(_PANEL_PX + (_X_AXIS_PX if is_last else 0))
            pane.draw(chart, chart, short_title=self._share_x, x_labels=is_last or not self._share_x)
            labels = (temperature_unit().convert(each.label.replace("\n", " ")) for each in chart.series)
            marks = (mark_of(chart, each.role, each.shade, each.symbol) for each in chart.series)
            legend.set_entries([(mark, label) for mark, label in zip(marks, labels, strict=True) if label])
        if not self._zoomed:
            self.zoom_out()
        self.select(self._selected)
