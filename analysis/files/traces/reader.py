"""Reading a trace: one reader for every oscilloscope's export."""

import io
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...trace import Trace
from ..cells import limits
from ..cells.delimited import Sheet, split_text
from ..cells.text import NUMPY_SIGNATURE, decode, fold, naming, read_bytes, squeeze
from ..cells.workbook import is_workbook, read_sheet
from .samples import Block, read_block
from .time_axis import role_of, time_axis

__all__: list[str] = []

_MOST_CHANNELS = 64
_OVERRANGE = 9e37  # SCPI instruments write 9.9e37 for a sample beyond their range.


@dataclass(frozen=True, eq=False)
class Capture:
    """One channel of a file, with the names of all its channels and how it was understood."""

    trace: Trace
    channel: str
    channels: tuple[str, ...]
    notes: tuple[str, ...]


def read_trace(
    path: str | PathLike[str], *, channel: str | int | None = None, sample_interval_s: float | None = None
) -> Trace:
    """Read an oscilloscope's text export, plain columns or .npy.

    `channel` is a name ("CH2") or its number, and by default the first. `sample_interval_s` is for
    files without a time axis.
    """
    return read_capture(path, channel=channel, sample_interval_s=sample_interval_s).trace


def read_capture(
    path: str | PathLike[str],
    *,
    channel: str | int | None = None,
    sample_interval_s: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Capture:
    """Like `read_trace`, and tells which channels there are and what was assumed."""
    with naming(Path(path)):
        data = read_bytes(Path(path), limits.TRACE_BYTES)
        if data.startswith(NUMPY_SIGNATURE):
            return _capture(_read_array(data), channel, sample_interval_s, [])
        sheet = _sheet(data, decimal, encoding)
        del data
        block, notes = read_block(sheet, decimal), list(sheet.notes)
        block.settings = _settings_beside(Path(path), notes) | block.settings
        return _capture(block, channel, sample_interval_s, notes)


def _settings_beside(path: Path, notes: list[str]) -> dict[str, str]:
    """Rohde & Schwarz puts the samples in NAME.Wfm.csv, and lines such as "XStart:-1e-8:" in NAME.csv."""
    header = path.with_name(re.sub(r"\.wfm(?=\.csv$)", "", path.name, flags=re.IGNORECASE))
    if header == path or not header.is_file():
        return {}
    text, _ = decode(read_bytes(header, limits.TABLE_BYTES))
    stated = {squeeze(name): value for name, value in re.findall(r"^(\w+):([^:\n]*):", text, re.MULTILINE)}
    interval = stated.get("signalresolution") or stated.get("resolution")
    if not interval:
        return {}
    notes.append(f"The scope's settings are from {header.name}.")
    return {name: stated[name] for name in ("hardwarexstart", "xstart") if name in stated} | {
        "xinc": interval
    }


def _sheet(data: bytes, decimal: str | None, encoding: str | None) -> Sheet:
    return read_sheet(data, None) if is_workbook(data) else split_text(*decode(data, encoding), None, decimal)


def _read_array(data: bytes) -> Block:
    try:
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError) as error:
        raise InputError(f"not a whole .npy array of numbers ({error!s:.100}).") from None
    names = values.dtype.names
    values = np.squeeze(values)
    if names:
        columns = [values[name] for name in names]
    else:
        columns = list(min(values, values.T, key=len)[: _MOST_CHANNELS + 1]) if values.ndim == 2 else [values]
    if not 0 < len(columns) <= _MOST_CHANNELS or any(
        c.ndim != 1 or c.dtype.kind not in "iuf" for c in columns
    ):
        raise InputError(
            f"an array of {values.dtype} with shape {values.shape} is not a trace. Save real numbers, as one "
            f"column or up to {_MOST_CHANNELS}."
        )
    limits = None
    if values.dtype.kind in "iu":
        limits = float(np.iinfo(values.dtype).min), float(np.iinfo(values.dtype).max)
    headings = [[name] for name in names] if names else [[] for _ in columns]
    return Block([column.astype(np.float64) for column in columns], headings, limits=limits)


