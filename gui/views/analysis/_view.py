"""The Analysis view."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from ....analysis import MODELS, Fit, InputError, Table
from ....analysis.files import write_table
from ....analysis.quantities import nouns
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import Card, PlainLabel, ShortLabel, button, menu_button, plain_tip
from ...widgets.containers import Tabs, scrolling_column, show_lines, side_by_side
from ...widgets.layout import column, row
from ...widgets.temperature import temperature_unit
from ...widgets.welcome import Overview, Welcome
from . import _child_jobs
from ._child_jobs import AnalysisResult, ModelSetup
from ._compare import ComparePage
from ._composition import CompositionPage
from ._derive import DerivePage
from ._figures import FiguresPage
from ._formulas import FormulasPage
from ._literature import Literature
from ._lookup import LookupPage
from ._model_panel import ModelPanel
from ._more_runs import MoreRuns
from ._prediction import PredictionPage
from ._reader import Reader
from ._row_bar import RowBar
from ._source import LoadedFile
from .file_dialogs import (
    TABLE_FORMATS,
    DropTarget,
    SaveBanner,
    Writer,
    ask_for_run,
    ask_for_table,
    with_shortcut,
)
from .fit_details import FitDetails
from .fit_page import FitPage

_FORMATS = "CSV, TSV, text, xlsx, refractiveindex.info YAML, ThermoML, a run, or a saved fit."
_STEPS = (
    "Drop a file or a run's folder here, or open one. Several that are dropped together are merged.",
    "Check each column's quantity and unit, and confirm them.",
    "A model is chosen from what varies. Look at its residuals under Fit, and try others under Compare.",
    "Write the report, or export the fit.",
)


class AnalysisView(DropTarget):
    """The view that takes a file or a run through any model to a report.

    Parameters
    ----------
    parent : QWidget, optional
    """

    raw_data_opened = Signal(list)
    """With the paths, which hold photographs or traces."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, acceptDrops=True)
        self._opened: Sequence[Path] = ()
        """Until the first of them has been read."""
        self._jobs, self._side_jobs = Jobs(self), Jobs(self)
        self._result: AnalysisResult | None = None
        self._requested: object = None
        self._confirmed = self._model_is_suggested = False
        self._saver = SaveBanner()
        self._build_pages()
        self._lay_out()
        self._reader.changed.connect(self._use_source)
        self._more.merged_changed.connect(self._use_merged)
        self._more.removed.connect(self._forget_left_out)
        self._reader.confirmed.connect(self._confirm)
        self._panel.changed.connect(self._keep_model)
        for part in (self._panel, self._literature, self._row_bar):
            part.changed.connect(self._fit)
        self._compare.use_requested.connect(self._use)
        self._figures.save_requested.connect(self._save_figure)
        self._use_source()

    def open_path(self, path: Path) -> None:
        """Open data for fitting.

        Parameters
        ----------
        path : pathlib.Path
            A table, a run's folder, or a saved fit. A table is fitted once its columns are confirmed.
        """
        path = Path(path).absolute()
        path = path.parent if path.name == "run.sqlite" else path
        self._opened = [path]
        self._confirmed, self._model_is_suggested = False, True
        self._more.clear()
        self._more.near = path
        for part in (self._saver, self._literature, self._compare, self._derive):
            part.clear()
        self._panel.reset()
        self._row_bar.show_row(None)
        self._page.plot.show_nothing("")
        self._title.setText(path.name)
        self._title.setToolTip(plain_tip(str(path)))
        self._literature.near = self._derive.near = path
        self._data.setCurrentWidget(self._reader)
        self._tabs.show_page(self._data)
        self._reader.open(path)

    def take_dropped(self, paths: Sequence[Path]) -> None:
        """Several runs or tables are merged."""
        self.open_path(paths[0])
        self._opened = paths

    def shutdown(self) -> None:
        """Wait for files that are being written, and stop all other work."""
        for part in (self._jobs, self._side_jobs, self._saver):
            part.shutdown()

    def _build_pages(self) -> None:
        self._reader = Reader(self._jobs, "Confirm and fit", with_sample=True)
        self._panel, self._literature = ModelPanel(), Literature(self._jobs)
        self._more = MoreRuns(self._jobs)
        self._page, self._details = FitPage(warning_length=520), FitDetails(side_by_side=True)
        self._row_bar = RowBar(self._page.plot, self._panel.field("exclude"))
        self._page.body.insertWidget(1, self._row_bar)
        self._figures, self._compare = FiguresPage(self._side_jobs), ComparePage(self._side_jobs, self._panel)
        self._prediction = PredictionPage(self._side_jobs)
        self._composition = CompositionPage(self._side_jobs)
        self._derive = DerivePage(self._side_jobs, self._save)
        welcome = Welcome("No data are open", _FORMATS, (), _STEPS, Overview(("Model", "Needs"), _models))
        self._data = QStackedWidget()
        self._data.addWidget(welcome)
        self._data.addWidget(self._reader)
        pages = {"Data": self._data, "Fit": self._page, "Coefficients": self._details}
        pages |= {"Figures": self._figures, "Compare": self._compare, "Predict": self._prediction}
        pages |= {"Derive": self._derive, "Composition": self._composition}
        pages |= {"Look up": LookupPage(self._side_jobs)}
        self._tabs = Tabs({**pages, "Formulas": FormulasPage(self._side_jobs, self._saver)})

    def _lay_out(self) -> None:
        self._title, self._simulated = ShortLabel(look="heading"), PlainLabel("SIMULATED", "simulated")
        self._reload = button("Reload", self._reader.read, tip="Read the file or the run again.")
        self._stop = button("Stop fitting", self._stop_fitting)
        tables = {f"Data as {kind}…": partial(self._save_table, end) for end, kind in TABLE_FORMATS.items()}
        fits = {
            "The fit, to open again (JSON)…": partial(self._save_of_fit, "Saved fit", ".json", Fit.save),
            "Fitted values and residuals (CSV)…": partial(self._save_residuals, "csv"),
            "Fitted values and residuals (Excel)…": partial(self._save_residuals, "xlsx"),
        }
        self._export_data = menu_button("Export data", tables)
        self._export_fit = menu_button("Export fit", fits)
        self._report = button("Report…", self._save_report, "primary", "One HTML page, with its figures.")
        open_file = button("Open file…", lambda: ask_for_table(self, self._reader.path, self.open_path))
        open_run = button("Open run…", lambda: ask_for_run(self, self._reader.path, self.open_path))
        header = row(
            *(with_shortcut(open_file, "Ctrl+Shift+O"), open_run, with_shortcut(self._reload, "F5")),
            *(self._simulated, self._title, self._stop),
            *(self._export_data, self._export_fit, with_shortcut(self._report, "Ctrl+Shift+R")),
            stretch=4,
        )
        side = Card("Model", scrolling_column(self._panel, self._more, self._literature))
        side.setMinimumWidth(280)
        body = side_by_side("analysis", (side, 310), (Card("", self._tabs), 1020))
        self.setLayout(column(header, self._saver, body, stretch=2))

    @property
    def _table(self) -> Table | None:
        return self._more.table_with(self._reader.source and self._reader.source.survey.table)

    def _take_others(self, source: LoadedFile) -> None:
        opened, self._opened = self._opened, ()
        if source.is_raw and opened:
            self.raw_data_opened.emit(list(opened))
        elif not source.saved_fit:
            for path in opened[1:]:
                self._more.add_path(path)

    def _use_merged(self) -> None:
        source, table, more = self._reader.source, self._table, len(self._more.tables())
        if path := self._reader.path:
            self._title.setText(f"{path.name} and {more} more" if more else path.name)
        self._export_data.setEnabled(table is not None)
        if source and table:
            self._simulated.setVisible(table.simulated)
        self._requested = None
        self._fit()

    def _forget_left_out(self) -> None:
        """The rows after a removed run have other numbers now."""
        if (field := self._panel.field("exclude")).text():
            field.set_text("")
            self._saver.show_message("The rows have new numbers, so “Leave out rows” was emptied.", "warning")
        self._row_bar.show_row(None)

    def _use_source(self) -> None:
        if source := self._reader.source:
            self._take_others(source)
        self._more.set_first(source and source.survey.table)
        self._more.setEnabled(bool(source and source.survey.table))
        table = self._table
        saved = source and source.saved_fit
        if source and source.model and (self._model_is_suggested or saved):
            self._panel.use(ModelSetup(source.model, source.options))
        self._reader.confirm.setVisible(source is None or source.is_table)
        self._panel.setEnabled(not saved)
        self._reload.setEnabled(self._reader.path is not None)
        self._export_data.setEnabled(table is not None)
        self._simulated.setVisible(bool((table and table.simulated) or (saved and saved.simulated)))
        self._requested = None
        if source and not source.is_table and not self._confirmed:
            self._confirm()
        else:
            self._fit()

    def _confirm(self) -> None:
        self._confirmed = True
        self._tabs.show_page(self._page)
        self._fit()

    def _keep_model(self) -> None:
        self._model_is_suggested = False

    def _use(self, setup: ModelSetup) -> None:
        self._keep_model()
        self._panel.use(setup)
        self._confirm()

    def _fit(self) -> None:
        """An earlier fit is no longer shown or exported once its data or options have changed."""
        source, table, literature = self._reader.source, self._table, self._literature.tables()
        try:
            setup, shared = self._panel.setup(), self._panel.shared()
            self._compare.set_data(table if self._confirmed else None, shared)
            self._require_data(setup)
        except InputError as error:
            self._requested = None
            self._show(None, for_window(error))
            return
        if (setup, shared, literature) == self._requested:
            return
        self._requested = setup, shared, literature
        if table:
            call = partial(_child_jobs.fit, table, setup, shared, literature)
        else:
            assert source and source.saved_fit
            call = partial(_child_jobs.compare_and_draw, source.saved_fit, literature)
        self._show(None, "Fitting…", fitting=True)
        self._jobs.run(call, self._show, partial(self._show, None), key="fit")

    def _require_data(self, setup: ModelSetup) -> None:
        source, table = self._reader.source, self._table
        self._more.require_merged()
        if not (table or (source and source.saved_fit)):
            raise InputError("There are no data to fit. See the Data tab.")
        if not self._confirmed:
            raise InputError("Confirm the columns and units on the Data tab, and the fit follows.")
        if table and (missing := MODELS[setup.model].missing_columns(table)):
            raise InputError(f"This model needs {nouns(missing)}. Choose another, or see the Data tab.")

    def _stop_fitting(self) -> None:
        self._requested = None
        self._show(None, "The fit was stopped. Change the model or an option to fit again.")
        self._jobs.interrupt()

    def _show(self, result: AnalysisResult | None, why_not: str = "", *, fitting: bool = False) -> None:
        self._jobs.cancel("fit")
        self._result, source = result, self._reader.source
        summary = result and result.summary
        if result and self._table and self._panel.model.currentData() == "auto":
            self._show_choice(result.summary.fit)
        if fitting and self._page.plot.charts:
            self._page.show_waiting()
        else:
            self._page.show_fit(result.charts if result else source and source.charts, summary, why_not)
        self._row_bar.refresh()
        self._details.show_fit(summary, why_not)
        self._figures.set_fit(summary and summary.fit)
        self._compare.set_fit(result, self._more.merged)
        self._prediction.set_fit(summary, result and result.charts)
        self._composition.set_fit(summary, result and result.charts)
        self._derive.set_fit(summary and summary.fit)
        show_lines(self._literature.problems, *(result.problems if result else ()))
        self._stop.setVisible(fitting)
        for action in (self._export_fit, self._report):
            action.setEnabled(result is not None)

    def _show_choice(self, fit: Fit) -> None:
        """The form gets the model and the options that were chosen, so that they can be changed."""
        options = dict(fit.details["auto"]["options"])
        if fit.model == "surface":
            del options[
                "terms"
            ]  # It chooses the same ones itself, and a fixed list would override the orders.
        self._panel.use(ModelSetup(fit.model, {name: _as_typed(value) for name, value in options.items()}))
        self._requested = self._panel.setup(), self._panel.shared(), self._literature.tables()

    def _save(self, kind: str, name_end: str, write: Writer) -> None:
        path = self._reader.path
        assert path
        proposal = path.with_name(f"{path.name if path.is_dir() else path.stem}-{name_end}")
        self._saver.ask_and_write(
            kind,
            proposal,
            write,
            [path, *self._more.paths(), *self._literature.paths(), *self._derive.paths()],
        )

    def _save_of_fit(self, kind: str, name_end: str, write: Callable[..., Any], *arguments: object) -> None:
        if self._result:
            fit = self._result.summary.fit
            self._save(kind, f"{fit.model}{name_end}", partial(write, fit, *arguments))

    def _save_table(self, ending: str) -> None:
        if table := self._table:
            write = partial(write_table, table, sample=self._reader.sample())
            self._save(TABLE_FORMATS[ending], f"data.{ending}", write)

    def _save_residuals(self, ending: str) -> None:
        sample = self._reader.sample()
        self._save_of_fit(TABLE_FORMATS[ending], f"-residuals.{ending}", _child_jobs.export_residuals, sample)

    def _save_figure(self, name: str, ending: str) -> None:
        self._save_of_fit(
            ending.upper(), f"-{name}.{ending}", _child_jobs.save_figure, name, temperature_unit().symbol
        )

    def _save_report(self) -> None:
        sample, ranking = self._reader.sample(), self._compare.ranking
        self._save_of_fit(
            "HTML report",
            ".html",
            _child_jobs.report,
            sample,
            ranking,
            self._derive.results(),
            temperature_unit().symbol,
        )


def _models() -> list[tuple[str, str]]:
    return [(model.title, nouns(model.columns)) for model in MODELS.values()]


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(value) + (";" if any("," in item for item in value) else "")
    return "true" if value is True else str(value)
