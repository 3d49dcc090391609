"""A user at the window, on simulated rigs whose truth the tests can see."""

import subprocess
import sys

from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QFileDialog, QMessageBox

from liquidbench.acquisition import Run
from liquidbench.config import to_toml
from liquidbench.gui.shell._main_window import MainWindow
from liquidbench.simulators.opening import open_bench, simulated_bench

PATIENCE_MS = 240_000


class User:
    def __init__(self, qtbot, folder, monkeypatch):
        self.qtbot, self.folder = qtbot, folder
        self.simulation = None
        monkeypatch.setattr("liquidbench.gui.jobs.workbench.open_bench", self._open_bench)
        self.window = MainWindow()
        self.workbench = self.window.workbench
        self.window.resize(1366, 700)
        self.window.show()

    def _open_bench(self, rig, **options):
        if not rig.simulated:
            return open_bench(rig, **options)
        bench, self.simulation = simulated_bench(rig, **options)
        return bench

    @property
    def outputs_on(self):
        return self.simulation.world.outputs_on()

    @property
    def message(self):
        return self.window.messages.text()

    def read(self, question, folder=None):
        with Run(folder or self.workbench.folder) as run:
            return question(run)

    def wait(self, condition):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)
        except self.qtbot.TimeoutError as error:
            error.add_note(f"The window says: {self.message}")
            raise

    def wait_until_idle(self):
        self.wait(lambda: self.workbench.mode == "idle")

    def wait_until_ended(self):
        """A plan may leave the rig hot or under pressure."""
        self.wait(lambda: self.workbench.mode in ("idle", "watch"))

    def go_to(self, name):
        tabs = self.window.header.tabs
        place = list(self.window.views).index(name)
        QTest.mouseClick(tabs, Qt.LeftButton, pos=tabs.tabRect(place).center())

    def press(self, button, within=None):
        """A button, or its words. It waits until that can be seen and pressed."""

        def pressable():
            buttons = [button]
            if isinstance(button, str):
                found = (within or self.window).findChildren(QAbstractButton)
                buttons = [each for each in found if each.text().strip() == button]
            return [each for each in buttons if each.isVisible() and each.isEnabled()]

        self.wait(pressable)
        (target,) = pressable()
        QTest.mouseClick(target, Qt.LeftButton, pos=_left(target))

    def type(self, field, text, *, enter=False):
        edit = getattr(field, "edit", field)
        self.wait(lambda: edit.isVisible() and edit.isEnabled())
        edit.selectAll()
        QTest.keyClick(edit, Qt.Key_Delete)
        if text.isascii():
            QTest.keyClicks(edit, text)
        else:
            edit.insert(text)
        if enter:
            QTest.keyClick(edit, Qt.Key_Return)

    def key(self, key, modifiers=Qt.NoModifier):
        """To whatever has the focus."""
        if not self.window.isActiveWindow():
            self.window.activateWindow()
            self.wait(self.window.isActiveWindow)
        QTest.keyClick(self.window.focusWidget() or self.window, key, modifiers)

    def pick(self, choice, words):
        index = choice.findText(words, Qt.MatchContains)
        assert index >= 0 and choice.isEnabled(), words
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def drag(self, view, box, start, end):
        """From one place of a plot to another, in the plot's own units."""
        start, end = (view.mapFromScene(box.mapViewToScene(QPointF(*place))) for place in (start, end))
        QTest.mouseMove(view.viewport(), start)
        self.qtbot.wait(20)
        QTest.mousePress(view.viewport(), Qt.LeftButton, pos=start)
        for place in ((start + end) / 2, end):
            # pyqtgraph drops moves that come too close together.
            self.qtbot.wait(20)
            QTest.mouseMove(view.viewport(), place)
        QTest.mouseRelease(view.viewport(), Qt.LeftButton, pos=end)

    def question(self):
        return next((box for box in self.window.findChildren(QMessageBox) if box.isVisible()), None)

    def choose_path(self, path):
        (dialog,) = [each for each in self.window.findChildren(QFileDialog) if each.isVisible()]
        dialog.fileSelected.emit(str(path))
        dialog.reject()

    def file_of(self, model, name):
        path = self.folder / name
        path.write_text(to_toml(model), encoding="utf-8")
        return path

    def open_rig(self, rig):
        self.window.open_rig(rig if isinstance(rig, str) else str(self.file_of(rig, "rig.toml")))

    def connect(self, rig, speed="60 ×"):
        self.open_rig(rig)
        self.go_to("Start")
        self.press("Connect by hand")
        self.pick(self.window.header.speed, speed)
        self.wait(lambda: self.workbench.history.rows)

    def start(self, plan, rig=None, *, speed="fastest", watching=False):
        self.open_rig(rig or f"sim-{plan.kind}")
        self.pick(self.window.header.speed, speed)
        self.go_to("Plans")
        self.press("Open…")
        self.choose_path(self.file_of(plan, "plan.toml"))
        self.press(self.window.plans.start_button)
        if not watching:
            self.go_to("Start")


def _left(button):
    """A tick box takes no click beyond its words."""
    return button.rect().center() - QPointF(button.width() / 2 - 8, 0).toPoint()


def packages_loaded_by_help():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-c",
        "from liquidbench.cli.app import main; main(['--help'])",
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
