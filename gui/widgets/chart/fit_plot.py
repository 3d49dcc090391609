"""Data, the fit with its band, and the residuals."""

from collections.abc import Collection

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QStackedLayout, QWidget

from ....analysis.charts.chart import Chart
from ....analysis.charts.screen import ScreenCharts
from ..basic import PlainLabel, plain_tip
from ..layout import column, panel, row
from ..temperature import temperature_unit
from ..theme import theme
from ._pane import Pane
from .legend import Legend
from .marks import mark_of

__all__: list[str] = []

_HELP = (
    "Bars are expanded uncertainties (k = 2), and bands are 95 % intervals.\n"
    "Among the residuals, the band is the fit's widest.\n"
    "Click a point to select it. Drag and scroll to zoom, and double-click to see everything."
)


class FitPlot(QWidget):
    """A `compact` one shows either the values or the residuals, with no controls."""

    clicked = Signal(int)

    def __init__(self, *, compact: bool = False, residual_weight: int = 3) -> None:
        super().__init__()
        self.charts: ScreenCharts | None = None
        self._compact = compact
        self._selected: Collection[int] = ()
        self._zoomed = self._residuals_wanted = False
        self._against_wanted = ""
        self.values, self.residuals = Pane(), Pane()
        self.legend = Legend()
        self.against = QComboBox()
        self.against.setAccessibleName("Plot against")
        self.against.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.against.textActivated.connect(self._change_x_axis)
        self.caption = PlainLabel(look="muted", wrap=True)
        self._note = PlainLabel(look="muted", wrap=True)
        self._note.setToolTip(plain_tip(_HELP))
        self.placeholder = PlainLabel(look="muted", wrap=True)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)

        controls = panel(row(self.caption, PlainLabel("against", "muted"), self.against, stretch=0))
        body = column(controls, self.legend, self.values, self.residuals, self._note, spacing=2)
        body.setStretch(2, 5)
        body.setStretch(3, residual_weight)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(panel(body))
        for part in (controls, self.legend, self._note):
            part.setVisible(not compact)
        for pane in self._panes:
            pane.setMinimumHeight(100 if pane is self.residuals and not compact else 70)
            pane.clicked.connect(self.clicked)
            pane.double_clicked.connect(self.zoom_out)
            pane.item.getViewBox().sigRangeChangedManually.connect(self._note_zoom)
        self.residuals.setXLink(self.values)
        theme().changed.connect(self._redraw)
        temperature_unit().changed.connect(self._convert)

    @property
    def chart(self) -> Chart | None:
        """The values against the chosen x axis."""
        return self.charts.values[self.against.currentText()] if self.charts else None

    def show_nothing(self, why: str) -> None:
        self.charts, self._zoomed = None, False
        self.placeholder.setText(why)
        self._pages.setCurrentIndex(0)

    def show_charts(self, charts: ScreenCharts, caption: str) -> None:
        before, self.charts = self.against.currentText(), charts
        if [self.against.itemText(place) for place in range(self.against.count())] != list(charts.values):
            self.against.clear()
            self.against.addItems(list(charts.values))
            self.against.setCurrentText(self._against_wanted)
        if before != self.against.currentText():
            self._zoomed = False
        self.caption.setText(caption)
        self._pages.setCurrentIndex(1)
        self._redraw()

    def select(self, keys: Collection[int]) -> None:
        self._selected = keys
        for pane in self._panes:
            pane.select(keys)

    def prefer_residuals(self, wanted: bool) -> None:
        self._residuals_wanted = wanted
        self._redraw()

    def zoom_out(self) -> None:
        self._zoomed = False
        for pane in self._panes:
            if not pane.isHidden():
                pane.zoom_out()

    @property
    def _panes(self) -> tuple[Pane, Pane]:
        return self.residuals, self.values

    def _change_x_axis(self, name: str) -> None:
        self._against_wanted, self._zoomed = name, False
        self._redraw()

    def _convert(self) -> None:
        self._zoomed = False
        self._redraw()

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _redraw(self) -> None:
        charts, values = self.charts, self.chart
        if charts is None or values is None:
            return
        wanted = self._residuals_wanted or not self._compact
        residuals = charts.residuals.get(self.against.currentText()) if wanted else None
        self.values.setVisible(residuals is None or not self._compact)
        self.residuals.setVisible(residuals is not None)
        self.residuals.setXLink(None if self._compact else self.values)
        if not self.values.isHidden():
            self.values.draw(values, values, short_title=self._compact, x_labels=residuals is None)
        if residuals:
            self.residuals.draw(residuals, values, short_title=self._compact, x_labels=True)
        if not self._zoomed:
            self.zoom_out()
        self.select(self._selected)
        examples = values.colour_scale.examples if values.colour_scale else ()
        entries = [(mark_of(values, "data", shade), label) for shade, label in examples]
        entries += [(mark_of(values, s.role, s.shade, s.symbol), s.label) for s in values.series if s.label]
        self.legend.set_entries(
            [(mark, temperature_unit().convert(label.replace("\n", " "))) for mark, label in entries]
        )
        notes = ["Bars: U (k = 2) · Bands: 95 %", values.note, residuals.note if residuals else ""]
        if charts.undrawn:
            notes.append(f"{charts.undrawn:,} points are fitted but not drawn")
        self._note.setText(" · ".join(filter(None, notes)))
