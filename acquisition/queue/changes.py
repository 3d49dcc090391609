"""Adding, moving and removing a queue's plans, also while one of them is running."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from ...analysis.writing import name_problem
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import RunError
from ..kind import kind_of
from ..store.reader import is_held, is_run
from .checks import check_entry, makes_calibration, order_problem, require_order
from .store import Entry, StoredQueue, editing, is_queue, read_queue

__all__: list[str] = []

_NAME_LETTERS = 40


def add_plans(
    folder: Path,
    plans: Sequence[Plan],
    rig: Rig,
    rig_file: str = "",
    *,
    calibration_from: int | None = None,
    same_sample: bool = False,
    seed: int | None = None,
) -> list[tuple[Entry, list[str]]]:
    """Check the plans, and add all of them or none. Returns each entry with its warnings."""
    if is_run(folder) or name_problem(folder):
        raise RunError(f"{folder}: {name_problem(folder) or 'this is a run'}. Give the queue another folder.")

    def extend(queue: StoredQueue) -> list[Entry]:
        if queue.rig and seed not in (None, queue.seed):
            raise RunError(f"This queue simulates the rig with seed {queue.seed}, which cannot be changed.")
        queue.set_rig(rig, rig_file)
        queue.seed = queue.seed if seed is None else seed
        entries = [_append(folder, queue, plan, calibration_from, same_sample) for plan in plans]
        require_order(queue, entries)
        return entries

    # The dry runs are made on a copy, so that they do not keep other programs waiting for the lock.
    draft = read_queue(folder) if is_queue(folder) else StoredQueue()
    verdicts = [check_entry(folder, draft, entry, rig) for entry in extend(draft)]
    with editing(folder, create=True) as queue:
        entries = extend(queue)
    return [(entry, list(verdict.warnings)) for entry, verdict in zip(entries, verdicts, strict=True)]


def move_plan(folder: Path, number: int, place: int) -> None:
    """`place` counts the plans that wait, from 1."""
    with editing(folder) as queue:
        entry, sound = queue.entry(number), _in_order(queue)
        if entry.state != "waiting":
            raise RunError(f"Plan {number} has started already, so it cannot be moved.")
        waiting = sum(each.state == "waiting" for each in queue.entries)
        if not 1 <= place <= waiting:
            raise RunError(f"The place must be from 1 (next) to {waiting} (last).")
        queue.entries.remove(entry)
        queue.entries.insert(len(queue.entries) - waiting + place, entry)
        require_order(queue, sound)


def remove_plan(folder: Path, number: int) -> Entry:
    """One that has started is given up, and its run is kept."""
    with editing(folder) as queue:
        entry, sound = queue.entry(number), _in_order(queue)
        if not entry.is_pending:
            raise RunError(f"Plan {number} is {entry.state} already. It stays in the list, with its run.")
        if entry.state == "waiting":
            queue.entries.remove(entry)
        elif is_held(folder) or is_held(folder / entry.run):
            raise RunError(f"Plan {number} is running. Stop it first.")
        else:
            entry.state = "given up"
        try:
            require_order(queue, [each for each in sound if each is not entry])
        except RunError as error:
            raise RunError(f"Plan {number} is still needed, so remove the later one first. {error}") from None
    return entry


def set_pause(folder: Path, pause: bool) -> None:
    with editing(folder) as queue:
        queue.pause = pause


def _in_order(queue: StoredQueue) -> list[Entry]:
    """The waiting plans that a change could put out of order. One that is so already must not block it."""
    return [entry for entry in queue.entries if entry.state == "waiting" and not order_problem(queue, entry)]


def _append(folder: Path, queue: StoredQueue, plan: Plan, source: int | None, same_sample: bool) -> Entry:
    data = plan.model_dump(mode="json")
    if source is None and plan.calibration:
        path = Path(plan.calibration).resolve()
        data["calibration"] = str(path)
        # It may name the run of a plan in this queue, which need not exist yet.
        named = next((each.id for each in queue.entries if (folder / each.run).resolve() == path), None)
    elif source is None and same_sample and queue.entries:
        # From where the plan before has it, so that the plans on one filling can change places.
        before = queue.entries[-1]
        named = before.id if makes_calibration(before) else before.calibration_from
        data["calibration"] = before.plan.get("calibration")
    else:
        named = source
    if named is not None:
        data["calibration"] = None
    # As in the window: a characterisation does not replace a plan's own water. A kept sample must.
    if same_sample or (source is not None and not queue.entry(source).plan.get("characterise")):
        _skip_own_calibration(plan, data)
    words = re.findall(r"\w+", plan.name.lower()[:_NAME_LETTERS], re.ASCII)
    while (folder / (run := "-".join([f"{queue.next_id:02d}", *words]))).exists():
        queue.next_id += 1
    added = datetime.now(UTC).isoformat(timespec="seconds")
    entry = Entry(
        id=queue.next_id, plan=data, run=run, added=added, calibration_from=named, same_sample=same_sample
    )
    queue.entries.append(entry)
    queue.next_id += 1
    return entry


def _skip_own_calibration(plan: Plan, data: dict) -> None:
    if (switch := kind_of(plan).calibration_switch) and not plan.calibrate_only:
        *tables, key = switch.split(".")
        for name in tables:
            data = data[name]
        data[key] = "never"
