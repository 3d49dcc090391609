"""`liquidbench inspect`: how a table or a trace was understood."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.errors import InputError
from .. import table_options as shared
from ..output import EXIT_BAD_INPUT, JsonFlag, note, print_json, with_flags

if TYPE_CHECKING:
    from ...analysis.files import Capture, Survey

__all__: list[str] = []


def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables or oscilloscope traces.")],
    kind: Annotated[str | None, typer.Option(help="Read as a table or as a trace.")] = None,
    channel: Annotated[str | None, typer.Option(help="A trace's channel, by name or number.")] = None,
    sample_interval_s: Annotated[
        float | None, typer.Option(help="Seconds between samples, for a trace without a time axis.")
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
    json: JsonFlag = False,
) -> None:
    """Show how a table or a trace is understood."""
    from ...analysis.files import kind_of, read_capture, survey_table

    options = shared.table_options(
        column, unit, constant, sheet, data_set, decimal, delimiter, encoding, index_reference
    )
    if kind not in (None, "table", "trace"):
        raise InputError(f"--kind must be 'table' or 'trace', not {kind!r}.")
    if kind is None and (channel or sample_interval_s is not None):
        kind = "trace"
    elif kind is None and (column or unit or constant or sheet or data_set or delimiter):
        kind = "table"
    text, failed = {"decimal": decimal, "encoding": encoding}, False
    for path in files:
        try:
            if (kind or kind_of(path, **text)) == "trace":
                capture = read_capture(path, channel=channel, sample_interval_s=sample_interval_s, **text)
                record = _trace_record(capture)
            else:
                record = _table_record(survey_table(path, options))
        except InputError as error:
            note("Error: " + error.problem)
            failed = True
            continue
        if json:
            print_json({"file": str(path), **record})
        else:
            print(f"{path}: " + "\n  ".join(_describe(record)))
    if failed:
        raise typer.Exit(EXIT_BAD_INPUT)


def _trace_record(capture: "Capture") -> dict[str, Any]:
    trace = capture.trace
    return {
        "kind": "trace",
        "n_rows": trace.values.size,
        "columns": capture.channels,
        "channel": capture.channel,
        "sample_interval_s": trace.sample_interval_s,
        "start_s": trace.start_s,
        "ranges": {capture.channel: _range(trace.values)},
        "notes": capture.notes,
    }


def _table_record(survey: "Survey") -> dict[str, Any]:
    table = survey.require_table()
    return {
        "kind": "table",
        "n_rows": table.n_rows,
        "columns": [*table.columns, *table.text_columns],
        "ranges": {name: _range(values) for name, values in table.columns.items()},
        "headings": [{"label": c.label, "quantity": c.quantity, "unit": c.unit} for c in survey.columns],
        "index_reference": table.index_reference,
        "simulated": table.simulated,
        "sample": survey.sample.facts(),
        "notes": table.notes,
    }


def _range(values: Any) -> tuple[float, float] | None:
    present = values[values == values]  # Without NaN.
    return (float(present.min()), float(present.max())) if present.size else None


def _describe(record: dict[str, Any]) -> list[str]:
    if record["kind"] == "trace":
        interval_s, start_s = record["sample_interval_s"], record["start_s"]
        end_s = start_s + interval_s * (record["n_rows"] - 1)
        lines = [
            f"a trace of {record['n_rows']:,} samples",
            f"every {interval_s:.6g} s, from {start_s:.6g} to {end_s:.6g} s",
        ]
        shown, prefix = [record["channel"]], "channel "
    else:
        lines = [f"a table of {record['n_rows']:,} rows{', SIMULATED DATA' if record['simulated'] else ''}"]
        lines += [f"{heading}: {text}" for heading, text in record["sample"].items()]
        if record["index_reference"]:
            lines.append(f"n is relative to {record['index_reference']}")
        shown, prefix = record["columns"], ""
    width = max(map(len, shown))
    for name in shown:
        if (span := record["ranges"].get(name)) is None:
            values = "empty" if name in record["ranges"] else "text"
        else:
            values = " to ".join(dict.fromkeys(f"{value:.8g}" for value in span))
        lines.append(f"{prefix}{name:<{width}}  {values}")
    return [*lines, *(f"- {with_flags(text)}" for text in record["notes"])]
