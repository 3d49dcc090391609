"""The plot of a fit, with its warnings where they cannot be missed."""

from PySide6.QtWidgets import QWidget

from ....analysis.charts.screen import ScreenCharts
from ...remedies import for_window
from ...widgets.basic import plain_tip
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.containers import say, selectable
from ...widgets.layout import column
from .fitted import Fitted

__all__: list[str] = []


class FitPage(QWidget):
    def __init__(self, *, warning_letters: int) -> None:
        super().__init__()
        self._room = warning_letters
        self.plot = FitPlot()
        self.findings, self.warnings = selectable(), selectable("warning")
        self.body = column(self.plot, self.findings, self.warnings, spacing=4, stretch=0)
        self.setLayout(self.body)

    def show_waiting(self) -> None:
        """The old picture stays for the moment, with its zoom, but without its figures."""
        self.plot.caption.setText("Fitting…")
        say(self.findings)
        say(self.warnings)

    def show_fit(self, charts: ScreenCharts | None, fitted: Fitted | None, why_not: str = "") -> None:
        if charts:
            self.plot.show_charts(charts, fitted.summary if fitted else "The data, without a fit")
        else:
            self.plot.show_nothing(why_not)
        say(self.findings, " ".join(fitted.fit.details.get("findings", ())) if fitted else "")
        whole = " ".join(map(for_window, fitted.fit.warnings)) if fitted else why_not * bool(charts)
        cut = fitted is not None and len(whole) > self._room
        start = whole[: self._room].rpartition(" ")[0]
        say(self.warnings, f"{start}… The Coefficients tab has every warning." if cut else whole)
        self.warnings.setToolTip(plain_tip(whole) if cut else "")
