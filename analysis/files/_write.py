"""Writing a table, or any named columns, in the format that a file's name asks for."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

from ..errors import InputError
from ..table import Table
from ..writing import write_file
from .exchange.refractiveindex_writer import refractiveindex_texts
from .exchange.thermoml_writer import thermoml_bytes
from .sample import Sample
from .tables.spreadsheet_writer import Columns, csv_text, xlsx_bytes

FORMATS = ("csv", "xlsx", "yaml", "thermoml")
_ALIASES = {"yml": "yaml", "xml": "thermoml"}

Target = str | PathLike[str] | TextIO


def write_table(
    table: Table, target: Target, sample: Sample | None = None, *, format: str | None = None
) -> list[Path]:
    """Write to a path or a text stream, and return the files written.

    `format` is one of FORMATS, by default after the path's ending (.csv, .xlsx, .yml, .xml). A
    refractiveindex.info file holds one temperature, so several isotherms go to NAME-20.0C.yml and so on.
    """
    sample, format = sample or Sample(), _format(target, format)
    accepted = table.columns["accepted"] != 0 if "accepted" in table.columns else None
    if accepted is not None and format in ("thermoml", "yaml"):
        table = replace(table, columns={name: values[accepted] for name, values in table.columns.items()})
    if format == "thermoml":
        return _put(target, {"": thermoml_bytes(table, sample)})
    if format == "yaml":
        return _put(
            target, {end: text.encode() for end, text in refractiveindex_texts(table, sample).items()}
        )
    columns: dict[str, Any] = {**table.columns, **table.text_columns}
    columns |= {} if accepted is None else {"accepted": accepted}
    constants: dict[str, Any] = {"index_reference": table.index_reference} if table.index_reference else {}
    constants |= {"simulated": table.simulated} | sample.cells()
    columns |= {name: [value] * table.n_rows for name, value in constants.items()}
    return write_columns(columns, target, sample, format=format)


def write_columns(
    columns: Columns, target: Target, sample: Sample | None = None, *, format: str | None = None
) -> list[Path]:
    """Write exactly these columns of numbers, booleans, text or None, as CSV or xlsx.

    A workbook also describes the sample, and is marked if a column `simulated` holds a true value.
    """
    format = _format(target, format)
    if format == "csv":
        return _put(target, {"": csv_text(columns).encode()})
    if format != "xlsx" or not isinstance(target, str | PathLike):
        raise InputError("these columns can be written as CSV, or to a file as xlsx.")
    simulated = any(value and value != "false" for value in columns.get("simulated", ()))
    return _put(target, {"": xlsx_bytes(columns, sample or Sample(), simulated)})


def _format(target: Target, format: str | None) -> str:
    if format is None:
        format = Path(target).suffix.lstrip(".") if isinstance(target, str | PathLike) else "csv"
    known = _ALIASES.get(format.lower(), format.lower())
    if known not in FORMATS:
        raise InputError(
            f"the format {format!r} is not known. End the file's name in .csv, .xlsx, .yml or .xml, or give "
            f"--format with one of: {', '.join(FORMATS)}."
        )
    return known


def _put(target: Target, contents: dict[str, bytes]) -> list[Path]:
    if not isinstance(target, str | PathLike):
        if len(contents) > 1:
            raise InputError(f"this makes {len(contents)} files, one for each temperature. Give --out.")
        target.write(contents[""].decode())
        return []
    path = Path(target)
    files = {path.parent / f"{path.stem}{end}{path.suffix}": data for end, data in contents.items()}
    for file, data in files.items():
        write_file(file, data)
    return list(files)
