"""Shows how a file is understood, and lets the user choose what the file does not say."""

from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QListWidget, QWidget

from ....analysis import InputError
from ....analysis.files import Sample, Survey, TableOptions
from ....analysis.files.sample import SAMPLE_HEADINGS
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import button
from ...widgets.containers import scrolling_column, selectable, show_lines
from ...widgets.fields import Choice, NumberField
from ...widgets.layout import column, row
from ._column_table import ColumnTable
from ._forms import Form
from ._source import PREVIEW_ROWS, LoadedFile, read_source
from .file_dialogs import ENCODINGS

_LAYOUT = {
    "decimal": ("Decimal mark", {"point": "point", "comma": "comma"}),
    "delimiter": ("Separator", {",": "comma", ";": "semicolon", "tab": "tab", "space": "space", "|": "bar"}),
    "encoding": ("Encoding", {name: name for name in ENCODINGS}),
    "index_reference": ("n relative to", {"air": "air", "vacuum": "vacuum"}),
}
_CONSTANTS = {"temperature": "K", "wavelength": "nm", "pressure": "MPa"}
_MOST_PROBLEMS = 4


class Reader(QWidget):
    changed = Signal()
    """`source` has changed, or is None while the file is read again."""
    confirmed = Signal()

    def __init__(self, jobs: Jobs, confirmation: str, *, with_sample: bool, for_fit: bool = True) -> None:
        super().__init__()
        self._for_fit = for_fit
        self.path: Path | None = None
        self.source: LoadedFile | None = None
        self._jobs, self._key = jobs, f"read {id(self)}"
        self._asked: TableOptions | None = None
        self._columns: dict[str, str] = {}
        self._part_option, self._part_keys = "", []
        self._file_sample = Sample()
        self.problem, self.notes, self._size = selectable("error"), selectable("muted"), selectable("muted")
        self.parts = QListWidget()
        self.parts.setAccessibleName("Sheet or data set")
        self.parts.itemSelectionChanged.connect(self._forget_columns)
        self.table = ColumnTable()
        self.table.chosen.connect(self._choose_column)
        self.confirm = button(confirmation, self.confirmed.emit, "primary")

        self._form = form = Form()
        form.add_heading("Reading")
        self.layout_choices = {
            name: Choice(title, {None: "as in the file"} | of) for name, (title, of) in _LAYOUT.items()
        }
        for name, choice in self.layout_choices.items():
            form.add(_LAYOUT[name][0], choice)
            choice.activated.connect(self._forget_columns if name == "delimiter" else self._read_if_changed)
        form.add_heading("Same in every row")
        self.constants = {name: NumberField(name.capitalize(), unit) for name, unit in _CONSTANTS.items()}
        for field in self.constants.values():
            form.add(field.name, field, "For a quantity that has no column.")
            field.edit.editingFinished.connect(self._read_if_changed)
        self._reading_rows = form.rows.rowCount()
        self.sample_fields = {each.name: QLineEdit() for each in fields(Sample)}
        if with_sample:
            form.add_heading("Sample, for export and report")
            for heading, field in zip(SAMPLE_HEADINGS, self.sample_fields.values(), strict=True):
                form.add(heading, field)
            self.sample_fields["components"].setPlaceholderText("first; second")

        side, notes = scrolling_column(form), scrolling_column(self.notes)
        side.setFixedWidth(250)
        notes.setFixedHeight(5 * self.fontMetrics().height())
        main = column(self.problem, self.parts, self.table, self._size, notes, spacing=4, stretch=2)
        self.setLayout(row(main, column(side, self.confirm), spacing=14, stretch=0))
        self._clear()

    def open(self, path: Path) -> None:
        self._clear()
        self.path = path
        self.read()

    def sample(self) -> Sample:
        texts = {name: field.text().strip() for name, field in self.sample_fields.items()}
        components = tuple(filter(None, map(str.strip, texts.pop("components").split(";"))))
        return Sample(**texts, components=components)

    def read(self) -> None:
        """Read the file again, with the choices made so far."""
        if self.path is None:
            return
        self.source, self._asked = None, None
        self.confirm.setEnabled(False)
        try:
            self._asked = self._options()
        except InputError as error:
            self.stop()
            self._fail(for_window(error))
            return
        show_lines(self._size, "Reading…")
        self._jobs.run(partial(read_source, self.path, self._asked), self._show, self._fail, key=self._key)
        self.changed.emit()

    def stop(self) -> None:
        """Cancel the reading of the file."""
        self._jobs.cancel(self._key)

    def _clear(self) -> None:
        self.path, self._columns, self._part_keys, self._file_sample = None, {}, [], Sample()
        self.parts.clear()
        self.parts.hide()
        self.table.show_columns((), None)
        self.confirm.setEnabled(False)
        for label in (self.problem, self.notes, self._size):
            show_lines(label)
        for choice in self.layout_choices.values():
            choice.setCurrentIndex(0)
        for field in (*self.sample_fields.values(), *(number.edit for number in self.constants.values())):
            field.clear()

    def _options(self) -> TableOptions:
        given = {name: field.optional() for name, field in self.constants.items()}
        parts = sorted(index.row() for index in self.parts.selectedIndexes())
        texts = {name: choice.currentData() for name, choice in self.layout_choices.items()}
        texts |= {self._part_option: ",".join(self._part_keys[place] for place in parts)} if parts else {}
        constants = {key: f"{_unambiguous(v)} {_CONSTANTS[key]}" for key, v in given.items() if v is not None}
        return TableOptions(columns=dict(self._columns), constants=constants, **texts)

    def _read_if_changed(self) -> None:
        with suppress(InputError):
            if self._options() == self._asked:
                return
        self.read()

    def _forget_columns(self) -> None:
        """Another sheet or separator gives other columns, so the choices for them no longer hold."""
        self._columns = {}
        self._read_if_changed()

    def _choose_column(self, number: str, choice: str) -> None:
        self._columns[number] = choice
        self._read_if_changed()

    def _fail(self, message: str) -> None:
        show_lines(self.problem, message)
        show_lines(self._size)
        self.changed.emit()

    def _show(self, source: LoadedFile) -> None:
        self.source, survey, table = source, source.survey, source.survey.table
        for line in range(self._reading_rows):
            self._form.rows.setRowVisible(line, source.is_table)
        if survey.choice_option and not self._part_keys:
            self._offer_parts(survey)
        if survey.columns or not self._columns:
            self.table.show_columns(survey.columns, self._columns if source.is_table else None)
        self._take_sample(survey.sample)
        is_usable = source.model is not None if self._for_fit else table is not None
        show_lines(self.problem, *([] if table and is_usable else _problems(source)))
        show_lines(self.notes, *map(for_window, (*table.warnings, *table.notes) if table else ()))
        more = f"; the first {PREVIEW_ROWS} are shown" if table and table.n_rows > PREVIEW_ROWS else ""
        show_lines(self._size, f"{table.n_rows:,} rows{more}." if table else "")
        self.confirm.setEnabled(is_usable)
        self.changed.emit()

    def _offer_parts(self, survey: Survey) -> None:
        self._part_option, self._part_keys = survey.choice_option or "", list(survey.choices)
        modes = QListWidget.SelectionMode
        several = survey.choice_option == "data_set"
        self.parts.setSelectionMode(modes.ExtendedSelection if several else modes.SingleSelection)
        self.parts.addItems([f"{key}: {text}" if several else text for key, text in survey.choices.items()])
        self.parts.setFixedHeight(min(len(survey.choices), 6) * self.parts.sizeHintForRow(0) + 14)
        self.parts.show()

    def _take_sample(self, sample: Sample) -> None:
        """What the file says fills the fields, but replaces nothing that was typed."""
        for name, field in self.sample_fields.items():
            old, new = (getattr(each, name) for each in (self._file_sample, sample))
            old, new = ("; ".join(each) if name == "components" else each for each in (old, new))
            if field.text() == old:
                field.setText(new)
                field.setCursorPosition(0)
        self._file_sample = sample


def _unambiguous(number: float) -> str:
    """With exactly three decimals, the reader would suspect a thousands separator."""
    whole, _, decimals = f"{number:.9f}".rstrip("0").partition(".")
    return f"{whole}.{decimals}0" if len(decimals) == 3 else f"{whole}.{decimals}".rstrip(".")


def _problems(source: LoadedFile) -> list[str]:
    survey = source.survey
    if survey.table and source.model is None:
        return ["No model suits these columns. Above each, choose what it holds."]
    lines = [text[:1].upper() + text[1:] for text in map(for_window, survey.causes)]
    if len(lines) > _MOST_PROBLEMS:
        lines[_MOST_PROBLEMS:] = [f"… and {len(lines) - _MOST_PROBLEMS} more."]
    return lines
