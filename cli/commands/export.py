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
        typer.Option(help="csv, xlsx, yaml or thermoml. By default after the name of --out, or csv."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    with_calibration: Annotated[
        bool,
        typer.Option("--with-calibration", help="Add the calibration and check points, and a column `role`."),
    ] = False,
) -> None:
    """Write a run's results, also while it is under way."""
    from ...acquisition import Run, export_run

    with Run(run) as stored:
        for path in export_run(stored, out or sys.stdout, format, calibration=with_calibration):
            note(f"Wrote {path}")
