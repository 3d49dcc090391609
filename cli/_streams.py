"""Standard output and error: in UTF-8, and outlasting their reader, as in `liquidbench run ... | head -1`."""

import errno
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

# Windows gives the second for a closed pipe.
_CLOSED = (errno.EPIPE, errno.EINVAL)
_VIRTUAL_TERMINAL_PROCESSING = 4


def prepare(stream: TextIO | None) -> None:
    """A pipe or a file gets the same bytes on every system, whatever the console's code page."""
    if not isinstance(stream, io.TextIOWrapper):
        return
    if not stream.isatty():
        stream.reconfigure(encoding="utf-8", errors="replace", newline="\n")
        return
    stream.reconfigure(errors="replace")
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # The older console prints the codes that move the cursor, unless it is told to obey them.
        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_ulong()
        if ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)):
            ctypes.windll.kernel32.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL_PROCESSING)


class TolerantStream:
    """Once nobody reads it, the rest is discarded, and the command keeps its own exit status."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            if error.errno not in _CLOSED:
                raise
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
