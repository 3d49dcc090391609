"""`liquidbench queue`: plans that run one after another."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..output import EXIT_FAILED, JsonFlag, note, print_json
from ..run_options import CalibrationOption, ReportFlag, SpeedOption

if TYPE_CHECKING:
    from ...acquisition.queue.forecast import Forecast

__all__: list[str] = []

queue = typer.Typer(help="Run several plans one after another.", no_args_is_help=True)

QueueArgument = Annotated[
    Path, typer.Argument(metavar="QUEUE", help="The queue's folder. Its runs go there too.")
]
NumberArgument = Annotated[int, typer.Argument(metavar="N", help="The plan's number, from `queue show`.")]


@queue.command()
def add(
    folder: QueueArgument,
    plans: Annotated[list[str], typer.Argument(metavar="PLAN...", help="Plan files, or shipped examples.")],
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="The queue's rig. The first plan needs it.")
    ] = None,
    calibration: CalibrationOption = None,
    calibration_from: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Use the calibration of this earlier plan, in place of its own."
        ),
    ] = None,
    same_sample: Annotated[
        bool, typer.Option("--same-sample", help="Keep the sample and the calibration of the plan before.")
    ] = False,
    seed: Annotated[int | None, typer.Option(min=0, help="Of a simulated rig, for the whole queue.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check plans, and add them as they are now. The queue may be running."""
    from ...acquisition import RunError
    from ...acquisition.queue.changes import add_plans
    from ...acquisition.queue.store import is_queue, read_queue
    from ..running import checked_rig, plan_with, rig_reference

    if calibration and calibration_from:
        raise RunError("Give --calibration or --calibration-from, not both.")
    if rig:
        loaded, rig_file = checked_rig(rig), rig_reference(rig)
    elif is_queue(folder):
        stored = read_queue(folder)
        loaded, rig_file = stored.present_rig(), stored.rig_file
    else:
        raise RunError(f"{folder} is a new queue, so name its rig with --rig.")
    added = add_plans(
        folder,
        [plan_with(plan, calibration) for plan in plans],
        loaded,
        rig_file,
        calibration_from=calibration_from,
        same_sample=same_sample,
        seed=seed,
    )
    for entry, warnings in added:
        note(f"Added {entry.title}.")
        for warning in warnings:
            note(f"Warning: {warning}")
    show(folder, as_json)


@queue.command()
def show(folder: QueueArgument, as_json: JsonFlag = False) -> None:
    """Show the plans, when each ends, and when a person is needed.

    With `--json`, `queue run` gives the object of `status` for each run. The other queue commands give one
    object, with `running`, `hold`, `pause`, `ends_in_s`, `person_in_s` and `plans`. Each plan has `id`,
    `name`, `run`, `state`, `points_done`, `points_total`, `ends_in_s` and `attendance_s`. Times are seconds
    of rig time from now. They are the dry run's estimates, and take every prompt as answered at once.
    """
    from ...acquisition.queue.forecast import forecast

    ahead = forecast(folder)
    if as_json:
        print_json(_record(folder, ahead))
    else:
        _describe(folder, ahead)


@queue.command()
def move(
    folder: QueueArgument,
    number: NumberArgument,
    place: Annotated[int, typer.Argument(help="Its place among the plans that wait: 1 is next.")],
    as_json: JsonFlag = False,
) -> None:
    """Move a plan that has not started."""
    from ...acquisition.queue.changes import move_plan

    move_plan(folder, number, place)
    show(folder, as_json)


@queue.command()
def remove(folder: QueueArgument, number: NumberArgument, as_json: JsonFlag = False) -> None:
    """Remove a plan. One that has started is given up, and its run is kept."""
    from ...acquisition.queue.changes import remove_plan

    remove_plan(folder, number)
    show(folder, as_json)


@queue.command()
def pause(
    folder: QueueArgument,
    cancel: Annotated[bool, typer.Option("--cancel", help="Take the pause back.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Let the present plan finish, and hold the queue before the next."""
    from ...acquisition.queue.changes import set_pause

    set_pause(folder, not cancel)
    show(folder, as_json)


@queue.command()
def run(
    folder: QueueArgument,
    go_on: Annotated[
        bool, typer.Option("--go-on", help="You have checked the rig: go on although the queue is held.")
    ] = False,
    rig: Annotated[
        str | None,
        typer.Option("--rig", metavar="RIG", help="A rig file to use instead, as after it was moved."),
    ] = None,
    speed: SpeedOption = None,
    report: ReportFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Run the plans, beginning with one that was interrupted."""
    from ...acquisition.queue.working import QueueWorker
    from ...acquisition.run.signals import stop_on_signals
    from ..running import checked_rig, rig_reference, run_and_report

    chosen = (checked_rig(rig), rig_reference(rig)) if rig else (None, "")
    with QueueWorker(folder, *chosen, go_on=go_on) as worker, stop_on_signals(worker.stop):
        while turn := worker.next_turn():
            note(f"{'Resuming' if turn.resume else 'Starting'} {turn.entry.title}, in {turn.folder}")
            try:
                ended, _ = run_and_report(
                    partial(worker.runner, turn, report=report),
                    turn.plan,
                    turn.rig,
                    turn.folder,
                    seed=turn.seed,
                    speed=speed,
                    as_json=as_json,
                )
            except Exception as error:
                worker.finish(turn, None, str(error))
                raise
            worker.finish(turn, ended)
    if worker.hold:
        note(_held(folder, worker.hold))
        raise typer.Exit(EXIT_FAILED)
    note("No plan is waiting.")


def _held(folder: Path, why: str) -> str:
    quote = '"' if " " in str(folder) else ""
    return (
        f"The queue is held. {why}\nCheck the rig, then: liquidbench queue run {quote}{folder}{quote} --go-on"
    )


def _describe(folder: Path, ahead: "Forecast") -> None:
    mark = " (SIMULATED)" if ahead.rig.simulated else ""
    print(f"{folder}, on {ahead.rig.name}{mark}: {'running' if ahead.is_running else 'not running'}")
    rows = [ahead.HEADER, *(ahead.cells(plan) for plan in ahead.plans)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows if ahead.plans else ():
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print(ahead.summary())
    if ahead.queue.pause:
        print("It pauses before the next plan.")
    for warning in ahead.warnings():
        print(f"Warning: {warning}")
    if ahead.hold:
        print(_held(folder, ahead.hold))


def _record(folder: Path, ahead: "Forecast") -> dict[str, Any]:
    keys = ("state", "reason", "points_done", "points_total", "ends_in_s", "cooling_s", "attendance_s")
    plans = [
        {
            **plan.entry.model_dump(include={"id", "added", "calibration_from", "same_sample"}),
            "name": plan.entry.plan.get("name"),
            "run": str(folder / plan.entry.run),
            **{key: getattr(plan, key) for key in keys},
        }
        for plan in ahead.plans
    ]
    return {
        "queue": str(folder),
        "rig": ahead.rig.name,
        "simulated": ahead.rig.simulated,
        "running": ahead.is_running,
        "hold": ahead.hold,
        "pause": ahead.queue.pause,
        "ends_in_s": ahead.ends_in_s,
        "person_in_s": ahead.person_in_s,
        "warnings": ahead.warnings(),
        "plans": plans,
    }
