"""`liquidbench reprocess`: results again from the raw data."""

from dataclasses import asdict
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
    """Recompute every point from its frame or trace. The earlier values stay in the run's history."""
    from ...acquisition import load_calibrations, reprocess_run, write_run_report
    from ...acquisition.store.schema import REPORT

    outcome = reprocess_run(run, load_calibrations(calibration) if calibration else None, method)
    if (run / REPORT).exists():
        write_run_report(run)
    for problem in outcome.problems:
        note(f"Warning: {problem}")
    if as_json:
        print_json({"run": str(run), **asdict(outcome)})
    else:
        print(f"Reprocessed {outcome.points} points; the largest change is {outcome.largest_change:.2g}.")
    if outcome.problems:
        raise typer.Exit(EXIT_FAILED)
