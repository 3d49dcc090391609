"""Whether a queue's plans can run, each by itself and in their order."""

from pathlib import Path

from ...config.plan import Plan
from ...config.rig import Rig
from ...drivers import open_bench
from ..errors import RunError
from ..kind import kind_of
from ..run.dry_run import Verdict, dry_run
from ..steps import planner_for
from ..wording import as_sentence
from .store import Entry, StoredQueue

__all__: list[str] = []


def plan_to_run(folder: Path, queue: StoredQueue, entry: Entry) -> Plan:
    """With the run of the earlier plan as its calibration, once that is finished."""
    plan = entry.read_plan()
    if entry.calibration_from and (source := queue.entry(entry.calibration_from)).state == "done":
        return plan.model_copy(update={"calibration": str(folder.absolute() / source.run)})
    return plan


def check_entry(folder: Path, queue: StoredQueue, entry: Entry, rig: Rig) -> Verdict:
    """Raises unless the plan can be run."""
    plan = plan_to_run(folder, queue, entry)
    is_to_come = entry.calibration_from is not None and not plan.calibration
    verdict = dry_run(
        plan, rig, folder, queue.seed if rig.simulated else None, calibration_to_come=is_to_come
    )
    if not verdict.ok:
        raise RunError(f"'{plan.name}' cannot be run. {' '.join(verdict.problems)}")
    if rig.simulation and not rig.simulation.served_at:
        # Only the simulator knows whether it has the plan's liquids.
        open_bench(rig, plan=plan).close()
    return verdict


def require_order(queue: StoredQueue, entries: list[Entry]) -> None:
    """Raise unless each of these has what it needs from the plans before it."""
    for entry in entries:
        if problem := order_problem(queue, entry):
            raise RunError(as_sentence(problem))


def order_problem(queue: StoredQueue, entry: Entry) -> str:
    ids = [each.id for each in queue.entries]
    if (number := entry.calibration_from) is not None:
        needs = f"{entry.title} takes its calibration from plan {number}"
        if number not in ids[: ids.index(entry.id)]:
            return f"{needs}, which must come before it"
        if queue.entry(number).state == "given up":
            return f"{needs}, which was given up"
        source = queue.entry(number)
        if not (makes_calibration(source) or source.calibration_from or source.plan.get("calibration")):
            return f"{needs}, which neither makes nor uses one"
    if not entry.same_sample:
        return ""
    keeps, before = f"{entry.title} keeps the sample of the plan before it", queue.before(entry)
    if before is None:
        return f"{keeps}, so it cannot be the first"
    plans = before.read_plan(), entry.read_plan()
    if _sample(plans[0]) != _sample(plans[1]):
        return f"{keeps}, but {before.title} has another sample"
    for each, plan in zip((before, entry), plans, strict=True):
        if why := planner_for(plan, queue.stored_rig()).why_sample_is_not_kept():
            return f"{keeps}, but {each.title} {why}"
    return ""


def _sample(plan: Plan) -> object:
    """The rough values that only serve planning may differ."""
    sample = plan.sample
    return sample.name, sample.cas, sample.supplier, sample.purity, sample.lot, plan.compositions


def makes_calibration(entry: Entry) -> bool:
    value = entry.plan
    for key in filter(None, kind_of(entry.read_plan()).calibration_switch.split(".")):
        value = value[key]
    return value != "never"
