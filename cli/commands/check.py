"""`liquidbench check`: a dry run."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import EXIT_BAD_INPUT, JsonFlag, note, print_json
from ..run_options import CalibrationOption, PlanArgument, RigOption

if TYPE_CHECKING:
    from ...acquisition import Verdict

__all__: list[str] = []


def check(
    plan: PlanArgument,
    rig: RigOption,
    out: Annotated[
        Path, typer.Option(metavar="RUN", help="Where the run would go, for the disk space.")
    ] = Path(),
    calibration: CalibrationOption = None,
    steps: Annotated[bool, typer.Option("--steps", help="List every step.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Tell how long a plan takes, when a person is needed, and which limits it would cross.

    It tests the temperature limits, boiling and freezing, the pressure of a closed cell, a syringe's stroke,
    whether the settling criteria can be met, and whether the edge stays in the field. The exit status is 2 if
    a limit would be crossed; `run` refuses such a plan.
    """
    from ...acquisition import check_plan
    from ...simulators.bench import bottle_labels
    from ..running import checked_rig, plan_with

    loaded_plan, loaded_rig = plan_with(plan, calibration), checked_rig(rig)
    verdict = check_plan(loaded_plan, loaded_rig, out)
    if loaded_rig.simulated:
        bottle_labels(loaded_plan)
    if as_json:
        print_json({"ok": verdict.ok, "points_total": verdict.points, **asdict(verdict)})
    else:
        print(f"{loaded_plan.name}, on {loaded_rig.name}")
        _describe(verdict, steps)
    if not verdict.ok:
        note("Error: the plan cannot be run. " + " ".join(verdict.problems))
        raise typer.Exit(EXIT_BAD_INPUT)


def _describe(verdict: "Verdict", every_step: bool) -> None:
    from collections import Counter

    from ...acquisition.run.dry_run import verdict_lines

    if every_step:
        for number, step in enumerate(verdict.steps, 1):
            print(f"{number:5}  {step.label}{'  (needs a person)' if step.needs_person else ''}")
    else:
        counts = Counter(step.action.replace("_", " ") for step in verdict.steps)
        print(
            "Steps: "
            + ", ".join(f"{count} × {action}" for action, count in counts.items())
            + ". --steps lists them."
        )
    for line in (*verdict_lines(verdict), *verdict.findings):
        print(line)
    for label, lines in (("Warning", verdict.warnings), ("Limit", verdict.problems)):
        for line in lines:
            print(f"{label}: {line}")
    if verdict.ok:
        print("The plan can be run.")
