"""`liquidbench convert`: a table from any format that can be read to any that can be written."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from .. import table_options as shared
from ..output import note

__all__: list[str] = []


def convert(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Several are joined, each as a series of its own.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="A .csv, .xlsx, .yml or .xml file. Default: standard output.")
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(help="csv, xlsx, yaml (refractiveindex.info) or thermoml. Default: from --out."),
    ] = None,
    average: Annotated[
        bool, typer.Option("--average", help="Average repeated series of n, without the outlying ones.")
    ] = False,
    name: shared.NameOption = "",
    cas: shared.CasOption = "",
    supplier: shared.SupplierOption = "",
    purity: shared.PurityOption = "",
    lot: shared.LotOption = "",
    component: Annotated[
        list[str] | None, typer.Option(help="A component's name; once for each, in the order of x1, x2, ...")
    ] = None,
    column: shared.ColumnOption = None,
    unit: shared.UnitOption = None,
    constant: shared.ConstantOption = None,
    sheet: shared.SheetOption = None,
    data_set: shared.DataSetOption = None,
    decimal: shared.DecimalOption = None,
    delimiter: shared.DelimiterOption = None,
    encoding: shared.EncodingOption = None,
    index_reference: shared.IndexReferenceOption = None,
) -> None:
    """Write a table as CSV, xlsx, refractiveindex.info YAML or ThermoML, in standard names and units."""
    from ... import analysis
    from ...analysis.errors import InputError
    from ...analysis.files import survey_table, write_table

    options = shared.table_options(
        column, unit, constant, sheet, data_set, decimal, delimiter, encoding, index_reference
    )
    surveys = [survey_table(file, options) for file in files]
    tables = [survey.require_table() for survey in surveys]
    if out is not None and out.exists() and any(map(out.samefile, files)):
        raise InputError(f"{out}: this would replace a file that is being read. Give another name.")
    table = analysis.join_tables(tables) if len(tables) > 1 else tables[0]
    given = {"name": name, "cas": cas, "supplier": supplier, "purity": purity, "lot": lot}
    given |= {"components": tuple(component or ())}
    sample = replace(surveys[0].sample, **{field: value for field, value in given.items() if value})
    for text in table.notes:
        note(text)
    if average:
        averaged = analysis.average_series(table)
        table = averaged.table
        for each in (each for each in averaged.series if each.outlying):
            where = f"series {each.series:g} at {each.temperature_K:.2f} K"
            note(f"Left out as outlying: {where} ({each.offset:+.1e} in n).")
    for path in write_table(table, out or sys.stdout, sample, format=format):
        note(f"Wrote {path}")
