"""A plan expanded into steps, which can be examined without any hardware."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from ..analysis.problem import Problem
from ..config.calibration import Calibrations
from ..config.plan import Plan
from ..config.plan_keys import ZERO_C_K
from ..config.rig import Rig
from ..drivers.registry import driver_class
from .kind import kind_of
from .liquids import BOILING_MARGIN_K, sample_liquids

__all__ = ["Step", "expand"]

# No sensor's noise is assumed to be below this share of its stated uncertainty.
_LEAST_SHARE_OF_U = 0.02
# A slope is fitted to many readings, and is tested again and again, so a finer one can be met.
_SLOPE_RESOLUTION = 20.0


@dataclass(frozen=True)
class Step:
    """One step of a plan. `action` names the procedure's method that carries it out.

    Each step establishes its own conditions, so a run can resume at any step.
    """

    action: str
    label: str
    temperature_K: float
    duration_s: float
    """An estimate."""
    needs_person: bool = False
    series: int = 0
    """Counts the plan's temperatures from 1; 0 is the calibration at the start."""
    composition: int | None = None
    wavelength_nm: float | None = None
    pressure_MPa: float | None = None
    key: str = ""

    conditions: Mapping[str, float] = field(default_factory=dict, hash=False)
    """Those that have no field above, by their columns' names."""

    @property
    def is_point(self) -> bool:
        return self.action == "measure"


@dataclass(frozen=True)
class StepType:
    """What the runner needs to know about all steps with one `action`."""

    waits_to_settle: bool = False
    """The plan's settling timeout applies to it."""
    sets_temperature: bool = True
    needed_by_series: bool = False
    """If it fails, everything else at its temperature is given up."""
    is_check: bool = False
    """If it is given up, the points that it would have checked are flagged."""
    uses_sample: bool = False
    """It is repeated, or given up, together with the other steps on the same filling."""


@dataclass
class CheckNotes:
    """What the dry run has found so far: see `Verdict`."""

    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    calibration_to_come: bool = False
    """An earlier plan of the same queue will make the calibration."""


class Planner(ABC):
    """Lists and checks the steps of one plan on one rig."""

    step_types: ClassVar[Mapping[str, StepType]] = {
        "settle": StepType(waits_to_settle=True, needed_by_series=True),
        "measure": StepType(uses_sample=True),
    }

    def __init__(self, plan: Plan, rig: Rig) -> None:
        self.plan, self.rig = plan, rig

    @abstractmethod
    def steps(self) -> Iterator[Step]:
        """Without their keys, which `expand` adds."""

    @abstractmethod
    def check(self, steps: Sequence[Step], stored: Calibrations | None, notes: CheckNotes) -> None:
        """Add what is particular to this kind of rig. The temperature limits have been checked."""

    @abstractmethod
    def raw_MB(self, steps: Sequence[Step], duration_s: float) -> float:
        """An estimate of the disk space for raw data."""

    def advice(self, known: Calibrations | None) -> list[str]:
        """What would shrink the uncertainty of this plan's results most, with these calibrations."""
        return []

    def cooling_s(self, start_K: float, target_K: float) -> float:
        """How long a rig that cannot cool must be left, before a plan can begin at `target_K`."""
        return 0.0

    def why_sample_is_not_kept(self) -> str:
        """Empty if one filling serves the whole plan, so that the plans of a queue can share it."""
        return "cannot share a filling"

    def as_expected(self, step: Step, before: Plan | None, has_calibration: bool) -> Step:
        """Without the work that is done already. `before` has left the same sample in the rig."""
        return step

    def is_hand_part(self, name: str) -> bool:
        return name not in self.rig.instruments or driver_class(self.rig.instruments[name].driver).by_hand

    def check_liquids(self, open_K: float, when: str, remedy: str, notes: CheckNotes) -> None:
        """The sample must not boil at `open_K` and ambient pressure, and must never freeze."""
        coldest_K, hottest_K = min(self.plan.visits_K), max(self.plan.visits_K)
        problems, warnings = [], []
        for liquid in sample_liquids(self.plan):
            name, boiling_K, freezing_K = liquid.name, liquid.boiling_K, liquid.freezing_K
            if boiling_K and open_K > boiling_K - BOILING_MARGIN_K:
                problems.append(
                    f"At 0.1 MPa {name} boils at {boiling_K:.0f} K, and {when} at {open_K:g} K. {remedy}"
                )
            elif not boiling_K and hottest_K > self.rig.limits.safe_to_open_K:
                warnings.append(
                    f"The plan goes to {hottest_K:g} K, and the boiling point of {name} is not known. State "
                    "sample.boiling_K."
                )
            if freezing_K and coldest_K < freezing_K:
                text = f"The plan goes to {coldest_K:g} K, and {name} freezes at {freezing_K:g} K."
                if liquid.supercools:
                    warnings.append(f"{text} It is supercooled there, and may crystallise.")
                else:
                    problems.append(f"{text} Raise the temperature.")
            elif not freezing_K and coldest_K < ZERO_C_K:
                warnings.append(
                    f"The plan goes to {coldest_K:g} K, and the freezing point of {name} is not known. "
                    "State sample.freezing_K."
                )
        notes.problems += (Problem(text, key=self.plan._temperatures_key) for text in dict.fromkeys(problems))
        notes.warnings += dict.fromkeys(warnings)

    def check_criterion(
        self, key: str, sensor_u: float, notes: CheckNotes, hold_s: float | None = None
    ) -> None:
        """A settling band, or a slope over `hold_s`, cannot be met if it is far below the sensor's noise."""
        value = getattr(self.plan.settling, key)
        change = value if hold_s is None else _SLOPE_RESOLUTION * value * max(hold_s, 60.0) / 60
        if change < _LEAST_SHARE_OF_U * sensor_u:
            notes.problems.append(
                f"settling.{key} = {value:g} is far below the sensor's noise, so it can never be met. Raise "
                "it."
            )

    def check_hold(self, what: str, hold_s: float, notes: CheckNotes) -> None:
        timeout_s = self.plan.settling.timeout_s
        if timeout_s < hold_s + 2 * self.rig.supervision.period_s:
            notes.problems.append(
                f"{what} takes {hold_s:g} s, so it can never end within settling.timeout_s = {timeout_s:g}. "
                "Raise that."
            )

    def type_of(self, step: Step) -> StepType:
        return self.step_types.get(step.action, StepType())


def planner_for(plan: Plan, rig: Rig) -> Planner:
    return kind_of(plan).load("planner")(plan, rig)


def expand(plan: Plan, rig: Rig) -> tuple[Step, ...]:
    """List a plan's steps in the order they are carried out.

    Parameters
    ----------
    plan : Plan
    rig : Rig

    Returns
    -------
    tuple of Step
        Each with the key under which a run stores that it is done.
    """
    # Keys are stored in runs. They must not depend on the order or number of the other types of step.
    seen: dict[str, int] = {}
    keyed = []
    for step in planner_for(plan, rig).steps():
        conditions = (step.composition, step.wavelength_nm, step.pressure_MPa, *step.conditions.values())
        key = "/".join(str(part) for part in (step.series, step.action, *conditions) if part is not None)
        seen[key] = seen.get(key, 0) + 1
        keyed.append(replace(step, key=key if seen[key] == 1 else f"{key}#{seen[key]}"))
    return tuple(keyed)
