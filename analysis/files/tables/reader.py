"""Reading a table: from any of the formats, through one interpretation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from ...errors import InputError
from ...table import Table
from .. import limits as _limits
from ..cells import split_text
from ..exchange.refractiveindex_reader import read_refractiveindex
from ..exchange.thermoml_reader import read_thermoml
from ..options import TableOptions
from ..raw import ChoiceNeededError, RawTable, naming
from ..sample import Sample
from ..text import decode, read_bytes
from ..workbook import is_workbook, read_sheet
from ._assembly import assemble
from ._column import Column
from ._column_roles import understand
from .layout import find_table

__all__: list[str] = []


@dataclass(frozen=True)
class ColumnSurvey:
    """One column as it stands in the file, and what it is taken for."""

    number: int
    """From 1. `TableOptions(columns={str(number): "quantity:unit"})` changes the proposal."""
    label: str
    cells: tuple[str, ...]
    quantity: str | None
    """A key of QUANTITIES, or None for a column that is kept under its own name."""
    unit: str | None
    problem: str = ""
    """What must be settled before the table can be read."""
    doubt: str = ""
    """Why the column is not used, though the table can be read."""


@dataclass(frozen=True)
class Survey:
    """How far a file was understood. Either `table` is there, or `problem` says why not."""

    table: Table | None = None
    problem: str = ""
    columns: tuple[ColumnSurvey, ...] = ()
    sample: Sample = field(default_factory=Sample)
    """As far as the file describes it."""
    choice_option: str | None = None
    """"sheet" or "data_set", where that field of TableOptions must be set to a key of `choices`."""
    choices: Mapping[str, str] = field(default_factory=dict)


def read_table(path: str | PathLike[str], options: TableOptions | None = None) -> Table:
    """Read CSV, TSV, text, xlsx, refractiveindex.info YAML or ThermoML into standard names and units.

    Raises InputError, naming the option that settles it, where a unit or a column is in doubt.
    """
    survey = survey_table(path, options)
    if survey.table is None:
        raise InputError(survey.problem)
    return survey.table


def survey_table(path: str | PathLike[str], options: TableOptions | None = None) -> Survey:
    """Like `read_table`, with the raw columns and the proposal for each; bad input does not raise."""
    path, options = Path(path), options or TableOptions()
    surveyed: tuple[ColumnSurvey, ...] = ()
    try:
        with naming(path):
            raw = _read_raw(path, options)
            columns = understand(raw, options)
            surveyed = tuple(map(_survey_column, columns))
            if problems := [f"column {c.number} ({c.name}): {c.problem}" for c in columns if c.problem]:
                raise InputError("\n  ".join(problems))
            return Survey(assemble(raw, columns, options, str(path)), "", surveyed, raw.sample)
    except ChoiceNeededError as error:
        return Survey(problem=str(error), choice_option=error.option, choices=error.choices)
    except InputError as error:
        return Survey(problem=str(error), columns=surveyed)


def markup_of(path: Path, text: str) -> str | None:
    """ "xml", "yaml", or None for rows of cells."""
    if re.match(r"\s*<([?!]|(\w+:)?DataReport|html)", text[:1000]):
        return "xml"
    if path.suffix.lower() in (".yml", ".yaml") or re.search(r"^DATA:\s*- ", text[:20_000], re.MULTILINE):
        return "yaml"
    return None


def _read_raw(path: Path, options: TableOptions) -> RawTable:
    data = read_bytes(path, _limits.TABLE_BYTES)
    if is_workbook(data):
        return find_table(read_sheet(data, options.sheet))
    text, notes = decode(data, options.encoding)
    markup = markup_of(path, text)
    if markup is None:
        return find_table(split_text(text, notes, options.delimiter, options.decimal))
    raw = read_thermoml(text, options.data_set) if markup == "xml" else read_refractiveindex(text)
    raw.notes[:0] = notes
    return raw


def _survey_column(column: Column) -> ColumnSurvey:
    quantity, unit = column.quantity and column.quantity.name, column.unit and column.unit.symbol
    return ColumnSurvey(
        column.number, column.name, tuple(column.cells), quantity, unit, column.problem, column.doubt
    )
