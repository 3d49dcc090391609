"""The Derive tab: density and heat capacity from the fit of w(T, p) and one isobar."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QStackedWidget, QWidget

from ....analysis import DerivedProperties, Fit, InputError, Table, derive
from ....analysis.derived.properties import PROPERTIES
from ....analysis.files import write_table
from ....analysis.number_lists import parse_number, split_list
from ....analysis.quantities import label_of
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import Placeholder, ShortLabel, button, menu_button
from ...widgets.containers import scrolling_column, selectable, show_lines
from ...widgets.fields import Choice, NumberField
from ...widgets.layout import column, panel, row
from ...widgets.temperature import temperature_unit
from ...widgets.text_table import TextTable
from . import _derive_jobs
from ._figures import Picture
from ._forms import Form
from ._table_dialog import confirm_table
from .file_dialogs import Writer, ask_for_table

_TABLES = {0: "Table", 1: "Sources of uncertainty"}
_FIGURES = {name.split("_")[0]: label_of(name).title for name in PROPERTIES}
_NUMBERS = {
    "u_density_kg_m3": ("u(ρ)", "kg/m³", "The isobar's standard uncertainty, in place of the table's."),
    "u_cp_percent": ("u(cₚ)", "%", "The isobar's standard uncertainty, in place of the table's."),
    "isobar_MPa": ("Isobar’s pressure", "MPa", "If the table has none, or several."),
    "molar_mass": ("Molar mass", "g/mol", "For a heat capacity per mole."),
}
_NO_FIT = (
    "Density and heat capacity follow from a fit of the speed of sound against T and p. There is none yet."
)
_HINT = "Open a table of T, density and heat capacity at one pressure. The fit gives them at the others."


class DerivePage(QWidget):
    """The result is cleared when the fit or a field changes, so that it is never shown beside others."""

    def __init__(self, jobs: Jobs, save: Callable[[str, str, Writer], None]) -> None:
        super().__init__()
        self.near: Path | None = None
        self._jobs, self._save = jobs, save
        self._fit: Fit | None = None
        self._isobar: Table | None = None
        self._found: DerivedProperties | None = None
        self._file, self._action = ShortLabel(look="muted"), button("Derive", self._derive, "primary")
        self._problem, self._warnings, self._notes = map(selectable, ("error", "warning", "muted"))
        self._which = Choice("Show", _TABLES | _FIGURES)
        self._which.setFixedWidth(190)
        self._which.activated.connect(self._show_chosen)
        self._table, self._picture, self._pages = TextTable("Derived properties"), Picture(), QStackedWidget()
        self._empty = Placeholder(self._table)
        self._pages.addWidget(self._table)
        self._pages.addWidget(self._picture)
        tables = {f"{end.upper()}…": partial(self._save_table, end) for end in ("csv", "xlsx")}
        figures = {f"{end.upper()}…": partial(self._save_figure, end) for end in ("svg", "pdf", "png")}
        self._export, self._keep = menu_button("Export table", tables), menu_button("Save figure", figures)
        choose = button("Open isobar…", lambda: ask_for_table(self, self.near, self._confirm))
        parts = panel(row(choose, self._file, stretch=1)), self._form(), panel(row(self._action, None))
        left = scrolling_column(*parts, self._problem, self._warnings)
        left.setFixedWidth(290)
        header = row(self._which, None, self._keep, self._export)
        self.setLayout(row(left, column(header, self._pages, self._notes, stretch=1), spacing=14, stretch=1))
        temperature_unit().changed.connect(self._change_unit)
        self._change_unit()

    def set_fit(self, fit: Fit | None) -> None:
        self._fit = fit if fit and fit.response == "w_m_s" else None
        self._show(None)

    def clear(self) -> None:
        """Another liquid needs another isobar."""
        for field in self._numbers.values():
            field.edit.clear()
        self._use(None)

    def paths(self) -> list[Path]:
        return [Path(self._isobar.source)] if self._isobar else []

    def results(self) -> list[DerivedProperties]:
        """For the report."""
        return [self._found] if self._found else []

    def _form(self) -> Form:
        form, self._temperatures, self._pressures = Form(), QLineEdit(), QLineEdit()
        self._numbers = {key: NumberField(name, unit, width=80) for key, (name, unit, _) in _NUMBERS.items()}
        for key, field in self._numbers.items():
            form.add(field.name, field, _NUMBERS[key][2])
        form.add_heading("States")
        tip = "Such as 10; 20; 45. Left empty, they run over the data."
        form.add("Temperatures", self._temperatures, tip)
        form.add("Pressures", self._pressures, tip)
        self._pressures.setPlaceholderText("all, or a list in MPa")
        for edit in form.findChildren(QLineEdit):
            edit.textEdited.connect(self._forget)
            edit.returnPressed.connect(self._derive)
        return form

    def _change_unit(self) -> None:
        self._temperatures.clear()
        self._temperatures.setPlaceholderText(f"all, or a list in {temperature_unit().symbol}")
        self._show(None)

    def _confirm(self, path: Path) -> None:
        refuse = partial(show_lines, self._problem)
        confirm_table(
            self, self._jobs, path, "Isobar", "Confirm and derive", self._use, refuse, for_fit=False
        )

    def _use(self, isobar: Table | None) -> None:
        self._isobar = isobar
        self._file.setText(Path(isobar.source).name if isobar else "")
        self._derive()

    def _forget(self) -> None:
        self._show(None)

    def _derive(self) -> None:
        self._show(None)
        if not (self._fit and self._isobar):
            return
        try:
            typed, pressures = (
                [*map(parse_number, split_list(edit.text(), spaces=True, decimal_comma=True))]
                for edit in (self._temperatures, self._pressures)
            )
            options = {key: field.optional() for key, field in self._numbers.items()}
        except InputError as error:
            show_lines(self._problem, for_window(error))
            return
        kelvin = [[value + temperature_unit().zero_K] for value in typed]
        call = partial(derive, self._fit, self._isobar, kelvin or None, pressures or None, **options)
        self._jobs.run(call, self._show, partial(show_lines, self._problem), key="derive")

    def _show(self, found: DerivedProperties | None) -> None:
        self._jobs.cancel("derive")
        self._found = found
        self._action.setEnabled(bool(self._fit and self._isobar))
        for part in (self._which, self._export):
            part.setEnabled(found is not None)
        show_lines(self._problem)
        show_lines(self._warnings, "\n\n".join(map(for_window, found.warnings if found else ())))
        self._show_chosen()

    def _show_chosen(self) -> None:
        self._jobs.cancel("derived figure")
        found, chosen = self._found, self._which.currentData()
        self._keep.setEnabled(False)
        self._pages.setCurrentWidget(self._table)
        self._table.fill((), ())
        self._empty.setVisible(found is None)
        if found is None:
            self._empty.setText(_NO_FIT if self._fit is None else "" if self._isobar else _HINT)
            show_lines(self._notes)
        elif chosen in _TABLES:
            table = found.text_tables()[chosen]
            self._table.fill(table.header, table.rows)
            show_lines(self._notes, f"{table.title}.", " ".join(found.notes[1:]))
        else:
            show_lines(self._notes, "Drawing…")
            call = partial(_derive_jobs.render, found, chosen, temperature_unit().symbol)
            self._jobs.run(call, self._show_figure, partial(show_lines, self._notes), key="derived figure")

    def _show_figure(self, rendered: tuple[str, bytes]) -> None:
        show_lines(self._notes, rendered[0])
        self._picture.pixmap.loadFromData(rendered[1])
        self._pages.setCurrentWidget(self._picture)
        self._keep.setEnabled(True)

    def _save_table(self, ending: str) -> None:
        if self._found:
            self._save(ending.upper(), f"derived.{ending}", partial(write_table, self._found.to_table()))

    def _save_figure(self, ending: str) -> None:
        if self._found:
            name = self._which.currentData()
            self._save(
                ending.upper(),
                f"{name}.{ending}",
                partial(_derive_jobs.save_figure, self._found, name, temperature_unit().symbol),
            )
