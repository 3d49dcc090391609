"""`liquidbench export`: a run's results."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..output import note
from ..run_options import RunArgument

__all__: list[str] = []


def export(
    run: RunArgument,
    format: Annotated[
        str | None,
        typer.Option(help="csv, xlsx, yaml, thermoml or latex. By default after the name of --out, or csv."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    with_calibration: Annotated[
        bool,
        typer.Option("--with-calibration", help="Add the calibration and check points, and a column `role`."),
    ] = False,
    telemetry: Annotated[
        bool, typer.Option("--telemetry", help="Write the temperatures, pressures and powers against time.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the file even if it is not an earlier export.")
    ] = False,
) -> None:
    """Write a run's results, also while it is under way."""
    from ...acquisition import Run, export_run
    from ..export_files import files_to_replace
    from ..summary import warn_of_damage

    warn_of_damage(run)
    existing = files_to_replace(out, format, force=force) if out else []
    with Run(run) as stored:
        target = out or sys.stdout
        for path in export_run(stored, target, format, calibration=with_calibration, telemetry=telemetry):
            note(f"Wrote {path}" + (", which replaced the earlier file" if path in existing else ""))
