"""Text that is drawn as large as its room allows. It is never cut off, and never moves its neighbours."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy

from .basic import Sentence, plain_tip

__all__: list[str] = []

_SMALLEST_PX = 9


class FittedLabel(Sentence):
    """It asks for the height of `lines`. With `grows`, it is one line, which is enlarged to fill its room."""

    def __init__(self, text: str = "", look: str = "", *, lines: int = 1, grows: bool = False) -> None:
        super().__init__(text, look)
        self._lines, self._grows = lines, grows
        self._fitted: tuple[object, QFont] = (None, QFont())
        self.setWordWrap(False)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def sizeHint(self) -> QSize:
        return QSize(1, self._lines * self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def fitted_font(self) -> QFont:
        room, text, font = self.contentsRect(), self.text(), QFont(self.font())
        # All digits are equally wide, so a live value needs no new size.
        state = (room.size(), font.key(), len(text) if self._grows else text)
        if state != self._fitted[0]:
            size = self.fontInfo().pixelSize()
            font.setPixelSize(max(size, round(0.75 * room.height())) if self._grows else size)
            while font.pixelSize() > _SMALLEST_PX and not self._fits(font):
                font.setPixelSize(font.pixelSize() - 1)
            self._fitted = state, font
            self.setToolTip(plain_tip(text) if font.pixelSize() < size else "")
        return self._fitted[1]

    @property
    def is_whole(self) -> bool:
        return self._fits(self.fitted_font())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(self.fitted_font())
            painter.drawText(self.contentsRect(), self._flags(), self.text())

    def _flags(self) -> int:
        return self.alignment().value | (0 if self._grows else Qt.TextFlag.TextWordWrap.value)

    def _fits(self, font: QFont) -> bool:
        room = self.contentsRect()
        needed = QFontMetrics(font).boundingRect(QRect(0, 0, room.width(), 0), self._flags(), self.text())
        return needed.width() <= room.width() and needed.height() <= room.height()
