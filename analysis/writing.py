"""What all writers of files share."""

import codecs
import errno
import math
import os
import re
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any, TextIO

from .errors import InputError

__all__: list[str] = []

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_IS_WINDOWS = sys.platform == "win32"
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_WINDOWS_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')
# 260, less the longest name that is added to a folder's.
_WINDOWS_LONG_PATH = 230
_RENAME_PAUSES_S = (0.02, 0.05, 0.1, 0.2)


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
        advice = " The disk is full." if error.errno == errno.ENOSPC else ""
        raise InputError(
            f"{error.filename}: cannot be written ({error.strerror}).{advice}", code="unwritable"
        ) from None


def write_to_stream(stream: TextIO, text: str) -> None:
    """A file or pipe that was opened in the system's code page gets UTF-8 all the same."""
    encoding = codecs.lookup(getattr(stream, "encoding", None) or "utf-8").name
    if encoding.startswith("utf") or not hasattr(stream, "buffer") or stream.isatty():
        stream.write(text)
    else:
        stream.flush()
        stream.buffer.write(text.encode())


def rename(source: Path, target: Path) -> None:
    """Replace `target`. Windows refuses while either is open, as in a virus scanner for a moment."""
    for pause_s in _RENAME_PAUSES_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause_s)
    source.replace(target)


def name_problem(path: Path) -> str:
    """Why this system cannot use the name, if it cannot. Windows would take some for a port or a stream."""
    place = PureWindowsPath(path)
    for part in place.parts[bool(place.anchor) :] if _IS_WINDOWS else ():
        if _WINDOWS_DEVICE.fullmatch(part):
            return f"Windows keeps the name '{part}' for a device"
        if part != ".." and _WINDOWS_FORBIDDEN.search(part):
            return f"on Windows, '{part}' may not hold < > : \" | ? *, or end in a dot or a space"
    return ""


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
            if problem := name_problem(path):
                raise OSError(errno.EINVAL, problem)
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
        held: list[Path] = []
        for path, partial in partials.items():
            try:
                rename(partial, path)
            except PermissionError:
                held.append(path)
        if held:
            path, others = held[0], "".join(f", nor can {other.name}" for other in held[1:])
            rest = "; the other files were written" if len(held) < len(partials) else ""
            cause = f"it cannot be replaced{others}{rest}; if it is open in another program, close it"
            raise OSError(errno.EACCES, cause)
    except OSError as error:
        cause = error.strerror or str(error)
        if (
            _IS_WINDOWS
            and error.errno == errno.ENOENT
            and len(str(path and path.absolute())) > _WINDOWS_LONG_PATH
        ):
            cause = "the path is too long for Windows"
        raise OSError(error.errno, cause, str(path)) from None
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def printable(text: str) -> str:
    """Replace control characters, which XML does not allow, and so neither does xlsx or SVG."""
    return _UNPRINTABLE.sub("\ufffd", text)
