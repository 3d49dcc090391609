"""The hand controls of a simulated rig, and the operator who uses them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..config.rig_keys import OperatorErrors
from ..drivers.clock import Clock
from ..drivers.operator import Request
from .model import RigModel
from .refractometer.model import RefractometerModel

__all__: list[str] = []

_WORK_S = {"load": 120.0, "centre_edge": 25.0, "set_pressure": 30.0, "vent": 30.0}
_USUAL_WORK_S = 12.0
_COOLING_AFTER_PUMPING_S = 120.0


class SimulatedHands:
    def __init__(self, model: RigModel, on_change: Callable[[], None]) -> None:
        self._model = model
        self._on_change = on_change
        self.labels: dict[str, str] = {}
        """Which simulated liquid is in the bottle with this label."""

    def do(self, request: Request) -> float | None:
        model = self._model
        answer = None
        if request.action == "load":
            fractions = {self._liquid(name): w for name, w in request.fractions.items()}
            model.load(self._liquid(request.subject), fractions)
        elif request.action == "read_gauge":
            answer = float(f"{model.sense(request.subject):.2g}")
        else:
            answer = model.work(request)
        self._on_change()
        return answer

    def turn_knob(self, change_in_reading: float) -> None:
        self._refractometer().turn_knob(change_in_reading)

    def scale_reading(self) -> float:
        return round(self._refractometer().state.scale_reading, 4)

    def liquids(self) -> tuple[str, ...]:
        return self._model.liquids()

    def _liquid(self, label: str) -> str:
        return self.labels.get(label, label.strip().lower())

    def _refractometer(self) -> RefractometerModel:
        if not isinstance(self._model, RefractometerModel):
            raise ValueError("Only a refractometer has a knob and a scale.")
        return self._model


class SimulatedOperator:
    """Carries out each request, and takes as long as a person would."""

    def __init__(self, hands: SimulatedHands, clock: Clock) -> None:
        self._hands = hands
        self._clock = clock

    def ask(self, request: Request) -> float | None:
        self._clock.sleep(_WORK_S.get(request.action, _USUAL_WORK_S))
        if request.action == "set_pressure":
            # The pressure falls as the liquid cools after compression, so a person pumps twice.
            self._hands.do(request)
            self._clock.sleep(_COOLING_AFTER_PUMPING_S)
        return self._hands.do(request)


class FallibleOperator(SimulatedOperator):
    """Is sometimes late, confirms without acting, or makes a mistake with a number."""

    def __init__(
        self,
        hands: SimulatedHands,
        clock: Clock,
        errors: OperatorErrors,
        division: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(hands, clock)
        self._errors, self._division, self._rng = errors, division, rng
        self.mistakes: list[tuple[str, Request]] = []

    def ask(self, request: Request) -> float | None:
        rng, errors = self._rng, self._errors
        is_late, is_idle, is_wrong = rng.random(3) < (errors.late, errors.confirms_only, errors.mistypes)
        if is_late:
            self._clock.sleep(rng.uniform(0, errors.late_s))
        if is_idle and request.answer_range is None:
            self.mistakes.append(("confirms_only", request))
            self._clock.sleep(_USUAL_WORK_S)
            return None
        if is_wrong and request.action == "set_scale":
            self.mistakes.append(("mistypes", request))
            return super().ask(
                replace(request, value=(request.value or 0.0) + rng.choice((-2, -1, 1, 2)) * self._division)
            )
        answer = super().ask(request)
        if is_wrong and answer is not None and request.answer_range:
            self.mistakes.append(("mistypes", request))
            digit = 10.0 ** (math.floor(math.log10(answer or 1.0)) - rng.integers(1, 5))
            return float(
                np.clip(round(answer + rng.choice((-9, -5, -1, 1, 5, 9)) * digit, 4), *request.answer_range)
            )
        return answer
