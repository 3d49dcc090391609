"""What the window remembers between starts."""

import os
from pathlib import Path

from platformdirs import user_config_path
from PySide6.QtCore import QSettings

__all__: list[str] = []


def settings() -> QSettings:
    """One INI file, in the user's configuration folder or in LIQUIDBENCH_SETTINGS."""
    folder = Path(os.environ.get("LIQUIDBENCH_SETTINGS") or user_config_path("liquidbench", appauthor=False))
    return QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)
