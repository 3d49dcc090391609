"""Opens a run's database. Opening it for reading changes nothing that holds data."""

import sqlite3
from pathlib import Path
from urllib.parse import quote

from ..errors import RunError
from ._log import database_bytes
from .copies import has_copies
from .damage import damage_error
from .schema import APPLICATION_ID, DATABASE, RUN_FORMAT

_SMALLEST_DATABASE_BYTES = 512
_BAD_CONTENT = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def connect(folder: Path, *, write: bool) -> sqlite3.Connection:
    path = folder / DATABASE
    if not path.is_file() and not has_copies(folder):
        raise RunError(f"{folder}: this is not a run (there is no {DATABASE} in it). Give a run's folder.")
    # SQLite deletes the log of an empty database, even when it only reads.
    if not path.is_file() or path.stat().st_size < _SMALLEST_DATABASE_BYTES:
        raise damage_error(folder, [f"{DATABASE} is {'cut short' if path.is_file() else 'missing'}."])
    # Path.as_uri would turn a Windows share's server into a host, which SQLite refuses.
    place = path.resolve().as_posix()
    address = (
        f"file://{quote(place if place.startswith('/') else f'/{place}')}?mode={'rw' if write else 'ro'}"
    )
    try:
        try:
            return _checked(sqlite3.connect(address, uri=True, timeout=20, check_same_thread=False), folder)
        except sqlite3.OperationalError:
            if write:
                raise
            # SQLite cannot make its side files on a read-only or full disk.
            return _checked(in_memory(database_bytes(folder)), folder)
    except OSError as error:
        raise RunError(f"{path}: it cannot be read ({error.strerror}).") from None
    except (sqlite3.Error, UnicodeError) as error:
        if write and getattr(error, "sqlite_errorcode", None) not in _BAD_CONTENT:
            raise
        raise damage_error(folder, [f"{DATABASE} cannot be opened ({error})."]) from None


def in_memory(data: bytearray) -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    # These two bytes say that there is no write-ahead log.
    connection.deserialize(bytes(data[:18] + b"\1\1" + data[20:]))
    return connection


def require_known_format(connection: sqlite3.Connection, folder: Path) -> None:
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > RUN_FORMAT:
        raise RunError(
            f"{folder}: this run has format {version}, and this Liquidbench reads up to {RUN_FORMAT}. "
            "Upgrade Liquidbench."
        )


def _checked(connection: sqlite3.Connection, folder: Path) -> sqlite3.Connection:
    try:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            if has_copies(folder):
                raise damage_error(folder, [f"{DATABASE} is not the database of a run."])
            raise RunError(f"{folder}: its {DATABASE} was not written by Liquidbench.")
        require_known_format(connection, folder)
        connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection
