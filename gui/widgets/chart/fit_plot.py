"""Data, the fit with its band, and the residuals."""

from collections.abc import Collection

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QStackedLayout, QWidget

from ...views.analysis.chart import Chart, Drawing
from ..basic import Label, plain_tip
from ..layout import column, panel, row
from ..theme import theme
from . import marks as _marks
from ._pane import Pane
from .legend import Legend

__all__: list[str] = []

_LISTED_FAMILIES = 10
_HELP = (
    "Bars and bands are expanded uncertainties (k = 2). Among the residuals, the band is the fit's widest.\n"
    "Click a point to select it. Drag and scroll to zoom, and double-click to see everything."
)


class FitPlot(QWidget):
    """A `compact` one shows either the values or the residuals, with no controls."""

    clicked = Signal(int)

    def __init__(self, *, compact: bool = False) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self._compact = compact
        self._chosen: Collection[int] = ()
        self._zoomed = self._residuals_wanted = False
        self._against_wanted = ""
        self.values, self.residuals = Pane(residuals=False), Pane(residuals=True)
        self.legend = Legend()
        self.against = QComboBox()
        self.against.setAccessibleName("Plot against")
        self.against.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.against.textActivated.connect(self._change_abscissa)
        self.caption = Label(look="muted", wrap=True)
        self._note = Label(look="muted", wrap=True)
        self._note.setToolTip(plain_tip(_HELP))
        self.placeholder = Label(look="muted", wrap=True)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)

        controls = panel(row(self.caption, Label("against", "muted"), self.against, stretch=0))
        body = column(controls, self.legend, self.values, self.residuals, self._note, spacing=2)
        body.setStretch(2, 5)
        body.setStretch(3, 3)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(panel(body))
        for part in (controls, self.legend, self._note):
            part.setVisible(not compact)
        for pane in self._panes:
            pane.setMinimumHeight(70)
            pane.clicked.connect(self.clicked)
            pane.whole_wanted.connect(self.show_whole)
            pane.item.getViewBox().sigRangeChangedManually.connect(self._note_zoom)
        self.residuals.setXLink(self.values)
        theme().changed.connect(self._redraw)

    @property
    def chart(self) -> Chart | None:
        return self.drawing.charts[self.against.currentText()] if self.drawing else None

    def show_nothing(self, why: str) -> None:
        self.drawing, self._zoomed = None, False
        self.placeholder.setText(why)
        self._pages.setCurrentIndex(0)

    def show_drawing(self, drawing: Drawing, caption: str) -> None:
        before, self.drawing = self.against.currentText(), drawing
        if [self.against.itemText(place) for place in range(self.against.count())] != list(drawing.charts):
            self.against.clear()
            self.against.addItems(list(drawing.charts))
            self.against.setCurrentText(self._against_wanted)
        self._zoomed &= before == self.against.currentText()
        self.caption.setText(caption)
        self._pages.setCurrentIndex(1)
        self._redraw()

    def choose(self, keys: Collection[int]) -> None:
        self._chosen = keys
        for pane in self._panes:
            pane.choose(keys)

    def prefer_residuals(self, wanted: bool) -> None:
        self._residuals_wanted = wanted
        self._redraw()

    def show_whole(self) -> None:
        self._zoomed = False
        for pane in self._panes:
            if not pane.isHidden():
                pane.show_whole()

    @property
    def _panes(self) -> tuple[Pane, Pane]:
        return self.residuals, self.values

    def _change_abscissa(self, name: str) -> None:
        self._against_wanted, self._zoomed = name, False
        self._redraw()

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _redraw(self) -> None:
        drawing, chart = self.drawing, self.chart
        if drawing is None or chart is None:
            return
        below = bool(np.isfinite(drawing.rows.fitted).any()) and (self._residuals_wanted or not self._compact)
        self.values.setVisible(not (self._compact and below))
        self.residuals.setVisible(below)
        self.residuals.setXLink(None if self._compact else self.values)
        self.values.set_labels(chart.x_title, drawing.short_y_title if self._compact else drawing.y_title)
        self.values.item.getAxis("bottom").showLabel(not below)
        self.values.item.getAxis("bottom").setStyle(showValues=not below)
        self.residuals.set_labels(chart.x_title, drawing.residual_title)
        for pane in self._panes:
            if not pane.isHidden():
                pane.draw(drawing, chart)
        if not self._zoomed:
            self.show_whole()
        self.choose(self._chosen)
        self.legend.set_entries(self._entries(drawing, chart))
        notes = ["Bars and bands: U (k = 2)"]
        if below and self.residuals.bars_are_off_scale:
            typical = np.nanmedian(drawing.rows.U * drawing.residual_scale)
            notes.append(f"on the residuals' scale the bars would reach ±{typical:.2g}")
        if drawing.rows_left_out:
            notes.append(f"{drawing.rows_left_out:,} points are fitted but not drawn")
        self._note.setText(" · ".join(notes))

    def _entries(self, drawing: Drawing, chart: Chart) -> list[tuple[_marks.Mark, str]]:
        rows, count = drawing.rows, len(chart.families)
        listed = np.unique(chart.family[rows.used])
        if listed.size > _LISTED_FAMILIES:
            listed = listed[np.linspace(0, listed.size - 1, 6).round().astype(int)]
        entries = [(_marks.family_mark(number, count), chart.families[number]) for number in listed.tolist()]
        if chart.off_curve is not None and np.isfinite(rows.fitted[chart.off_curve]).any():
            entries.append((_marks.fitted_mark(), "fitted value"))
        if not rows.used.all():
            entries.append((_marks.left_out_mark(), "not fitted"))
        if rows.suspect.any():
            entries.append((_marks.suspect_mark(), "suspected outlier"))
        if chart.boundary is not None:
            entries.append((_marks.Mark("|", theme().series(1), size=11), "phase boundary"))
        labels = [overlay.label for overlay in chart.overlays]
        return [*entries, *zip(_marks.overlay_marks(chart.overlays), labels, strict=True)]
