"""Pictures of the real window on the simulated rigs.

`python scripts/screenshots.py` renews those in docs/images.
`python scripts/screenshots.py FOLDER [WIDTHxHEIGHT ...]` puts every scene there, at each of these sizes, and
names any text that is cut off. For a high-resolution screen, set QT_SCALE_FACTOR=2.
"""

# The package's installed name is made by setuptools, which pyright cannot follow.
# pyright: reportMissingImports=false

import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PIL import Image
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QTableView, QWidget

from liquidbench.gui.shell._main_window import MainWindow
from liquidbench.gui.shell.application import tuned_interpreter
from liquidbench.gui.widgets.clipping import clipped_text
from liquidbench.gui.widgets.theme import theme

SIZE = (1366, 700)
"""What a screen of 1366 × 768 leaves between title bar and task bar."""
IN_THE_DOCS = ("start", "refractometer", "free-series", "sound", "rig", "plans")
DARK = ("sound",)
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
    def __init__(self, folder: Path, sizes: Sequence[tuple[int, ...]]) -> None:
        """Without sizes, it takes only the manual's pictures."""
        self.folder, self.sizes = folder, sizes
        self.window = MainWindow()
        self.window.resize(*SIZE)
        self.window.show()

    def take(self, name: str, view: QWidget, seconds: float = 0.6) -> None:
        self.window.show_view(view)
        theme().apply(name in DARK)
        for width, height in self.sizes:
            self.window.resize(width, height)
            pause(seconds)
            self.window.grab().save(str(self.folder / f"{name}-{width}.png"))
            print(name, width, *clipped_text(self.window), sep="\n    ", flush=True)
        if not self.sizes and name in IN_THE_DOCS:
            pause(seconds)
            self.window.grab().save(str(path := self.folder / f"{name}.png"))
            picture = Image.open(path).convert("RGB")
            picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
            picture.save(path, optimize=True)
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
        self.run_until("refractometer", 16)
        view = window.live["refractometer"]
        window.show_view(view)
        # Between two points, with the edge in view.
        while window.footer.points[0] < 70:
            done = window.footer.points[0]
            wait_until(lambda done=done: window.footer.points[0] > done)
            window.footer.pause.click()
            wait_until(lambda: "Paused" in window.footer.detail.text())
            pause(0.5)
            if view.live and view.live.n and view.live.n > 1.4:
                break
            window.footer.pause.click()
        self.show_table(view)
        window.workbench.speed = 1
        self.take("plan-running", window.plans)
        window.plans.enqueue.menu().actions()[0].trigger()
        wait_until(lambda: window.plan_queue.forecast and window.plan_queue.forecast.plans)
        self.take("queue", window.queue)
        window.messages.clear()
        self.show_table(window.results).selectRow(7)
        self.take("results", window.results, 2)
        window.show_view(view)
        pause(1)
        window.footer.pause.click()
        self.take("refractometer", view, 0.3)
        self.stop()
        self.take("plans", window.plans, 1)
        if self.sizes:
            window.results.analyse_requested.emit(window.workbench.folder)
            self.take("analysis", window.analysis, 3)

    def sound(self) -> None:
        window = self.window
        self.run_until("sound", 12)
        window.workbench.set_stand_in(False)
        wait_until(lambda: window.workbench.prompt and not window.workbench.prompt.automatic)
        self.show_table(window.live["sound"])
        self.take("sound", window.live["sound"], 2)
        window.make_safe()
        wait_until(lambda: window.workbench.mode in ("idle", "watch"))
        self.take("hazard", window.live["sound"])
        self.stop()

    def by_hand(self) -> None:
        window, view = self.window, self.window.live["refractometer"]
        window.simulate_by_hand("sound")
        wait_until(lambda: window.workbench.history.rows > 2)
        window.live["sound"].set_point.field.set_value(310)
        window.live["sound"].set_point.field.entered.emit()
        self.take("sound-by-hand", window.live["sound"], 1.5)
        self.take("sound-rig", window.rig, 1.2)
        self.stop()
        for place, name in reversed(list(enumerate(("rig", "rig-probes", "rig-uncertainties")))):
            window.rig.tabs.setCurrentIndex(place)
            self.take(name, window.rig)
        window.simulate_by_hand("refractometer")
        wait_until(lambda: view.needle.value is not None)
        view.set_point.field.set_value(295.15)
        view.set_point.field.entered.emit()
        view.entry.sample.setText("water")
        for number, wavelength_nm in enumerate((589.3, 880, 656, 486, 436)):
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
        self.take("free-series", view, 1.5)
        self.take("refractometer-rig", window.rig)
        self.stop()


def main(arguments: list[str]) -> None:
    folder = (
        Path(arguments[0]).absolute()
        if arguments
        else Path(__file__).resolve().parents[1] / "docs" / "images"
    )
    folder.mkdir(parents=True, exist_ok=True)
    sizes = [tuple(map(int, size.split("x"))) for size in arguments[1:]]
    application = QApplication([])
    with tempfile.TemporaryDirectory() as home:
        # A home of its own, so that no run or setting of the user's is touched or shown.
        os.environ.update(HOME=home, USERPROFILE=home, LIQUIDBENCH_SETTINGS=home)
        photographer = Photographer(folder, (sizes or [SIZE]) if arguments else [])
        window = photographer.window
        with tuned_interpreter():
            try:
                for name, view in window.views.items():
                    photographer.take(f"empty-{name.lower()}", view, 0.3)
                if arguments:
                    window.show_help()
                    pause(0.3)
                    window.help.grab().save(str(folder / "help.png"))
                    window.help.close()
                photographer.by_hand()
                photographer.sound()
                photographer.refractometer()
                photographer.take("start", window.start)
            finally:
                window.shutdown()
    application.quit()


if __name__ == "__main__":
    main(sys.argv[1:])
