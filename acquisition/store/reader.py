"""Reads a run, also while another process is writing it."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tokenize import TokenError
from typing import Any, Literal, Self, TypeVar

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from ...analysis.notebook import html_table
from ...config.calibration import Calibration, Calibrations, Characterisation, record_type
from ...config.errors import ConfigError
from ...config.loading import validate_plan, validate_rig
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import RunError
from ..events import Telemetry
from ..points import SAMPLE, Point
from ..wording import PointWording
from ._opening import connect
from ._place import read_ending
from .copies import BAD_ARCHIVE
from .damage import damage_error, raw_damage, record_damage
from .schema import (
    BAD_RECORD,
    DATABASE,
    LOCK,
    POINT_COLUMNS,
    SELECT_POINTS,
    STALE,
    meta_from_text,
    point_from_row,
)

__all__: list[str] = []

_POINTS_IN_NOTEBOOK = 30
_ENDING_META = ("state", "reason", "ended", "unsafe", "hazards")

_Valid = TypeVar("_Valid")
State = Literal["running", "finished", "interrupted", "aborted", "failed"]


@dataclass(frozen=True)
class Status:
    """How far a run has got."""

    state: State
    reason: str
    points_done: int
    """Of the plan's points, those that were measured, and those that could not be measured."""
    points_total: int
    points_accepted: int
    name: str
    kind: str
    sample: str
    simulated: bool
    started: str
    time_s: float
    """Rig time so far."""
    points_lost: int = 0
    """Of `points_done`, those that a fault has cost. Resuming measures them, also in a finished run."""
    damage: tuple[str, ...] = ()
    """Why the database cannot be trusted, and with it these counts. See `recover_run`."""

    @property
    def has_work_left(self) -> bool:
        return self.state not in ("running", "finished") or (
            self.state == "finished" and self.points_lost > 0
        )

    @property
    def progress(self) -> str:
        return f"{self.points_done} of {self.points_total} points done, {self.points_accepted} accepted"


def is_run(path: str | Path) -> bool:
    """Tell whether a folder holds a run.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    bool
    """
    return (Path(path) / DATABASE).is_file()


def is_held(folder: Path) -> bool:
    if not (folder / LOCK).exists():
        return False
    try:
        # On Windows, FileLock takes a lock that may not be written, as on a read-only disk, for a held one.
        (folder / LOCK).open("r+b").close()
        # Another reader may hold the lock for an instant, to make the same test.
        with FileLock(folder / LOCK, timeout=0.05, thread_local=False):
            return False
    except Timeout:
        return True
    except OSError:
        return False


