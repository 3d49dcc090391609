"""Install Liquidbench with its test tools into .venv, and run the tests. Arguments go to pytest."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from _environment import FOLDER, PIP_INSTALL, PYTHON, ROOT, install
from _qt_libraries import provide_qt_libraries

# One more than there are cores, since many tests wait for a process or a timer.
_WORKERS = (f"--numprocesses={min((os.cpu_count() or 1) + 1, 4)}", "--dist=loadgroup")
_CLIENTS = FOLDER / "clients"


def _install_flowchem() -> None:
    """An independent client of the Huber emulator. It is kept apart, and without its many dependencies."""
    if not (_CLIENTS / "flowchem").is_dir():
        subprocess.call([*PIP_INSTALL, "--no-deps", "--target", _CLIENTS, "flowchem==1.1.6"])


if __name__ == "__main__":
    # Many tests start a process, which would otherwise compile every module anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Otherwise glibc gives each large array's memory back, and has to fetch it again for the next frame.
    os.environ.update(MALLOC_TRIM_THRESHOLD_="200000000", MALLOC_MMAP_THRESHOLD_="30000000")
    with ThreadPoolExecutor() as beside:
        has_libraries = beside.submit(provide_qt_libraries, on_screen=False, with_xvfb=True)
        install("test")
        _install_flowchem()
    if not has_libraries.result():
        sys.exit(1)
    sys.exit(subprocess.call([PYTHON, "-m", "pytest", "-q", *_WORKERS, *sys.argv[1:]], cwd=ROOT))
