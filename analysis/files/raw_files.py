"""Tells saved photographs and traces from other files, and finds them in folders."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np

from ..errors import InputError
from ._read import kind_of

__all__: list[str] = []

RawKind = Literal["photograph", "trace"]
IMAGE_ENDINGS = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".pgm", ".webp")
TRACE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".npy")
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*")
# An array with fewer rows or columns holds the channels of a trace.
_LEAST_IMAGE_PX = 17
_FILES_TRIED = 5


def is_photograph(path: Path) -> bool:
    if path.suffix.lower() in IMAGE_ENDINGS:
        return True
    with suppress(Exception):  # numpy raises errors of many types for a damaged header.
        if path.suffix.lower() == ".npy":
            shape = np.load(path, mmap_mode="r").shape
            return len(shape) > 1 and min(shape[:2]) >= _LEAST_IMAGE_PX
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4).startswith(_SIGNATURES)
    return False


def is_trace(path: Path) -> bool:
    with suppress(InputError):
        return kind_of(path) == "trace"
    return False


def holds_raw_files(folder: Path) -> bool:
    files = _files_in(folder)
    return any(map(is_photograph, files)) or any(map(is_trace, files[:_FILES_TRIED]))


def raw_files_in(paths: Iterable[Path]) -> dict[RawKind, list[Path]]:
    """Files, and the files directly in folders. Whatever is no photograph is left to the reader of traces."""
    found: dict[RawKind, list[Path]] = {}
    for file in dict.fromkeys(f for path in paths for f in (_files_in(path) if path.is_dir() else [path])):
        found.setdefault("photograph" if is_photograph(file) else "trace", []).append(file)
    return dict(sorted(found.items()))


def _files_in(folder: Path) -> list[Path]:
    """In the order of a file manager: shot2 comes before shot10."""
    files = (p for p in folder.iterdir() if p.suffix.lower() in IMAGE_ENDINGS + TRACE_ENDINGS and p.is_file())
    return sorted(
        (path for path in files if not path.name.startswith((".", "~$"))),
        key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower()),
    )
