"""`liquidbench convert`: a table from any format that can be read to any that can be written."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ... import analysis
from ...analysis import files as formats
from ..output import note
from ..table_options import add_flags, reading_flags, require_new_names, sample_flags

__all__: list[str] = []

_FORMAT = "csv, xlsx, yaml (refractiveindex.info), thermoml or latex. Default: from --out."
_AVERAGE = "Average repeated series of n, without the outlying ones."
_COMPONENT = "A component's name; once for each, in the order of x1, x2, ..."


@add_flags(sample=sample_flags, options=reading_flags)
def convert(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Several are joined, each as a series.")],
    out: Annotated[Path | None, Option(help="A .csv, .xlsx, .yml or .xml file. Default: print it.")] = None,
    format: Annotated[str | None, Option(help=_FORMAT)] = None,
    average: Annotated[bool, Option("--average", help=_AVERAGE)] = False,
    component: Annotated[list[str] | None, Option(help=_COMPONENT)] = None,
    *,
    sample: "formats.Sample",
    options: "formats.TableOptions",
) -> None:
    """Write a table as CSV, xlsx, refractiveindex.info YAML, ThermoML or LaTeX, in standard units."""
    surveys = [formats.survey_table(file, options) for file in files]
    tables = [survey.require_table() for survey in surveys]
    require_new_names([out], files)
    table = analysis.join_tables(tables) if len(tables) > 1 else tables[0]
    given = vars(sample) | {"components": tuple(component or ())}
    sample = replace(surveys[0].sample, **{field: value for field, value in given.items() if value})
    for text in table.notes:
        note(text)
    if average:
        averaged = analysis.average_series(table)
        table = averaged.table
        for each in (each for each in averaged.series if each.outlying):
            where = f"series {each.series:g} at {each.temperature_K:.2f} K"
            note(f"Left out as outlying: {where} ({each.offset:+.1e} in n).")
    for path in formats.write_table(table, out or sys.stdout, sample, format=format):
        note(f"Wrote {path}")
