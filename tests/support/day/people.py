"""A person with a mouse, and one with only a keyboard.

Both find controls by their words. Their input goes to the window as a whole, as a window system's does, so it
misses a control that is covered or that Tab does not reach.
"""

import time

from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QScrollArea,
    QTabBar,
)

PATIENCE_S = 120
_MOST_KEYS = 200


def pause(seconds):
    """QTest.qWait would keep the interpreter's lock from the window's other threads."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def _words(widget):
    text = widget.text() if isinstance(widget, QAbstractButton) else widget.accessibleName()
    return text.strip()


class Person:
    def __init__(self, window):
        self.window = window

    @property
    def front(self):
        """The window that is worked in: a dialog, while one is open."""
        others = (each for each in QApplication.topLevelWidgets() if each is not self.window)
        dialogs = (
            each for each in others if each.isVisible() and each.windowType() in (Qt.Dialog, Qt.Window)
        )
        return next(dialogs, self.window)

    def wait(self, condition, what=""):
        deadline = time.monotonic() + PATIENCE_S
        while not (found := condition()):
            if self.window.workbench.mode == "run":
                deadline = time.monotonic() + PATIENCE_S
            assert time.monotonic() < deadline, f"waited in vain for {what}; on show: {self.text()}"
            pause(0.02)
        return found

    def text(self):
        return "\n".join(filter(None, (each.text() for each in self._shown(QLabel))))

    def read(self, words):
        self.wait(lambda: words in self.text(), words)

    def find(self, kind, words):
        def usable():
            return [each for each in self._shown(kind) if _words(each) == words and each.isEnabled()]

        widget = self.wait(usable, words)[0]
        self._activate()
        return widget

    def rows(self, table):
        model = self.find(QAbstractItemView, table).model()
        columns = range(model.columnCount())
        return [[model.index(row, each).data() for each in columns] for row in range(model.rowCount())]

    def press(self, words):
        self._press(self.find(QAbstractButton, words))
        pause(0)

    def type(self, field, text, *, enter=False):
        self._focus(self.find(QLineEdit, field))
        self.key(Qt.Key_A, Qt.ControlModifier)
        self._write(text, enter)

    def choose(self, field, words):
        choice = self.find(QComboBox, field)
        place = choice.findText(words, Qt.MatchContains)
        assert place >= 0, words
        self._press(choice)
        self.wait(choice.view().isVisible, "the list")
        self._take_row(choice.view(), place)
        self.wait(lambda: not choice.view().isVisible(), "the list to close")

    def menu(self, button, words):
        found = self.find(QAbstractButton, button)
        menu = found.menu()
        action = self.wait(
            lambda: next((each for each in menu.actions() if words in each.text()), None), words
        )
        failures = []

        def take():
            try:
                self.wait(menu.isVisible, "the menu")
                self._take_action(menu, action)
            except BaseException as error:
                failures.append(error)
                menu.close()
            failures.append(None)

        # An open menu may have an event loop of its own.
        menu.aboutToShow.connect(lambda: QTimer.singleShot(20, take), Qt.SingleShotConnection)
        self._press(found)
        if error := self.wait(lambda: failures, words)[0]:
            raise error

    def tab(self, title):
        def places():
            bars = self._shown(QTabBar)
            return [
                (bar, place) for bar in bars for place in range(bar.count()) if bar.tabText(place) == title
            ]

        bar, place = self.wait(places, title)[0]
        self._activate()
        # While a run is being read, the tabs can move away from under the mouse.
        for _ in range(3):
            if bar.currentIndex() != place:
                self._take_tab(bar, place)
        assert bar.currentIndex() == place, title
        pause(0)

    def select(self, table, row):
        view = self.find(QAbstractItemView, table)
        self.wait(lambda: view.model().rowCount() > row, f"row {row}")
        self._select(view, row)
        assert view.selectionModel().isRowSelected(row), table

    def name_file(self, path):
        dialog = self.wait(lambda: isinstance(self.front, QFileDialog) and self.front, "a file dialog")
        self._activate()
        self._focus(dialog.findChild(QLineEdit, "fileNameEdit"))
        self.key(Qt.Key_A, Qt.ControlModifier)
        self._write(str(path), True)
        self.wait(lambda: not isinstance(self.front, QFileDialog), "the file dialog to close")

    def key(self, key, modifiers=Qt.NoModifier):
        if not QApplication.activePopupWidget():
            self._activate()
        QTest.keyClick(self.front.windowHandle(), key, modifiers)

    def _write(self, text, enter):
        for letter in text:
            self.key(letter)
        if enter:
            self.key(Qt.Key_Return)

    def _shown(self, kind):
        front = self.front
        return [each for each in front.findChildren(kind) if each.isVisible() and each.window() is front]

    def _activate(self):
        """A window manager would do this. Xvfb has none."""
        if QApplication.activeWindow() is not (front := self.front):
            front.activateWindow()
            self.wait(lambda: QApplication.activeWindow() is front, "the focus")


class MouseUser(Person):
    def _click(self, widget, place):
        window = widget.window()
        for area in reversed(window.findChildren(QScrollArea)):
            if area.widget().isAncestorOf(widget):
                area.ensureVisible(*widget.mapTo(area.widget(), place).toTuple())
        pause(0)
        place = widget.mapTo(window, place)
        hit = window.childAt(place) or window
        assert hit is widget or widget.isAncestorOf(hit), f"{_words(widget)} is covered by {hit}"
        QTest.mouseMove(window.windowHandle(), place)
        QTest.mouseClick(window.windowHandle(), Qt.LeftButton, pos=place)

    def _press(self, widget):
        # A tick box takes no click beyond its words.
        self._click(widget, QPoint(10, widget.height() // 2))

    _focus = _press

    def _take_row(self, view, row):
        # Qt ignores a click that comes as fast as the second one of a double click.
        pause(QApplication.doubleClickInterval() / 1000 + 0.05)
        self._select(view, row)

    def _take_action(self, menu, action):
        self._click(menu, menu.actionGeometry(action).center())

    def _take_tab(self, bar, place):
        self._click(bar, bar.tabRect(place).center())

    def _select(self, view, row):
        view.scrollTo(index := view.model().index(row, 0))
        self._click(view.viewport(), view.visualRect(index).center())


class KeyboardUser(Person):
    def _repeat(self, key, is_there, what):
        for _ in range(_MOST_KEYS):
            if is_there():
                return
            self.key(key)
        raise AssertionError(f"{key.name} does not reach {what}")

    def _focus(self, widget):
        self._repeat(Qt.Key_Tab, widget.hasFocus, _words(widget))
        assert not widget.visibleRegion().isEmpty(), f"{_words(widget)} has the focus, but is out of sight"

    def _press(self, widget):
        self._focus(widget)
        self.key(Qt.Key_Space)

    def _take_row(self, view, row):
        self._go_to_row(view, row)
        self.key(Qt.Key_Return)

    def _take_action(self, menu, action):
        self._repeat(Qt.Key_Down, lambda: menu.activeAction() is action, action.text())
        self.key(Qt.Key_Return)

    def _take_tab(self, bar, place):
        self._focus(bar)
        key = Qt.Key_Right if place > bar.currentIndex() else Qt.Key_Left
        self._repeat(key, lambda: bar.currentIndex() == place, bar.tabText(place))

    def _select(self, view, row):
        self._focus(view)
        self._go_to_row(view, row)
        if not view.selectionModel().isRowSelected(row):
            self.key(Qt.Key_Space)

    def _go_to_row(self, view, row):
        key = Qt.Key_Down if row > view.currentIndex().row() else Qt.Key_Up
        self._repeat(key, lambda: view.currentIndex().row() == row, f"row {row}")
