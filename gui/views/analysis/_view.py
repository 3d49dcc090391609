"""The Analysis view."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from ....analysis import MODELS, InputError, Table
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import Card, Label, ShortLabel, button, menu_button, plain_tip
from ...widgets.containers import Tabs, say, scrolling_column, side_by_side
from ...widgets.layout import column, row
from . import _work
from ._compare import ComparePage
from ._composition import CompositionPage
from ._figures import FiguresPage
from ._literature import Literature
from ._lookup import LookupPage
from ._model_panel import ModelPanel
from ._prediction import PredictionPage
from ._reader import Reader
from ._row_bar import RowBar
from ._work import Outcome, Recipe
from .files import TABLE_FORMATS, Outbox, ask_for_run, ask_for_table, dropped_path, keyed
from .fit_details import FitDetails
from .fit_page import FitPage
from .words import in_words

_WELCOME = (
    "Drop a file or a run's folder here, or open one.\n\n"
    "CSV, TSV, text, xlsx, refractiveindex.info YAML, ThermoML, or a saved fit"
)


class AnalysisView(QWidget):
    """A file or a run, through any model, to a report."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._jobs, self._side_jobs = Jobs(self), Jobs(self)
        self._outcome: Outcome | None = None
        self._asked: object = None
        self._confirmed = self._model_is_proposal = False
        self._build_pages()
        self._lay_out()
        self._reader.changed.connect(self._take_source)
        self._reader.confirmed.connect(self._confirm)
        self._panel.model.activated.connect(self._keep_model)
        for part in (self._panel, self._literature, self._row_bar):
            part.changed.connect(self._fit)
        self._compare.wanted.connect(self._use)
        self._figures.save_wanted.connect(self._ask_figure)
        self.setAcceptDrops(True)
        self._take_source()

    def open_path(self, path: Path) -> None:
        """A table, a run's folder, or a saved fit. A table is fitted once its columns are confirmed."""
        path = Path(path).absolute()
        path = path.parent if path.name == "run.sqlite" else path
        self._confirmed, self._model_is_proposal = False, True
        for part in (self._outbox, self._literature, self._compare):
            part.clear()
        self._panel.reset()
        self._row_bar.show_row(None)
        self._page.plot.show_nothing("")
        self._title.setText(path.name)
        self._title.setToolTip(plain_tip(str(path)))
        self._literature.near = path
        self._data.setCurrentWidget(self._reader)
        self._tabs.bring_up(self._data)
        self._reader.open(path)

    def shutdown(self) -> None:
        """Waits for what is being written, and cuts off everything else."""
        for part in (self._jobs, self._side_jobs, self._outbox):
            part.shutdown()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(dropped_path(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := dropped_path(event.mimeData()):
            self.open_path(path)

    def _build_pages(self) -> None:
        self._reader = Reader(self._jobs, "Confirm and fit", with_sample=True)
        self._panel, self._literature = ModelPanel(), Literature(self._jobs)
        self._page, self._details = FitPage(warning_letters=520), FitDetails(side_by_side=True)
        self._row_bar = RowBar(self._page.plot, self._panel.field("exclude"))
        self._page.body.insertWidget(1, self._row_bar)
        self._figures, self._compare = FiguresPage(self._side_jobs), ComparePage(self._side_jobs, self._panel)
        self._prediction, self._composition = (
            PredictionPage(self._side_jobs),
            CompositionPage(self._side_jobs),
        )
        welcome = Label(_WELCOME, "muted")
        welcome.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._data = QStackedWidget()
        self._data.addWidget(welcome)
        self._data.addWidget(self._reader)
        self._tabs = Tabs(
            {
                "Data": self._data,
                "Fit": self._page,
                "Coefficients": self._details,
                "Figures": self._figures,
                "Compare": self._compare,
                "Predict": self._prediction,
                "Composition": self._composition,
                "Look up": LookupPage(self._side_jobs),
            }
        )

    def _lay_out(self) -> None:
        self._title, self._simulated, self._outbox = (
            ShortLabel(look="heading"),
            Label("SIMULATED", "simulated"),
            Outbox(),
        )
        self._reload = button("Reload", self._reader.read, tip="Read the file or the run again.")
        self._stop = button("Stop fitting", self._stop_fitting)
        tables = {
            f"Data as {kind}…": partial(self._ask_table, ending) for ending, kind in TABLE_FORMATS.items()
        }
        self._export_data = menu_button("Export data", tables)
        self._export_fit = menu_button(
            "Export fit",
            {
                "The fit, to open again (JSON)…": self._ask_fit,
                "Fitted values and residuals (CSV)…": partial(self._ask_residuals, "csv"),
                "Fitted values and residuals (Excel)…": partial(self._ask_residuals, "xlsx"),
            },
        )
        self._report = button("Report…", self._ask_report, "primary", "One HTML page, with its figures.")
        open_file = button("Open file…", lambda: ask_for_table(self, self._reader.path, self.open_path))
        open_run = button("Open run…", lambda: ask_for_run(self, self._reader.path, self.open_path))
        header = row(
            *(keyed(open_file, "Ctrl+Shift+O"), open_run, keyed(self._reload, "F5")),
            *(self._simulated, self._title, self._stop),
            *(self._export_data, self._export_fit, keyed(self._report, "Ctrl+Shift+R")),
            stretch=4,
        )
        self._literature.setContentsMargins(0, 10, 0, 0)
        side = Card("Model", scrolling_column(self._panel, self._literature))
        side.setMinimumWidth(280)
        self.setLayout(
            column(
                header,
                self._outbox,
                side_by_side("analysis", (side, 310), (Card("", self._tabs), 1020)),
                stretch=2,
            )
        )

    @property
    def _table(self) -> Table | None:
        return self._reader.source and self._reader.source.survey.table

    def _take_source(self) -> None:
        source, table = self._reader.source, self._table
        saved = source and source.saved_fit
        if source and source.model and (self._model_is_proposal or saved):
            self._panel.use(Recipe(source.model, source.options))
        self._panel.setEnabled(not saved)
        self._reload.setEnabled(self._reader.path is not None)
        self._export_data.setEnabled(table is not None)
        self._simulated.setVisible(bool((table and table.simulated) or (saved and saved.simulated)))
        self._asked = None
        if source and not source.is_table and not self._confirmed:
            self._confirm()
        else:
            self._fit()

    def _confirm(self) -> None:
        self._confirmed, self._model_is_proposal = True, False
        self._tabs.bring_up(self._page)
        self._fit()

    def _keep_model(self) -> None:
        self._model_is_proposal = False

    def _use(self, recipe: Recipe) -> None:
        self._panel.use(recipe)
        self._confirm()

    def _fit(self) -> None:
        """Nothing of an earlier fit stays in view, or can be exported, once what it came from has changed."""
        source, table, literature = self._reader.source, self._table, self._literature.tables()
        try:
            recipe, shared = self._panel.recipe(), self._panel.shared()
            self._compare.set_data(table if self._confirmed else None, shared)
            self._require_data(recipe)
        except InputError as error:
            self._asked = None
            self._show(None, for_window(error))
            return
        if (recipe, shared, literature) == self._asked:
            return
        self._asked = recipe, shared, literature
        if table:
            call = partial(_work.fit, table, recipe, shared, literature)
        else:
            assert source and source.saved_fit
            call = partial(_work.present, source.saved_fit, literature)
        self._show(None, "Fitting…", fitting=True)
        self._jobs.run(call, self._show, partial(self._show, None), key="fit")

    def _require_data(self, recipe: Recipe) -> None:
        source, table = self._reader.source, self._table
        if not (table or (source and source.saved_fit)):
            raise InputError("There are no data to fit. See the Data tab.")
        if not self._confirmed:
            raise InputError("Confirm the columns and units on the Data tab, and the fit follows.")
        if table and (missing := MODELS[recipe.model].missing_columns(table)):
            raise InputError(f"This model needs {in_words(missing)}. Choose another, or see the Data tab.")

    def _stop_fitting(self) -> None:
        self._asked = None
        self._show(None, "The fit was stopped. Change the model or an option to fit again.")
        self._jobs.interrupt()

    def _show(self, outcome: Outcome | None, why_not: str = "", *, fitting: bool = False) -> None:
        self._jobs.cancel("fit")
        self._outcome, source = outcome, self._reader.source
        fitted = outcome and outcome.fitted
        if fitting and self._page.plot.charts:
            self._page.show_waiting()
        else:
            self._page.show_fit(outcome.charts if outcome else source and source.charts, fitted, why_not)
        self._row_bar.refresh()
        self._details.show_fit(fitted, why_not)
        self._figures.set_fit(fitted and fitted.fit)
        self._prediction.set_fit(fitted)
        self._composition.set_fit(fitted)
        say(self._literature.problems, *(outcome.problems if outcome else ()))
        self._stop.setVisible(fitting)
        for action in (self._export_fit, self._report):
            action.setEnabled(outcome is not None)

    def _ask(self, kind: str, tail: str, call: Callable[..., list[Path]], *arguments: object) -> None:
        path = self._reader.path
        assert path
        proposal = path.with_name(f"{path.name if path.is_dir() else path.stem}-{tail}")
        self._outbox.ask_and_write(
            kind, proposal, partial(call, *arguments), [path, *self._literature.paths()]
        )

    def _ask_of_fit(self, kind: str, tail: str, call: Callable[..., list[Path]], *arguments: object) -> None:
        if self._outcome:
            fit = self._outcome.fitted.fit
            self._ask(kind, f"{fit.model}{tail}", call, fit, *arguments)

    def _ask_table(self, ending: str) -> None:
        self._ask(TABLE_FORMATS[ending], f"data.{ending}", _work.export, self._table, self._reader.sample())

    def _ask_residuals(self, ending: str) -> None:
        sample = self._reader.sample()
        self._ask_of_fit(TABLE_FORMATS[ending], f"-residuals.{ending}", _work.export_residuals, sample)

    def _ask_fit(self) -> None:
        self._ask_of_fit("Saved fit", ".json", _work.save_fit)

    def _ask_figure(self, name: str, ending: str) -> None:
        self._ask_of_fit(ending.upper(), f"-{name}.{ending}", _work.save_figure, name)

    def _ask_report(self) -> None:
        self._ask_of_fit("HTML report", ".html", _work.report, self._reader.sample(), self._compare.ranking)
