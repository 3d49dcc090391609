"""Tells an oscilloscope's trace from a table of measurements."""

from os import PathLike
from pathlib import Path

from ..errors import InputError
from . import limits as _limits
from .cells import Row, split_text
from .numbers import is_number
from .raw import naming
from .tables.headings import read_heading
from .tables.layout import is_lab_series
from .tables.reader import markup_of
from .text import decode, read_bytes
from .traces.reader import NUMPY_SIGNATURE
from .traces.scope_text import find_headings, find_samples, read_settings
from .traces.time_axis import is_time_heading, seconds_per_unit, states_interval
from .workbook import is_workbook

_MEASURED = ("temperature", "pressure", "wavelength", "n", "speed", "density", "mass_fraction")
_FEWEST_UNNAMED_SAMPLES = 200


def kind_of(path: str | PathLike[str], *, decimal: str | None = None, encoding: str | None = None) -> str:
    """Either "trace" or "table", judged by the first rows of the file."""
    with naming(Path(path)):
        data = read_bytes(Path(path), _limits.TRACE_BYTES)
        if data.startswith(NUMPY_SIGNATURE):
            return "trace"
        if is_workbook(data):
            return "table"
        text, notes = decode(data, encoding)
        if markup_of(Path(path), text):
            return "table"
        head = split_text(text[:2_000_000], notes, None, decimal).head()
        return (
            "trace"
            if any(map(is_number, (c for row in head for c in row.cells))) and _is_trace(head)
            else "table"
        )


def _is_trace(head: list[Row]) -> bool:
    try:
        positions, first = find_samples(head)
    except InputError:
        return False
    above = (read_heading(cell) for row in head[max(first - 2, 0) : first] for cell in row.cells)
    if any(h.quantity in _MEASURED and (h.unit or not h.tentative) for h in above):
        return False
    settings = read_settings(head, positions, first)
    if states_interval(settings) or "recordlength" in settings or "segmentsize" in settings:
        return True
    if any(
        is_time_heading(words) and seconds_per_unit(words) for words in find_headings(head[:first], positions)
    ):
        return True
    return len(head) - first >= _FEWEST_UNNAMED_SAMPLES and not is_lab_series(
        [row.cells for row in head[first:]]
    )
