"""Writes a file whole or not at all."""

import os
import re
import secrets
from pathlib import Path

from ..errors import InputError

__all__: list[str] = []

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def write_whole(path: Path, data: bytes) -> None:
    """An existing file is replaced only once the new one is complete on the disk."""
    partial = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot be written (it is a folder or a device). Give a file's name.")
        try:
            with partial.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        advice = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be written ({error.strerror}).{advice}") from None


def printable(text: str) -> str:
    """Control characters are not allowed in XML, and so neither in xlsx or SVG."""
    return _UNPRINTABLE.sub("\ufffd", text)
