"""`liquidbench reprocess`: results again from the raw data."""

from dataclasses import asdict, astuple
from typing import Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag, note, print_json
from ..run_options import CalibrationOption, RunArgument

__all__: list[str] = []


def reprocess(
    run: RunArgument,
    calibration: CalibrationOption = None,
    method: Annotated[
        str | None, typer.Option(help="For edges, model or paper; for echoes, spectrum or peak.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Recompute every point from its frame or trace. The original values are kept beside the new ones."""
    from ...acquisition import Run, load_calibrations, reprocess_run
    from ...acquisition.kind import kind_of
    from ..summary import warn_of_stale_files

    outcome = reprocess_run(run, load_calibrations(calibration) if calibration else None, method)
    warn_of_stale_files(run)
    for problem in outcome.problems:
        note(f"Warning: {problem}")
    if as_json:
        print_json({"run": str(run), **asdict(outcome)})
    else:
        with Run(run) as opened:
            column = kind_of(opened.plan).result
        rows = [(str(each.point), *map(column.format, astuple(each)[1:])) for each in outcome.changes]
        for row in [("point", f"old {column.label.symbol}", "U", f"new {column.label.symbol}", "U"), *rows]:
            print("".join(f"{cell:>11}" for cell in row))
        print(f"Reprocessed {outcome.points} points; the largest change is {outcome.largest_change:.2g}.")
    if outcome.problems:
        raise typer.Exit(EXIT_FAILED)
