"""`liquidbench resume`: go on with a run that did not finish."""

from typing import Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag, print_json
from ..run_options import ReportFlag, RunArgument, SpeedOption

__all__: list[str] = []


def resume(
    run: RunArgument,
    rig: Annotated[
        str | None,
        typer.Option("--rig", metavar="RIG", help="A rig file to use instead, as after a port has changed."),
    ] = None,
    speed: SpeedOption = None,
    report: ReportFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Settle again, and measure the points that a run lacks or has lost to a fault."""
    from ...acquisition import Run
    from ...acquisition.run.resuming import require_resumable, rig_for_resuming
    from ..running import checked_rig, run_in_terminal
    from ..summary import status_record, warn_of_damage

    warn_of_damage(run)
    with Run(run) as stored:
        if stored.status().state == "finished" and not stored.steps_lost():
            if as_json:
                print_json(status_record(stored))
            else:
                print(f"{run} is finished: nothing is left to do.")
            return
        loaded = checked_rig(rig) if rig else rig_for_resuming(stored)
        require_resumable(stored, loaded)
        plan, seed = stored.plan, stored.meta("seed") or 0
    if not run_in_terminal(
        plan, loaded, run, seed=seed, speed=speed, resume=True, report=report, as_json=as_json
    ):
        raise typer.Exit(EXIT_FAILED)
