"""A plot that is made when it is first shown, since each one delays the window's start."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ....analysis.charts.screen import ScreenCharts
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.layout import column


class LatePlot(QWidget):
    def __init__(self, residual_weight: int = 3) -> None:
        super().__init__()
        self._residual_weight = residual_weight
        self.charts: ScreenCharts | None = None
        self._text, self._is_drawn = "", False
        self._plot: FitPlot | None = None
        self._body = column()
        self.setLayout(self._body)
        self.setMinimumHeight(200)

    def show_charts(self, charts: ScreenCharts | None, text: str) -> None:
        """The text is the caption, or says why there are no charts."""
        if charts is not self.charts or text != self._text:
            self.charts, self._text, self._is_drawn = charts, text, False
            self._draw()

    def sizeHint(self) -> QSize:
        """In a scrolling column, the plot takes the room that is left, and asks for no more."""
        return QSize(200, self.minimumHeight())

    def hasHeightForWidth(self) -> bool:
        return False

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _draw(self) -> None:
        if self._is_drawn or not self.isVisible():
            return
        if self._plot is None:
            self._plot = FitPlot(residual_weight=self._residual_weight)
            self._body.addWidget(self._plot)
        self._is_drawn = True
        self._plot.show_nothing(self._text)
        if self.charts:
            self._plot.show_charts(self.charts, self._text)
