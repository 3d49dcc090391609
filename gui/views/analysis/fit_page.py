"""The plot of a fit, with its findings and warnings below it."""

from itertools import accumulate

from PySide6.QtWidgets import QWidget

from ....analysis.charts.screen import ScreenCharts
from ...remedies import for_window
from ...widgets.basic import plain_tip
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.containers import selectable, show_lines
from ...widgets.layout import column
from .fit_summary import FitSummary

__all__: list[str] = []


class FitPage(QWidget):
    def __init__(self, *, warning_length: int) -> None:
        super().__init__()
        self._warning_length = warning_length
        self.plot = FitPlot()
        self.findings, self.warnings = selectable(), selectable("warning")
        self.body = column(self.plot, self.findings, self.warnings, spacing=4, stretch=0)
        self.setLayout(self.body)

    def show_waiting(self) -> None:
        """The old plot and its zoom stay for now, but not the old numbers."""
        self.plot.caption.setText("Fitting…")
        show_lines(self.findings)
        show_lines(self.warnings)

    def show_fit(self, charts: ScreenCharts | None, summary: FitSummary | None, why_not: str = "") -> None:
        if charts:
            self.plot.show_charts(charts, summary.headline if summary else "The data, without a fit")
        else:
            self.plot.show_nothing(why_not)
        show_lines(self.findings, " ".join(summary.fit.details.get("findings", ())) if summary else "")
        whole = " ".join(map(for_window, summary.fit.warnings)) if summary else why_not if charts else ""
        # Only whole warnings are left out, since each ends with its remedy.
        texts = [for_window(text) for text in summary.fit.warnings] if summary else []
        count = max(1, sum(length <= self._warning_length for length in accumulate(map(len, texts))))
        cut = count < len(texts)
        more = f"The Coefficients tab has every warning: {len(texts) - count} more."
        show_lines(self.warnings, " ".join([*texts[:count], more]) if cut else whole)
        self.warnings.setToolTip(plain_tip(whole) if cut else "")
