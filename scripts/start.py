"""Install Liquidbench into .venv and open its window. Arguments go to the `liquidbench` command."""

import os
import signal
import subprocess
import sys
from datetime import datetime

from _environment import PYTHON, ROOT, install
from _qt_libraries import provide_qt_libraries


def main(arguments: list[str]) -> None:
    install()
    if not arguments:
        on_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
        has_libraries = provide_qt_libraries(on_screen=on_screen)
        if not on_screen:
            print("There is no display for the window, so the demo runs instead.", flush=True)
            arguments = ["demo", "--out", str(ROOT / "runs" / f"demo-{datetime.now():%Y%m%d-%H%M%S}")]
        elif not has_libraries:
            sys.exit(1)
    _replace_process([str(PYTHON), "-P", "-m", "liquidbench.cli", *arguments])


def _replace_process(command: list[str]) -> None:
    """Signals must reach Liquidbench itself, which makes the rig safe before it ends."""
    if sys.platform != "win32":
        os.execv(command[0], command)
    # The console sends Ctrl-C to both processes. Left alone, this one would kill the other.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main(sys.argv[1:])
