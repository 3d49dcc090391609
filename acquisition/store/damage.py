"""Finds damage in a run by comparing its database with the copies. It changes nothing."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...analysis.problem import list_numbers
from ...config.calibration import record_type
from ...config.errors import ConfigError
from ...config.kinds import find_kind
from ...config.loading import validate_plan, validate_rig
from ..errors import RunError
from ..points import Point
from ._log import log_is_damaged
from .copies import ResultRow, point_in_raw, raw_files, raw_problem, read_results, read_setup
from .schema import (
    BAD_RECORD,
    DATABASE,
    FIXED_META,
    LOG,
    POINT_COLUMNS,
    RAW,
    RESULTS,
    SELECT_POINTS,
    meta_from_text,
    point_from_row,
    point_to_row,
)

__all__: list[str] = []

DAMAGED = "damaged_run"
NEEDED_META = ("plan", "rig", "state", "started", "points_total")


def how_to_recover(folder: Path) -> str:
    quote = '"' if " " in str(folder) else ""
    return (
        f"Rows in {RESULTS}: {len(read_results(folder)[0])}. Raw files of points: {len(raw_files(folder))}. "
        "To save these, and what the database still holds, into a new run: "
        f"liquidbench recover {quote}{folder}{quote}"
    )


def damage_error(folder: Path, findings: Sequence[str]) -> RunError:
    text = f"{folder}: this run is damaged. {' '.join(findings)} Nothing was changed. "
    return RunError(text + how_to_recover(folder), code=DAMAGED)


def record_damage(folder: Path, database: sqlite3.Connection) -> tuple[str, ...]:
    """Why the database cannot be trusted to hold the run's results, if it cannot."""
    # The copies are read first, as they would be ahead if somebody were writing the run.
    rows, raw, findings = read_results(folder)[0], raw_files(folder), []
    if log_is_damaged(folder):
        findings.append(f"{LOG} is damaged, which hides what was stored after that place.")
    try:
        database.text_factory = lambda data: data.decode(errors="surrogateescape")
        if database.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
            findings.append(f"{DATABASE} has damaged pages.")
        findings += _setup_damage(folder, database)
        findings += _point_damage(folder, database, rows, raw)
    except (sqlite3.Error, *BAD_RECORD) as error:
        findings.append(f"Part of {DATABASE} cannot be read ({error}).")
    finally:
        database.text_factory = str
    return tuple(findings)


def raw_damage(folder: Path, points: Iterable[Point]) -> dict[str, str]:
    """A sentence for each raw file of these points that is missing or damaged."""
    users = defaultdict(list)
    for point in points:
        for name in point.raw_files:
            users[name].append(point.id)
    return {
        name: f"{name}, of {list_numbers('point', numbers)}, is {problem}."
        for name, numbers in users.items()
        if (problem := raw_problem(folder, name))
    }


def versions_in(history: Iterable[Sequence[Any]]) -> dict[int, list[Point]]:
    """What each point was before it was changed, from the history's `row` and `before`."""
    versions = defaultdict(list)
    for number, before in history:
        with suppress(*BAD_RECORD):
            values = json.loads(before)
            versions[number].append(point_from_row([values[name] for name in POINT_COLUMNS]))
    return versions


def is_same(one: Point, other: Point) -> bool:
    """Whole numbers come out of the database's REAL columns as floats, and NaN as None."""
    pairs = zip(point_to_row(one), point_to_row(other), strict=True)
    return all(ours == theirs or ours != ours or theirs != theirs for ours, theirs in pairs)


def is_readable_meta(key: str, text: str) -> bool:
    try:
        value = meta_from_text(key, text)
        # A kind that is not installed is no damage, and has a message of its own.
        if key in ("plan", "rig") and (_is_installed(value["kind"]) or not value["kind"].isidentifier()):
            (validate_plan if key == "plan" else validate_rig)(value, key)
    except (ConfigError, *BAD_RECORD):
        return False
    return True


def is_readable_calibration(kind: str, data: str) -> bool:
    try:
        record_type(kind).model_validate_json(data)
    except (ConfigError, *BAD_RECORD):
        return False
    return True


def _is_installed(name: str) -> bool:
    with suppress(ConfigError):
        return bool(find_kind(name))
    return False


def _setup_damage(folder: Path, database: sqlite3.Connection) -> Iterator[str]:
    meta, (meta_copy, calibration_copies) = dict(database.execute("SELECT * FROM meta")), read_setup(folder)
    bad = [
        key for key in dict.fromkeys([*NEEDED_META, *meta]) if not is_readable_meta(key, meta.get(key, ""))
    ]
    bad += [key for key in FIXED_META if key in meta_copy and meta_copy[key] != meta.get(key)]
    yield from (f"Its record of {key!a} is damaged." for key in dict.fromkeys(bad))
    if "plan" in bad or not _is_installed(json.loads(meta["plan"])["kind"]):
        return
    changed = {row for (row,) in database.execute("SELECT row FROM history WHERE subject = 'calibrations'")}
    stored = {number: (kind, data) for number, kind, data in database.execute("SELECT * FROM calibrations")}
    for number, row in (stored | calibration_copies).items():
        if number not in changed and number not in stored:
            yield f"Calibration {number} is missing from the database."
        elif number in stored and not (
            is_readable_calibration(*stored[number]) and (number in changed or row == stored[number])
        ):
            yield f"Calibration {number} is damaged."


def _point_damage(
    folder: Path, database: sqlite3.Connection, rows: Mapping[int, ResultRow], raw: Mapping[int, str]
) -> Iterator[str]:
    versions = versions_in(database.execute("SELECT row, before FROM history WHERE subject = 'points'"))
    numbers, damaged, disputed = set(), [], []
    for row in database.execute(SELECT_POINTS):
        numbers.add(number := row[POINT_COLUMNS.index("id")])
        try:
            point = point_from_row(row)
        except BAD_RECORD:
            damaged.append(number)
            continue
        known = [*versions.get(number, ()), point]
        original = point_in_raw(folder / point.evidence) if point.evidence else None
        if original and original.id == number and not is_same(original, known[0]):
            damaged.append(number)
        elif number in rows and not any(map(rows[number].agrees_with, known)):
            disputed.append(number)
    if damaged:
        yield f"The record of {list_numbers('point', damaged)} is damaged."
    if disputed:
        yield (
            f"{RESULTS} and the database disagree about {list_numbers('point', disputed)}. "
            f"If you have edited {RESULTS}, give it another name."
        )
    query = "SELECT value FROM meta WHERE key = 'recovered_up_to'"
    recovered = max((int(value) for (value,) in database.execute(query)), default=0)
    # A kill can come between a raw file and its point.
    unfinished = max([recovered, *numbers]) + 1
    missing = {*rows, *(number for number in raw if number > recovered)} - numbers
    if missing - {unfinished} or unfinished in rows:
        yield f"The database lacks {list_numbers('point', missing)}, which {RESULTS} or {RAW}/ holds."
