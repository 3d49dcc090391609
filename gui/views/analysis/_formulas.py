"""The formulas of `liquidbench calc`, for single values or whole tables, with old and new side by side."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from ....analysis import InputError, Table
from ....analysis.calculations import CALCULATIONS
from ....analysis.files import write_table
from ...jobs.queue import Jobs
from ...widgets.basic import ShortLabel, button, menu_button
from ...widgets.containers import show_lines
from ...widgets.fields import Choice
from ...widgets.layout import column, panel, row
from ...widgets.text_table import TextTable
from ...widgets.welcome import Overview
from . import _answers
from ._calculator import Calculator
from ._forms import OptionField
from ._table_dialog import confirm_table
from .file_dialogs import TABLE_FORMATS, SaveBanner, ask_for_table

_HEADER = ("Quantity", "Before", "Now", "Change")


def _formulas() -> list[tuple[str, str]]:
    return [(each.title, each.about) for each in CALCULATIONS.values()]


class FormulasPage(Calculator):
    def __init__(self, jobs: Jobs, saver: SaveBanner) -> None:
        self.table, self._saver = TextTable("Calculated values"), saver
        self._source: Table | None = None
        self._converted: Table | None = None
        formats = {f"{TABLE_FORMATS[end]}…": partial(self._save, end) for end in ("csv", "xlsx")}
        self._export = menu_button("Save table", formats)
        self._pages = QStackedWidget()
        self._pages.addWidget(Overview(("Formula", "Gives"), _formulas))
        self._pages.addWidget(self.table)
        super().__init__(jobs, "Calculate", panel(column(self._pages, row(None, self._export))))
        self._last: Mapping[str, _answers.Entry] = {}
        self.formula = Choice("Formula", {name: each.title for name, each in CALCULATIONS.items()})
        self.formula.activated.connect(self._show_fields)
        self.add("formula", "Formula", self.formula)
        self._file = ShortLabel(look="muted")
        choose = button("Open…", lambda: ask_for_table(self, None, self._confirm))
        self.fields["table"] = panel(row(choose, self._file, stretch=1))
        self.form.add("Table", self.fields["table"])
        self._show_fields()

    def make_job(self) -> "partial[_answers.Answer]":
        name = self.formula.currentData()
        calculation, values = CALCULATIONS[name], dict[str, Any]()
        for place, (option, key) in enumerate(zip(calculation.options, self._keys(), strict=True)):
            field = self.fields[key]
            values[option.name] = (
                field.value() if isinstance(field, OptionField) else self.number(key).value()
            )
            if place < calculation.needed and values[option.name] is None:
                field.setFocus()
                raise InputError(f"{option.label}: this is needed.")
        if not calculation.column:
            return partial(_answers.formula, name, values)
        if self._source is None:
            raise InputError("Open the table first.")
        return partial(_answers.conversion, name, self._source, values)

    def show_below(self, answer: _answers.Answer | None) -> None:
        """While a field is being changed, the last values move to the column “Before”."""
        self._converted, shown = answer.converted if answer and answer.converted else (None, None)
        self._export.setVisible(shown is not None)
        if shown:
            self.table.fill(shown.header, shown.rows)
            self._pages.setCurrentWidget(self.table)
            return
        before, now = self._last, answer.entries if answer else {}
        self._last = now or before
        rows = []
        for title in {**now, **before}:
            old, new = before.get(title), now.get(title)
            both = old and new and old.number is not None and new.number is not None
            change = f"{new.number - old.number:+z.4g}" if both and old != new else ""  # type: ignore[operator]
            rows.append((title, old.text if old else "", new.text if new else "", change))
        self.table.fill(_HEADER if rows else (), rows)
        self._pages.setCurrentIndex(bool(rows))

    def _confirm(self, path: Path) -> None:
        refuse = partial(show_lines, self.problem)
        confirm_table(
            self, self._jobs, path, "Table", "Confirm and convert", self._use, refuse, for_fit=False
        )

    def _use(self, table: Table) -> None:
        self._source = table
        self._file.setText(Path(table.source).name)
        self.calculate()

    def _save(self, ending: str) -> None:
        if self._converted and self._source:
            path = Path(self._source.source)
            proposal = path.with_name(f"{path.stem}-converted.{ending}")
            self._saver.ask_and_write(
                TABLE_FORMATS[ending], proposal, partial(write_table, self._converted), [path]
            )

    def _keys(self) -> list[str]:
        name = self.formula.currentData()
        return [
            each.name if each.name == "T_K" else f"{name} {each.name}" for each in CALCULATIONS[name].options
        ]

    def _show_fields(self) -> None:
        calculation, self._last = CALCULATIONS[self.formula.currentData()], {}
        for option, key in zip(calculation.options, self._keys(), strict=True):
            if key not in self.fields and key == "T_K":
                self.add_number(key)
            elif key not in self.fields:
                self.add(key, option.label, OptionField(option), option.help)
        beside = "" if calculation.column else " Each result is shown beside the one before it."
        self.hint.setText(calculation.about + beside)
        self.use_only(["formula", *(["table"] if calculation.column else []), *self._keys()])
