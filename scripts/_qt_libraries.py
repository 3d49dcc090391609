"""The system libraries that Qt needs on Linux, and that its wheels do not bring."""

import ctypes
import os
import shutil
import subprocess
import sys

_APT_INSTALL = ("apt-get", "install", "-y", "--no-install-recommends")
_ALWAYS = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libdbus-1.so.3": "libdbus-1-3",
}
_ON_SCREEN = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def provide_qt_libraries(*, on_screen: bool, with_xvfb: bool = False) -> bool:
    """Install what is missing if we are root, and otherwise say how. True if nothing is missing now.

    The tests can do without Xvfb, so it is only tried.
    """
    if sys.platform != "linux":
        return True
    if with_xvfb and not has_xvfb() and shutil.which("apt-get") and os.geteuid() == 0:
        _install(["xvfb", *_ALWAYS.values(), *_ON_SCREEN.values()])
    needed = _ALWAYS | _ON_SCREEN if on_screen else _ALWAYS
    missing = [library for library in needed if not _loads(library)]
    if not missing:
        return True
    if not shutil.which("apt-get"):
        print(f"Qt needs these libraries from your system's packages: {' '.join(missing)}", flush=True)
        return False
    packages = [needed[name] for name in missing]
    if os.geteuid() == 0 and _install(packages):
        return True
    print("The window needs system libraries that are missing. This installs them:")
    print(f"sudo apt-get update && sudo {' '.join([*_APT_INSTALL, *packages])}", flush=True)
    return False


def has_xvfb() -> bool:
    """And all that Qt needs to draw on it."""
    return bool(shutil.which("Xvfb")) and all(map(_loads, _ON_SCREEN))


def _install(packages: list[str]) -> bool:
    print("Installing Qt's system libraries.", flush=True)
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    subprocess.call(["apt-get", "update", "-qq"], env=environment)
    return subprocess.call([*_APT_INSTALL, *packages, "-qq"], env=environment, stdout=subprocess.DEVNULL) == 0


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
