"""Reads SQLite's write-ahead log without SQLite, which stops at the first bad byte and says nothing.

The layout is that of https://sqlite.org/fileformat.html, section 4.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .schema import DATABASE, LOG

PAGE_BYTES = 4096
_HEADER_WORDS, _FRAME_HEADER_WORDS = 8, 6
_BIG_ENDIAN_MAGIC = 0x377F0683


@dataclass(frozen=True)
class _Frame:
    number: int
    page: bytes
    commits: bool
    is_good: bool


def _read(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _checksums(words: NDArray[np.uint32], start: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """One pair for each row."""
    first, second = start.T.astype(np.uint32)
    for one, other in words.T.reshape(words.shape[1] // 2, 2, -1):
        first += one + second
        second += other + first
    return np.column_stack([first, second])


def _frames(folder: Path) -> list[_Frame]:
    data = _read(folder / LOG)
    stated = int.from_bytes(data[8:12])
    page_bytes = stated if stated in [2**power for power in range(9, 17)] else PAGE_BYTES
    width = _FRAME_HEADER_WORDS + page_bytes // 4
    count = (len(data) // 4 - _HEADER_WORDS) // width
    if count < 1:
        return []
    numbers = np.frombuffer(data, ">u4", _HEADER_WORDS + count * width)
    summed = numbers if numbers[0] == _BIG_ENDIAN_MAGIC else numbers.view("<u4")
    header, frames = numbers[:_HEADER_WORDS], numbers[_HEADER_WORDS:].reshape(count, width)
    header_sum = _checksums(summed[None, :6], np.zeros((1, 2), np.uint32))[0]
    header_is_good = bool(header[0] and (header_sum == header[6:]).all())
    # Frames with another salt are left over from before the last checkpoint.
    is_current = (frames[:, 2:4] == (header[4:6] if header_is_good else frames[0, 2:4])).all(axis=1)
    covered = np.delete(summed[_HEADER_WORDS:].reshape(count, width), np.s_[2:6], axis=1)
    sums = _checksums(covered, np.vstack([header[6:], frames[:-1, 4:6]]))
    is_good = is_current & (sums == frames[:, 4:6]).all(axis=1) & (frames[:, 0] > 0)
    found = [
        _Frame(int(frame[0]), frame[_FRAME_HEADER_WORDS:].tobytes(), bool(frame[1] and current), bool(good))
        for frame, current, good in zip(frames, is_current, is_good, strict=True)
    ]
    return found if header_is_good else [_Frame(0, b"", commits=True, is_good=False), *found]


def _first_bad(frames: list[_Frame]) -> int:
    return next((place for place, frame in enumerate(frames) if not frame.is_good), len(frames))


def log_is_damaged(folder: Path) -> bool:
    """A power cut can spoil the last transaction, which nobody was told of. It cannot spoil two."""
    frames = _frames(folder)
    return sum(frame.commits for frame in frames[_first_bad(frames) :]) > 1


def database_bytes(folder: Path, *, past_damage: bool = False) -> bytearray:
    """The database with its log merged in, as SQLite would see it, or with the later good frames too."""
    data, frames = bytearray(_read(folder / DATABASE)), _frames(folder)
    frames = frames if past_damage else frames[: _first_bad(frames)]
    while frames and not frames[-1].commits:
        frames.pop()
    for frame in (frame for frame in frames if frame.is_good):
        end = frame.number * len(frame.page)
        data += bytes(max(end - len(data), 0))
        data[end - len(frame.page) : end] = frame.page
    return data
