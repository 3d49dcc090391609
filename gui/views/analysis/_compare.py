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
from ...widgets.containers import say, selectable
from ...widgets.layout import column, row
from ...widgets.text_table import TextTable
from ._model_panel import ModelPanel
from ._work import Ranking, Recipe, rank

_HOW = (
    "Choose a model and its options on the left, and add it. The ranking is by AIC, on the rows that all the "
    "models use: ΔAIC under 2 is a tie, and over 10 a clear loss. The rankings within a model, such as "
    "that of the mixing rules, are on the Coefficients tab."
)


class ComparePage(QWidget):
    wanted = Signal(Recipe)

    def __init__(self, jobs: Jobs, panel: ModelPanel) -> None:
        super().__init__()
        self.ranking: Ranking | None = None
        self._jobs, self._panel = jobs, panel
        self._data: Table | None = None
        self._shared: Mapping[str, str] = {}
        self._recipes: list[Recipe] = []
        self.table, self.status = TextTable("Models compared"), selectable()
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.selectionModel().selectionChanged.connect(self._enable)
        self.table.doubleClicked.connect(self._use)
        self._adders = (
            button("Add this model", partial(self._add, related=False), "primary"),
            button("Add related models", partial(self._add, related=True)),
        )
        self._editors = button("Use selected", self._use), button("Remove selected", self._remove)
        how = selectable("muted")
        how.setText(_HOW)
        self.setLayout(column(row(*self._adders, None, *self._editors), self.status, self.table, how))
        self.clear()

    def clear(self) -> None:
        self._recipes = []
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
            recipes = [self._panel.recipe(name) for name in suited]
        except InputError as error:
            self._say(for_window(error), "error")
            return
        self._recipes += [recipe for recipe in recipes if recipe not in self._recipes]
        self._rank()

    def _selected(self) -> Recipe | None:
        rows = self.table.selected_rows()
        return self.ranking.recipes[rows[0]] if rows and self.ranking else None

    def _use(self) -> None:
        if recipe := self._selected():
            self.wanted.emit(recipe)

    def _remove(self) -> None:
        if recipe := self._selected():
            self._recipes.remove(recipe)
            self._rank()

    def _rank(self) -> None:
        self._jobs.cancel("rank")
        self._show(None)
        if self._data is None:
            self._say("Open a table or a run, and confirm its columns, to compare models of it.", "muted")
        elif self._recipes and self.isVisible():
            self._say("Fitting each model…", "muted")
            call = partial(rank, self._data, list(self._recipes), self._shared)
            self._jobs.run(call, self._show, partial(self._say, look="error"), key="rank")

    def _show(self, ranking: Ranking | None) -> None:
        self.ranking = ranking
        self.table.fill(*((ranking.table.header, ranking.table.rows) if ranking else ((), ())))
        say(self.status)
        self._enable()

    def _say(self, text: str, look: str) -> None:
        self.status.show_text(text, look)
        self.status.show()

    def _enable(self) -> None:
        for each in self._adders:
            each.setEnabled(self._data is not None)
        for each in self._editors:
            each.setEnabled(self._selected() is not None)
