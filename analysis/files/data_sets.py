"""Every data set of a file, for fitting them all."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ._read import survey_table
from .cells import limits
from .cells.text import decode, read_bytes
from .exchange.thermoml_reader import each_data_set
from .tables.inputs import TableOptions
from .tables.survey import Survey, make_survey

__all__: list[str] = []


def survey_data_sets(path: Path, options: TableOptions) -> Iterator[tuple[TableOptions, Survey]]:
    """Each with the options that read it alone. Any other file than ThermoML is one data set."""
    try:
        text = decode(read_bytes(path, limits.TABLE_BYTES), options.encoding)[0]
        readers = each_data_set(text) if "DataReport" in text[:5000] and not options.data_set else {}
    except InputError:
        readers = {}  # The reader below words the cause.
    if not readers:
        yield options, survey_table(path, options)
    for number, read in readers.items():
        own = replace(options, data_set=number)
        yield own, make_survey(read, own, str(path))
