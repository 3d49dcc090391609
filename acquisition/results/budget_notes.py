"""What a run's uncertainty leaves out, what it assumes, and what would shrink it."""

from ...config.key_labels import describe_key
from ...config.rig import Uncertainty
from ..kind import kind_of
from ..points import SHIFTS
from ..steps import planner_for
from ..store import Run

__all__: list[str] = []

EARLIER_BUDGET = (
    "Some points have the budget of an earlier version, which took the apparatus as exact. Reprocess the "
    "run to correct them, and to get their full uncertainty."
)


def has_earlier_budget(run: Run) -> bool:
    return any(point.has_readings and SHIFTS not in point.readings for point in run.points())


def advice_for(run: Run) -> list[str]:
    if has_earlier_budget(run):
        return [EARLIER_BUDGET]
    return planner_for(run.plan, run.rig).advice(run.calibrations())


def not_included(run: Run) -> list[str]:
    """The sources that were not stated, or were stated as zero."""
    plan, stated = run.plan, run.rig.uncertainty
    missing = []
    if plan.sample.impurity_percent is None:
        missing.append("the sample's impurity, such as water in a glycol")
    if plan.compositions and plan.compositions.u_mass_fraction is None:
        missing.append("the weighing of the mixtures")
    records = run.calibration_records().values()
    if records and not any(record.points for record in records):
        missing.append("any change of the rig since its stored calibration, as this run measured no water")
    if not (stated.terms or plan.uncertainty.terms):
        missing.append("any source that is particular to your bench")
    keys = ("temperature_K", *kind_of(plan).uncertainty_keys)
    return missing + [f"{_source(key)}, which is set to 0" for key in keys if getattr(stated, key) == 0]


def assumed(run: Run) -> list[str]:
    """The sources that have their default sizes, and so may not be those of this rig."""
    stated, fields = run.rig.uncertainty, Uncertainty.model_fields
    keys = [key for key in kind_of(run.plan).uncertainty_keys if getattr(stated, key) == fields[key].default]
    return [
        _source(key) + (f" (u = {size:g} {describe_key(key)[1]}".rstrip() + ")" if size else "")
        for key in keys
        if (size := getattr(stated, key)) != 0
    ]


def _source(key: str) -> str:
    label = describe_key(key)[0]
    return label[:1].lower() + label[1:]
