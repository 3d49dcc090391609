"""The run's database, and how records go into it and come out."""

import json
from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any

from ..points import Point

__all__: list[str] = []

RUN_FORMAT = 1
DATABASE = "run.sqlite"
LOG = f"{DATABASE}-wal"
SETUP = "run.json"
ENDING = "run.ending"
LOCK = "run.lock"
RESULTS = "results.csv"
REPORT = "report.html"
RAW = "raw"
SIMULATOR = "simulator.json"
STALE = "stale "
"""With the name of a file, the key of `meta` that says why that file is out of date."""

APPLICATION_ID = 0x4C716462

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {RUN_FORMAT};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE points (
    id INTEGER PRIMARY KEY, step TEXT NOT NULL, role TEXT NOT NULL, liquid TEXT NOT NULL,
    series INTEGER NOT NULL, time_s REAL NOT NULL, date TEXT NOT NULL, T_K REAL NOT NULL,
    wavelength_nm REAL, p_MPa REAL, readings TEXT NOT NULL, evidence TEXT, calibration INTEGER NOT NULL,
    value REAL, u REAL, u_common REAL, budget TEXT NOT NULL, flags TEXT NOT NULL,
    accepted INTEGER NOT NULL, reason TEXT NOT NULL
);
CREATE TABLE steps (id INTEGER PRIMARY KEY, key TEXT NOT NULL, outcome TEXT NOT NULL);
CREATE TABLE calibrations (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, data TEXT NOT NULL);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, date TEXT NOT NULL, why TEXT NOT NULL, subject TEXT NOT NULL,
    row INTEGER NOT NULL, before TEXT NOT NULL
);
CREATE TABLE telemetry (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, data TEXT NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, date TEXT NOT NULL, level TEXT NOT NULL, text TEXT NOT NULL
);
"""

POINT_COLUMNS = tuple(field.name for field in fields(Point))
SELECT_POINTS = f"SELECT {', '.join(POINT_COLUMNS)} FROM points"
FIXED_META = ("plan", "rig", "seed", "started", "points_total")
"""These never change once a run exists."""
BAD_RECORD = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
"""What decoding a damaged record can raise."""

_AS_JSON = ("readings", "budget", "flags")
_STATES = ("running", "finished", "aborted", "failed")
_POINT_TYPES = (
    (str, ("step", "role", "liquid", "reason", "date")),
    (str | None, ("evidence",)),
    (int, ("id", "series", "calibration", "accepted")),
    (int | float, ("T_K", "time_s")),
    (int | float | None, ("wavelength_nm", "p_MPa", "value", "u", "u_common")),
    (dict, ("readings", "budget")),
    (list, ("flags",)),
)


def meta_from_text(key: str, text: str) -> Any:
    value = json.loads(text.encode())
    if key == "started":
        datetime.fromisoformat(value)
    if (key == "state" and value not in _STATES) or (key == "points_total" and not isinstance(value, int)):
        raise ValueError(f"{value!r} is not possible")
    return value


def point_to_row(point: Point) -> list[Any]:
    return [
        json.dumps(getattr(point, name)) if name in _AS_JSON else getattr(point, name)
        for name in POINT_COLUMNS
    ]


def point_from_row(row: Sequence[Any]) -> Point:
    values = dict(zip(POINT_COLUMNS, row, strict=True))
    values |= {name: json.loads(values[name].encode()) for name in _AS_JSON}
    if not all(isinstance(values[name], expected) for expected, names in _POINT_TYPES for name in names):
        raise ValueError("a field has the wrong type")
    if b"\0" in "".join(values[name] or "" for name in ("step", "role", "date", "evidence")).encode():
        raise ValueError("a field has zeroed bytes")
    return Point(**values | {"flags": tuple(values["flags"]), "accepted": bool(values["accepted"])})
