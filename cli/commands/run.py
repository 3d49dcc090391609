"""`liquidbench run`: a plan on a rig."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag
from ..run_options import CalibrationOption, PlanArgument, ReportFlag, RigOption, SeedOption, SpeedOption

__all__: list[str] = []


def run(
    plan: PlanArgument,
    rig: RigOption,
    out: Annotated[Path, typer.Option(metavar="RUN", help="A new folder for the run.")],
    seed: SeedOption = 0,
    speed: SpeedOption = None,
    calibration: CalibrationOption = None,
    report: ReportFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Run a plan. Ctrl-C makes the rig safe and stops; `resume` goes on from there."""
    from ..running import checked_rig, plan_with, rig_reference, run_in_terminal

    if not run_in_terminal(
        plan_with(plan, calibration),
        checked_rig(rig),
        out,
        seed=seed,
        speed=speed,
        rig_file=rig_reference(rig),
        report=report,
        as_json=as_json,
    ):
        raise typer.Exit(EXIT_FAILED)
