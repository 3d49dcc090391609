"""Makes a new run of all that is left of a damaged one, which is only read."""

import json
import secrets
import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...analysis.problem import list_numbers, name_option
from ...analysis.writing import rename, write_atomically
from ...config.calibration import Calibration, record_type
from ...config.loading import validate_plan, validate_rig
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import RunError
from ..points import SAMPLE
from ..steps import Step, expand
from ..store.copies import has_copies, point_in_raw, raw_files, read_results, read_setup
from ..store.damage import is_readable_calibration, is_readable_meta, is_same, raw_damage, versions_in
from ..store.reader import is_held, is_run
from ..store.salvage import COLUMNS, salvage
from ..store.schema import BAD_RECORD, DATABASE, POINT_COLUMNS, RAW, RESULTS, SCHEMA, STALE, point_to_row
from ..store.writer import RunWriter, require_unused
from ._recovered_points import DISPUTED, recovered_points, with_flag
from .correct import repeat_corrections
from .export import export_run

__all__ = ["Recovered", "recover_run"]

_ORIGINALS = "damaged"
_LOG_TYPES = {
    "history": (str, str, str, int, str),
    "telemetry": (float, str),
    "events": (float, str, str, str),
}


@dataclass(frozen=True)
class Recovered:
    """What `recover_run` has saved, and what it has not."""

    points: int
    """The sample's points in the new run."""
    saved: tuple[str, ...]
    not_saved: tuple[str, ...]


