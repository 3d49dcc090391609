"""`liquidbench reprocess`: results again from the raw data."""

from dataclasses import asdict
from typing import Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag, note, print_json
from ..run_options import CalibrationOption, DryRunFlag, RunArgument

__all__: list[str] = []


def reprocess(
    run: RunArgument,
    calibration: CalibrationOption = None,
    method: Annotated[
        str | None, typer.Option(help="For edges, model or paper; for echoes, spectrum or peak.")
    ] = None,
    as_json: JsonFlag = False,
    dry_run: DryRunFlag = False,
) -> None:
    """Recompute every point from its frame or trace. The original values are kept beside the new ones."""
    from ...acquisition import load_calibrations, reprocess_run
    from ..summary import print_changes, warn_of_stale_files

    stored = load_calibrations(calibration) if calibration else None
    outcome = reprocess_run(run, stored, method, dry_run=dry_run)
    warn_of_stale_files(run)
    for problem in outcome.problems:
        note(f"Warning: {problem}")
    if as_json:
        print_json({"run": str(run), "dry_run": dry_run, **asdict(outcome)})
    else:
        print_changes(run, outcome.changes)
        done = "A dry run of" if dry_run else "Reprocessed"
        print(f"{done} {outcome.points} points; the largest change is {outcome.largest_change:.2g}.")
    if outcome.problems:
        raise typer.Exit(EXIT_FAILED)
