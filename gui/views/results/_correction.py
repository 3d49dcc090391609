"""Corrects a mistyped reading."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from ....analysis import InputError
from ...widgets.basic import PlainLabel
from ...widgets.fields import Choice, NumberField
from ...widgets.layout import row
from ...widgets.text_table import TextTable
from ...widgets.theme import set_look
from ._revision import Revision
from ._revision_jobs import OldAndNew, TypedPoints, correct, read_typed

_ABOUT = (
    "Select the points, type the right value, and press Enter to see what follows from it. "
    "The run keeps the old value and your reason, and each changed point gets a flag."
)
_NONE_TYPED = "Nobody typed a reading in this run. To leave a point out, reject it."


class CorrectionDialog(Revision):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Correct a reading", "Correct")
        self.wanted: Sequence[int] = ()
        """The points to select when the run has been read."""
        self._typed = TypedPoints({}, (), [])
        self._points, self._which = TextTable("Typed readings"), Choice("Reading", letters=12)
        self._value, self._reason = NumberField("Right value"), QLineEdit()
        self._reason.setAccessibleName("Reason for correcting")
        self._reason.setPlaceholderText("Reason")
        fields = row(self._which, PlainLabel("should be"), self._value, self._reason, stretch=3)
        self.arrange(_ABOUT, self._points, fields)
        self._points.selectionModel().selectionChanged.connect(self._selected)
        self._which.activated.connect(self._show_unit)
        self._value.changed.connect(self.forget)
        self._value.entered.connect(self.preview)
        self._reason.returnPressed.connect(self.store)
        self._reason.textEdited.connect(lambda: set_look(self._reason, ""))

    def load(self) -> None:
        self._points.fill((), [])
        self._value.set_value(None)
        self._reason.clear()
        self.reading.run(partial(read_typed, self.folder), self._show_points, self.fail, key="load")

    def make_job(self, *, dry_run: bool) -> "partial[OldAndNew]":
        points = [int(self._typed.rows[place][0]) for place in self._points.selected_rows()]
        if not points:
            raise InputError("Select the point in the table above.")
        value, reason = self._value.value(), self._reason.text().strip()
        if not dry_run and not reason:
            set_look(self._reason, "invalid")
            self._reason.setFocus()
            raise InputError("Type the reason first: it is kept with the run.")
        return partial(
            correct, self.folder, points, self._which.currentData(), value, reason, dry_run=dry_run
        )

    def previewed(self, outcome: OldAndNew) -> None:
        super().previewed(outcome)
        self._reason.setFocus()

    def stored(self, outcome: OldAndNew) -> None:
        self.wanted = ()
        self.load()
        super().stored(outcome)
        self._points.setFocus()

    def _show_points(self, typed: TypedPoints) -> None:
        self._typed = typed
        self._points.fill(typed.header, typed.rows)
        before = self._which.currentData()
        titles = {name: title.capitalize() for name, (title, *_) in typed.readings.items()}
        self._which.offer(titles, before if before in titles else None)
        self._value.set_unit(typed.readings[self._which.currentData()][1] if titles else "")
        for part in (self._which, self._value, self._reason):
            part.setEnabled(bool(typed.rows))
        if not typed.rows:
            self.fail(_NONE_TYPED)
        selection, flags = self._points.selectionModel(), self._points.selectionModel().SelectionFlag
        for place, cells in enumerate(typed.rows):
            if int(cells[0]) in self.wanted:
                selection.setCurrentIndex(self._points.model().index(place, 0), flags.Select | flags.Rows)
        (self._value if self._points.selected_rows() else self._points).setFocus()

    def _selected(self) -> None:
        if self._points.selected_rows() or self.action.isEnabled():
            self.forget()

    def _show_unit(self) -> None:
        _, unit, hint = self._typed.readings[self._which.currentData()]
        self._value.set_unit(unit)
        self.forget()
        self.show_outcome(OldAndNew((), [], hint))
