"""The flags of the commands that read a table, and the reading itself."""

from collections.abc import Callable
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import analysis
from ..analysis import InputError, files

__all__: list[str] = []

DecimalOption = Annotated[str | None, Option(help="The decimal mark: point or comma.")]
EncodingOption = Annotated[str | None, Option(help="The text's encoding, such as cp1250.")]
_COLUMN = "What a column (heading or number) holds: 2=pressure:bar, 3=other, 4=ignore. Repeatable."
_UNIT = "A unit that the file leaves out, as in T=C. Repeatable."
_CONSTANT = "A quantity without a column, as in T=20C. Repeatable."


def reading_flags(
    column: Annotated[list[str] | None, Option(metavar="COLUMN=QUANTITY[:UNIT]", help=_COLUMN)] = None,
    unit: Annotated[list[str] | None, Option(metavar="QUANTITY=UNIT", help=_UNIT)] = None,
    constant: Annotated[list[str] | None, Option(metavar="QUANTITY=VALUE", help=_CONSTANT)] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet, by name or number.")] = None,
    data_set: Annotated[str | None, Option(help="The ThermoML data set's number, or several: 4,5,6.")] = None,
    decimal: DecimalOption = None,
    delimiter: Annotated[str | None, Option(help="What separates cells: a character, tab or space.")] = None,
    encoding: EncodingOption = None,
    index_reference: Annotated[str | None, Option(help="What n is relative to: air or vacuum.")] = None,
    plus_minus: Annotated[str | None, Option(help="What follows ± in a cell: standard or expanded.")] = None,
) -> "files.TableOptions":
    columns, units = _pairs("--column", column, "2=pressure:bar"), _pairs("--unit", unit, "T=C")
    others = sheet, data_set, decimal, delimiter, encoding, index_reference, plus_minus
    return files.TableOptions(columns, units, _pairs("--constant", constant, "T=20C"), *others)


def sample_flags(
    name: Annotated[str, Option(help="The sample's name.", show_default=False)] = "",
    cas: Annotated[str, Option(help="Its CAS number.", show_default=False)] = "",
    supplier: Annotated[str, Option(help="Its supplier.", show_default=False)] = "",
    purity: Annotated[str, Option(help="Its purity.", show_default=False)] = "",
    lot: Annotated[str, Option(help="Its lot.", show_default=False)] = "",
) -> "files.Sample":
    return files.Sample(name, cas, supplier, purity, lot)


def add_flags(**groups: Callable[..., object]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of each function. It gets the function's result under the keyword."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def with_groups(**values: Any) -> None:
            for name, group in groups.items():
                values[name] = group(**{key: values.pop(key) for key in signature(group).parameters})
            command(**values)

        every = [p for each in (command, *groups.values()) for p in signature(each).parameters.values()]
        flags = [parameter for parameter in every if parameter.name not in groups]
        wrapper: Any = wraps(command)(with_groups)
        wrapper.__signature__ = Signature(flags)
        wrapper.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return wrapper

    return decorate


def table_of(path: Path, options: "files.TableOptions | None" = None) -> "analysis.Table":
    """From a file, or from a run's folder."""
    if path.is_dir():
        from ..acquisition.results.columns import run_table

        return run_table(path)
    return files.read_table(path, options)


def require_new_names(outputs: list[Path | None], inputs: list[Path]) -> None:
    for out in filter(None, outputs):
        if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
            raise InputError(f"{out}: this would replace a file that is being read. Give another name.")


def _pairs(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InputError(f"{flag} {text!r}: write it as in {flag} {example}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} is given twice for {name!r}.")
    return pairs
