"""The hand controls of a simulated rig, and the operator who uses them."""

from collections.abc import Callable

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
        model = self._refractometer()
        low, high = model.rig.refractometer.scale_range
        model.state.scale_reading = min(max(model.state.scale_reading + change_in_reading, low), high)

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