def recover_run(
    folder: str | Path, out: str | Path, *, plan: Plan | None = None, rig: Rig | None = None
) -> Recovered:
    """Make a new run from the database, results.csv and the raw files of a damaged one.

    Parameters
    ----------
    folder : str or Path
        It is not changed.
    out : str or Path
        A new or empty folder. The run appears there whole or not at all, and can be resumed and exported.
    plan : Plan, optional
    rig : Rig, optional
        Those that the run began with. They are used only if the run's own records of them are lost.

    Returns
    -------
    Recovered
    """
    folder, out = Path(folder), Path(out)
    if not is_run(folder) and not has_copies(folder):
        raise RunError(f"{folder}: this is not a run, and holds nothing of one. Give a run's folder.")
    if is_held(folder):
        raise RunError(f"{folder}: another process is writing this run. Stop that one first.")
    if out.resolve().is_relative_to(folder.resolve()):
        raise RunError(f"{out}: this is inside the damaged run. Choose a folder elsewhere.")
    require_unused(out)
    work = _Recovery(folder, plan, rig)
    draft = out.resolve().parent / f".{secrets.token_hex(6)}.partial"
    try:
        work.write(draft)
        if out.exists():
            out.resolve().rmdir()
        rename(draft, out.resolve())
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise RunError(f"{out}: the new run cannot be written ({cause}). Nothing was changed.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return work.outcome


class _Recovery:
    def __init__(self, folder: Path, plan: Plan | None, rig: Rig | None) -> None:
        self._folder, self._tables = folder, salvage(folder)
        self._not_saved: list[str] = []
        meta_copy, calibration_copies = read_setup(folder)
        self._meta = meta = self._read_meta(meta_copy, {"plan": plan, "rig": rig})
        plan, rig = validate_plan(meta["plan"], str(folder)), validate_rig(meta["rig"], str(folder))
        steps = () if meta.get("free") else expand(plan, rig)
        self._points = points = recovered_points(folder, self._tables, plan, steps)
        self._calibrations = self._read_calibrations(calibration_copies, has_copy=bool(meta_copy))
        self._done = self._steps_done(steps)
        self._note_losses()
        meta.setdefault("started", min((point.date for point in points.values()), default=_now()))
        meta.setdefault("instruments", {})
        meta["points_total"] = sum(step.is_point for step in steps)
        if meta.get("state") != "finished" or not self._done.issuperset(step.key for step in steps):
            meta |= {"state": "failed", "reason": "it was damaged, and this is the recovered copy"}
        count = sum(point.role == SAMPLE for point in points.values())
        self._count = count
        self._saved = (
            f"Points of the sample: {count}. Points of calibrations and checks: {len(points) - count}.",
            f"Calibrations: {len(self._calibrations)}. Events: {len(self._log_rows('events'))}. "
            f"Rows of telemetry: {len(self._log_rows('telemetry'))}.",
            f"The raw files are in {RAW}/, and the old database and {RESULTS} in {_ORIGINALS}/.",
        )

    @property
    def outcome(self) -> Recovered:
        return Recovered(self._count, self._saved, tuple(self._not_saved))

    def write(self, new: Path) -> None:
        (new / _ORIGINALS).mkdir(parents=True)
        for path in filter(Path.is_file, self._folder.rglob("*")):
            name = path.relative_to(self._folder)
            is_own = str(name).startswith(("run.", "report")) or str(name) == RESULTS
            if is_own or name.parts[0] == _ORIGINALS:
                name = _ORIGINALS / name
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                data = path.read_bytes()
            except OSError:
                # It has been reported, if it is a file that a point needs.
                continue
            write_atomically(new / name, data)
        rows: dict[str, list[Any]] = {name: self._log_rows(name) for name in _LOG_TYPES}
        rows["history"] = self._history()
        rows["meta"] = [(None, key, json.dumps(value)) for key, value in self._meta.items()]
        rows["points"] = [(number, *point_to_row(point)) for number, point in self._points.items()]
        rows["steps"] = [(None, key, "done") for key in sorted(self._done)]
        rows["calibrations"] = [
            (number, record.record_name, record.model_dump_json())
            for number, record in self._calibrations.items()
        ]
        with closing(sqlite3.connect(new / DATABASE)) as database:
            database.executescript(f"BEGIN; {SCHEMA} COMMIT;")
            with database:
                for name, columns in COLUMNS.items():
                    marks = ", ?" * len(columns.split(","))
                    database.executemany(
                        f"INSERT INTO {name} (rowid, {columns}) VALUES (?{marks})", rows[name]
                    )
        with RunWriter(new) as store:
            self._settle_values(store)
            recovery = [f"Recovered from {self._folder.resolve().name} on {_now()}.", *self._not_saved]
            store.note(" ".join(recovery))
            store.set_meta(recovery=recovery)
            export_run(store, new / RESULTS)

    def _settle_values(self, store: RunWriter) -> None:
        """A raw file has the reading as it was typed, and results.csv the value after any correction."""
        try:
            repeat_corrections(store)
        except RunError:
            self._not_saved.append("Corrections of typed readings may be lost: a calibration is missing.")
        rows, disputed = read_results(self._folder)[0], []
        for point in (point for point in store.points(calibration=True) if DISPUTED in point.flags):
            is_new = point.value != self._points[point.id].value
            if is_new and point.id in rows and rows[point.id].has_numbers_of(point):
                store.change_point(point.without_flags([DISPUTED]), "Recovered.")
            else:
                disputed.append(point.id)
        if disputed:
            self._not_saved.append(
                f"{RESULTS} had other values for {list_numbers('point', disputed)}. "
                "If the run had been reprocessed, do that again."
            )

    def _read_meta(self, copy: Mapping[str, str], given: Mapping[str, Plan | Rig | None]) -> dict[str, Any]:
        # run.json has a checksum, and is written after the database.
        texts = [row for row in self._tables["meta"].values() if isinstance(row[0], str)] + [*copy.items()]
        meta = {key: json.loads(text) for key, text in texts if is_readable_meta(key, text)}
        meta = {key: value for key, value in meta.items() if not key.startswith(STALE)}
        for key, model in given.items():
            if key in meta:
                continue
            if model is None:
                text = f"{self._folder}: the run's record of its {key} is lost. Give the file it began with: "
                raise RunError(text, name_option("plan"), " and ", name_option("rig"), ".", option=key)
            meta[key] = model.model_dump(mode="json")
            meta[key].get("supervision", {}).update(notify=[])
            self._not_saved.append(f"The record of the {key} is lost. The one given takes its place.")
        return meta

    def _read_calibrations(
        self, copies: Mapping[int, tuple[str, str]], has_copy: bool
    ) -> dict[int, Calibration]:
        stored = self._tables["calibrations"]
        changed = {row[3] for row in self._tables["history"].values() if row[2] == "calibrations"}
        # run.json can be one change behind the database.
        rows = {n: row for n, row in stored.items() if not has_copy or n > max(copies, default=0)} | dict(
            copies
        )
        records = {}
        for number, (kind, data) in sorted(rows.items()):
            if is_readable_calibration(kind, data):
                record = record_type(kind).model_validate_json(data)
                sources = [self._points.get(source) for source in record.points]
                if not all(point and point.has_readings for point in sources):
                    record = record.model_copy(update={"points": ()})
                if all(point.accepted for point in sources if point):
                    records[number] = record
        # A calibration that was withdrawn is in the history only.
        used = max((point.calibration for point in self._points.values() if point.accepted), default=0)
        lost = sorted({*stored, *range(1, used + 1)} - records.keys() - changed)
        is_unknown = any(not point.has_readings and point.value for point in self._points.values())
        if not has_copy and lost:
            self._meta["calibration_lost"] = True
            self._not_saved.append(
                f"The record of {list_numbers('calibration', lost)} is lost. The points keep their values."
            )
        elif not has_copy and is_unknown:
            self._not_saved.append("Any calibration made after the database's last point is lost.")
        return records

    def _steps_done(self, steps: Sequence[Step]) -> set[str]:
        """What a series still needs is done again, as is every step for which there is no evidence."""
        outcomes = dict(self._tables["steps"].values())
        last = {point.step: point for point in self._points.values() if point.role == SAMPLE}
        measured = {key for key, p in last.items() if p.accepted or outcomes.get(key, "done") == "done"}
        unfinished = {step.series for step in steps if step.is_point and step.key not in measured}
        reached = max((point.series for point in last.values()), default=0)
        is_finished = self._meta.get("state") == "finished"
        has_calibrations = bool(self._calibrations) and not self._meta.get("calibration_lost")

        def is_done(step: Step) -> bool:
            if step.is_point:
                return step.key in measured
            if step.series in unfinished or (unfinished and step.series > reached):
                return False
            was_passed = is_finished or step.series < reached or outcomes.get(step.key) == "done"
            return was_passed and (step.series > 0 or has_calibrations or not unfinished)

        return {step.key for step in steps if is_done(step)}

    def _note_losses(self) -> None:
        points, (rows, unreadable) = self._points, read_results(self._folder)
        bad_files = raw_damage(self._folder, points.values())
        for number, point in points.items():
            if bad_files.keys() & point.raw_files:
                points[number] = with_flag(point, "raw file lost")
        highest = max([0, *points, *rows, *raw_files(self._folder), *self._tables["points"]])
        self._meta |= {"recovered_up_to": highest, "raw_files_lost": list(bad_files)}
        self._not_saved += bad_files.values()
        for numbers, text in (
            (set(range(1, highest + 1)) - points.keys(), "No record is left of {}."),
            (
                [number for number, point in points.items() if point.value and not point.has_readings],
                f"Only the row in {RESULTS} is left of {{}}: no readings or budget, so no reprocessing.",
            ),
        ):
            if numbers:
                self._not_saved.append(text.format(list_numbers("point", numbers)))
        if unreadable:
            self._not_saved.append(f"Rows of {RESULTS} that cannot be read: {unreadable}.")
        has_gap = any(len(self._log_rows(name)) < max(self._tables[name], default=0) for name in _LOG_TYPES)
        if has_gap or points.keys() - self._tables["points"].keys() or not self._tables["events"]:
            self._not_saved.append("Part of the events, the telemetry and the history may be lost.")

    def _history(self) -> list[tuple[Any, ...]]:
        """A point's history must begin with the record in its raw file, or the run counts as damaged."""
        rows = [row[1:] for row in self._log_rows("history")]
        versions = versions_in(row[3:] for row in rows if row[2] == "points")
        first = []
        for number, point in self._points.items():
            original = point_in_raw(self._folder / point.evidence) if point.evidence else None
            if original and not is_same(original, [*versions.get(number, ()), point][0]):
                before = json.dumps(dict(zip(POINT_COLUMNS, point_to_row(original), strict=True)))
                first.append((_now(), "Recovered.", "points", number, before))
        return [(None, *row) for row in first + rows]

    def _log_rows(self, table: str) -> list[tuple[Any, ...]]:
        return [(number, *row) for number, row in self._tables[table].items() if _is_whole(table, row)]


def _is_whole(table: str, row: tuple[Any, ...]) -> bool:
    with suppress(*BAD_RECORD):
        is_typed = all(map(isinstance, row, _LOG_TYPES[table]))
        return is_typed and (table == "events" or isinstance(json.loads(row[-1]), dict))
    return False


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
