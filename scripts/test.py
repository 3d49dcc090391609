"""Install Liquidbench with its test tools into .venv, and run the tests. Arguments go to pytest."""

import subprocess
import sys

from _environment import PYTHON, ROOT, install
from _qt_libraries import provide_qt_libraries

_WORKERS = ("--numprocesses=auto", "--maxprocesses=4", "--dist=loadgroup")

if __name__ == "__main__":
    if not provide_qt_libraries(on_screen=False):
        sys.exit(1)
    install("test")
    sys.exit(subprocess.call([PYTHON, "-m", "pytest", "-q", *_WORKERS, *sys.argv[1:]], cwd=ROOT))
