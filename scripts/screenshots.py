"""Pictures of the window on the simulated rigs.

`python scripts/screenshots.py` renews those in docs/images.
`python scripts/screenshots.py FOLDER` puts every view there, in light and in dark.
"""

# The package's installed name is made by setuptools, which pyright cannot follow.
# pyright: reportMissingImports=false

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PIL import Image
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QTableView, QWidget

from liquidbench.gui.shell._main_window import MainWindow
from liquidbench.gui.shell.application import tuned_interpreter
from liquidbench.gui.widgets.theme import theme

SIZE = (1366, 700)
"""What a screen of 1366 × 768 leaves between title bar and task bar."""
IN_THE_DOCS = {
    "start": "light",
    "refractometer": "light",
    "free-series": "light",
    "sound": "dark",
    "rig": "light",
    "plans": "light",
}
PATIENCE_S = 240


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The window did not get to the scene.")
        pause(0.02)


class Photographer:
    def __init__(self, folder: Path, *, everything: bool) -> None:
        self.folder, self.everything = folder, everything
        self.window = MainWindow()
        self.window.resize(*SIZE)
        self.window.show()

    def take(self, name: str, view: QWidget, seconds: float = 1.5) -> None:
        self.window.show_view(view)
        for look in ("light", "dark"):
            if self.everything or IN_THE_DOCS.get(name) == look:
                theme().apply(look == "dark")
                pause(seconds)
                path = self.folder / (f"{name}-{look}.png" if self.everything else f"{name}.png")
                self.window.grab().save(str(path))
                if not self.everything:
                    palette = (
                        Image.open(path)
                        .convert("RGB")
                        .quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
                    )
                    palette.save(path, optimize=True)
                print(path, flush=True)

    def show_table(self, view: QWidget) -> QTableView:
        self.window.show_view(view)

        def filled() -> list[QTableView]:
            return [
                each for each in view.findChildren(QTableView) if each.isVisible() and each.model().rowCount()
            ]

        wait_until(filled)
        return filled()[0]

    def run_until(self, kind: str, points: int) -> None:
        """At full speed with the live view off, and then slowly enough for a picture."""
        window = self.window
        window.workbench.speed = None
        window.simulate(kind)
        window.show_view(window.start)
        wait_until(lambda: window.footer.points[0] >= points)
        window.workbench.speed = 60

    def stop(self) -> None:
        self.window.workbench.request_stop("stopped by the operator")
        wait_until(lambda: self.window.workbench.mode == "idle")
        self.window.messages.clear()

    def refractometer(self) -> None:
        window = self.window
        self.run_until("refractometer", 37)
        view = window.live["refractometer"]
        window.show_view(view)
        # Between two points, with the edge in the magnifier.
        while window.footer.points[0] < 70:
            done = window.footer.points[0]
            wait_until(lambda done=done: window.footer.points[0] > done)
            window.footer.pause.click()
            wait_until(lambda: "Paused" in window.footer.detail.text())
            pause(0.5)
            if view.live and view.live.n and abs(view.live.offset_px or 0.0) < 11 and view.live.n > 1.4:
                break
            window.footer.pause.click()
        self.show_table(view)
        window.workbench.speed = 1
        pause(2)
        self.take("plan-running", window.plans)
        self.show_table(window.results).selectRow(7)
        self.take("results", window.results, 4)
        window.show_view(view)
        pause(2)
        window.footer.pause.click()
        self.take("refractometer", view, 0.15)
        self.stop()
        self.take("plans", window.plans)
        window.results.analyse_requested.emit(window.workbench.folder)
        self.take("analysis", window.analysis, 4)

    def sound(self) -> None:
        window = self.window
        self.run_until("sound", 20)
        window.workbench.set_stand_in(False)
        wait_until(lambda: window.workbench.prompt and not window.workbench.prompt.automatic)
        self.show_table(window.live["sound"])
        self.take("sound", window.live["sound"], 4)
        self.stop()

    def by_hand(self) -> None:
        window, view = self.window, self.window.live["refractometer"]
        window.simulate_by_hand("sound")
        wait_until(lambda: window.workbench.history.rows > 2)
        window.live["sound"].set_point.field.set_value(310)
        window.live["sound"].set_point.field.entered.emit()
        self.take("sound-by-hand", window.live["sound"], 3)
        self.take("rig", window.rig)
        window.simulate_by_hand("refractometer")
        wait_until(lambda: view.needle.value is not None)
        view.set_point.field.set_value(22)
        view.set_point.field.entered.emit()
        view.entry.sample.setText("water")
        for number, wavelength_nm in enumerate((589.3, 880, 740, 656, 520, 486, 436)):
            view.entry.light.set_value(wavelength_nm)
            view.entry.light.entered.emit()
            pause(0.5)
            view.hands.centre.click()
            pause(0.5)
            for action in (view.entry.water, view.entry.row)[bool(number) :]:
                action.click()
                wait_until(lambda: not view.entry.is_storing)
        view.hands.turn(0.0002)
        self.show_table(view)
        self.take("free-series", view, 3)
        self.take("refractometer-rig", window.rig)
        self.stop()


def main(arguments: list[str]) -> None:
    folder = (
        Path(arguments[0]).absolute()
        if arguments
        else Path(__file__).resolve().parents[1] / "docs" / "images"
    )
    folder.mkdir(parents=True, exist_ok=True)
    application = QApplication([])
    with tempfile.TemporaryDirectory() as home:
        # A home of its own, so that no run or setting of the user's is touched or shown.
        os.environ.update(HOME=home, USERPROFILE=home, LIQUIDBENCH_SETTINGS=home)
        photographer = Photographer(folder, everything=bool(arguments))
        window = photographer.window
        with tuned_interpreter():
            try:
                for name, view in window.views.items():
                    photographer.take(f"empty-{name.lower()}", view, 0.3)
                photographer.by_hand()
                photographer.sound()
                photographer.refractometer()
                photographer.take("start", window.start)
            finally:
                window.shutdown()
    application.quit()


if __name__ == "__main__":
    main(sys.argv[1:])
