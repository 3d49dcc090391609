"""The open files: their settings, the selected one's plots, and the table of all results."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ....analysis import InputError
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import Card
from ...widgets.containers import scrolling_column, selectable, show_lines, side_by_side
from ...widgets.layout import column, split
from ...widgets.text_table import TextTable
from ._child_jobs import EchoSettings, Files, Finding, Picture, Settings, Waveform, examine, examine_some
from ._plots import RawPlots
from ._settings import EchoForm, EdgeForm, show_found
from ._wording import cells_of, header_of, remarks_of, result_of

_FILES_OFFERED = 50


class Workspace(QWidget):
    """All rows are measured with the same settings: a change empties the table, and it fills again."""

    progressed = Signal()

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.kind, self.paths = "photograph", list[Path]()
        self.settings: Settings | None = None
        """None while a field cannot be read."""
        self.groups: list[Files] = []
        self.records: list[dict[str, Any]] = []
        """Of the first groups."""
        self._jobs, self._shown = jobs, Files()
        self._edge, self._echo = edge, echo = EdgeForm(), EchoForm()
        self._problem, self._notes = selectable("error"), selectable("muted")
        self._result, self._remarks = selectable("heading"), selectable("warning")
        self.plots, self._table = RawPlots(), TextTable("Results of the files", verbatim=True)
        self._table.setSelectionMode(TextTable.SelectionMode.ExtendedSelection)
        side = Card("Settings, for all files", scrolling_column(edge, echo, self._problem, self._notes))
        side.setMinimumWidth(330)
        top = Card("", self._result, self.plots, self._remarks)
        top.body.setStretch(1, 1)
        rows = split("raw data rows", (top, 400), (Card("", self._table), 190), vertical=True)
        self.setLayout(column(side_by_side("raw data", (side, 330), (rows, 1000))))
        for form in (edge, echo):
            form.changed.connect(self._use_settings)
        self.plots.region_moved.connect(partial(edge.put, edge.region))
        self.plots.crosshair_moved.connect(partial(edge.put, edge.crosshair))
        self.plots.gates_moved.connect(partial(echo.put, echo.gates))
        self._table.selectionModel().currentRowChanged.connect(self._examine_selected)

    @property
    def is_complete(self) -> bool:
        return bool(self.settings and self.groups) and len(self.records) == len(self.groups)

    def open_files(self, kind: str, paths: list[Path]) -> None:
        self.kind, self.paths, self.settings, self.groups = kind, paths, None, []
        self._edge.setVisible(kind == "photograph")
        self._echo.setVisible(kind == "trace")
        self._shown = ()
        self.plots.show_drawing(None)
        self._use_settings()
        self._table.setFocus()

    def _use_settings(self) -> None:
        try:
            settings = (self._edge if self.kind == "photograph" else self._echo).settings()
        except InputError as error:
            settings = None
            show_lines(self._problem, for_window(error))
        if settings and settings == self.settings:
            return
        self.settings, self.records = settings, []
        averaged = isinstance(settings, EchoSettings) and settings.average
        groups = [tuple(self.paths)] if averaged else [(path,) for path in self.paths]
        place = max(self._table.currentIndex().row(), 0) if groups == self.groups else 0
        self.groups = groups
        for key in ("selected", "all"):
            self._jobs.cancel(key)
        for label in (self._result, self._remarks, *([self._problem] if settings else [])):
            show_lines(label)
        self._table.fill(header_of(self.kind), [cells_of(self.kind, files, None) for files in groups])
        self._table.selectRow(place)
        self._examine_rest()

    def _examine_selected(self) -> None:
        if self.settings and 0 <= (place := self._table.currentIndex().row()) < len(self.groups):
            files = self.groups[place]
            show_lines(self._result, "Measuring…")
            call = partial(examine, files, self.settings)
            self._jobs.run(call, partial(self._show, files), self._fail, key="selected")

    def _examine_rest(self) -> None:
        self.progressed.emit()
        # A single file's record comes with its plots.
        if self.settings and not self.is_complete and len(self.groups) > 1:
            call = partial(examine_some, self.groups[len(self.records) :][:_FILES_OFFERED], self.settings)
            self._jobs.run(call, self._add, self._fail, key="all")

    def _add(self, records: list[dict[str, Any]]) -> None:
        rows = list(self._table.rows)
        for place, record in enumerate(records, len(self.records)):
            rows[place] = cells_of(self.kind, self.groups[place], record)
        self.records += records
        self._table.update_rows(self._table.header, rows)
        self._examine_rest()

    def _show(self, files: Files, finding: Finding) -> None:
        drawing, settings = finding.drawing, self.settings
        gates_us = settings.set_gates_us if isinstance(settings, EchoSettings) else None
        self.plots.show_drawing(drawing, gates_us, keep_zoom=files == self._shown)
        self._shown = files if drawing else ()
        if isinstance(drawing, Picture):
            show_found(self._edge.region, drawing.edge.roi)
            show_found(self._edge.crosshair, drawing.crosshair)
        elif isinstance(drawing, Waveform):
            show_found(self._echo.gates, [1e6 * time_s for time_s in drawing.echo.gates_s or ()])
        show_lines(self._result, result_of(finding.record) or "No result")
        show_lines(self._remarks, remarks_of(finding.record))
        show_lines(self._notes, *finding.notes)
        if len(self.groups) == 1 and not self.records:
            self._add([finding.record])

    def _fail(self, message: str) -> None:
        show_lines(self._result)
        show_lines(self._problem, message)
