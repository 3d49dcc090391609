"""Reads every row that can still be read of a damaged database. It works on copies in memory."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ._log import PAGE_BYTES, database_bytes
from ._opening import in_memory, require_known_format
from .schema import APPLICATION_ID, POINT_COLUMNS, SCHEMA

__all__: list[str] = []

COLUMNS = {
    "meta": "key, value",
    "points": ", ".join(POINT_COLUMNS),
    "steps": "key, outcome",
    "calibrations": "kind, data",
    "history": "date, why, subject, row, before",
    "telemetry": "time_s, data",
    "events": "time_s, date, level, text",
}
# After a bad page, so many row numbers are tried for the next good one.
_LONGEST_GAP = 5000
_UNREADABLE = (sqlite3.Error, UnicodeError, MemoryError, OverflowError)

Rows = dict[int, tuple[Any, ...]]


def salvage(folder: Path) -> dict[str, Rows]:
    """Each table's rows by their numbers, in order. What they hold has not been checked."""
    tables: dict[str, Rows] = {name: {} for name in COLUMNS}
    # The later copy is the newer, but the earlier can have a row whose page is damaged in the later.
    for past_damage in (False, True):
        with closing(_opened(database_bytes(folder, past_damage=past_damage), folder)) as database:
            for name, rows in tables.items():
                rows.update(_readable_rows(database, name))
    return {name: dict(sorted(rows.items())) for name, rows in tables.items()}


def _opened(data: bytearray, folder: Path) -> sqlite3.Connection:
    with closing(sqlite3.connect(":memory:")) as empty:
        empty.executescript(f"PRAGMA page_size = {PAGE_BYTES}; {SCHEMA}")
        new = empty.serialize()
    data += bytes(max(len(new) - len(data), -len(data) % PAGE_BYTES))
    # Without a stated number of pages, SQLite accepts a file that is cut short.
    data[28:32] = bytes(4)
    database = in_memory(data)
    with suppress(*_UNREADABLE):
        for name, columns in COLUMNS.items():
            database.execute(f"SELECT {columns} FROM {name} LIMIT 0")
        if database.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID:
            require_known_format(database, folder)
        return database
    database.close()
    # The first page only says where the tables begin, which is the same in every run.
    data[:PAGE_BYTES] = new[:28] + bytes(4) + new[32:PAGE_BYTES]
    return in_memory(data)


def _readable_rows(database: sqlite3.Connection, table: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """One query for each row, as a query that meets a bad row also loses the one before it."""
    query = f"SELECT rowid, {COLUMNS[table]} FROM {table} WHERE rowid >= ? ORDER BY rowid LIMIT 1"
    number, failures = 1, 0
    while failures < _LONGEST_GAP:
        try:
            row = database.execute(query, (number,)).fetchone()
        except _UNREADABLE:
            row = ()
        if row is None:
            return
        if row and number <= row[0] < number + _LONGEST_GAP:
            yield row[0], row[1:]
            number, failures = row[0] + 1, 0
        else:
            number, failures = number + 1, failures + 1
