"""Chooses the reader for a file or a DataFrame."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..table import Table
from .cells import limits
from .cells.delimited import Row, split_columns, split_text
from .cells.text import NUMPY_SIGNATURE, decode, errors_in_file, read_bytes
from .cells.workbook import is_workbook, read_sheet
from .exchange.refractiveindex import read_refractiveindex
from .exchange.thermoml_reader import read_thermoml
from .tables.headings import read_heading
from .tables.inputs import RawTable, TableOptions
from .tables.layout import find_table, is_matlab_series
from .tables.survey import Survey, make_survey
from .traces.samples import find_headings, find_samples, read_settings, rows_as_columns
from .traces.time_axis import is_time_heading, seconds_per_unit, states_interval

_MEASURED = ("temperature", "pressure", "wavelength", "n", "speed", "density", "mass_fraction")
_FEWEST_UNNAMED_SAMPLES = 200


def read_table(path: str | PathLike[str] | Any, options: TableOptions | None = None) -> Table:
    """Read a table of measurements into standard names and units.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        CSV, TSV, text, xlsx, refractiveindex.info YAML or ThermoML. For a DataFrame see `table_from_columns`.
    options : TableOptions, optional
        What the file itself does not say.

    Returns
    -------
    Table
        Its `notes` say how the file was understood. An unclear unit or column raises InputError.
    """
    if not isinstance(path, str | PathLike) and hasattr(path, "items"):
        return table_from_columns(path, options=options)
    return survey_table(path, options).require_table()


def survey_table(path: str | PathLike[str], options: TableOptions | None = None) -> Survey:
    """Read as much of a file as possible. Bad input raises no error.

    Parameters
    ----------
    path, options
        As for `read_table`, but only a file.

    Returns
    -------
    Survey
        The table or the reason why there is none, and what each column is taken for.
    """
    file, options = Path(path), options or TableOptions()
    return make_survey(lambda: _read_raw(file, options), options, str(file))


def table_from_columns(
    columns: Mapping[Any, Iterable[Any]] | Any, source: str = "DataFrame", options: TableOptions | None = None
) -> Table:
    """Make the table that a CSV file of these columns would give, without rounding.

    Parameters
    ----------
    columns : mapping or pandas.DataFrame
        Headings such as "t/°C", with equally long values. A DataFrame's index counts if it has a name.
    source : str, optional
        What messages and fits call the data. Messages count the headings as line 1.
    options : TableOptions, optional
        As for `read_table`.

    Returns
    -------
    Table
    """
    frame: Any = columns
    if any(name is not None for name in getattr(getattr(frame, "index", None), "names", ())):
        frame = frame.reset_index(allow_duplicates=True)
    survey = make_survey(lambda: find_table(split_columns(frame)), options or TableOptions(), source)
    return survey.require_table()


def kind_of(path: str | PathLike[str], *, decimal: str | None = None, encoding: str | None = None) -> str:
    """Tell an oscilloscope's trace from a table of measurements, by the first rows of the file.

    Parameters
    ----------
    path : str or path
    decimal, encoding : str, optional
        As in `TableOptions`.

    Returns
    -------
    {"trace", "table"}
    """
    with errors_in_file(path := Path(path)):
        data = read_bytes(path, limits.TRACE_BYTES)
        if data.startswith(NUMPY_SIGNATURE):
            return "trace"
        if is_workbook(data) or _markup(path, text := decode(data, encoding)[0]):
            return "table"
        head = split_text(rows_as_columns(text)[:2_000_000], [], None, decimal).head()
        return "trace" if _is_trace(head) else "table"


def _read_raw(path: Path, options: TableOptions) -> RawTable:
    data = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(data):
        return find_table(read_sheet(data, options.sheet))
    text, notes = decode(data, options.encoding)
    markup = _markup(path, text)
    if markup is None:
        return find_table(split_text(text, notes, options.delimiter, options.decimal))
    if markup == "xml" and path.suffix.lower() != ".xml" and "DataReport" not in text:
        cause = "this is neither a table nor a trace. It holds XML or HTML, such as an instrument's settings."
        raise InputError(cause, " Export the waveform or the table as CSV.")
    raw = read_thermoml(text, options.data_set) if markup == "xml" else read_refractiveindex(text)
    raw.notes[:0] = notes
    return raw


def _markup(path: Path, text: str) -> str | None:
    if re.match(r"\s*<([?!]|(\w+:)?DataReport|html)", text[:1000]):
        return "xml"
    if path.suffix.lower() in (".yml", ".yaml") or re.search(r"^DATA:\s*- ", text[:20_000], re.MULTILINE):
        return "yaml"
    return None


def _is_trace(head: list[Row]) -> bool:
    try:
        positions, first = find_samples(head)
    except InputError:
        return False
    above = (read_heading(cell) for row in head[max(first - 2, 0) : first] for cell in row.cells)
    if any(h.quantity in _MEASURED and (h.unit or not h.ambiguous) for h in above):
        return False
    settings, samples = read_settings(head, positions, first), [row.cells for row in head[first:]]
    if states_interval(settings) or "recordlength" in settings or "segmentsize" in settings:
        return True
    if any(is_time_heading(h) and seconds_per_unit(h) for h in find_headings(head[:first], positions)):
        return True
    return len(samples) >= _FEWEST_UNNAMED_SAMPLES and not is_matlab_series(samples)
