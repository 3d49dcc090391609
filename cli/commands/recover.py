"""`liquidbench recover`: a new run from what is left of a damaged one."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, print_json
from ..run_options import RunArgument

__all__: list[str] = []


def recover(
    run: RunArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="NEW", help="A new folder [default: RUN-recovered].")
    ] = None,
    plan: Annotated[
        str | None, typer.Option("--plan", metavar="PLAN", help="The run's plan, if its own record is lost.")
    ] = None,
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="The run's rig, if its own record is lost.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Save what is left of a damaged run into a new one. The damaged run is not changed."""
    from ...acquisition import Run, recover_run
    from ...config import load_plan, load_rig
    from ..summary import print_next_step

    out = out or run.absolute().with_name(f"{run.absolute().name}-recovered")
    outcome = recover_run(
        run, out, plan=load_plan(plan) if plan else None, rig=load_rig(rig) if rig else None
    )
    if as_json:
        print_json({"run": str(out), **asdict(outcome)})
        return
    print(f"Saved in {out}:", *outcome.saved, sep="\n  ")
    print("Not saved:", *outcome.not_saved or ["Nothing is known to be lost."], sep="\n  ")
    with Run(out) as stored:
        print_next_step(stored)
