"""The base of every kind's procedure."""

from collections.abc import Mapping
from typing import Any

from ...config.plan import Plan
from ..points import SAMPLE, Point
from ..steps import Step
from .recorder import Recorder
from .session import Session
from .settling import TemperatureSettler

__all__: list[str] = []


class Procedure:
    """A subclass has one method for each `Step.action`, which takes the step.

    Such a method raises StepFailed or CheckFailed if it cannot do its work. "measure" must store exactly one
    sample point. On resuming, a new procedure is created, and finds the earlier points with
    `recorder.store.points_with_readings`. It may be sent back to an earlier series, for a lost point.
    """

    def __init__(self, session: Session, plan: Plan, recorder: Recorder) -> None:
        self._session, self._plan, self._recorder = session, plan, recorder
        self._temperature = TemperatureSettler(session, plan.settling)

    def settle(self, step: Step) -> None:
        self._temperature.settle(step.temperature_K)

    def planned_point(self, step: Step) -> Point:
        """The step's point without a value. It is stored as it is if the point cannot be measured."""
        conditions = step.temperature_K, step.wavelength_nm, step.pressure_MPa
        return Point(
            step.key, SAMPLE, self._plan.sample.name, step.series, *conditions, dict(step.conditions)
        )

    def hand_over(self) -> dict[str, Any]:
        """For the next plan of a queue: what is loaded, and how the parts that are worked by hand stand."""
        return {}

    def take_over(self, state: Mapping[str, Any] | None) -> None:
        """The sample is loaded already. `state` is from `hand_over`; None if a person must confirm it."""

    def flag_unchecked(self, step: Step) -> None:
        """A check was given up: flag the points that it would have covered."""

    def forget_rejected(self, ids: list[int]) -> None:
        """These points were rejected, and may be measured again."""
