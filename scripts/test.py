"""Install Liquidbench with its test tools into .venv, and run the tests. Arguments go to pytest."""

import subprocess
import sys

from _environment import FOLDER, PYTHON, ROOT, install
from _qt_libraries import provide_qt_libraries

_WORKERS = ("--numprocesses=auto", "--maxprocesses=4", "--dist=loadgroup")
_CLIENTS = FOLDER / "clients"


def _install_flowchem() -> None:
    """An independent client of the Huber emulator. It is kept apart, and without its many dependencies."""
    if not (_CLIENTS / "flowchem").is_dir():
        pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
        subprocess.call([*pip, "--target", _CLIENTS, "flowchem==1.1.6"])


if __name__ == "__main__":
    if not provide_qt_libraries(on_screen=False):
        sys.exit(1)
    install("test")
    _install_flowchem()
    sys.exit(subprocess.call([PYTHON, "-m", "pytest", "-q", *_WORKERS, *sys.argv[1:]], cwd=ROOT))
