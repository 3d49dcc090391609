"""A plan expanded into steps, which can be examined without any hardware."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from ..config.calibration import Calibrations
from ..config.plan import Plan
from ..config.rig import Rig
from .kind import kind_of

__all__ = ["Step", "expand"]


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
