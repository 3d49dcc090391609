"""Notices when a run's files are taken away under its writer, and says why a write has failed."""

import errno
import json
import os
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import StorageError
from .schema import DATABASE, ENDING, LOG, RAW

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_BELOW_MB = 1.0
_ENDING_BYTES = 4096


def nearest_existing(path: Path) -> Path:
    place = path.resolve()
    return next((each for each in (place, *place.parents) if each.exists()), Path())


def free_MB(path: Path) -> float:
    return shutil.disk_usage(nearest_existing(path)).free / 1e6


def storage_error(folder: Path, error: OSError | sqlite3.Error) -> StorageError:
    is_full = getattr(error, "errno", None) in _NO_ROOM or "disk is full" in str(error)
    with suppress(OSError):
        is_full = is_full or free_MB(folder) < _FULL_BELOW_MB
    if is_full:
        return StorageError(f"The disk of {folder} is full. Free some space, then resume the run.")
    cause = getattr(error, "strerror", None) or error
    return StorageError(
        f"The run {folder} cannot be written ({cause}). The disk may be full, read-only or faulty."
    )


class Place:
    """An open file can be written long after it has been deleted, so a write that succeeds proves nothing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._paths = {name: self._folder / name for name in (DATABASE, LOG, RAW)}
        self._known = self._look()
        self._now = self._known

    def change(self) -> str:
        """What has been done to the run's files, if anything."""
        self._now = now = self._look()
        for name, known in self._known.items():
            if name not in now:
                what = f"The run's {name} in" if self._folder.is_dir() else "The run's folder"
                return f"{what} {self._folder} was removed or renamed while the run was being written."
            if name != RAW and not os.path.samestat(known, now[name]):
                return f"The run's {name} in {self._folder} was replaced while the run was being written."
        return ""

    def was_written(self) -> bool:
        """Between `accept` and the last `change`."""
        return any(
            (known.st_size, known.st_mtime_ns) != (self._now[name].st_size, self._now[name].st_mtime_ns)
            for name, known in self._known.items()
            if name != RAW
        )

    def accept(self) -> None:
        self._known = self._now

    def _look(self) -> dict[str, os.stat_result]:
        found = {}
        for name, path in self._paths.items():
            with suppress(OSError):
                found[name] = path.stat()
        return found


class EndingNote:
    """Room that is set aside at the start, to say why a run ended when its database cannot be written."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ENDING
        self._file: BinaryIO | None = None
        self.meta: dict[str, Any] = {}

    def prepare(self) -> None:
        self.close()
        with suppress(OSError):
            self._file = self._path.open("wb", buffering=0)
        self.meta = {}
        self.write({})

    def write(self, meta: Mapping[str, Any]) -> None:
        """In place, which needs no free space and follows a folder that was renamed."""
        self.meta |= meta
        if self._file:
            with suppress(OSError):
                self._file.seek(0)
                self._file.write(json.dumps(self.meta).encode().ljust(_ENDING_BYTES))
                os.fsync(self._file.fileno())

    def remove(self) -> None:
        self.close()
        with suppress(OSError):
            self._path.unlink()

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


def read_ending(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / ENDING).read_bytes()))
    return {}
