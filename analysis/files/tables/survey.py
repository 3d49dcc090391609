"""Interprets a raw table, and reports how far it was understood."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...errors import InputError
from ...problem import Problem
from ...table import Table
from ..cells.text import ChoiceNeededError
from ..sample import Sample
from ._assembly import assemble
from ._column import Column
from ._column_roles import identify_columns
from ._unwanted import clear_unreadable, rows_outside
from .inputs import RawTable, TableOptions

__all__: list[str] = []


@dataclass(frozen=True)
class ColumnSurvey:
    """One column as it is in the file, and what it is taken for."""

    number: int
    """From 1. `TableOptions(columns={str(number): "quantity:unit"})` changes the proposal."""
    label: str
    cells: tuple[str, ...]
    quantity: str | None
    """A key of QUANTITIES, or None for a column that is kept under its own name."""
    unit: str | None
    problem: str = ""
    """What must be solved before the table can be read."""
    doubt: str = ""
    """Why the column is not used, though the table can be read."""


@dataclass(frozen=True)
class Survey:
    """How far a file was understood. Either there is a `table`, or `problem` says why not."""

    table: Table | None = None
    problem: str = ""
    columns: tuple[ColumnSurvey, ...] = ()
    sample: Sample = field(default_factory=Sample)
    """As far as the file describes it."""
    choice_option: str | None = None
    """"sheet" or "data_set", where that field of TableOptions must be set to a key of `choices`."""
    choices: Mapping[str, str] = field(default_factory=dict)
    causes: tuple[str, ...] = ()
    """The parts of `problem`, without the file's name and the list of choices."""

    def require_table(self) -> Table:
        """Return the table, or raise the problem as an InputError."""
        if self.table is None:
            raise InputError(self.problem)
        return self.table


def _survey_column(c: Column) -> ColumnSurvey:
    unit = c.unit and c.unit.symbol
    return ColumnSurvey(c.number, c.name, tuple(c.cells), c.quantity_name, unit, c.problem, c.doubt)


def make_survey(read: Callable[[], RawTable], options: TableOptions, source: str) -> Survey:
    surveyed, option, choices = (), None, {}
    try:
        columns = identify_columns(raw := read(), options)
        unwanted = rows_outside(options.where or "", columns)
        if clear_unreadable(raw, columns, unwanted):
            columns = identify_columns(raw, options)
        surveyed = tuple(map(_survey_column, columns))
        causes = [c.with_name(c.problem) for c in columns if c.problem]
        if not causes:
            return Survey(assemble(raw, columns, options, source, unwanted), "", surveyed, raw.sample)
    except ChoiceNeededError as error:
        causes, option, choices = [error.problem], error.option, error.choices
    except InputError as error:
        causes = [error.problem]
    listed = [key if key == text else f"{key}: {text}" for key, text in choices.items()]
    problem = f"{source}: " + Problem("\n  ").join([*causes, *listed])
    return Survey(None, problem, surveyed, Sample(), option, choices, tuple(causes))
