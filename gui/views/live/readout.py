"""The live value with its uncertainty. An old value never passes for a live one."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, QTimer, Signal

from ....acquisition.wording import as_sentence
from ...widgets.basic import Card, PlainLabel
from ...widgets.fitted_label import FittedLabel
from ...widgets.theme import set_look

__all__: list[str] = []

_STALE_MS = 3000


class Readout(Card):
    went_stale = Signal()

    def __init__(self, title: str, symbol: str) -> None:
        super().__init__(title)
        self._symbol = symbol
        self.value = FittedLabel("", "stale", grows=True)
        self.conditions = FittedLabel("", "muted")
        self.remark = FittedLabel(lines=2)
        self.remark.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.header.addWidget(PlainLabel("± U, k = 2", "muted"))
        self.header.setStretch(1, 1)
        self.body.setSpacing(1)
        self.body.setContentsMargins(12, 7, 12, 3)
        for part, share in ((self.value, 3), (self.conditions, 0), (self.remark, 2)):
            self.body.addWidget(part, share)
        self.setMinimumWidth(344)
        self._timer = QTimer(self, interval=_STALE_MS, singleShot=True)
        self._timer.timeout.connect(self.mark_stale)
        self.clear()

    def show_value(
        self, value: str | None, conditions: str, remarks: Sequence[str] = (), *, calm: bool = False
    ) -> None:
        self.value.show_text(f"{self._symbol} = {value or '—'}", "readout" if value else "stale")
        self.conditions.setText(conditions)
        text = " ".join(map(as_sentence, remarks))
        self.remark.show_text(text, "muted" if calm else "caution")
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
