"""A file's first rows, under the choice of what each column holds and in which unit."""

from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal

from ....analysis.files import QUANTITIES, ColumnSurvey, Quantity
from ....analysis.quantities import label_of
from ...remedies import for_window
from ...widgets.basic import plain_tip
from ...widgets.fields import Choice
from ...widgets.text_table import TextTable
from ...widgets.theme import theme

_MOST_COLUMNS = 40
_CHOICE_PX = 126
_SHORTER = {"mass_fraction": "solute by mass", "series": "series", "phase": "branch (phase)"}
for _of in "nw":
    _SHORTER |= {f"u_{_of}": f"u({_of}), standard", f"U_{_of}": f"U({_of}), k = 2"}
    _SHORTER[f"u_common_{_of}"] = f"u({_of}), shared"


def _title(quantity: Quantity) -> str:
    if "of component" in quantity.title:
        return f"{label_of(quantity.name).symbol} by {quantity.title.split()[0]}"
    return _SHORTER.get(quantity.name, quantity.title)


_CHOICES = {"other": "other", "ignore": "ignore"} | {name: _title(each) for name, each in QUANTITIES.items()}


class ColumnTable(TextTable):
    chosen = Signal(str, str)
    """A column's number, and its entry in `TableOptions.columns`."""

    def __init__(self) -> None:
        super().__init__("The file's columns", verbatim=True)
        self.choices: list[tuple[Choice, Choice]] = []
        """For each column, its quantity and its unit."""
        self._columns: Sequence[ColumnSurvey] = ()
        theme().changed.connect(self._mark_problems)

    def show_columns(self, columns: Sequence[ColumnSurvey], chosen: Mapping[str, str] | None) -> None:
        """With `chosen` None, nothing can be chosen."""
        by_importance = sorted(columns, key=lambda column: (not column.problem, not column.quantity))
        columns = sorted(by_importance[:_MOST_COLUMNS], key=lambda column: column.number)
        self.set_verbatim(chosen is not None)
        blanks = [] if chosen is None else [("",) * len(columns)] * 2
        header = [column.label for column in columns]
        rows = [*blanks, *zip(*(column.cells for column in columns), strict=True)]
        self._columns = () if chosen is None else columns
        # Filling the table again would take the keyboard focus from the list that was just used.
        if (header, rows) != (self.header, self.rows):
            self.number_rows(after=len(blanks))
            self.fill(header, rows)
            self.choices = [self._add_choices(place) for place in range(len(self._columns))]
        for column, (kind, unit) in zip(self._columns, self.choices, strict=True):
            ignored = (chosen or {}).get(str(column.number)) == "ignore"
            kind.choose(column.quantity or ("ignore" if ignored else None if column.problem else "other"))
            symbols = QUANTITIES[column.quantity].unit_symbols if column.quantity else ()
            unit.offer({each: "no unit" if each == "1" else each for each in symbols})
            unit.choose(column.unit)
            unit.setEnabled(len(symbols) > 1)
            unit.setPlaceholderText("which unit?" if symbols else " ")
            title = QUANTITIES[column.quantity].title if column.quantity else ""
            kind.setToolTip(plain_tip(for_window(column.problem or column.doubt) or title))
        self._mark_problems()

    def _add_choices(self, place: int) -> tuple[Choice, Choice]:
        kind = Choice(f"Quantity of column {place + 1}", _CHOICES)
        unit = Choice(f"Unit of column {place + 1}")
        kind.setPlaceholderText("what is it?")
        for line, choice in enumerate((kind, unit)):
            choice.activated.connect(partial(self._choose, place, choice is unit))
            self.setIndexWidget(self.model().index(line, place), choice)
            self.setRowHeight(line, choice.sizeHint().height() + 2)
        self.horizontalHeader().setStretchLastSection(False)
        self.setColumnWidth(place, max(min(self.columnWidth(place), 2 * _CHOICE_PX), _CHOICE_PX))
        return kind, unit

    def _choose(self, place: int, with_unit: bool, _: int) -> None:
        kind, unit = self.choices[place]
        text = f"{kind.currentData()}:{unit.currentData()}" if with_unit else kind.currentData()
        self.chosen.emit(str(self._columns[place].number), text)

    def _mark_problems(self) -> None:
        colours = theme().colours
        marked = f"QComboBox {{ border-color: {colours.error}; background: {colours.error_back}; }}"
        for column, (kind, unit) in zip(self._columns, self.choices, strict=True):
            asks_unit = bool(column.quantity) and column.unit is None and unit.isEnabled()
            for choice in (kind, unit):
                sheet = marked if column.problem and choice is (unit if asks_unit else kind) else ""
                if sheet != choice.styleSheet():
                    choice.setStyleSheet(sheet)
