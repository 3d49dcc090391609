"""The room under the tabs that is kept for hazards and messages, so that neither moves a control."""

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtWidgets import QSizePolicy, QWidget

from ..widgets.basic import Banner, PlainLabel
from ..widgets.fitted_label import FittedLabel
from ..widgets.layout import panel, row

PLUS_MINUS = "± is the expanded uncertainty U (about 95 %)"


class NoticeStrip(QWidget):
    """While there is nothing to report, it says what the view is for.

    A message that needs more room hangs over the view until it is dismissed. A hazard covers nothing.
    """

    def __init__(self, window: QWidget, hazards: QWidget, message: Banner) -> None:
        super().__init__(window)
        self._hazards, self._message = hazards, message
        self.purpose = FittedLabel("", "muted", lines=2)
        idle = row(self.purpose, PlainLabel(PLUS_MINUS, "muted"), spacing=20, stretch=0)
        idle.setContentsMargins(12, 0, 12, 0)
        self._idle, self._slot = panel(idle), QWidget()
        for part in (self._idle, self._slot, hazards):
            policy = part.sizePolicy()
            policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
            part.setSizePolicy(policy)
        layout = row(self._idle, hazards, self._slot, spacing=6)
        layout.setContentsMargins(10, 4, 10, 0)
        for place, share in enumerate((1, 6, 5)):
            layout.setStretch(place, share)
        self.setLayout(layout)
        self.setMinimumHeight(2 * self.fontMetrics().height() + 14)
        message.setParent(window)
        message.hide()
        message.changed.connect(self._arrange)
        for part in (self._slot, hazards):
            part.installEventFilter(self)
        self._arrange()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kinds = QEvent.Type
        if watched is self._slot and event.type() in (kinds.Resize, kinds.Move, kinds.Show):
            self._place_message()
        elif watched is self._hazards and event.type() in (kinds.ShowToParent, kinds.HideToParent):
            self._arrange()
        return False

    def _arrange(self) -> None:
        self._slot.setVisible(bool(self._message.text()))
        self._idle.setVisible(not self._message.text() and self._hazards.isHidden())
        self._place_message()

    def _place_message(self) -> None:
        slot, message = self._slot, self._message
        corner = slot.mapTo(self.window(), QPoint(0, 0))
        height = max(slot.height(), message.heightForWidth(slot.width()))
        message.setGeometry(corner.x(), corner.y(), slot.width(), height)
        message.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        message.raise_()
