"""Using the Results and Analysis views as a person does: by the text on their controls."""

import time

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QLabel,
    QLineEdit,
    QTabWidget,
    QWidget,
)

from liquidbench.gui.views.analysis.fit_page import FitPage
from liquidbench.gui.widgets.chart.fit_plot import FitPlot

PATIENCE_MS = 120_000


class Person:
    def __init__(self, qtbot, view, size=(1250, 620)):
        self.view, self._qtbot = view, qtbot
        if view.isWindow():
            qtbot.addWidget(view)
            view.resize(*size)
            view.show()

    def wait(self, condition):
        """Checks less often as time passes, so that waiting takes little from the child process."""
        deadline_s, pause_ms = time.monotonic() + PATIENCE_MS / 1000, 5
        while not condition():
            assert time.monotonic() < deadline_s, f"Timed out. The view shows:\n{self.text()}"
            self._qtbot.wait(pause_ms := min(pause_ms + 5, 100))

    def text(self):
        return "\n".join(label.text() for label in self.view.findChildren(QLabel) if label.isVisible())

    def sees(self, words):
        self.wait(lambda: words in self.text())

    def named(self, name):
        """The innermost of the visible widgets with that accessible name."""

        def found():
            return [
                w for w in self.view.findChildren(QWidget) if w.accessibleName() == name and w.isVisible()
            ]

        self.wait(found)
        return found()[-1]

    def button(self, text):
        buttons = self.view.findChildren(QAbstractButton)
        (found,) = (button for button in buttons if button.text().strip() == text and button.isVisible())
        return found

    def press(self, text):
        assert self.button(text).isEnabled()
        self.button(text).click()

    def pick(self, menu, entry):
        assert self.button(menu).isEnabled()
        next(action for action in self.button(menu).menu().actions() if entry in action.text()).trigger()

    def choose(self, name, text):
        box = self.named(name)
        place = box.findText(text, Qt.MatchFlag.MatchExactly)
        place = place if place >= 0 else box.findText(text, Qt.MatchFlag.MatchContains)
        assert box.isEnabled() and place >= 0
        box.setCurrentIndex(place)
        box.activated.emit(place)
        box.textActivated.emit(box.currentText())

    def type(self, name, text, *, enter=False):
        edit = self.named(name)
        edit = edit if isinstance(edit, QLineEdit) else edit.findChild(QLineEdit)
        assert edit.isEnabled()
        edit.selectAll()
        QTest.keyClick(edit, Qt.Key.Key_Backspace)
        QTest.keyClicks(edit, text)
        if enter:
            QTest.keyClick(edit, Qt.Key.Key_Return)

    def tab(self, title):
        tabs = self.view.findChild(QTabWidget)
        tabs.setCurrentIndex([tabs.tabText(place) for place in range(tabs.count())].index(title))

    def answer_dialog(self, path):
        (dialog,) = (dialog for dialog in self.view.window().findChildren(QFileDialog) if dialog.isVisible())
        assert not dialog.isModal(), "the Make safe button must stay usable"
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(self.view, QDragEnterEvent(QPointF(9, 9), *how))
        QApplication.sendEvent(self.view, QDropEvent(QPointF(9, 9), *how))

    @property
    def plot(self):
        return (self.view.findChild(FitPage) or self.view).findChild(FitPlot)

    def click_point(self, key):
        pane = self.plot.values
        pane.grab()
        (series,) = (each for each in self.plot.chart.having("data", "unused") if key in each.keys)
        place = list(series.keys).index(key)
        at = pane.item.getViewBox().mapViewToScene(QPointF(series.x[place], series.y[place]))
        QTest.mouseClick(pane.viewport(), Qt.MouseButton.LeftButton, pos=pane.mapFromScene(at))

    def literature(self):
        """Each source's values, with its deviations from the fit."""
        charts = self.plot.chart, self.plot.charts.residuals[self.plot.against.currentText()]
        return list(zip(*(chart.having("literature", "outside") for chart in charts), strict=True))

    def legend(self):
        return [text for _, text in self.plot.legend.entries]
