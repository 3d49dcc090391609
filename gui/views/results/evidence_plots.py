"""Two plots for a stored point's raw data. The kind of rig draws into them."""

from PySide6.QtWidgets import QWidget

from ....config.kinds import find_kind
from ...widgets.chart.legend import Legend
from ...widgets.layout import column
from ...widgets.plot import Plot
from ...widgets.theme import theme
from ._child_jobs import PointDetails

__all__: list[str] = []


class EvidencePlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._details: PointDetails | None = None
        self.whole, self.close_up = Plot(), Plot()
        self.legend = Legend()
        self.setLayout(column(self.legend, self.whole, self.close_up, spacing=0))
        for plot in (self.whole, self.close_up):
            plot.setMinimumHeight(80)
        theme().changed.connect(self._redraw)

    def show_details(self, details: PointDetails | None) -> None:
        self._details = details
        self._redraw()

    def show_as_image(self, is_image: bool) -> None:
        self.whole.item.invertY(is_image)
        self.whole.item.setAspectLocked(is_image)
        for side in ("left", "bottom"):
            self.whole.item.showAxis(side, not is_image)

    def _redraw(self) -> None:
        details = self._details
        draw = find_kind(details.kind).load("draw_evidence") if details and details.evidence else None
        self.setVisible(draw is not None)
        for plot in (self.whole, self.close_up):
            plot.item.clear()
            plot.item.enableAutoRange()
        if details and draw:
            self.show_as_image(False)
            draw(self, details.evidence)
