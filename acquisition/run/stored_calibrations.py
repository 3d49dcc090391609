"""Calibrations made by one run and used by another."""

from datetime import datetime
from pathlib import Path

from ...config.calibration import Calibration, Calibrations
from ...config.errors import ConfigError
from ...config.loading import load_calibration_file
from ...config.plan import Plan
from ...config.rig import Rig
from ..store import Run, is_run

__all__ = ["load_calibrations"]

_NEAR_K = 10.0


def load_calibrations(path: str | Path) -> Calibrations:
    """From a calibration file, or from a run."""
    if is_run(path):
        with Run(path) as run:
            return run.calibrations()
    if Path(path).is_dir():
        raise ConfigError(f"{path}: this folder is not a run. Give a run or a calibration file.")
    return load_calibration_file(path)


def records_of(stored: Calibrations) -> list[Calibration]:
    """Ready to go into another run, where their points' numbers would mean nothing."""
    records = (stored.field, stored.pixel_scale, *stored.zeros, stored.path_length)
    return [record.model_copy(update={"points": ()}) for record in records if record]


def require_suitable(stored: Calibrations, rig: Rig) -> None:
    if stored.simulated != rig.simulated:
        made, used = ("simulated", "real") if stored.simulated else ("real", "simulated")
        raise ConfigError(
            f"calibration: it was made on a {made} rig, and this one is {used}. Choose another."
        )
    if not (stored.path_length if rig.kind == "sound" else stored.pixel_scale and stored.field):
        needed = "path length" if rig.kind == "sound" else "pixel scale"
        raise ConfigError(
            f"calibration: it holds no {needed}, so it is no use to a {rig.kind} rig. Choose another."
        )


def doubts_about(stored: Calibrations, plan: Plan, rig: Rig, now: datetime, seed: int | None) -> list[str]:
    doubts = []
    if stored.rig != rig.name:
        doubts.append(f"The calibration was made on the rig '{stored.rig}', and this is '{rig.name}'.")
    if None not in (seed, stored.seed) and seed != stored.seed:
        doubts.append(f"The calibration was made with seed {stored.seed}, which simulates another apparatus.")
    age_days = max(record.age_days(now) for record in records_of(stored))
    if age_days > plan.calibration_max_age_days:
        doubts.append(
            f"The calibration is {age_days:.0f} days old, more than {plan.calibration_max_age_days:g}."
        )
    if stored.zeros and plan.kind == "refractometer" and plan.water.when == "never":
        low, high = (extreme(zero.temperature_K for zero in stored.zeros) for extreme in (min, max))
        if min(plan.visits_K) < low - _NEAR_K or max(plan.visits_K) > high + _NEAR_K:
            doubts.append(
                f"The calibration covers {low:.1f} to {high:.1f} K, and the plan goes from "
                f"{min(plan.visits_K):.1f} to {max(plan.visits_K):.1f} K. The uncertainty grows out of its "
                "range."
            )
    return doubts
