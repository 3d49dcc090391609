"""What the commands that convert a whole table share: their flags, and the output."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..analysis import InputError, files
from .conditions import option
from .output import EXIT_FAILED, note, print_json
from .table_options import require_new_names, table_of

if TYPE_CHECKING:
    from ..analysis import Table

__all__: list[str] = []

TableArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[TABLE]", help="Convert every row of this table.", show_default=False),
]
OutOption = Annotated[Path | None, option("With TABLE: the file to write. Default: print CSV.")]
HeadingOption = Annotated[str | None, option("With TABLE: the column to convert, if it is not found.")]


def with_constants(reading: "files.TableOptions", **given: tuple[float | None, str]) -> "files.TableOptions":
    """The flags for a single value's conditions hold for every row of a table."""
    mark = "," if reading.decimal in ("comma", ",") else "."
    stated = {
        name: f"{x:.12g} {unit}".replace(".", mark) for name, (x, unit) in given.items() if x is not None
    }
    return replace(reading, constants={**reading.constants, **stated})


def require_no_table_flags(out: Path | None, reading: "files.TableOptions") -> None:
    if out or reading.columns or reading.units or reading.constants or reading.sheet:
        raise InputError("--out and the options for reading a table need a TABLE.")


def convert_table(
    path: Path,
    reading: "files.TableOptions",
    convert: Callable[["Table"], "Table"],
    out: Path | None,
    json: bool,
) -> None:
    """The status is 1 if a row has no result. The others are still written."""
    require_new_names([out], [path])
    survey = None if path.is_dir() else files.survey_table(path, reading)
    source = survey.require_table() if survey else table_of(path)
    table = convert(source)
    for text in (*source.warnings, *table.notes[len(source.notes) :]):
        note("Warning: " + text if text in table.warnings else text)
    if json:
        marks = {"index_reference": table.index_reference, "simulated": table.simulated}
        columns = {**table.columns, **table.text_columns}
        for row in range(len(table)):
            print_json({name: values[row] for name, values in columns.items()} | marks)
    if out or not json:
        for written in files.write_table(table, out or sys.stdout, survey and survey.sample):
            note(f"Wrote {written}")
    if any(getattr(warning, "code", None) == "not_converted" for warning in table.warnings):
        raise typer.Exit(EXIT_FAILED)
