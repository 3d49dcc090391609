"""Reads a run, also while another process is writing it."""

import json
import sqlite3
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from ...analysis.notebook import html_table
from ...config.calibration import Calibration, Calibrations, record_type
from ...config.loading import validate_plan, validate_rig
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import RunError
from ..events import Telemetry
from ..points import SAMPLE, Point
from ..wording import PointWording
from .schema import DATABASE, LOCK, POINT_COLUMNS, connect, point_from_row

__all__: list[str] = []

_POINTS_IN_NOTEBOOK = 30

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


class Run:
    """A stored run, open for reading. Every call reads what is on disk at that moment.

    Parameters
    ----------
    folder : str or Path
        Another process may be writing it.

    Raises
    ------
    RunError
        If the folder holds no run, or one of a newer format.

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
        return validate_plan(self.meta("plan"), f"{self.folder} (its plan)")

    @cached_property
    def rig(self) -> Rig:
        return validate_rig(self.meta("rig"), f"{self.folder} (its rig)")

    def meta(self, key: str, default: Any = None) -> Any:
        """One of `software`, `instruments`, `seed`, `started` and so on: see docs/reference/formats.md."""
        rows = self._rows("SELECT value FROM meta WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else default

    def status(self) -> Status:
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
        )

    def is_held(self) -> bool:
        """Whether a living process has the run open for writing."""
        if not (self.folder / LOCK).exists():
            return False
        try:
            # Another reader may hold the lock for an instant, to make the same test.
            with FileLock(self.folder / LOCK, timeout=0.05, thread_local=False):
                return False
        except Timeout:
            return True
        except OSError:
            return False

    def points(self, *, calibration: bool = False, after: int = 0) -> list[Point]:
        """The sample's points in order, rejected ones included; with `calibration`, the others too."""
        query = f"SELECT {', '.join(POINT_COLUMNS)} FROM points WHERE id > ? AND (? OR role = ?) ORDER BY id"
        return [point_from_row(row) for row in self._rows(query, after, calibration, SAMPLE)]

    def point(self, point_id: int) -> Point:
        rows = self._rows(f"SELECT {', '.join(POINT_COLUMNS)} FROM points WHERE id = ?", point_id)
        if not rows:
            raise RunError(
                f"{self.folder}: there is no point {point_id}. The export's `point` column has the numbers."
            )
        return point_from_row(rows[0])

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """A raw file, by the name that a point gives."""
        path = self.folder / name
        try:
            if not path.resolve().is_relative_to(self.folder.resolve()):
                raise ValueError("it lies outside the run")
            with np.load(path) as archive:
                return dict(archive)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            raise RunError(f"{path}: this raw file cannot be read ({error}).") from None

    def calibration_records(self) -> dict[int, Calibration]:
        rows = self._rows("SELECT id, kind, data FROM calibrations ORDER BY id")
        return {number: record_type(kind).model_validate_json(data) for number, kind, data in rows}

    def calibrations(self, records: Iterable[Calibration] | None = None) -> Calibrations:
        """All that the run has made or taken over, as a later run can use it."""
        if records is None and (replacement := self.meta("replacement_calibration")):
            return Calibrations.model_validate(replacement)
        known = Calibrations(rig=self.rig.name, simulated=self.rig.simulated, seed=self.meta("seed"))
        for record in self.calibration_records().values() if records is None else records:
            known = known.with_record(record)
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
            yield from (Telemetry(time_s, json.loads(data)) for _, time_s, data in rows)

    def events(self) -> list[tuple[float, str, str, str]]:
        """Rig time, date, level and text of everything that happened."""
        return self._rows("SELECT time_s, date, level, text FROM events ORDER BY id")

    def steps_done(self) -> set[str]:
        last = dict(self._rows("SELECT key, outcome FROM steps ORDER BY id"))
        return {key for key, outcome in last.items() if outcome == "done"}

    def last_time_s(self) -> float:
        tables = ("points", "telemetry", "events")
        rows = [self._rows(f"SELECT time_s FROM {table} ORDER BY id DESC LIMIT 1") for table in tables]
        return max((row[0][0] for row in rows if row), default=0.0)

    def _connect(self) -> sqlite3.Connection:
        return connect(self.folder, write=False)

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except (sqlite3.Error, OverflowError) as error:
            raise RunError(f"{self.folder}: the run cannot be read ({error}).") from None
