"""Whether a run can be resumed, on which rig, and which steps it must take again."""

from collections.abc import Sequence
from contextlib import suppress

from ...config.errors import ConfigError
from ...config.loading import load_rig
from ...config.rig import Rig
from ..errors import RunError
from ..kind import kind_of
from ..steps import Step, planner_for
from ..store import Run
from ..store.writer import RunWriter

__all__: list[str] = []


def rig_for_resuming(run: Run) -> Rig:
    """The rig as the run stored it, with the notification addresses of its file if that is still there."""
    rig = run.rig
    with suppress(ConfigError):
        notify = load_rig(run.meta("rig_file") or "").supervision.notify
        return rig.model_copy(update={"supervision": rig.supervision.model_copy(update={"notify": notify})})
    return rig


def require_resumable(run: Run, rig: Rig, *, held: bool = False) -> None:
    """With `held`, the caller has the run's lock."""
    run.require_undamaged()
    if run.meta("free"):
        raise RunError(f"{run.folder}: a free series has no plan to resume.")
    if run.meta("state") == "finished" and not run.steps_lost():
        raise RunError(f"{run.folder}: this run is finished, so there is nothing to resume.")
    if run.meta("replacement_calibration"):
        raise RunError(
            f"{run.folder}: it was reprocessed with another calibration. Reprocess it without, then resume."
        )
    if not held and run.is_held():
        raise RunError(f"{run.folder}: another process is writing this run. Stop that one first.")
    if _apparatus(rig) != _apparatus(run.rig):
        raise RunError(
            f"{run.folder}: the run began on another apparatus. On resuming, the rig's ports, limits and "
            "heaters may differ, but not its kind, optics, cell geometry or uncertainties."
        )


def reopen_lost_steps(store: RunWriter, steps: Sequence[Step]) -> None:
    """Mark the points that faults have cost as not done, with their settling, calibration and checks."""
    keys = store.steps_lost()
    if not keys:
        return
    type_of = planner_for(store.plan, store.rig).type_of
    loads = {(step.series, step.composition) for step in steps if step.key in keys}
    series = {number for number, _ in loads}
    # Steps after the last series check the run as a whole.
    last = max(step.series for step in steps if step.is_point)
    for step in (step for step in steps if not step.is_point):
        if type_of(step).uses_sample:
            is_needed = (step.series, step.composition) in loads
        else:
            is_needed = step.series in series or step.series > last
        if is_needed:
            keys.add(step.key)
    store.mark_steps(sorted(keys), "lost")


def _apparatus(rig: Rig) -> object:
    return rig.kind, rig.simulated, rig.uncertainty, kind_of(rig).rig_keys._apparatus(rig)
