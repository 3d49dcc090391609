"""Arguments and options that several of the run commands take."""

from pathlib import Path
from typing import Annotated

import typer

__all__: list[str] = []

PlanArgument = Annotated[
    str, typer.Argument(metavar="PLAN", help="A plan file, or the name of a shipped example.")
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")]
RigOption = Annotated[
    str, typer.Option("--rig", metavar="RIG", help="A rig file, or the name of a shipped example.")
]
SeedOption = Annotated[
    int, typer.Option(min=0, help="Chooses a simulated rig's hidden errors and its noise.")
]
SpeedOption = Annotated[
    float | None, typer.Option(metavar="X", help="Simulate at X times real time, not as fast as possible.")
]
CalibrationOption = Annotated[
    Path | None, typer.Option(metavar="PATH", help="Use this calibration file, or this run's calibrations.")
]
ReportFlag = Annotated[bool, typer.Option(help="Write the report at the end.")]
DryRunFlag = Annotated[bool, typer.Option("--dry-run", help="Only show what would change.")]
