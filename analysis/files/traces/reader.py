"""One reader for the exports of all oscilloscopes."""

import io
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...problem import name_option
from ...trace import Trace
from ..cells import limits
from ..cells.delimited import Sheet, split_text
from ..cells.text import (
    NUMPY_SIGNATURE,
    ChoiceNeededError,
    decode,
    errors_in_file,
    read_bytes,
    simplify,
    spelling_key,
)
from ..cells.workbook import is_workbook, read_sheet
from .samples import MOST_CHANNELS, Block, read_block, rows_as_columns
from .time_axis import role_of, time_axis

__all__: list[str] = []

_OVERRANGE = 9e37  # SCPI instruments write 9.9e37 for a sample beyond their range,
_NO_VALUE = (9.905e37, 9.915e37)  # and 9.91e37 for one that has no value.
_LIMIT_MARGIN = 1e-6  # Of the span of the samples.
_FEWEST_PAIRS = 40  # Noise puts so many pairs in the same order once in 1e12.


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
    """Read one channel of an oscilloscope's export.

    Parameters
    ----------
    path : str or path
        Text, xlsx or .npy.
    channel : str or int, optional
        A name, such as "CH2", or the number of the input. By default the first.
    sample_interval_s : float, optional
        The time between samples, for a file without a time axis.

    Returns
    -------
    Trace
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
    """Read a trace, with the names of all channels and notes on what was assumed.

    Parameters
    ----------
    path, channel, sample_interval_s
        As for `read_trace`.
    decimal, encoding : str, optional
        As in `TableOptions`.

    Returns
    -------
    Capture
    """
    with errors_in_file(path := Path(path)):
        data = read_bytes(path, limits.TRACE_BYTES)
        if data.startswith(NUMPY_SIGNATURE):
            return _capture(_read_array(data), channel, sample_interval_s, [])
        try:
            sheet = read_sheet(data, None) if is_workbook(data) else None
        except ChoiceNeededError:
            raise InputError("several sheets hold numbers. Save the trace's sheet as CSV.") from None
        sheet = sheet or _read_text(data, encoding, decimal)
        del data  # It may be a gigabyte.
        block, notes = read_block(sheet, decimal), list(sheet.notes)
        block.settings = _read_settings_file(path, notes) | block.settings
        return _capture(block, channel, sample_interval_s, notes)


def _read_text(data: bytes, encoding: str | None, decimal: str | None) -> Sheet:
    text, notes = decode(data, encoding)
    return split_text(rows_as_columns(text), notes, None, decimal)


def _read_settings_file(path: Path, notes: list[str]) -> dict[str, str]:
    """Rohde & Schwarz puts the samples in NAME.Wfm.csv, and lines such as "XStart:-1e-8:" in NAME.csv."""
    header = path.with_name(re.sub(r"\.wfm(?=\.csv$)", "", path.name, flags=re.IGNORECASE))
    if header == path or not header.is_file():
        return {}
    text, _ = decode(read_bytes(header, limits.TABLE_BYTES))
    stated = {spelling_key(name): value for name, value in re.findall(r"(?m)^(\w+):([^:\n]*):", text)}
    interval = stated.get("signalresolution") or stated.get("resolution")
    if not interval:
        return {}
    notes.append(f"The scope's settings are from {header.name}.")
    starts = {name: stated[name] for name in ("hardwarexstart", "xstart") if name in stated}
    return starts | {"xinc": interval}


def _read_array(data: bytes) -> Block:
    try:
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # numpy parses the header as Python, which raises errors of many types.
        raise InputError(f"not a whole .npy array of numbers ({error!s:.100}).") from None
    names = values.dtype.names
    values = np.squeeze(values)
    if names:
        columns = [values[name] for name in names]
    else:
        columns = list(min(values, values.T, key=len)[: MOST_CHANNELS + 1]) if values.ndim == 2 else [values]
    are_real = all(column.ndim == 1 and column.dtype.kind in "iuf" for column in columns)
    if not are_real or not 0 < len(columns) <= MOST_CHANNELS:
        cause = f"an array of {values.dtype} with shape {values.shape} is not a trace."
        raise InputError(cause, f" Save 1 to {MOST_CHANNELS} columns of real numbers.")
    integers = np.iinfo(values.dtype) if values.dtype.kind in "iu" else None
    clipped_at = integers and (float(integers.min), float(integers.max))
    headings = [[name] for name in names] if names else [[] for _ in columns]
    return Block([column.astype(np.float64) for column in columns], headings, limits=clipped_at)


def _capture(block: Block, channel: str | int | None, interval_s: float | None, notes: list[str]) -> Capture:
    segments = block.settings.get("segments", "1")
    if segments.isdigit() and int(segments) > 1:
        raise InputError(f"holds a sequence of {segments} segments. Export one segment, or their average.")
    if len(block.columns) > MOST_CHANNELS:
        raise InputError(f"has {len(block.columns):,} columns. A trace must have one sample in each line.")
    roles = [role_of(column, block.headings[at], at == 0) for at, column in enumerate(block.columns)]
    signals = [at for at, role in enumerate(roles) if role == "signal"]
    if not signals:
        raise InputError("there is a column of times, but no signal beside it.")
    names = tuple(next(iter(block.headings[at]), str(number)) for number, at in enumerate(signals, 1))
    number = _channel_number(names, channel)
    if channel is None and len(names) > 1:
        notes.append(f"Read the first of {', '.join(names)}. For another use " + name_option("channel") + ".")
    at = signals[number]
    values, span, gaps = _samples(block, at, notes)
    if _are_min_max_pairs(values):
        cause = "holds the minimum and maximum of each interval (peak-detect pairs), not a waveform."
        raise InputError(cause, " Record it again in the scope's normal, sample or average mode.")
    # Times are preferred to counts. If each channel has its own times, they are on its left.
    axes = [k for k, role in enumerate(roles) if role != "signal"]
    axis = min(axes, key=lambda k: (roles[k] != "time", k > at, abs(k - at)), default=None)
    start_s, found_s = time_axis(block, axis, "" if axis is None else roles[axis], span, interval_s, notes)
    if any(re.search(r"(^|[\s_/(\[])mv[)\]]?$", simplify(word)) for word in block.headings[at]):
        values = values * 1e-3
    clipped_at = block.limits
    if (beyond := np.abs(values) > _OVERRANGE).any() and not beyond.all():
        clipped_at = _limits(values, beyond)
        values = np.clip(values, *clipped_at)
        notes.append(f"{beyond.sum():,} samples are beyond the scope's range, and count as clipped.")
    stated = block.settings.get("recordlength", "").rpartition(":")[2]
    if re.fullmatch(r"\d{1,9}(\.\d+e\+?0?\d)?", stated) and float(stated) != block.columns[at].size:
        notes.append(f"The file states {float(stated):,.0f} samples and holds {block.columns[at].size:,}.")
    return Capture(Trace(values, found_s, start_s, clipped_at, gaps=gaps), names[number], names, tuple(notes))


def _samples(block: Block, at: int, notes: list[str]) -> tuple[np.ndarray, slice, tuple[int, ...]]:
    """The samples, their rows, and the indices of those that were filled in."""
    column = block.columns[at]
    no_value = (column > _NO_VALUE[0]) & (column < _NO_VALUE[1])
    filled = np.flatnonzero(~np.isnan(column) & ~no_value)
    if filled.size < 2:
        raise InputError("a trace needs at least two samples.")
    span = slice(int(filled[0]), int(filled[-1]) + 1)
    values = np.array(column[span])
    if np.isnan(values).any():
        row = span.start + int(np.argmax(np.isnan(values)))
        raise InputError(f"{block.place(row)}: a sample is missing in the middle of the record.")
    if values.size < column.size:
        notes.append(f"Left out {column.size - values.size:,} empty samples at the ends.")
    gaps = np.flatnonzero(no_value[span])
    if gaps.size:
        known = np.flatnonzero(np.abs(values) < _OVERRANGE)
        values[gaps] = np.interp(gaps, known, values[known]) if known.size else 0.0
        notes.append(
            f"{gaps.size:,} samples have no value (9.91e37), and are filled in from their neighbours."
        )
    return values, span, tuple(gaps.tolist())


def _are_min_max_pairs(values: np.ndarray) -> bool:
    """Within every pair the signal moves one way, and between most pairs the other way."""
    with np.errstate(invalid="ignore"):
        steps = np.sign(np.nan_to_num(np.diff(values)))
    for within, between in ((steps[::2], steps[1::2]), (steps[1::2], steps[::2])):
        moves = within[within != 0]
        one_way = moves.size >= _FEWEST_PAIRS and np.all(moves == moves[0])
        if one_way and np.mean(between == -moves[0]) > 0.5:
            return True
    return False


def _limits(values: np.ndarray, beyond: np.ndarray) -> tuple[float, float]:
    """The range is not stated. An extreme that lies away from the clipped samples was still inside it."""
    low, high = float(values[~beyond].min()), float(values[~beyond].max())
    away = values[np.convolve(beyond, np.ones(3))[1:-1] == 0]
    margin = _LIMIT_MARGIN * (high - low)
    return low - margin * bool(np.any(away == low)), high + margin * bool(np.any(away == high))


def _channel_number(names: tuple[str, ...], channel: str | int | None) -> int:
    if channel is None:
        return 0
    wanted = spelling_key(str(channel))
    keys = [spelling_key(name) for name in names]
    if wanted in keys:
        return keys.index(wanted)
    # "2" is the scope's input 2 where the names carry numbers, and otherwise the second column.
    inputs = [match[1] if (match := re.match(r"[a-z]*(\d+)", key)) else None for key in keys]
    if not any(inputs):
        inputs = [str(number) for number in range(1, len(names) + 1)]
    asked = re.fullmatch(r"(?:channel|chan|ch|c)?(\d+)", wanted)
    if asked and inputs.count(asked[1]) == 1:
        return inputs.index(asked[1])
    cause = f"there is no channel {channel!r}. Choose one of {', '.join(names)} with "
    raise InputError(cause, name_option("channel"), ".")
