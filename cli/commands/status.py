"""`liquidbench status`: how far a run has got."""

from typing import TYPE_CHECKING

from ..output import JsonFlag, print_json
from ..run_options import RunArgument

if TYPE_CHECKING:
    from ...acquisition.store import Run

__all__: list[str] = []

_RECENT_EVENTS = 5


def status(run: RunArgument, as_json: JsonFlag = False) -> None:
    """Show a run's state, also while it is under way.

    With `--json`, this command, `run` and `resume` give `state` (`running`, `finished`, `interrupted`,
    `aborted` or `failed`), `reason`, `points_done`, `points_total`, `points_accepted`, `simulated`, and
    `unsafe`: the outputs that could not be confirmed off. `points_done` includes points that could not be
    measured, and `points_lost` counts those that `resume` would measure. `hazards` and `damage` are lists of
    sentences. `stale_files` names each file that is out of date, with the cause.
    """
    from ...acquisition.results.stale import catch_up
    from ...acquisition.store import Run
    from ..summary import status_record

    catch_up(run)
    with Run(run) as stored:
        if as_json:
            print_json(status_record(stored))
        else:
            _describe(stored)
        stored.require_undamaged()


def _describe(run: "Run") -> None:
    from ...acquisition.results.stale import stale_sentences
    from ...acquisition.wording import hours_and_minutes
    from ..summary import print_next_step

    now = run.status()
    print(f"{now.name}: {now.sample}" + (" (SIMULATED)" if now.simulated else ""))
    if now.damage:
        print(f"State: damaged. The database alone shows {now.progress}.")
        return
    print(f"State: {now.state}" + (f" ({now.reason.rstrip('.')})" if now.reason else ""))
    if run.plan.calibrate_only:
        print(f"Calibration points: {len(run.points(calibration=True))}")
    else:
        print(f"Points: {now.points_done} of {now.points_total} done, {now.points_accepted} accepted")
    print(f"Started {now.started}; {hours_and_minutes(now.time_s)} of rig time")
    for title, sentences in (
        ("Hazard", run.meta("hazards")),
        ("Not safe", run.meta("unsafe")),
        ("Damage", run.damage()),
        ("Warning", stale_sentences(run)),
    ):
        for sentence in sentences or ():
            print(f"{title}: {sentence}")
    troubles = [event for event in run.events() if event[2] != "info"]
    if len(troubles) > _RECENT_EVENTS:
        print(f"The last {_RECENT_EVENTS} of {len(troubles)} warnings and errors; the report has them all:")
    for time_s, _, level, text in troubles[-_RECENT_EVENTS:]:
        print(f"  {level} after {hours_and_minutes(time_s)}: {text}")
    print_next_step(run)
