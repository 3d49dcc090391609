"""A fit in words and numbers: its equation, findings, warnings, coefficients and stages."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from ...remedies import for_window
from ...widgets.containers import scrolling_column, selectable, show_lines
from ...widgets.fields import Choice
from ...widgets.layout import column, row
from ...widgets.text_table import TextTable
from .fit_summary import FitSummary

__all__: list[str] = []


class FitDetails(QWidget):
    def __init__(self, *, side_by_side: bool) -> None:
        super().__init__()
        self._summary: FitSummary | None = None
        self.equation, self.findings = selectable(verbatim=True), selectable()
        self.equation.setTextFormat(Qt.TextFormat.RichText)
        self.basis, self.warnings = selectable("muted"), selectable("warning")
        self.which = Choice("Table")
        self.which.activated.connect(self._show_table)
        self.table = TextTable("Coefficients and stages")
        words = scrolling_column(self.equation, self.findings, self.basis, self.warnings)
        tables = column(self.which, self.table, spacing=4)
        layout = (row if side_by_side else column)(words, tables, spacing=12)
        layout.setStretch(0, 2)
        layout.setStretch(1, 3 if side_by_side else 2)
        self.setLayout(layout)
        self.show_fit(None)

    def show_fit(self, summary: FitSummary | None, why_not: str = "There is no fit yet.") -> None:
        self._summary, before = summary, self.which.currentText()
        self.which.clear()
        self.which.setVisible(bool(summary and summary.tables))
        if summary is None:
            for label in (self.equation, self.findings, self.warnings):
                show_lines(label)
            show_lines(self.basis, why_not)
        else:
            fit = summary.fit
            reference = fit.index_reference or "air or vacuum: the source does not say which"
            show_lines(self.equation, summary.equation_html)
            largest = f"The largest deviation is {fit.max_deviation_percent:.2g} %."
            show_lines(self.findings, summary.headline, largest, *fit.details.get("findings", ()))
            show_lines(
                self.basis,
                f"n is relative to {reference}." if fit.response == "n" else "",
                f"Uncertainty: {for_window(fit.details.get('uncertainty', 'unknown'))}.",
                "The coefficients are correlated, so quote every digit." if len(fit.parameters) > 1 else "",
            )
            show_lines(self.warnings, "\n\n".join(map(for_window, fit.warnings)))
            self.which.addItems([table.title for table in summary.tables])
            self.which.setCurrentText(before)
        self._show_table()

    def _show_table(self) -> None:
        if self._summary and self._summary.tables:
            table = self._summary.tables[self.which.currentIndex()]
            self.table.fill(table.header, table.rows)
        else:
            self.table.fill((), ())
