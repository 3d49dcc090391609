"""Several models of one table, ranked."""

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
from ...widgets.layout import column, row
from ...widgets.text_table import TextTable
from ._child_jobs import ModelSetup, Ranking, rank
from ._model_panel import ModelPanel

_HOW = (
    "Choose a model and its options on the left, and add it. The ranking is by AIC, on the rows that all the "
    "models use: ΔAIC under 2 is a tie, and over 10 is clearly worse. The rankings within a model, such as "
    "that of the mixing rules, are on the Coefficients tab."
)


class ComparePage(QWidget):
    use_requested = Signal(ModelSetup)

    def __init__(self, jobs: Jobs, panel: ModelPanel) -> None:
        super().__init__()
        self.ranking: Ranking | None = None
        self._jobs, self._panel = jobs, panel
        self._data: Table | None = None
        self._shared: Mapping[str, str] = {}
        self._setups: list[ModelSetup] = []
        self.table, self.status = TextTable("Models compared"), selectable()
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.selectionModel().selectionChanged.connect(self._enable_buttons)
        self.table.doubleClicked.connect(self._use)
        self._add_buttons = (
            button("Add this model", partial(self._add, related=False), "primary"),
            button("Add related models", partial(self._add, related=True)),
        )
        self._row_buttons = button("Use selected", self._use), button("Remove selected", self._remove)
        how = selectable("muted")
        how.setText(_HOW)
        self.setLayout(
            column(row(*self._add_buttons, None, *self._row_buttons), self.status, self.table, how)
        )
        self.clear()

    def clear(self) -> None:
        self._setups = []
        self._rank()

    def set_data(self, table: Table | None, shared: Mapping[str, str]) -> None:
        if table is not self._data or shared != self._shared:
            self._data, self._shared = table, shared
            self._rank()

    def showEvent(self, event: QShowEvent) -> None:
        if self.ranking is None:
            self._rank()

    def _add(self, *, related: bool) -> None:
        model, data = self._panel.model.currentData(), self._data
        family = MODELS[model].family if related else ""
        group = [name for name, each in MODELS.items() if each.family == family] if family else [model]
        suited = [
            name for name in group if name == model or (data and not MODELS[name].missing_columns(data))
        ]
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

    def _show_status(self, text: str, look: str) -> None:
        self.status.show_text(text, look)
        self.status.show()

    def _enable_buttons(self) -> None:
        for each in self._add_buttons:
            each.setEnabled(self._data is not None)
        for each in self._row_buttons:
            each.setEnabled(self._selected() is not None)