class Run:
    """A stored run, open for reading. Every call reads what is on disk at that moment.

    Parameters
    ----------
    folder : str or Path
        Another process may be writing it.

    Raises
    ------
    RunError
        If the folder holds no run, or one of a newer format. If a run is damaged, this or any method that
        gives results raises it with the code "damaged_run".

    Notes
    -----
    Use it in a `with` statement, or call `close`. `points` gives the results, `run_table` a table of them,
    and `fit_run` the plan's fit. docs/reference/formats.md describes the folder.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._db = self._connect()

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"

    def _repr_html_(self) -> str:
        try:
            status, points = self.status(), self.points()
        except RunError as error:
            return html_table(repr(self), (), (), notes=[str(error)])
        wording, ending = PointWording.of(self.plan), f" ({status.reason})" if status.reason else ""
        return html_table(
            f"{status.name}: {status.sample}, on {self.rig.name}",
            wording.header(),
            [wording.cells(point) for point in points[-_POINTS_IN_NOTEBOOK:]],
            notes=[
                f"{status.state.capitalize()}{ending}: {status.progress}. U is for k = 2.",
                *(
                    [f"The last {_POINTS_IN_NOTEBOOK} are shown."]
                    if len(points) > _POINTS_IN_NOTEBOOK
                    else []
                ),
            ],
            warnings=self.meta("unsafe") or (),
            simulated=status.simulated,
        )

    @cached_property
    def plan(self) -> Plan:
        return self._validated("plan", validate_plan)

    @cached_property
    def rig(self) -> Rig:
        return self._validated("rig", validate_rig)

    def meta(self, key: str, default: Any = None) -> Any:
        """One of `software`, `instruments`, `seed`, `started` and so on: see docs/reference/formats.md."""
        if key in _ENDING_META and self._stored_meta("state") == "running":
            ending = read_ending(self.folder)
            if key in ending:
                return ending[key]
        return self._stored_meta(key, default)

    def damage(self, *, telemetry: bool = True) -> list[str]:
        """All that is damaged or missing, in sentences. Unlike `status`, it reads every raw file."""
        if self._damage:
            return list(self._damage)
        known = self.meta("raw_files_lost", ())
        found = raw_damage(self.folder, self.points(calibration=True))
        sentences = [sentence for name, sentence in found.items() if name not in known]
        try:
            sum(1 for _ in (self.telemetry() if telemetry else ()))
        except RunError:
            sentences.append("Part of the telemetry is damaged.")
        return sentences

    def stale_files(self) -> dict[str, str]:
        """Which of `results.csv`, `run.json` and `report.html` are behind the database, and why."""
        keys = self._rows("SELECT key FROM meta WHERE key GLOB ? ORDER BY key", f"{STALE}*")
        return {key.removeprefix(STALE): self._stored_meta(key, "") for (key,) in keys}

    def require_undamaged(self) -> None:
        """Raise RunError if the database cannot be trusted. A bad raw file does not count."""
        if self._damage:
            raise damage_error(self.folder, self._damage)

    def status(self) -> Status:
        try:
            return self._status()
        except (RunError, ConfigError, *BAD_RECORD):
            self.require_undamaged()
            raise

    def _status(self) -> Status:
        state = self.meta("state")
        if state == "running" and not self.is_held():
            # It may have ended normally between those two reads.
            state = self.meta("state")
            state = "interrupted" if state == "running" else state
        accepted = self._rows("SELECT count(*) FROM points WHERE role = ? AND accepted", SAMPLE)[0][0]
        measured = {step for (step,) in self._rows("SELECT step FROM points WHERE role = ?", SAMPLE)}
        done = len(measured) if self.meta("free") else len(measured & self.steps_done())
        interrupted = "the program ended without closing the run" if state == "interrupted" else ""
        return Status(
            state=state,
            reason=interrupted or self.meta("reason", ""),
            points_done=done,
            points_total=max(self.meta("points_total"), done),
            points_accepted=accepted,
            name=self.plan.name,
            kind=self.plan.kind,
            sample=self.plan.sample.name,
            simulated=self.rig.simulated,
            started=self.meta("started"),
            time_s=self.last_time_s(),
            points_lost=len(self.steps_lost()),
            damage=self._damage,
        )

    def is_held(self) -> bool:
        """Whether a living process has the run open for writing."""
        return is_held(self.folder)

    def points(self, *, calibration: bool = False, after: int = 0) -> list[Point]:
        """The sample's points in order, rejected ones included; with `calibration`, the others too."""
        self.require_undamaged()
        return self._points_where("id > ? AND (? OR role = ?)", after, calibration, SAMPLE)

    def each_point(self) -> Iterator[Point]:
        """As `points`, one at a time, so that a long run need not be held in memory."""
        self.require_undamaged()
        return self._each_point_where("role = ?", SAMPLE)

    def point(self, point_id: int) -> Point:
        self.require_undamaged()
        rows = self._points_where("id = ?", point_id)
        if not rows:
            raise RunError(
                f"{self.folder}: there is no point {point_id}. The export's `point` column has the numbers."
            )
        return rows[0]

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """A raw file, by the name that a point gives."""
        path = self.folder / name
        try:
            if not path.resolve().is_relative_to(self.folder.resolve()):
                raise ValueError("it lies outside the run")
            with path.open("rb") as file, np.load(file) as archive:
                return dict(archive)
        except (*BAD_ARCHIVE, SyntaxError, TokenError) as error:
            raise RunError(f"{path}: this raw file cannot be read ({error}).") from None

    def calibration_records(self) -> dict[int, Calibration]:
        self.require_undamaged()
        records = {}
        for number, kind, data in self._rows("SELECT id, kind, data FROM calibrations ORDER BY id"):
            record = record_type(kind)
            with self._decoding(f"Calibration {number}"):
                records[number] = record.model_validate_json(data)
        return records

    def calibrations(self, records: Iterable[Calibration] | None = None) -> Calibrations:
        """All that the run has made or taken over, as a later run can use it."""
        if records is None and (replacement := self.meta("replacement_calibration")):
            return Calibrations.model_validate(replacement)
        known = Calibrations(rig=self.rig.name, simulated=self.rig.simulated, seed=self.meta("seed"))
        for record in self.calibration_records().values() if records is None else records:
            known = known.with_record(record)
        if records is None and (fitted := self.meta("replacement_characterisation")):
            return known.with_record(Characterisation.model_validate(fitted))
        return known

    def telemetry(self, after_s: float = -1.0) -> Iterator[Telemetry]:
        last = 0
        if after_s >= 0:
            newest = self._rows(
                "SELECT id FROM telemetry WHERE time_s <= ? ORDER BY id DESC LIMIT 1", after_s
            )
            last = newest[0][0] if newest else 0
        while rows := self._rows(
            "SELECT id, time_s, data FROM telemetry WHERE id > ? ORDER BY id LIMIT 5000", last
        ):
            last = rows[-1][0]
            with self._decoding("Part of the telemetry"):
                # As one list, they are decoded twice as fast.
                values = json.loads(f"[{','.join(data for _, _, data in rows)}]")
                batch = [Telemetry(row[1], each) for row, each in zip(rows, values, strict=True)]
            yield from batch

    def events(self) -> list[tuple[float, str, str, str]]:
        """Rig time, date, level and text of everything that happened."""
        return self._rows("SELECT time_s, date, level, text FROM events ORDER BY id")

    def steps_done(self) -> set[str]:
        last = dict(self._rows("SELECT key, outcome FROM steps ORDER BY id"))
        return {key for key, outcome in last.items() if outcome == "done"}

    def steps_lost(self) -> set[str]:
        """Those of `steps_done` whose last point was lost to a fault."""
        last = "SELECT max(id) FROM points WHERE role = ? GROUP BY step"
        points = self._points_where(f"NOT accepted AND id IN ({last})", SAMPLE)
        return {point.step for point in points if point.is_lost} & self.steps_done() if points else set()

    def last_time_s(self) -> float:
        tables = ("points", "telemetry", "events")
        rows = [self._rows(f"SELECT time_s FROM {table} ORDER BY id DESC LIMIT 1") for table in tables]
        return max((row[0][0] for row in rows if row), default=0.0)

    @cached_property
    def _damage(self) -> tuple[str, ...]:
        # A run that is being written was examined by its writer.
        return () if self.is_held() else record_damage(self.folder, self._db)

    def _stored_meta(self, key: str, default: Any = None) -> Any:
        rows = self._rows("SELECT value FROM meta WHERE key = ?", key)
        with self._decoding(f"Its record of '{key}'"):
            return meta_from_text(key, rows[0][0]) if rows else default

    def _validated(self, key: str, validate: Callable[[Any, str], _Valid]) -> _Valid:
        try:
            return validate(self.meta(key), f"{self.folder} (its {key})")
        except (ConfigError, *BAD_RECORD):
            self.require_undamaged()
            raise

    def _points_where(self, condition: str, *values: object) -> list[Point]:
        return list(self._each_point_where(condition, *values))

    def _each_point_where(self, condition: str, *values: object) -> Iterator[Point]:
        query = f"{SELECT_POINTS} WHERE {condition} ORDER BY id"
        with self._reading(), closing(self._db.execute(query, values)) as rows:
            for row in rows:
                with self._decoding(f"The record of point {row[POINT_COLUMNS.index('id')]}"):
                    point = point_from_row(row)
                yield point

    @contextmanager
    def _decoding(self, what: str) -> Iterator[None]:
        try:
            yield
        except BAD_RECORD:
            raise damage_error(self.folder, [f"{what} is damaged."]) from None

    def _connect(self) -> sqlite3.Connection:
        return connect(self.folder, write=False)

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._reading():
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OverflowError, UnicodeError) as error:
            if type(error) is sqlite3.DatabaseError or "decode" in str(error):
                raise damage_error(self.folder, [f"Part of {DATABASE} cannot be read."]) from None
            raise RunError(f"{self.folder}: the run cannot be read ({error}).") from None
