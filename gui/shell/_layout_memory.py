"""The window's size, its splitters and its theme, from one start to the next."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QSplitter, QWidget

from ..settings import settings
from ..widgets.theme import theme

_FIRST_SIZE = (1440, 860)
_LEAST_SIZE = (640, 360)


def restore_theme() -> None:
    """Until the user has chosen, it is the system's."""
    chosen = settings().value("theme")
    theme().apply(
        chosen == "dark" if chosen else QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    )


def swap_theme() -> None:
    theme().apply(not theme().dark)
    settings().setValue("theme", "dark" if theme().dark else "light")


class LayoutMemory:
    def __init__(self, window: QWidget) -> None:
        self._window = window
        self._splitters = [each for each in window.findChildren(QSplitter) if each.objectName()]
        self._moved: set[QSplitter] = set()
        stored, room = settings(), window.screen().availableSize()
        geometry = stored.value("geometry")
        is_restored = isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)
        # Qt accepts some damaged values, and then makes the window as small as it can be.
        if not is_restored or window.width() < _LEAST_SIZE[0] or window.height() < _LEAST_SIZE[1]:
            window.resize(min(_FIRST_SIZE[0], room.width()), min(_FIRST_SIZE[1], room.height() - 30))
        for splitter in self._splitters:
            if isinstance(state := stored.value(f"splitters/{splitter.objectName()}"), QByteArray):
                splitter.restoreState(state)
            splitter.splitterMoved.connect(lambda *_, splitter=splitter: self._moved.add(splitter))

    def save(self) -> None:
        stored = settings()
        stored.setValue("geometry", self._window.saveGeometry())
        # One that was never shown has no sizes worth keeping.
        for splitter in self._moved:
            stored.setValue(f"splitters/{splitter.objectName()}", splitter.saveState())
