"""What all writers of files share."""

import errno
import os
import re
import secrets
from pathlib import Path

from .errors import InputError

__all__: list[str] = []

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace an existing file only once the new one is complete on the disk. Raises OSError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and not path.is_file():
        raise OSError(errno.EISDIR, "it is a folder or a device, not a file", str(path))
    partial = path.parent / f".{secrets.token_hex(6)}.partial"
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
        raise InputError(
            f"{path}: cannot be written ({error.strerror}).{advice}", code="unwritable"
        ) from None


def printable(text: str) -> str:
    """Replace control characters, which XML does not allow, and so neither does xlsx or SVG."""
    return _UNPRINTABLE.sub("\ufffd", text)
