"""What the two rig models share: a state that follows the clock, and sensors with errors."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np

from ..config.rig import Rig, Simulation
from ..config.rig_keys import probe_quantity
from ..drivers.clock import Clock
from ..drivers.operator import Request

__all__: list[str] = []

_STEP_S = 2.0
# The time constant with which a thermometer that has come loose takes up its new temperature.
_SLIDING_S = 60.0


class RigModel(ABC):
    """`state` is all that changes, as plain values. The hidden constants follow from the seed."""

    state: Any
    stock: ClassVar[tuple[str, ...]]
    """The liquids that can be loaded."""

    def __init__(self, rig: Rig, clock: Clock, seed: int) -> None:
        self.rig = rig
        self.settings = rig.simulation or Simulation()
        self.clock = clock
        self.hidden_rng = np.random.default_rng([seed, 0])
        # A resumed run starts at another time, and so does not replay the first run's noise.
        self.noise_rng = np.random.default_rng([seed, 1, int(clock.now())])
        self._error_rng = np.random.default_rng([seed, 2])
        self.imperfection_rng = np.random.default_rng([seed, 5])
        self._time_s = clock.now()
        stated = rig.uncertainty
        pressures = {"pressure_low": stated.pressure_low_MPa, "pressure_high": stated.pressure_high_MPa}
        self.probe_errors = {
            probe: self.stated_error(
                stated.temperature_K if probe_quantity(probe) == "temperature" else pressures.get(probe, 0.0)
            )
            for probe in sorted(rig.probes)
        }
        if self.settings.imperfections:
            meter_K, self_heating_K = self.imperfection_rng.normal(0.0, (0.02, 0.002))
            self.probe_errors["sample"] += float(meter_K + abs(self_heating_K))
        self._overrides: dict[str, float] = {}

    def stated_error(self, uncertainty: float) -> float:
        """A draw from an uncertainty in the rig file, if the rig asks for sensor errors."""
        return self._error_rng.normal(0.0, uncertainty) if self.settings.sensor_errors else 0.0

    def sense(self, probe: str) -> float:
        self.advance()
        if probe in self._overrides:
            return self._overrides[probe]
        return self.felt_K(probe, self.true_value(probe), self._time_s) + self.probe_errors.get(probe, 0.0)

    def felt_K(self, probe: str, true_K: float, time_s: float) -> float:
        """What a thermometer feels, which may have come loose. Any other value is returned as it is."""
        for loose in self.settings.loose_probes:
            if loose.probe == probe and time_s > loose.at_s:
                slid = 1 - math.exp((loose.at_s - time_s) / _SLIDING_S) if loose.at_s else 1.0
                return true_K + slid * (1 - loose.share) * (self.room_K(time_s) - true_K)
        return true_K

    def override(self, probe: str, value: float | None) -> None:
        """Make a sensor read `value`, as if it had come loose. None ends that."""
        self._overrides.pop(probe, None)
        if value is not None:
            self._overrides[probe] = value

    def advance(self) -> None:
        now = self.clock.now()
        while now - self._time_s >= _STEP_S:
            self._step(self._time_s, _STEP_S)
            self._time_s += _STEP_S
        if self._time_s < now:
            self._step(self._time_s, now - self._time_s)
            self._time_s = now

    def snapshot(self) -> dict[str, Any]:
        """The state at this moment, as plain values.

        A copy is advanced. A run saves at moments that depend on real time, and advancing the model
        itself would split one of its time steps there, which changes every later temperature.
        """
        twin = copy.copy(self)
        twin.state = copy.deepcopy(self.state)
        twin.advance()
        return asdict(twin.state)

    def room_K(self, time_s: float) -> float:
        return 295.0 + 0.3 * math.sin(time_s / 400)

    def known_liquid(self, name: str) -> str:
        if name not in self.liquids():
            raise ValueError(f"The simulator has no '{name}'. It has: {', '.join(self.liquids())}.")
        return name

    @abstractmethod
    def true_value(self, probe: str) -> float: ...

    def liquids(self) -> tuple[str, ...]:
        return self.stock

    @abstractmethod
    def load(self, liquid: str, fractions: Mapping[str, float]) -> None: ...

    @abstractmethod
    def work(self, request: Request) -> float | None:
        """Carry out a request that is particular to this rig, with a person's errors."""

    @abstractmethod
    def outputs_on(self) -> list[str]:
        """What is heating, cooling or driving at this moment."""

    @abstractmethod
    def _step(self, time_s: float, step_s: float) -> None: ...
