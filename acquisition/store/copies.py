"""What a run keeps outside its database: raw files, results.csv and run.json. Any of them may be damaged."""

import csv
import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.writing import write_atomically
from ..points import Point
from .schema import BAD_RECORD, RAW, RESULTS, SETUP, point_from_row, point_to_row

__all__: list[str] = []

BAD_ARCHIVE = (*BAD_RECORD, OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
CAUGHT_UP = " is up to date again."
_RAW_NAME = re.compile(r"(\d{6,})(-dark)?(?:-(\d+))?\.npz")
_LONGEST_ZIP_COMMENT = 65_535


def has_copies(folder: Path) -> bool:
    return bool(raw_files(folder) or (folder / SETUP).is_file() or read_results(folder)[0])


def describe_stale(name: str, cause: str) -> str:
    return f"{name} is out of date. {cause} No result is lost."


def _with_checksum(content: Any) -> bytes:
    return json.dumps(
        {"format": 1, "crc32": zlib.crc32(json.dumps(content).encode()), "content": content}
    ).encode()


def _checked_content(data: bytes) -> Any:
    record = json.loads(data)
    if record["crc32"] != zlib.crc32(json.dumps(record["content"]).encode()):
        raise ValueError("its checksum is wrong")
    return record["content"]


def write_setup(folder: Path, meta: Mapping[str, str], calibrations: list[Any]) -> None:
    """Both are rows as the database holds them."""
    write_atomically(folder / SETUP, _with_checksum({"meta": meta, "calibrations": calibrations}))


def read_setup(folder: Path) -> tuple[dict[str, str], dict[int, tuple[str, str]]]:
    """The copies of the meta and calibration rows. Both are empty if the file is missing or damaged."""
    with suppress(OSError, *BAD_RECORD):
        content = _checked_content((folder / SETUP).read_bytes())
        return content["meta"], {number: (kind, data) for number, kind, data in content["calibrations"]}
    return {}, {}


def unused_raw_name(folder: Path, stem: str) -> str:
    """A run that was killed can have left a file for a point that it never stored."""
    names = (f"{RAW}/{stem}{f'-{attempt}' if attempt > 1 else ''}.npz" for attempt in count(1))
    return next(name for name in names if not (folder / name).exists())


def write_raw(path: Path, arrays: Mapping[str, Any], point: Point | None) -> None:
    """The point goes into the archive's comment, where it does not show among the arrays."""
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    if point and len(comment := _with_checksum(point_to_row(point))) <= _LONGEST_ZIP_COMMENT:
        with zipfile.ZipFile(stream, "a") as archive:
            archive.comment = comment
    write_atomically(path, stream.getvalue(), replace=False)


def raw_files(folder: Path) -> dict[int, str]:
    """The newest frame or trace of each point's number. Dark frames are left out."""
    matches = (_RAW_NAME.fullmatch(path.name) for path in (folder / RAW).glob("*.npz"))
    found = sorted((int(m[1]), int(m[3] or 1), m[0]) for m in matches if m and not m[2])
    return {number: f"{RAW}/{name}" for number, _, name in found}


def point_in_raw(path: Path) -> Point | None:
    """The point as it was first stored. Files of release 0.1.0 have none."""
    with suppress(*BAD_ARCHIVE), zipfile.ZipFile(path) as archive:
        return point_from_row(_checked_content(archive.comment))
    return None


def raw_problem(folder: Path, name: str) -> str:
    """ "missing", "damaged", or empty. It reads the whole file."""
    with suppress(*BAD_ARCHIVE):
        if not (folder / name).is_file():
            return "missing"
        with zipfile.ZipFile(folder / name) as archive:
            if archive.namelist() and archive.testzip() is None:
                return ""
    return "damaged"


@dataclass(frozen=True)
class ResultRow:
    """A row of results.csv."""

    id: int
    accepted: bool
    T_K: float
    value: float | None
    U: float | None
    u_common: float | None
    cells: Mapping[str, str]

    def has_numbers_of(self, point: Point) -> bool:
        """A spreadsheet that has saved the file may have rounded them."""
        pairs = ((self.T_K, point.T_K, 1e-6), (self.value, point.value, 1e-6), (self.U, point.U, 1e-2))
        return all(math.isclose(ours or 0, theirs or 0, rel_tol=share) for ours, theirs, share in pairs)

    def agrees_with(self, point: Point) -> bool:
        return self.accepted == point.accepted and self.has_numbers_of(point)


def read_results(folder: Path) -> tuple[dict[int, ResultRow], int]:
    """The rows by their points' numbers, and how many other rows cannot be understood."""
    try:
        text = (folder / RESULTS).read_bytes().decode("utf-8-sig", errors="replace")
    except OSError:
        return {}, 0
    lines, rows, others = csv.reader(io.StringIO(text, newline="")), {}, 0
    try:
        header = next(lines, [])
        result = next((name.removeprefix("u_common_") for name in header if name.startswith("u_common_")), "")
        for line in filter(None, lines):
            try:
                cells = dict(zip(header, line, strict=True))
                names = (result, f"U_{result}", f"u_common_{result}")
                value, expanded, common = (float(cells[name]) if cells[name] else None for name in names)
                number, accepted = int(cells["point"]), ("false", "true").index(cells["accepted"].lower())
                rows[number] = ResultRow(
                    number, bool(accepted), float(cells["T_K"]), value, expanded, common, cells
                )
            except BAD_RECORD:
                others += 1
    except csv.Error:
        others += 1
    return rows, others
