"""The control loops of a rig's outputs. Each is the only code that talks to its instrument."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from ...config.rig import HeaterLoop, Supervision
from ...drivers.roles import HeaterSupply, Thermostat
from ..errors import Tripped
from ._pid import Pid

__all__: list[str] = []

# The supply's current limit, relative to a heater's current at full power.
_CURRENT_HEADROOM = 1.2
# Above this share of its full power, a heater must warm its probe by a share of the expected rise.
_HIGH_POWER = 0.5
_LEAST_SHARE_OF_RISE = 0.15
_LEAST_RISE_K = 0.3
_FOLLOWS_K, _FOLLOWS_AT_HIGH_POWER_K = 0.5, 0.1
_RAMP_START_S = 60.0
_FAR_FROM_TARGET_K = 2.0


class Output(ABC):
    """Something that a run switches on. However the run ends, its driver's `make_safe` is called."""

    wind_down_s = 0.0
    """The longest that `wind_down` takes."""

    def __init__(self, *, vital: bool = True) -> None:
        self.vital = vital
        """Whether its failure interrupts the run. Otherwise there is only a warning."""
        self.target_K: float | None = None
        """The run's temperature set point. While it is None, an output that heats or cools is off."""
        self.values: dict[str, float] = {}
        """For telemetry, named with their units."""
        self.has_watchdog: bool | None = None
        """None until it has been switched on."""

    @property
    def controlled_K(self) -> float | None:
        """The temperature that it regulates, if any."""
        return None

    def restart(self) -> None:
        """Forget the loop's state, after control was interrupted."""
        self.values = {}

    def wind_down(self, announce: Callable[[str], None]) -> None:  # noqa: B027
        """What it does last, before `make_safe`. The other outputs go off meanwhile, and no probe is read."""

    @abstractmethod
    def tick(self, now_s: float) -> None:
        """One cycle of control. It may raise an InstrumentError, or Tripped."""


class _StallDetector:
    """Adds up effort, such as energy or time, for as long as a level does not rise.

    A missing reading or a restart of the loop does not reset it, so an intermittent fault hides nothing.
    """

    def __init__(self) -> None:
        self._level: float | None = None
        self._effort = 0.0

    def reset(self) -> None:
        self._level = None

    def add(self, effort: float, level: float, least_rise: float) -> float:
        """Returns the effort since the level last rose by `least_rise`."""
        if self._level is None or level - self._level >= least_rise:
            self._level, self._effort = level, 0.0
        else:
            self._effort += effort
        return self._effort


