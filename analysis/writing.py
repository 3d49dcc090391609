"""What all writers of files share."""

import errno
import math
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .errors import InputError

__all__: list[str] = []

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace an existing file only once the new one is complete on the disk. Raises OSError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and not path.is_file():
        raise OSError(errno.EISDIR, "it is a folder or a device, not a file", str(path))
    partial = path.parent / f".{os.urandom(6).hex()}.partial"
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: Path, data: bytes) -> None:
    """As `write_atomically`, but raises InputError."""
    try:
        write_atomically(path, data)
    except OSError as error:
        advice = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be written ({error.strerror}).{advice}") from None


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


def printable(text: str) -> str:
    """Replace control characters, which XML does not allow, and so neither does xlsx or SVG."""
    return _UNPRINTABLE.sub("\ufffd", text)
