"""What all writers of files share."""

import errno
import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import InputError

__all__: list[str] = []

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def write_atomically(path: Path, data: bytes, *, replace: bool = True) -> None:
    """The file appears only once it is complete on the disk. Raises OSError."""
    _write_together({path: data}, replace)


def write_file(path: Path, data: bytes) -> None:
    """As `write_atomically`, but raises InputError."""
    write_files({path: data})


def write_files(contents: Mapping[Path, bytes]) -> None:
    """As `write_file`. None of the files appears before all are complete."""
    try:
        _write_together(contents, True)
    except OSError as error:
        advice = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
        advice = " The disk is full." if error.errno == errno.ENOSPC else advice
        raise InputError(
            f"{error.filename}: cannot be written ({error.strerror}).{advice}", code="unwritable"
        ) from None


def json_data(value: Any, text: Callable[[str], str] = str) -> Any:
    """The value in the types that JSON holds, with `text` applied to strings. NaN becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_data(item, text) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_data(item, text) for item in value]
    if isinstance(value, str):
        return text(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write_together(contents: Mapping[Path, bytes], replace: bool) -> None:
    partials: dict[Path, Path] = {}
    path = None
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if not replace and os.path.lexists(path):
                raise OSError(errno.EEXIST, "it exists already")
            if path.exists() and not path.is_file():
                raise OSError(errno.EISDIR, "it is a folder or a device, not a file")
            partials[path] = path.parent / f".{os.urandom(6).hex()}.partial"
            with partials[path].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def printable(text: str) -> str:
    """Replace control characters, which XML does not allow, and so neither does xlsx or SVG."""
    return _UNPRINTABLE.sub("\ufffd", text)
