"""`python -m tests.support.day KIND PERSON [WIDTHxHEIGHT [SCALE [FOLDER]]]` walks the day on such a screen.

The screen is Xvfb's, or Qt's own off-screen one where there is no Xvfb. FOLDER gets a picture of each scene.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from liquidbench.gui.shell._main_window import MainWindow
from liquidbench.gui.shell.application import tuned_interpreter
from scripts._qt_libraries import has_xvfb
from tests.support.day.people import KeyboardUser, MouseUser
from tests.support.day.script import RefractometerDay, SoundDay

DAYS = {"refractometer": RefractometerDay, "sound": SoundDay}
PEOPLE = {"mouse": MouseUser, "keyboard": KeyboardUser}
TITLE_AND_TASK_BAR_PX = 68


@contextmanager
def screen(size):
    if not has_xvfb():
        yield {"QT_QPA_PLATFORM": "offscreen"}
        return
    # It ends with its last client, also if that is killed.
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-terminate", "-screen", "0", f"{size}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield {"QT_QPA_PLATFORM": "xcb", "DISPLAY": f":{server.stdout.readline().strip()}"}
        finally:
            server.terminate()


def walk(kind, person, size, scale, pictures, home):
    QApplication.setAttribute(Qt.AA_DontUseNativeDialogs)
    application, faults = QApplication([]), []
    sys.excepthook = lambda *fault: (faults.append(fault[1]), sys.__excepthook__(*fault))
    window = MainWindow()
    width, height = (round(int(side) / float(scale)) for side in size.split("x"))
    window.setGeometry(0, 0, width, height - TITLE_AND_TASK_BAR_PX)
    window.show()
    day = DAYS[kind](PEOPLE[person](window), home, pictures)
    with tuned_interpreter():
        try:
            day.walk()
        except BaseException:
            day.look("failure")
            raise
        finally:
            window.shutdown()
            print(*dict.fromkeys(day.clipped), sep="\n")
    print(f"The day is done, on {application.platformName()}.")
    application.shutdown()
    return not (day.clipped or faults)


def main(kind, person, size="1366x768", scale="1", folder=""):
    if pictures := folder and Path(folder).absolute():
        pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as home, screen(size) as display:
        os.environ.update(display, QT_SCALE_FACTOR=scale)
        os.environ.update(
            dict.fromkeys(("HOME", "USERPROFILE", "LIQUIDBENCH_SETTINGS", "XDG_STATE_HOME"), home)
        )
        return walk(kind, person, size, scale, pictures, Path(home))


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
