"""`liquidbench` without a command: the window."""

import os
import subprocess
import sys
from importlib import import_module

from .output import EXIT_FAILED, note

__all__: list[str] = []

_WITHOUT = "`liquidbench demo --out DIR` and every other command work without a window."
_LIBRARIES = (
    "On Debian or Ubuntu, `python scripts/start.py` in the source folder names the packages to install."
)
_PROBE = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"
_PROBE_TIMEOUT_S = 60


def open_window(rig: str | None) -> int:
    """The exit status: not 0 if there can be no window, or if an output could not be confirmed off."""
    from .running import checked_rig

    if rig:
        checked_rig(rig)
    if reason := _why_no_window():
        note(f"Error: {reason} {_WITHOUT}")
        return EXIT_FAILED
    from ..gui.shell.application import run_window

    unsafe = run_window(rig)
    for line in unsafe:
        note(f"Error: {line}")
    return EXIT_FAILED if unsafe else 0


def _why_no_window() -> str:
    on_x_or_wayland = sys.platform not in ("win32", "darwin")
    if on_x_or_wayland and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "There is no display to open the window on."
    try:
        import_module("PySide6.QtWidgets")
    except ImportError as error:
        return f"Qt cannot be loaded ({error}). {_LIBRARIES}"
    if on_x_or_wayland:
        # Where it cannot reach the display, Qt aborts the whole process, so another one tries first.
        try:
            probe = subprocess.run(
                [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, timeout=_PROBE_TIMEOUT_S
            )
        except subprocess.TimeoutExpired:
            return "The display does not answer."
        if probe.returncode:
            said = next(iter(probe.stderr.strip().splitlines()), "it gave no reason")
            return (
                f"Qt cannot open the display ({said}). Check DISPLAY, and Qt's system libraries. {_LIBRARIES}"
            )
    return ""