class HeaterOutput(Output):
    """Heaters on one supply, each under software PID. The first holds the sample's temperature."""

    def __init__(
        self,
        supply: HeaterSupply,
        loops: Mapping[str, HeaterLoop],
        ramp_K_per_min: float,
        settings: Supervision,
        reading_K: Callable[[str], float | None],
    ) -> None:
        super().__init__()
        self._supply = supply
        self._loops = loops
        self._settings = settings
        self._reading_K = reading_K
        self._pids = {name: Pid(loop, ramp_K_per_min / 60) for name, loop in loops.items()}
        self._stalls = {name: _StallDetector() for name in loops}
        self._enabled = False
        self._known_off = False

    @property
    def controlled_K(self) -> float | None:
        return self._reading_K(next(iter(self._loops.values())).probe)

    def restart(self) -> None:
        self.values = {}
        for pid in self._pids.values():
            pid.restart()

    def tick(self, now_s: float) -> None:
        target_K = self.target_K
        if target_K is None:
            # Also at the start: a killed run may have left it on.
            if not self._known_off:
                self.restart()
                self._stalls = {name: _StallDetector() for name in self._loops}
                self._enabled = False
                self._supply.make_safe()
                self._known_off = True
            return
        self._known_off = False
        if not self._enabled:
            self._enable()
        powers_W = {name: self._power_W(name, now_s, target_K) for name in self._loops}
        self._supply.set_volts(
            {
                loop.channel: math.sqrt(powers_W[name] * loop.resistance_ohm)
                for name, loop in self._loops.items()
            }
        )
        self.values = {f"{name}_W": watts for name, watts in powers_W.items()}

    def _enable(self) -> None:
        self.has_watchdog = self._supply.arm_watchdog(self._settings.watchdog_s)
        for loop in self._loops.values():
            max_V = math.sqrt(loop.max_power_W * loop.resistance_ohm)
            self._supply.enable(loop.channel, max_V, _CURRENT_HEADROOM * max_V / loop.resistance_ohm)
        self._enabled = True

    def _power_W(self, name: str, now_s: float, target_K: float) -> float:
        loop, pid, stall = self._loops[name], self._pids[name], self._stalls[name]
        reading_K = self._reading_K(loop.probe)
        if reading_K is None:
            pid.restart()
            return 0.0
        watts = pid.power_W(now_s, reading_K, target_K + loop.offset_K)
        high_W, limit_s = _HIGH_POWER * loop.max_power_W, self._settings.no_warming_s
        # Just after a restart the ramp begins at the reading, which then says nothing about following it.
        goal_K = pid.setpoint_K if now_s - pid.started_s > _RAMP_START_S else target_K + loop.offset_K
        if goal_K - reading_K < (_FOLLOWS_AT_HIGH_POWER_K if watts > high_W else _FOLLOWS_K):
            stall.reset()
        expected_K = high_W * limit_s / loop.heat_capacity_J_per_K if loop.heat_capacity_J_per_K else 0.0
        least_K = max(_LEAST_SHARE_OF_RISE * expected_K, _LEAST_RISE_K)
        if stall.add(min(watts, high_W) * self._settings.period_s, reading_K, least_K) >= high_W * limit_s:
            raise Tripped(
                f"The heater '{name}' has been given the energy of {high_W:.0f} W for {limit_s:.0f} s, but "
                f"the probe '{loop.probe}' hardly warms (the supply measures "
                f"{self._supply.power_W(loop.channel):.0f} W). Check that the probe sits in its well, and "
                "that the heater is connected."
            )
        return watts


class ThermostatOutput(Output):
    """A bath or Peltier controller. With `fixed_K`, it holds that temperature whenever the run regulates."""

    def __init__(
        self, name: str, thermostat: Thermostat, settings: Supervision, fixed_K: float | None = None
    ) -> None:
        super().__init__(vital=fixed_K is None)
        self._fixed_K = fixed_K
        self._name = name
        self._thermostat = thermostat
        self._settings = settings
        self._sent_K: float | None = None
        self._is_on: bool | None = None
        self._stall = _StallDetector()
        self._stall_target_K: float | None = None

    @property
    def controlled_K(self) -> float | None:
        return self.values.get(f"{self._name}_K")

    def restart(self) -> None:
        self.values = {}
        self._sent_K = None

    def tick(self, now_s: float) -> None:
        target_K = self.target_K and (self._fixed_K or self.target_K)
        if target_K is None:
            if self._is_on is not False:
                self._thermostat.make_safe()
                self._is_on, self._sent_K = False, None
        elif target_K != self._sent_K:
            if not self._is_on:
                self.has_watchdog = self._thermostat.arm_watchdog(self._settings.watchdog_s)
            self._is_on = True
            self._thermostat.regulate(target_K)
            self._sent_K = target_K
        liquid_K = self._thermostat.liquid_temperature_K()
        self.values = {f"{self._name}_K": liquid_K}
        distance_K = 0.0 if target_K is None else abs(target_K - liquid_K)
        if distance_K <= _FAR_FROM_TARGET_K or target_K != self._stall_target_K:
            self._stall.reset()
        self._stall_target_K = target_K
        if (
            self._stall.add(self._settings.period_s, -distance_K, _LEAST_RISE_K)
            >= self._settings.no_warming_s
        ):
            raise Tripped(
                f"The {self._name} has come no nearer to its target in {self._settings.no_warming_s:.0f} s, "
                f"and stands at {liquid_K:.2f} K. Check its pump, its sensor and its cooling."
            )
