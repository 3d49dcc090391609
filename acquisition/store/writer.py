"""Writes a run so that a kill or a power cut at any instant leaves it whole."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from filelock import FileLock, Timeout

from ...config.calibration import Calibration
from ..errors import RunError, StorageError
from ..events import Notice, Telemetry
from ..points import Point
from .reader import Run, is_run
from .schema import DATABASE, LOCK, POINT_COLUMNS, RAW, SCHEMA, connect, point_to_row

__all__: list[str] = []

_DRAFT = f"{DATABASE}.new"
_INSERT_POINT = (
    f"INSERT INTO points ({', '.join(POINT_COLUMNS)}) VALUES ({', '.join('?' * len(POINT_COLUMNS))})"
)
_UPDATE_POINT = f"UPDATE points SET {', '.join(f'{name} = ?' for name in POINT_COLUMNS)} WHERE id = ?"


def require_unused(folder: Path) -> None:
    """Raise unless the folder is new, empty, or holds only the temporary files of an interrupted start."""
    if is_run(folder):
        raise RunError(f"{folder}: there is a run here already. Choose another folder, or resume this one.")
    if folder.exists() and (
        not folder.is_dir()
        or any(path.name != LOCK and not path.name.startswith(_DRAFT) for path in folder.iterdir())
    ):
        raise RunError(f"{folder}: this exists and is not an empty folder. Choose a new one.")
    if not (parent := _nearest_existing(folder)).is_dir():
        raise RunError(f"{folder}: {parent} is a file, so this folder cannot be made. Choose another.")


def _nearest_existing(path: Path) -> Path:
    place = path.resolve()
    return next((each for each in (place, *place.parents) if each.exists()), Path())


def free_MB(path: Path) -> float:
    return shutil.disk_usage(_nearest_existing(path)).free / 1e6


class RunWriter(Run):
    """With `exclusive`, it holds the run's lock. Without, it may reject points while a run goes on."""

    def __init__(self, folder: str | Path, *, exclusive: bool = True, lock: FileLock | None = None) -> None:
        super().__init__(folder)
        self._depth = 0
        try:
            self._lock = lock or (_take_lock(self.folder) if exclusive else None)
        except RunError:
            self._db.close()
            raise
        self._next_point = self._rows("SELECT coalesce(max(id), 0) + 1 FROM points")[0][0]

    @classmethod
    def create(cls, folder: Path, meta: Mapping[str, Any], calibrations: Iterable[Calibration] = ()) -> Self:
        """The run appears whole or not at all."""
        require_unused(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RunError(
                f"{folder}: the folder cannot be made ({error.strerror}). Choose another."
            ) from None
        lock = _take_lock(folder)
        try:
            require_unused(folder)
            for leftover in folder.glob(f"{_DRAFT}*"):
                leftover.unlink()
            with _storage(folder):
                with closing(sqlite3.connect(folder / _DRAFT)) as draft:
                    draft.executescript(f"BEGIN; {SCHEMA} COMMIT;")
                    with draft:
                        _put_meta(draft, meta)
                        for calibration in calibrations:
                            _put_calibration(draft, calibration)
                    draft.execute("PRAGMA journal_mode = WAL")
                (folder / _DRAFT).replace(folder / DATABASE)
                _sync_folder(folder)
            return cls(folder, lock=lock)
        except BaseException:
            lock.release()
            raise

    def close(self) -> None:
        super().close()
        if self._lock:
            self._lock.release()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All the changes within reach the disk together, or none does."""
        self._depth += 1
        try:
            if self._depth > 1:
                yield
            else:
                with _storage(self.folder), self._db:
                    yield
        finally:
            self._depth -= 1

    def set_meta(self, **values: Any) -> None:
        with self.transaction():
            _put_meta(self._db, values)

    def save_arrays(self, name: str, arrays: Mapping[str, Any]) -> str:
        """Returns the name under which `arrays` finds them. They are on disk when it does."""
        folder = self.folder / RAW
        with _storage(self.folder):
            folder.mkdir(exist_ok=True)
            with (folder / f"{name}.npz").open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            _sync_folder(folder)
        return f"{RAW}/{name}.npz"

    def next_point_id(self) -> int:
        return self._next_point

    def add_point(
        self, point: Point, arrays: Mapping[str, Any] | None = None, *, completes_step: bool = False
    ) -> Point:
        """The evidence goes first, so a point never refers to a file that is not there."""
        number = self._next_point
        point = replace(
            point, id=number, evidence=self.save_arrays(f"{number:06d}", arrays) if arrays else None
        )
        with self.transaction():
            self._db.execute(_INSERT_POINT, point_to_row(point))
            if completes_step:
                self.mark_steps([point.step], "done")
        self._next_point += 1
        return point

    def change_point(self, point: Point, why: str) -> None:
        """What it was before goes into the history."""
        with self.transaction():
            before = dict(zip(POINT_COLUMNS, point_to_row(self.point(point.id)), strict=True))
            self._add_history(why, "points", point.id, json.dumps(before))
            self._db.execute(_UPDATE_POINT, [*point_to_row(point), point.id])

    def mark_steps(self, keys: Iterable[str], outcome: Literal["done", "again"]) -> None:
        with self.transaction():
            self._db.executemany(
                "INSERT INTO steps (key, outcome) VALUES (?, ?)", ((key, outcome) for key in keys)
            )

    def times_repeated(self, key: str) -> int:
        return self._rows("SELECT count(*) FROM steps WHERE key = ? AND outcome = 'again'", key)[0][0]

    def add_calibration(self, calibration: Calibration) -> int:
        with self.transaction():
            return _put_calibration(self._db, calibration)

    def change_calibration(self, number: int, calibration: Calibration | None, why: str) -> None:
        """None withdraws it. What it was before goes into the history."""
        with self.transaction():
            before = self._rows(
                "SELECT json_object('kind', kind, 'data', data) FROM calibrations WHERE id = ?", number
            )
            self._add_history(why, "calibrations", number, before[0][0])
            if calibration is None:
                self._db.execute("DELETE FROM calibrations WHERE id = ?", (number,))
            else:
                self._db.execute(
                    "UPDATE calibrations SET data = ? WHERE id = ?", (calibration.model_dump_json(), number)
                )

    def log(self, entries: Iterable[Telemetry | Notice], date: str) -> None:
        with self.transaction():
            for entry in entries:
                if isinstance(entry, Notice):
                    row = (entry.time_s, date, entry.level, entry.text)
                    self._db.execute(
                        "INSERT INTO events (time_s, date, level, text) VALUES (?, ?, ?, ?)", row
                    )
                else:
                    data = json.dumps(
                        {key: round(value, 5) for key, value in entry.values.items()}, separators=(",", ":")
                    )
                    self._db.execute(
                        "INSERT INTO telemetry (time_s, data) VALUES (?, ?)", (entry.time_s, data)
                    )

    def note(self, text: str) -> None:
        """Log something that is done to the run from outside."""
        self.log([Notice("info", text, self.last_time_s())], _now_iso())

    def _add_history(self, why: str, subject: str, row: int, before: str) -> None:
        query = "INSERT INTO history (date, why, subject, row, before) VALUES (?, ?, ?, ?, ?)"
        self._db.execute(query, (_now_iso(), why, subject, row, before))

    def _connect(self) -> sqlite3.Connection:
        connection = connect(self.folder, write=True)
        connection.execute("PRAGMA synchronous = FULL")
        return connection


def _now_iso() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _put_meta(database: sqlite3.Connection, values: Mapping[str, Any]) -> None:
    database.executemany(
        "INSERT OR REPLACE INTO meta VALUES (?, ?)", ((k, json.dumps(v)) for k, v in values.items())
    )


def _put_calibration(database: sqlite3.Connection, calibration: Calibration) -> int:
    row = (calibration.record_name, calibration.model_dump_json())
    return database.execute("INSERT INTO calibrations (kind, data) VALUES (?, ?)", row).lastrowid or 0


def _take_lock(folder: Path) -> FileLock:
    lock = FileLock(folder / LOCK, thread_local=False)
    try:
        # A reader asking for the status holds it for an instant.
        lock.acquire(timeout=0.5)
    except Timeout:
        raise RunError(f"{folder}: another process is writing this run. Stop that one first.") from None
    except OSError as error:
        raise RunError(f"{folder}: the run cannot be written ({error.strerror}).") from None
    return lock


def _sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and needs no such step.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _storage(folder: Path) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except (OSError, sqlite3.OperationalError) as error:
        raise StorageError(
            f"{folder} cannot be written ({error}). Free some disk space, then resume the run."
        ) from error
