"""Several models of one table, ranked; or the merged runs, against their common fit."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ....analysis import MODELS, InputError, Table
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import button
from ...widgets.containers import selectable, show_lines
from ...widgets.fields import Choice
from ...widgets.layout import column, panel, row
from ...widgets.text_table import TextTable
from ._child_jobs import AnalysisResult, ModelSetup, Ranking, rank
from ._late_plot import LatePlot
from ._merging import Merged, RunsCompared, compare_runs
from ._model_panel import ModelPanel

_HOW = (
    "Choose a model and its options on the left, and add it. The ranking is by AIC, on the rows that all the "
    "models use: ΔAIC under 2 is a tie, and over 10 is clearly worse. The rankings within a model, such as "
    "that of the mixing rules, are on the Coefficients tab."
)
_HOW_RUNS = (
    "The mean residual is a run's offset from the fit of all. An error that the runs share, such as the "
    "prism's, moves them together and does not show here."
)
_NO_RUNS = "Open a run, and add others with Merge on the left. Each then has its own colour here."
_NO_MODELS = "The curves and the residuals of the compared models are drawn here."
_MOST_LINES = 5


class ComparePage(QWidget):
    use_requested = Signal(ModelSetup)

    def __init__(self, jobs: Jobs, form: ModelPanel) -> None:
        super().__init__()
        self.ranking: Ranking | None = None
        self._jobs, self._panel = jobs, form
        self._data: Table | None = None
        self._shared: Mapping[str, str] = {}
        self._setups: list[ModelSetup] = []
        self._result: AnalysisResult | None = None
        self._merged: Merged | None = None
        self._runs: RunsCompared | None = None
        self._why_no_runs = _NO_RUNS
        self.table, self.status = TextTable("Models compared"), selectable()
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.selectionModel().selectionChanged.connect(self._enable_buttons)
        self.table.doubleClicked.connect(self._use)
        self._add_buttons = (
            button("Add this model", partial(self._add, related=False), "primary"),
            button("Add related models", partial(self._add, related=True)),
        )
        self._row_buttons = button("Use selected", self._use), button("Remove selected", self._remove)
        self.subject = Choice("Compare", {"models": "Models", "runs": "Merged runs"})
        self.subject.activated.connect(self._show_subject)
        self._how, self.plot, self.runs = (
            selectable("muted"),
            LatePlot(residual_weight=7),
            TextTable("Runs compared"),
        )
        self._buttons = panel(row(*self._add_buttons, None, *self._row_buttons))
        header = row(self.subject, self._buttons, None, stretch=1)
        header.setStretch(2, 0)
        self.subject.setFixedWidth(130)
        parts = self.status, self.table, self.runs, self.plot, self._how
        self.setLayout(column(header, *parts, spacing=4, stretch=4))
        self.clear()

    def clear(self) -> None:
        self._setups = []
        self.subject.choose("models")
        self._rank()

    def set_data(self, table: Table | None, shared: Mapping[str, str]) -> None:
        if table is not self._data or shared != self._shared:
            self._data, self._shared = table, shared
            self._rank()

    def set_fit(self, result: AnalysisResult | None, merged: Merged | None) -> None:
        if merged and not self._merged and not self._setups:
            self.subject.choose("runs")
        self._result, self._merged = result, merged
        self._compare_runs()

    def showEvent(self, event: QShowEvent) -> None:
        if self._runs is None:
            self._compare_runs()
        if self.ranking is None:
            self._rank()

    def _add(self, *, related: bool) -> None:
        model, data = self._panel.model.currentData(), self._data
        family = MODELS[model].family if related else ""
        group = [name for name, each in MODELS.items() if each.family == family] if family else [model]
        suited = [
            name for name in group if name == model or (data and not MODELS[name].missing_columns(data))
        ]
        if related and len(suited) < 2:
            advice = "No other model suits these data. Add this one, change its options, and add it again."
            self._show_status(advice, "warning")
            return
        try:
            setups = [self._panel.setup(name) for name in suited]
        except InputError as error:
            self._show_status(for_window(error), "error")
            return
        self._setups += [setup for setup in setups if setup not in self._setups]
        self._rank()

    def _selected(self) -> ModelSetup | None:
        rows = self.table.selected_rows()
        return self.ranking.setups[rows[0]] if rows and self.ranking else None

    def _use(self) -> None:
        if setup := self._selected():
            self.use_requested.emit(setup)

    def _remove(self) -> None:
        if setup := self._selected():
            self._setups.remove(setup)
            self._rank()

    def _rank(self) -> None:
        self._jobs.cancel("rank")
        self._show(None)
        if self._data is None:
            self._show_status(
                "Open a table or a run, and confirm its columns, to compare models of it.", "muted"
            )
        elif self._setups and self.isVisible():
            self._show_status("Fitting each model…", "muted")
            call = partial(rank, self._data, list(self._setups), self._shared)
            self._jobs.run(call, self._show, partial(self._show_status, look="error"), key="rank")

    def _show(self, ranking: Ranking | None) -> None:
        self.ranking = ranking
        self.table.fill(*((ranking.table.header, ranking.table.rows) if ranking else ((), ())))
        show_lines(self.status)
        self._enable_buttons()
        self._show_subject()

    def _compare_runs(self) -> None:
        self._jobs.cancel("runs")
        result, merged = self._result, self._merged
        self._show_runs(None, _NO_RUNS if merged is None else "Comparing…" if result else "There is no fit.")
        if result and merged and self.isVisible():
            call = partial(compare_runs, result.summary.fit, merged.names, merged.origin)
            self._jobs.run(call, self._show_runs, partial(self._show_runs, None), key="runs")

    def _show_runs(self, runs: RunsCompared | None, why_not: str = "") -> None:
        self._runs, self._why_no_runs = runs, why_not
        self.runs.fill(*((runs.header, runs.rows) if runs else ((), ())))
        self._show_subject()

    def _show_subject(self) -> None:
        of_models, result = self.subject.currentData() == "models", self._result
        self._buttons.setVisible(of_models)
        self._how.setText(_HOW if of_models else _HOW_RUNS)
        for table, is_chosen in ((self.table, of_models), (self.runs, not of_models)):
            table.setVisible(is_chosen and bool(self._setups if of_models else table.rows))
            lines = min(len(table.rows), _MOST_LINES) + 1
            table.setFixedHeight(lines * table.verticalHeader().defaultSectionSize() + 14)
        if not of_models:
            charts = self._runs and self._runs.charts
            self.plot.show_charts(charts, "Each run, against the fit of all" if charts else self._why_no_runs)
        elif self.ranking and self.ranking.charts:
            self.plot.show_charts(self.ranking.charts, "Each model's curves, and its residuals")
        else:
            self.plot.show_charts(result and result.charts, result.summary.headline if result else _NO_MODELS)

    def _show_status(self, text: str, look: str) -> None:
        self.status.show_text(text, look)
        self.status.show()

    def _enable_buttons(self) -> None:
        for each in self._add_buttons:
            each.setEnabled(self._data is not None)
        for each in self._row_buttons:
            each.setEnabled(self._selected() is not None)
