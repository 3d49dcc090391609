"""`liquidbench status`: how far a run has got."""

from ..output import JsonFlag, print_json
from ..run_options import RunArgument

__all__: list[str] = []

_RECENT_EVENTS = 5


def status(run: RunArgument, as_json: JsonFlag = False) -> None:
    """Show a run's state, also while it is under way."""
    from ...acquisition.store import Run
    from ...acquisition.wording import hours_and_minutes
    from ..summary import how_to_resume, status_record

    with Run(run) as stored:
        if as_json:
            print_json(status_record(stored))
            return
        now = stored.status()
        print(f"{now.name}: {now.sample}" + (" (SIMULATED)" if now.simulated else ""))
        print(f"State: {now.state}" + (f" ({now.reason.rstrip('.')})" if now.reason else ""))
        print(f"Points: {now.points_done} of {now.points_total} done, {now.points_accepted} accepted")
        print(f"Started {now.started}; {hours_and_minutes(now.time_s)} of rig time")
        troubles = [event for event in stored.events() if event[2] != "info"]
        if len(troubles) > _RECENT_EVENTS:
            print(
                f"The last {_RECENT_EVENTS} of {len(troubles)} warnings and errors; the report has them all:"
            )
        for time_s, _, level, text in troubles[-_RECENT_EVENTS:]:
            print(f"  {level} after {hours_and_minutes(time_s)}: {text}")
        if now.state not in ("running", "finished") and not stored.meta("free"):
            print(how_to_resume(run))
