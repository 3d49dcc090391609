"""Standard output and error that outlast their reader, as in `liquidbench run ... | head -1`."""

import errno
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

# Windows gives the second for a closed pipe.
_CLOSED = (errno.EPIPE, errno.EINVAL)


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
