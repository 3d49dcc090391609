"""A file that exists while a rig is worked by hand. Such work has no run that would show it was killed."""

import uuid
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from ...config.errors import ConfigError
from ...config.loading import load_rig, to_toml
from ...config.rig import Rig
from ..settings import settings
from .hazards import Interruption

__all__: list[str] = []

_PREFIX = "by-hand-"


class ManualRecord:
    """It holds the rig's settings, and is locked for as long as its program lives."""

    def __init__(self, rig: Rig) -> None:
        self._path = _folder() / f"{_PREFIX}{uuid.uuid4().hex}.toml"
        self._lock = FileLock(self._path.with_suffix(".lock"))
        # Notification addresses often hold passwords.
        rig = rig.model_copy(update={"supervision": rig.supervision.model_copy(update={"notify": ()})})
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            self._path.write_text(to_toml(rig), encoding="utf-8")

    def close(self) -> None:
        with suppress(OSError):
            self._path.unlink()
        self._lock.release()
        with suppress(OSError):
            self._path.with_suffix(".lock").unlink()


def interrupted_manual_work() -> list[Interruption]:
    found = []
    for path in _folder().glob(f"{_PREFIX}*.toml"):
        # The Timeout of a lock that is held is an OSError.
        with suppress(OSError, ConfigError), FileLock(path.with_suffix(".lock"), timeout=0):
            rig = load_rig(path)
            found.append(Interruption(rig, "Work by hand", path.stem, record=path))
    return found


def _folder() -> Path:
    return Path(settings().fileName()).parent
