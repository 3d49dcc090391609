"""The project's own virtual environment, made with the standard library alone."""

import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

# Most modules are never imported, and the others are compiled on first use.
PIP_INSTALL = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile")

_STAMP = FOLDER / "liquidbench-installed.txt"
_OLDEST_PYTHON = (3, 11)


def install(*extras: str) -> None:
    """Does nothing if these extras are there already and nothing that the install depends on has changed."""
    if sys.version_info < _OLDEST_PYTHON:
        sys.exit(f"Liquidbench needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    fingerprint = _fingerprint()
    stamp = _STAMP.read_text(encoding="utf-8").split() if _STAMP.exists() and PYTHON.exists() else []
    if stamp[:1] == [fingerprint] and set(extras) <= set(stamp[1:]):
        return
    if not stamp:
        _create()
    wanted = sorted({*extras, *stamp[1:]})
    print(f"Installing Liquidbench into {FOLDER}. The first time takes a minute or two.", flush=True)
    project = f".[{','.join(wanted)}]" if wanted else "."
    pip = [*PIP_INSTALL, "--editable", project]
    if subprocess.call([*pip, "--constraint", "constraints.txt"], cwd=ROOT):
        print("The tested versions did not install. Trying the newest ones, which are untested.", flush=True)
        if subprocess.call(pip, cwd=ROOT):
            sys.exit("The installation failed, for the reason above. Is the network reachable?")
    _STAMP.write_text(" ".join((fingerprint, *wanted)), encoding="utf-8")


def _create() -> None:
    if subprocess.call([sys.executable, "-m", "venv", FOLDER]):
        sys.exit(f"{FOLDER} could not be made. On Debian and Ubuntu: sudo apt-get install python3-venv")


def _fingerprint() -> str:
    # An editable install remembers its folder, so moving the checkout calls for a new one.
    parts = [
        str(ROOT).encode(),
        *((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")),
    ]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()
