"""Writes a run so that a kill or a power cut at any instant leaves it whole."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from filelock import FileLock, Timeout

from ...analysis.errors import InputError
from ...analysis.writing import name_problem, rename
from ...config.calibration import Calibration
from ..errors import RunError, StorageError
from ..events import Notice, Telemetry
from ..points import SAMPLE, Point
from ._opening import connect
from ._place import EndingNote, Place, free_MB as free_MB, nearest_existing, storage_error
from .copies import CAUGHT_UP, describe_stale, unused_raw_name, write_raw, write_setup
from .damage import how_to_recover
from .reader import Run, is_run
from .schema import (
    DATABASE,
    FIXED_META,
    LOCK,
    POINT_COLUMNS,
    RAW,
    REPORT,
    SCHEMA,
    SETUP,
    SIMULATOR,
    STALE,
    point_to_row,
)

__all__: list[str] = []

_DRAFT = f"{DATABASE}.new"
_INSERT_POINT = (
    f"INSERT INTO points ({', '.join(POINT_COLUMNS)}) VALUES ({', '.join('?' * len(POINT_COLUMNS))})"
)
_UPDATE_POINT = f"UPDATE points SET {', '.join(f'{name} = ?' for name in POINT_COLUMNS)} WHERE id = ?"
_COUNT_CHANGES = "SELECT coalesce(max(id), 0) FROM history"
_CHANGED = "The run has changed since it was written."


def require_unused(folder: Path) -> None:
    """Raise unless the folder is new, empty, or holds only the temporary files of an interrupted start."""
    if problem := name_problem(folder):
        raise RunError(f"{folder}: {problem}. Choose another name.")
    if is_run(folder):
        raise RunError(f"{folder}: there is a run here already. Choose another folder, or resume this one.")
    if folder.exists() and (
        not folder.is_dir()
        or any(
            path.name not in (LOCK, SIMULATOR) and not path.name.startswith(_DRAFT)
            for path in folder.iterdir()
        )
    ):
        raise RunError(f"{folder}: this exists and is not an empty folder. Choose a new one.")
    if not (parent := nearest_existing(folder)).is_dir():
        raise RunError(f"{folder}: {parent} is a file, so this folder cannot be made. Choose another.")


class RunWriter(Run):
    """With `exclusive`, it holds the run's lock. Without, it may reject points while a run goes on."""

    def __init__(self, folder: str | Path, *, exclusive: bool = True, lock: FileLock | None = None) -> None:
        # Closing a connection that can write merges the log and deletes it, with all that a bad byte hides.
        with Run(folder) as run:
            run.require_undamaged()
        self._damage, self._depth, self._setup_changed = (), 0, False
        self.displaced = ""
        """What was done to the run's files while they were open, if anything."""
        self.on_notice: Callable[[Notice], object] = lambda notice: None
        """Is told when a file falls out of date, and when it has caught up. Both are logged already."""
        self._lock = lock or (_take_lock(Path(folder)) if exclusive else None)
        try:
            super().__init__(folder)
        except BaseException:
            if self._lock:
                self._lock.release()
            raise
        last = self._rows("SELECT coalesce(max(id), 0) FROM points")[0][0]
        self._next_point = max(last, self.meta("recovered_up_to", 0)) + 1
        self._identity = last, [self.meta(key) for key in FIXED_META]
        self._place, self._ending = Place(self.folder), EndingNote(self.folder)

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
                rename(folder / _DRAFT, folder / DATABASE)
                _sync_folder(folder)
            store = cls(folder, lock=lock)
            store._ending.prepare()
            store.copy_setup()
            return store
        except BaseException:
            lock.release()
            raise

    def close(self) -> None:
        """Leave a database that is whole without side files, if it is still the one that was opened."""
        self._ending.close()
        with ExitStack() as stack:
            if self._lock:
                stack.callback(self._lock.release)
            with suppress(sqlite3.Error, RunError):
                if self.is_in_place():
                    self._merge_log()
                elif not self._place.change():
                    # It was overwritten. SQLite leaves the log alone while there is another connection.
                    stack.enter_context(Run(self.folder))
            super().close()

    def is_in_place(self) -> bool:
        """False for good once the run's folder or database has been removed, renamed or replaced."""
        self.displaced = self.displaced or self._place.change()
        if not self.displaced and self._place.was_written() and not self._is_still_this_run():
            self.displaced = f"The file {self.folder / DATABASE} was replaced or damaged while it was open."
        if not self.displaced:
            self._place.accept()
        return not self.displaced

    def require_in_place(self) -> None:
        if not self.is_in_place():
            remedy = (
                how_to_recover(self.folder) if self.folder.is_dir() else "If it was renamed, resume it there."
            )
            raise StorageError(f"{self.displaced} {remedy}")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All the changes within reach the disk together, or none does."""
        self._depth += 1
        try:
            if self._depth > 1:
                yield
            else:
                with self._writing(), self._db:
                    yield
        finally:
            self._depth -= 1
        if self._setup_changed and not self._depth:
            self.copy_setup()

    def set_meta(self, **values: Any) -> None:
        with self.transaction():
            _put_meta(self._db, values)
            self._setup_changed = True
        if values.get("state") == "running":
            self._ending.prepare()

    def record_ending(self, entries: Iterable[Telemetry | Notice], date: str, **meta: Any) -> None:
        """If this raises, `meta` can still be read from the run."""
        try:
            with self.transaction():
                self.log(entries, date)
                self.set_meta(**self._ending.meta | meta)
        except StorageError:
            self._ending.write(meta)
            raise
        self._ending.remove()

    def copy_setup(self) -> None:
        """Bring run.json up to date."""
        self._setup_changed = False
        with suppress(InputError, OSError), self.rewriting(SETUP):
            meta = self._rows("SELECT * FROM meta WHERE key NOT GLOB ?", f"{STALE}*")
            write_setup(self.folder, dict(meta), self._rows("SELECT * FROM calibrations"))

    @contextmanager
    def rewriting(self, name: str) -> Iterator[None]:
        """Around the writing of a file that follows the database. It records whether that is now stale."""
        changes = self._rows(_COUNT_CHANGES)[0][0]
        try:
            yield
        except (InputError, OSError) as error:
            cause = str(error)
            if isinstance(error, OSError) and error.filename:
                cause = f"{error.filename}: {error.strerror}."
            self._note_failure(name, cause.removeprefix(f"{self.folder}{os.sep}"))
            raise
        if (why := self.stale_files().get(name)) is not None:
            with suppress(StorageError), self.transaction():
                # Another process may have rejected a point meanwhile.
                query = f"DELETE FROM meta WHERE key = ? AND ({_COUNT_CHANGES}) = ?"
                if self._db.execute(query, (STALE + name, changes)).rowcount and why != _CHANGED:
                    self._tell("info", name + CAUGHT_UP)

    def outdate(self, *names: str) -> None:
        """The results are changing, so these files must be written again, if the run has them."""
        known = self.stale_files()
        with self.transaction():
            behind = (name for name in names if name not in known and (self.folder / name).exists())
            _put_meta(self._db, {STALE + name: _CHANGED for name in behind})

    def save_arrays(self, name: str, arrays: Mapping[str, Any]) -> str:
        """Returns the name under which `arrays` finds them. They are on disk when it does."""
        name = unused_raw_name(self.folder, name)
        self._save_raw(name, arrays, None)
        return name

    def points_with_readings(self, *, calibration: bool = False, series: int | None = None) -> list[Point]:
        """The earlier points that a procedure can build on, rejected ones included."""
        found = self._points_where(
            "(? OR role = ?) AND series = coalesce(?, series)", calibration, SAMPLE, series
        )
        return [point for point in found if point.has_readings]

    def next_point_id(self) -> int:
        return self._next_point

    def add_point(
        self, point: Point, arrays: Mapping[str, Any] | None = None, *, completes_step: bool = False
    ) -> Point:
        """The evidence goes first, so a point never refers to a file that is not there."""
        number = self._next_point
        evidence = unused_raw_name(self.folder, f"{number:06d}") if arrays else None
        point = replace(point, id=number, evidence=evidence)
        if arrays and evidence:
            self._save_raw(evidence, arrays, point)
        with self.transaction():
            self._db.execute(_INSERT_POINT, point_to_row(point))
            if completes_step:
                self.mark_steps([point.step], "done")
        self._next_point, self._identity = number + 1, (number, self._identity[1])
        return point

    def change_point(self, point: Point, why: str) -> None:
        """What it was before goes into the history."""
        with self.transaction():
            before = dict(zip(POINT_COLUMNS, point_to_row(self.point(point.id)), strict=True))
            self._add_history(why, "points", point.id, json.dumps(before))
            self._db.execute(_UPDATE_POINT, [*point_to_row(point), point.id])

    def mark_steps(self, keys: Iterable[str], outcome: Literal["done", "again", "lost"]) -> None:
        with self.transaction():
            self._db.executemany(
                "INSERT INTO steps (key, outcome) VALUES (?, ?)", ((key, outcome) for key in keys)
            )

    def times_repeated(self, key: str) -> int:
        return self._rows("SELECT count(*) FROM steps WHERE key = ? AND outcome = 'again'", key)[0][0]

    def add_calibration(self, calibration: Calibration) -> int:
        with self.transaction():
            self._setup_changed = True
            return _put_calibration(self._db, calibration)

    def change_calibration(self, number: int, calibration: Calibration | None, why: str) -> None:
        """None withdraws it. What it was before goes into the history."""
        with self.transaction():
            before = self._rows(
                "SELECT json_object('kind', kind, 'data', data) FROM calibrations WHERE id = ?", number
            )
            self._add_history(why, "calibrations", number, before[0][0])
            self._setup_changed = True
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

    def _note_failure(self, name: str, cause: str) -> None:
        if self.stale_files().get(name, _CHANGED) == _CHANGED:
            with suppress(StorageError), self.transaction():
                _put_meta(self._db, {STALE + name: cause})
                self._tell("warning", describe_stale(name, cause))

    def _tell(self, level: Literal["info", "warning"], text: str) -> None:
        notice = Notice(level, text, self.last_time_s())
        self.on_notice(notice)
        self.log([notice], _now_iso())

    def _add_history(self, why: str, subject: str, row: int, before: str) -> None:
        self.outdate(REPORT)
        query = "INSERT INTO history (date, why, subject, row, before) VALUES (?, ?, ?, ?, ?)"
        self._db.execute(query, (_now_iso(), why, subject, row, before))

    def _save_raw(self, name: str, arrays: Mapping[str, Any], point: Point | None) -> None:
        with self._writing():
            write_raw(self.folder / name, arrays, point)
            _sync_folder(self.folder / RAW)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self.require_in_place()
        try:
            with _storage(self.folder):
                yield
        except StorageError:
            self.require_in_place()
            raise
        if not self._place.change():
            self._place.accept()
        self.require_in_place()

    def _is_still_this_run(self) -> bool:
        """Somebody else has written to its files, which is in order if they only rejected a point."""
        try:
            with Run(self.folder) as run:
                (last,) = run._rows("SELECT coalesce(max(id), 0) FROM points")[0]
                is_sound = run._rows("PRAGMA quick_check(1)") == [("ok",)] and last >= self._identity[0]
                return is_sound and [run.meta(key) for key in FIXED_META] == self._identity[1]
        except RunError:
            return False

    def _merge_log(self) -> None:
        if self._lock or not self.is_held():
            self._db.execute("PRAGMA busy_timeout = 2000")
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            # This fails while a reader is connected. The log is empty all the same.
            self._db.execute("PRAGMA busy_timeout = 0")
            self._db.execute("PRAGMA journal_mode = DELETE")

    def _connect(self) -> sqlite3.Connection:
        try:
            with ExitStack() as stack:
                connection = stack.enter_context(closing(connect(self.folder, write=True)))
                connection.execute("PRAGMA synchronous = FULL")
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("SELECT count(*) FROM meta").fetchall()
                stack.pop_all()
        except sqlite3.Error as error:
            raise RunError(str(storage_error(self.folder, error))) from None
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
    except (OSError, sqlite3.DatabaseError) as error:
        raise storage_error(folder, error) from error
