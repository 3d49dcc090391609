"""Calibrations made by one run and used by another."""

from datetime import datetime
from pathlib import Path

from ...config.calibration import Calibration, Calibrations
from ...config.errors import ConfigError, bad_key
from ...config.loading import load_calibration_file
from ...config.rig import Rig
from ..kind import kind_of
from .reader import Run, is_run

__all__ = ["load_calibrations"]


def load_calibrations(path: str | Path) -> Calibrations:
    """Read calibrations for use in another run.

    Parameters
    ----------
    path : str or Path
        A calibration file, or the folder of a run.

    Returns
    -------
    Calibrations
    """
    if is_run(path):
        with Run(path) as run:
            return run.calibrations()
    if Path(path).is_dir():
        raise ConfigError(f"{path}: this folder is not a run. Give a run or a calibration file.")
    return load_calibration_file(path)


def records_of(stored: Calibrations) -> list[Calibration]:
    """The records without their points' numbers, which mean nothing in another run."""
    return [record.model_copy(update={"points": ()}) for record in stored.records()]


def require_suitable(stored: Calibrations, rig: Rig) -> None:
    if stored.simulated != rig.simulated:
        made, used = ("simulated", "real") if stored.simulated else ("real", "simulated")
        raise bad_key("calibration", f"it was made on a {made} rig, and this one is {used}. Choose another.")
    for needed in kind_of(rig).needed_calibrations:
        if not any(isinstance(record, needed) for record in stored.records()):
            text = f"it holds no {needed.title.lower()}, so it is no use to a {rig.kind} rig. Choose another."
            raise bad_key("calibration", text)
    if stored.characterisation and kind_of(rig).apparatus:
        for key, values in kind_of(rig).load("apparatus")(rig).items():
            if tuple(values) != stored.characterisation.apparatus.get(key):
                text = (
                    f"the rig was characterised with another {key}. Restore that, or characterise it again."
                )
                raise bad_key("calibration", text)


def calibration_warnings(
    stored: Calibrations, rig: Rig, now: datetime, seed: int | None, max_age_days: float
) -> list[str]:
    warnings = []
    if stored.rig != rig.name:
        warnings.append(f"The calibration was made on the rig '{stored.rig}', and this is '{rig.name}'.")
    if None not in (seed, stored.seed) and seed != stored.seed:
        warnings.append(
            f"The calibration was made with seed {stored.seed}, which simulates another apparatus."
        )
    age_days = max((record.age_days(now) for record in stored.records()), default=0.0)
    if age_days > max_age_days:
        warnings.append(f"The calibration is {age_days:.0f} days old, more than {max_age_days:g}.")
    return warnings
