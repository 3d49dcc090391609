"""Where runs go, and which have been seen lately."""

import re
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from .settings import settings

__all__: list[str] = []

_REMEMBERED = 40


def runs_folder() -> Path:
    return Path(str(settings().value("runs_folder") or Path.home() / "Liquidbench runs"))


def set_runs_folder(folder: Path) -> None:
    settings().setValue("runs_folder", str(folder))


def new_run_folder(name: str, simulated: bool) -> Path:
    words = re.findall(r"\w+", name.lower()[:48])
    stem = "-".join([f"{datetime.now():%Y-%m-%d-%H%M%S}", *words, *(["simulated"] if simulated else [])])
    candidates = (runs_folder() / (f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return next(folder for folder in candidates if not folder.exists())


def recent_runs() -> list[Path]:
    """The newest first."""
    stored = settings().value("recent_runs") or []
    # An INI file gives a list of one back as a string.
    return [Path(str(path)) for path in (stored if isinstance(stored, list) else [stored])]


def remember_run(folder: Path) -> None:
    folders = dict.fromkeys([folder.absolute(), *recent_runs()])
    settings().setValue("recent_runs", [str(path) for path in folders][:_REMEMBERED])


def short_path(path: Path) -> str:
    with suppress(ValueError):
        return str("~" / path.relative_to(Path.home()))
    return str(path)
