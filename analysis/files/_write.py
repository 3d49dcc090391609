"""Chooses the writer for a table or for named columns."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

from ..errors import InputError
from ..problem import name_option
from ..table import Table
from ..writing import write_files, write_to_stream
from .cells.writer import Columns, csv_text, xlsx_bytes
from .exchange.latex import latex_table
from .exchange.refractiveindex import refractiveindex_texts
from .exchange.thermoml_writer import thermoml_bytes
from .sample import Sample

FORMATS = ("csv", "xlsx", "yaml", "thermoml", "latex")
_ALIASES = {"tex": "latex", "yml": "yaml", "xml": "thermoml"}

Target = str | PathLike[str] | TextIO


def write_table(
    table: Table, target: Target, sample: Sample | None = None, *, format: str | None = None
) -> list[Path]:
    """Write a table in standard names and units. A file is written whole or not at all.

    Parameters
    ----------
    table : Table
    target : str, path or text stream
    sample : Sample, optional
        What was measured. ThermoML needs its name or its components.
    format : {"csv", "xlsx", "yaml", "thermoml", "latex"}, optional
        By default the path's ending decides: .csv, .xlsx, .yml (refractiveindex.info), .xml or .tex.

    Returns
    -------
    list of Path
        The files written. YAML needs one for each temperature: NAME-20.0C.yml and so on.
    """
    sample, format = sample or Sample(), _format(target, format)
    accepted = table.columns["accepted"] != 0 if "accepted" in table.columns else None
    if accepted is not None and format in ("thermoml", "yaml", "latex"):
        cells = {name: tuple(table[name][accepted]) for name in table.text_columns}
        numbers = {name: values[accepted] for name, values in table.columns.items()}
        table = replace(table, columns=numbers, text_columns=cells)
    if format == "thermoml":
        return _write_files(target, {"": thermoml_bytes(table, sample)})
    if format == "latex":
        rejected = 0 if accepted is None else int((~accepted).sum())
        return _write_files(target, {"": latex_table(table, sample, rejected).encode()})
    if format == "yaml":
        texts = refractiveindex_texts(table, sample)
        return _write_files(target, {end: text.encode() for end, text in texts.items()})
    columns: dict[str, Any] = {**table.columns, **table.text_columns}
    columns |= {} if accepted is None else {"accepted": accepted}
    constants: dict[str, Any] = {"index_reference": table.index_reference} if table.index_reference else {}
    constants |= {"simulated": table.simulated} | sample.cells()
    columns |= {name: [value] * table.n_rows for name, value in constants.items()}
    return write_columns(columns, target, sample, format=format)


def write_columns(
    columns: Columns, target: Target, sample: Sample | None = None, *, format: str | None = None
) -> list[Path]:
    """Write exactly these columns, as CSV or xlsx.

    Parameters
    ----------
    columns : mapping
        Headings, with numbers, booleans, text or None. A true value under "simulated" marks a workbook.
    target, sample, format
        As for `write_table`. Only a workbook describes the sample.

    Returns
    -------
    list of Path
    """
    format = _format(target, format)
    if format == "csv":
        return _write_files(target, {"": csv_text(columns).encode()})
    if format != "xlsx" or not isinstance(target, str | PathLike):
        raise InputError("these columns can be written as CSV, or to a file as xlsx.")
    simulated = any(value and value != "false" for value in columns.get("simulated", ()))
    return _write_files(target, {"": xlsx_bytes(columns, sample or Sample(), simulated)})


def _format(target: Target, format: str | None) -> str:
    if format is None:
        format = Path(target).suffix.lstrip(".") if isinstance(target, str | PathLike) else "csv"
    known = _ALIASES.get(format.lower(), format.lower())
    if known not in FORMATS:
        cause = (
            f"the format {format!r} is not known. End the name in .csv, .xlsx, .yml, .xml or .tex, or choose "
        )
        raise InputError(cause, f"one of {', '.join(FORMATS)} with ", name_option("format"), ".")
    return known


def _write_files(target: Target, contents: dict[str, bytes]) -> list[Path]:
    if not isinstance(target, str | PathLike):
        if len(contents) > 1:
            raise InputError("each temperature needs a file. Name one with ", name_option("target"), ".")
        write_to_stream(target, contents[""].decode())
        return []
    path = Path(target)
    files = {path.parent / f"{path.stem}{end}{path.suffix}": data for end, data in contents.items()}
    write_files(files)
    return list(files)
