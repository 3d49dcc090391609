"""The live value with its uncertainty. An old value never passes for a live one."""

from collections.abc import Sequence

from PySide6.QtCore import QTimer, Signal

from ...widgets.basic import Card, Label, ShortLabel
from ...widgets.temperature import temperature_unit
from ...widgets.theme import set_look

__all__: list[str] = []

_STALE_MS = 3000


class Readout(Card):
    went_stale = Signal()

    def __init__(self, title: str, symbol: str) -> None:
        super().__init__(title)
        self._symbol = symbol
        self.value = Label("", "stale")
        self.conditions = ShortLabel("", "muted")
        self.remark = ShortLabel()
        self.header.addWidget(Label("± U, k = 2", "muted"))
        self.body.setSpacing(2)
        for part in (self.value, self.conditions, self.remark):
            self.body.addWidget(part)
        self.setMinimumWidth(344)
        self._timer = QTimer(self, interval=_STALE_MS, singleShot=True)
        self._timer.timeout.connect(self.mark_stale)
        self.clear()

    def show_value(self, value: str | None, conditions: str, remarks: Sequence[str] = ()) -> None:
        self.value.show_text(f"{self._symbol} = {value or '—'}", "readout" if value else "stale")
        self.conditions.setText(temperature_unit().convert(conditions))
        text = "; ".join(remarks)
        self.remark.show_text(text[:1].upper() + text[1:], "caution")
        self._timer.start()

    def mark_stale(self) -> None:
        self._timer.stop()
        set_look(self.value, "stale")
        self.remark.show_text(
            "Not live: nothing new is coming in." if self.conditions.text() else "", "muted"
        )
        self.went_stale.emit()

    def clear(self) -> None:
        self.show_value(None, "")
        self._timer.stop()
