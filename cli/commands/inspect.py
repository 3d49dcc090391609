"""`liquidbench inspect`: how a table or a trace was understood."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...analysis import InputError, files as readers
from ..output import EXIT_BAD_INPUT, JsonFlag, note, print_json, with_flags
from ..table_options import add_flags, reading_flags

__all__: list[str] = []

_TABLE_OPTIONS = ("columns", "units", "constants", "sheet", "data_set", "delimiter")


@add_flags(options=reading_flags)
def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables or oscilloscope traces.")],
    kind: Annotated[str | None, typer.Option(help="Read as a table or as a trace.")] = None,
    channel: Annotated[str | None, typer.Option(help="A trace's channel, by name or number.")] = None,
    sample_interval_s: Annotated[float | None, typer.Option(help="For a trace without times.")] = None,
    json: JsonFlag = False,
    *,
    options: "readers.TableOptions",
) -> None:
    """Show how a table or a trace is understood."""
    if kind not in (None, "table", "trace"):
        raise InputError(f"--kind must be 'table' or 'trace', not {kind!r}.")
    if kind is None and (channel or sample_interval_s is not None):
        kind = "trace"
    elif kind is None and any(getattr(options, name) for name in _TABLE_OPTIONS):
        kind = "table"
    text, failed = {"decimal": options.decimal, "encoding": options.encoding}, False
    of_trace: dict[str, Any] = {"channel": channel, "sample_interval_s": sample_interval_s}
    for path in files:
        try:
            if (kind or readers.kind_of(path, **text)) == "trace":
                record = _trace_record(readers.read_capture(path, **text, **of_trace))
            else:
                record = _table_record(readers.survey_table(path, options))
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


def _trace_record(capture: "readers.Capture") -> dict[str, Any]:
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


def _table_record(survey: "readers.Survey") -> dict[str, Any]:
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
        times = f"every {interval_s:.6g} s, from {start_s:.6g} to {end_s:.6g} s"
        lines = [f"a trace of {record['n_rows']:,} samples", times]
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
