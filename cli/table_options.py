"""The options of every command that reads a table, for what the file does not say itself."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..analysis.errors import InputError

if TYPE_CHECKING:
    from ..analysis.files import TableOptions

__all__: list[str] = []

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="COLUMN=QUANTITY[:UNIT]",
        help="What a column (heading or number) holds: 2=pressure:bar, 3=other, 4=ignore. Repeatable.",
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit", metavar="QUANTITY=UNIT", help="A unit the file leaves out, as in T=C. Repeatable."
    ),
]
ConstantOption = Annotated[
    list[str] | None,
    typer.Option(
        "--constant", metavar="QUANTITY=VALUE", help="A quantity without a column, as in T=20C. Repeatable."
    ),
]
SheetOption = Annotated[str | None, typer.Option("--sheet", help="The workbook's sheet, by name or number.")]
DataSetOption = Annotated[
    str | None, typer.Option("--data-set", help="The ThermoML data set's number, or several: 4,5,6.")
]
DecimalOption = Annotated[str | None, typer.Option("--decimal", help="The decimal mark: point or comma.")]
DelimiterOption = Annotated[
    str | None, typer.Option("--delimiter", help="What separates cells: a character, tab or space.")
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The text's encoding, such as cp1250.")
]
IndexReferenceOption = Annotated[
    str | None, typer.Option("--index-reference", help="What the file's n is relative to: air or vacuum.")
]
NameOption = Annotated[str, typer.Option("--name", help="The sample's name.", show_default=False)]
CasOption = Annotated[str, typer.Option("--cas", help="Its CAS number.", show_default=False)]
SupplierOption = Annotated[str, typer.Option("--supplier", help="Its supplier.", show_default=False)]
PurityOption = Annotated[str, typer.Option("--purity", help="Its purity.", show_default=False)]
LotOption = Annotated[str, typer.Option("--lot", help="Its lot.", show_default=False)]


def table_options(
    column: list[str] | None = None,
    unit: list[str] | None = None,
    constant: list[str] | None = None,
    sheet: str | None = None,
    data_set: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    index_reference: str | None = None,
) -> "TableOptions":
    """Takes the values of the reading options above, in their order."""
    from ..analysis.files import TableOptions

    return TableOptions(
        columns=_pairs("--column", column, "2=pressure:bar"),
        units=_pairs("--unit", unit, "T=C"),
        constants=_pairs("--constant", constant, "T=20C"),
        sheet=sheet,
        data_set=data_set,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        index_reference=index_reference,
    )


def _pairs(option: str, texts: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InputError(f"{option} {text!r}: write it as in {option} {example}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{option} is given twice for {name!r}.")
    return pairs