def _capture(block: Block, channel: str | int | None, interval_s: float | None, notes: list[str]) -> Capture:
    segments = block.settings.get("segments", "1")
    if segments.isdigit() and int(segments) > 1:
        raise InputError(f"holds a sequence of {segments} segments. Export one segment, or their average.")
    if len(block.columns) > _MOST_CHANNELS:
        raise InputError(
            f"has {len(block.columns):,} columns. A trace runs down the file, one sample to a line."
        )
    roles = [role_of(column, block.headings[at], at == 0) for at, column in enumerate(block.columns)]
    signals = [at for at, role in enumerate(roles) if role == "signal"]
    if not signals:
        raise InputError("there is a column of times, but no signal beside it.")
    names = tuple(next(iter(block.headings[at]), str(number)) for number, at in enumerate(signals, 1))
    number = _channel_number(names, channel)
    if channel is None and len(names) > 1:
        notes.append(f"Read the first of the channels {', '.join(names)}; --channel chooses another.")
    at = signals[number]
    values, span = _samples(block, at, notes)
    # Times before counts; and where each channel has its own times, they stand on its left.
    axes = [k for k, role in enumerate(roles) if role != "signal"]
    axis = min(axes, key=lambda k: (roles[k] != "time", k > at, abs(k - at)), default=None)
    start_s, found_s = time_axis(block, axis, "" if axis is None else roles[axis], span, interval_s, notes)
    if any(re.search(r"(^|[\s_/(\[])mv[)\]]?$", fold(word)) for word in block.headings[at]):
        values = values * 1e-3
    limits = block.limits
    if (beyond := np.abs(values) > _OVERRANGE).any() and not beyond.all():
        limits = float(values[~beyond].min()), float(values[~beyond].max())
        values = np.clip(values, *limits)
        notes.append(f"{beyond.sum():,} samples are beyond the scope's range, and count as clipped.")
    stated = block.settings.get("recordlength", "").rpartition(":")[2]
    if re.fullmatch(r"\d{1,9}(\.\d+e\+?0?\d)?", stated) and float(stated) != block.columns[at].size:
        notes.append(f"The file announces {float(stated):,.0f} samples and holds {block.columns[at].size:,}.")
    return Capture(Trace(values, found_s, start_s, limits), names[number], names, tuple(notes))


def _samples(block: Block, at: int, notes: list[str]) -> tuple[np.ndarray, slice]:
    column = block.columns[at]
    filled = np.flatnonzero(~np.isnan(column))
    if filled.size < 2:
        raise InputError("a trace needs at least two samples.")
    span = slice(int(filled[0]), int(filled[-1]) + 1)
    if filled.size < span.stop - span.start:
        row = span.start + int(np.argmax(np.isnan(column[span])))
        place = f"sample {row + 1}" if block.lines is None else f"line {block.lines[row]}"
        raise InputError(f"{place}: a sample is missing in the middle of the record.")
    if filled.size < column.size:
        notes.append(f"Left out {column.size - filled.size:,} empty samples at the ends.")
    return np.array(column[span]), span


def _channel_number(names: tuple[str, ...], channel: str | int | None) -> int:
    if channel is None:
        return 0
    wanted = squeeze(str(channel))
    keys = [squeeze(name) for name in names]
    if wanted in keys:
        return keys.index(wanted)
    # "2" is the scope's input 2 where the names carry numbers, and otherwise the second column.
    inputs = [match[1] if (match := re.match(r"[a-z]*(\d+)", key)) else None for key in keys]
    if not any(inputs):
        inputs = [str(number) for number in range(1, len(names) + 1)]
    asked = re.fullmatch(r"(?:channel|chan|ch|c)?(\d+)", wanted)
    if asked and inputs.count(asked[1]) == 1:
        return inputs.index(asked[1])
    raise InputError(f"there is no channel {channel!r}. Give --channel with one of: {', '.join(names)}.")
