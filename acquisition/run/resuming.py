"""Whether a run can be resumed, and on which rig."""

from contextlib import suppress

from ...config.errors import ConfigError
from ...config.loading import load_rig
from ...config.rig import Rig
from ..errors import RunError
from ..kind import kind_of
from ..store import Run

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
    if run.meta("free"):
        raise RunError(f"{run.folder}: a free series has no plan to resume.")
    if run.meta("state") == "finished":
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


def _apparatus(rig: Rig) -> object:
    return rig.kind, rig.simulated, rig.uncertainty, kind_of(rig).rig_keys._apparatus(rig)
