"""A fit in words and numbers: its equation, findings, warnings, coefficients and stages."""

from PySide6.QtWidgets import QWidget

from ...remedies import for_window
from ...widgets.containers import say, scrolling_column, selectable
from ...widgets.layout import column, row
from ...widgets.text_table import TextTable
from ._forms import WideChoice
from .fitted import Fitted

__all__: list[str] = []


class FitDetails(QWidget):
    def __init__(self, *, side_by_side: bool) -> None:
        super().__init__()
        self._fitted: Fitted | None = None
        self.equation, self.findings = selectable("heading"), selectable()
        self.basis, self.warnings = selectable("muted"), selectable("warning")
        self.which = WideChoice("Table")
        self.which.activated.connect(self._show_table)
        self.table = TextTable("Coefficients and stages")
        words = scrolling_column(self.equation, self.findings, self.basis, self.warnings)
        layout = (row if side_by_side else column)(
            words, column(self.which, self.table, spacing=4), spacing=12
        )
        layout.setStretch(0, 2)
        layout.setStretch(1, 3)
        self.setLayout(layout)
        self.show_fit(None)

    def show_fit(self, fitted: Fitted | None, why_not: str = "There is no fit yet.") -> None:
        self._fitted, before = fitted, self.which.currentText()
        self.which.clear()
        self.which.setVisible(bool(fitted and fitted.tables))
        if fitted is None:
            for label in (self.equation, self.findings, self.warnings):
                say(label)
            say(self.basis, why_not)
        else:
            fit = fitted.fit
            reference = fit.index_reference or "air or vacuum: the source does not say which"
            say(self.equation, fit.equation)
            largest = f"The largest deviation is {fit.max_deviation_percent:.2g} %."
            say(self.findings, fitted.summary, largest, *fit.details.get("findings", ()))
            say(
                self.basis,
                f"n is relative to {reference}." * (fit.response == "n"),
                f"Uncertainty: {for_window(fit.details.get('uncertainty', 'unknown'))}.",
                "The coefficients are correlated, so quote every digit." * (len(fit.parameters) > 1),
            )
            say(self.warnings, "\n\n".join(map(for_window, fit.warnings)))
            self.which.addItems([table.title for table in fitted.tables])
            self.which.setCurrentText(before)
        self._show_table()

    def _show_table(self) -> None:
        if self._fitted and self._fitted.tables:
            table = self._fitted.tables[self.which.currentIndex()]
            self.table.fill(table.header, table.rows)
        else:
            self.table.fill((), ())
