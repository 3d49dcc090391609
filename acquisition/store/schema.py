"""The run's database, and how records go into it and come out."""

import json
import os
import sqlite3
from dataclasses import fields
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..errors import RunError
from ..points import Point

__all__: list[str] = []

RUN_FORMAT = 1
DATABASE = "run.sqlite"
LOCK = "run.lock"
RESULTS = "results.csv"
REPORT = "report.html"
RAW = "raw"

_APPLICATION_ID = 0x4C716462

SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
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
_AS_JSON = ("readings", "budget", "flags")


def connect(folder: Path, *, write: bool) -> sqlite3.Connection:
    path = folder / DATABASE
    if not path.is_file():
        raise RunError(f"{folder}: this is not a run (there is no {DATABASE} in it). Give a run's folder.")
    # SQLite cannot make its side files in a folder that is read-only, such as an archive.
    archived = not os.access(folder, os.W_OK) and not (folder / f"{DATABASE}-wal").exists()
    mode = "mode=rw" if write else "immutable=1" if archived else "mode=ro"
    # Path.as_uri would turn a Windows share's server into a host, which SQLite refuses.
    place = path.resolve().as_posix()
    address = "file://" + quote(place if place.startswith("/") else f"/{place}")
    connection = None
    try:
        connection = sqlite3.connect(f"{address}?{mode}", uri=True, timeout=20, check_same_thread=False)
        _check_format(connection, folder)
    except (sqlite3.Error, RunError) as error:
        if connection:
            connection.close()
        if isinstance(error, RunError):
            raise
        raise RunError(f"{path}: it cannot be opened ({error}). Is it damaged, or read-only?") from None
    return connection


def _check_format(connection: sqlite3.Connection, folder: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise RunError(f"{folder}: its {DATABASE} was not written by Liquidbench.")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > RUN_FORMAT:
        raise RunError(
            f"{folder}: this run has format {version}, and this Liquidbench reads up to {RUN_FORMAT}. "
            "Upgrade Liquidbench."
        )


def point_to_row(point: Point) -> list[Any]:
    return [
        json.dumps(getattr(point, name)) if name in _AS_JSON else getattr(point, name)
        for name in POINT_COLUMNS
    ]


def point_from_row(row: tuple[Any, ...]) -> Point:
    values = dict(zip(POINT_COLUMNS, row, strict=True))
    values |= {name: json.loads(values[name]) for name in _AS_JSON}
    return Point(**values | {"flags": tuple(values["flags"]), "accepted": bool(values["accepted"])})
