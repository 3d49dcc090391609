"""The time of each sample: from a column of times, or from a scope's stated start and interval."""

import math
import re
from decimal import Decimal, InvalidOperation

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...problem import name_option
from ..cells.numbers import split_unit
from ..cells.text import simplify, spelling_key
from .samples import Block

__all__: list[str] = []

_SECONDS = {"ps": 1e-12} | {
    prefix + word: factor
    for prefixes, factor in (("", 1.0), ("m milli", 1e-3), ("u micro ? aµ", 1e-6), ("n nano", 1e-9))
    for prefix in map(spelling_key, prefixes.split(" "))
    for word in ("s", "sec", "second", "seconds")
}
_HERTZ = {f"{p}{u}": f for p, f in (("", 1), ("k", 1e3), ("m", 1e6), ("g", 1e9)) for u in ("hz", "sas", "ss")}
_TIME = re.compile(r"(t|times?(?:[mμun]s)?|zeit|x|x-axis|seconds?|in [mμun]?s)(?![^\W_])")
_CHANNEL = re.compile(r"(ch|c\d|\d|volt|ampl|math)")
_COUNTER = re.compile(r"(sequence|counter|index|samples?|nr|no|n|i|points?)\.?")
_INTERVALS = ("sampleinterval", "sampleintervals", "samplingperiod", "increment", "xincrement", "xinc")
_INTERVALS += ("tinc", "signalresolution", "hresolution", "deltat", "dt", "deltax", "deltasecond")
_INTERVALS += ("timeinterval",)
_RATES = ("samplerate", "samplingrate", "sampleratehz", "fs")
# In order of preference: Infiniium's "Start" is not a time, and R&S's "XStart" is the screen's.
_STARTS = ("hardwarexstart", "xorg", "xorigin", "xstart", "xzero", "start", "starts", "t0", "x0", "hoffset")


def is_time_heading(words: list[str]) -> bool:
    return any(_TIME.match(simplify(word)) for word in words)


def states_interval(settings: dict[str, str]) -> bool:
    return any(name in settings for name in _INTERVALS + _RATES)


def role_of(column: NDArray[np.float64], words: list[str], leftmost: bool) -> str:
    """One of "time", "counter" and "signal"."""
    with np.errstate(all="ignore"):
        steps = np.diff(column[np.isfinite(column)])
    may_be_axis = not words or (leftmost and not _CHANNEL.match(simplify(words[0])))
    counts = steps.size > 0 and np.mean(steps == 1) > 0.9 and np.all(column[:10] % 1 == 0)
    if is_time_heading(words):
        return "counter" if counts and seconds_per_unit(words) is None else "time"
    if counts and (may_be_axis or any(_COUNTER.fullmatch(simplify(word)) for word in words)):
        return "counter"
    # No signal rises all the time. A few steps back are allowed here, and reported later as uneven times.
    up, down = (np.mean(steps > 0), np.mean(steps < 0)) if steps.size > 1 else (0, 0)
    rises = down < 0.05 and up > max(0.2, 8 * down)
    return "time" if rises and may_be_axis else "signal"


def seconds_per_unit(words: list[str]) -> float | None:
    for word in words:
        for part in reversed(re.split(r"[\s_/()\[\],]+", simplify(word).removeprefix("time"))):
            if (factor := _SECONDS.get(spelling_key(part))) is not None:
                return factor
    return None


def time_axis(
    block: Block, at: int | None, role: str, span: slice, interval_s: float | None, notes: list[str]
) -> tuple[float, float]:
    """Start and interval in seconds, for the rows in `span`. `at` is the column of times or counts."""
    option = name_option("sample_interval_s")
    if interval_s is not None and not 0 < interval_s < math.inf:
        raise InputError(option, " must be a positive number of seconds.")
    first, step = (float(span.start), 1.0) if at is None else _even_steps(block, at, span)
    if at is not None and role == "time":
        words = block.headings[at] + [block.settings.get(key, "") for key in ("horizontalunits", "xunits")]
        factor = seconds_per_unit(words)
        if factor is None and interval_s is not None:
            return first * interval_s / step, interval_s
        if factor is None:
            notes.append("The times have no unit, and are read as seconds. If not, use " + option + ".")
        start, found = first * (factor or 1), step * (factor or 1)
    else:
        rate = _setting(block.settings, _RATES, _HERTZ)
        stated = _setting(block.settings, _INTERVALS, _SECONDS) or (rate and 1 / rate) or interval_s
        if not stated or not 0 < stated < math.inf:
            raise InputError("there is no time axis. Give the time between samples with ", option, ".")
        origin = _setting(block.settings, _STARTS, _SECONDS)
        if origin is None:
            notes.append("The file does not say when the record starts; sample 0 is taken as time zero.")
        start, found = (origin or 0) + first * stated, step * stated
    if interval_s is not None and not math.isclose(found, interval_s, rel_tol=1e-4):
        raise InputError(f"the file's samples are {found:.6g} s apart, not the {interval_s:.6g} s given.")
    return start, found


def _setting(settings: dict[str, str], names: tuple[str, ...], units: dict[str, float]) -> float | None:
    for name in names:
        if parts := split_unit(settings.get(name, "").rstrip(":").rpartition(":")[2]):
            try:
                return float(parts[0].replace(",", ".")) * (units[spelling_key(parts[1])] if parts[1] else 1)
            except (KeyError, ValueError):
                raise InputError(f"the setting {name}, {settings[name]!r:.40}, cannot be read.") from None
    return None


def _even_steps(block: Block, at: int, span: slice) -> tuple[float, float]:
    """Fit a straight line through all the times, because each is rounded when it is printed."""
    times = block.columns[at][span]
    offsets = np.arange(times.size) - (times.size - 1) / 2
    with np.errstate(all="ignore"):
        centre = float(times.mean())
        step = float(np.sum(offsets * (times - centre)) / np.sum(offsets**2))
        worst = float(np.max(np.abs(times - centre - step * offsets)))
    if step > 0 and worst > 0.2 * step:
        rounding = _rounding(block.printed[at]) if block.printed else 0.0
        # Times printed in whole steps are exact, and must not hide a missing row.
        even = worst <= 0.52 * rounding and abs(rounding / step - 1) > 0.1 and rounding < 50 * step
    else:
        even = step > 0
    if not even:
        steps = np.nan_to_num(np.diff(times), nan=np.inf)
        with np.errstate(all="ignore"):
            row = span.start + 1 + int(np.argmax(np.abs(steps - np.median(steps))))
        cause = f"the times do not rise evenly ({block.place(row)}). Rows are missing or repeated, "
        raise InputError(cause, "or the file holds several records. Export one whole record.")
    step = float(f"{step:.12g}")
    first = centre + step * float(offsets[0])
    return (float(times[0]) if abs(first - times[0]) < 1e-4 * step else first), step


def _rounding(printed: list[str]) -> float:
    """The value of the last digit of the largest time."""
    try:
        numbers = [Decimal(text.replace(",", ".")) for text in printed if text]
        digits = max(len(number.as_tuple().digits) for number in numbers)
        return 10.0 ** (max(numbers, key=abs).adjusted() - digits + 1)
    except InvalidOperation:  # Text or NaN among the times.
        return 0.0
