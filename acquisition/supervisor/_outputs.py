"""The loops that drive heaters and thermostats. Each is the only one to talk to its instrument."""

import math
from collections.abc import Callable

from ...config.rig import Cell, Supervision
from ...drivers.roles import HeaterSupply, Thermostat
from ..errors import Tripped
from ._pid import Pid

_HEADROOM = 1.2
_HIGH_POWER = 0.5
_LEAST_SHARE_OF_RISE = 0.15
_LEAST_RISE_K = 0.3
_FAR_FROM_TARGET_K = 2.0


class Progress:
    """Watches that a sustained effort has an effect."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._start: tuple[float, float] | None = None

    def stalled(self, now_s: float, striving: bool, level: float, least_gain: float) -> bool:
        if not striving:
            self._start = None
        elif self._start is None or level - self._start[1] >= least_gain:
            self._start = (now_s, level)
        return self._start is not None and now_s - self._start[0] >= self._patience_s


class HeaterOutput:
    def __init__(
        self,
        supply: HeaterSupply,
        cell: Cell,
        settings: Supervision,
        reading_K: Callable[[str], float | None],
    ) -> None:
        self.target_K: float | None = None
        self.values: dict[str, float] = {}
        self.guarded: bool | None = None
        self._supply = supply
        self._loops = cell.heaters
        self._settings = settings
        self._reading_K = reading_K
        self._pids = {name: Pid(loop, cell.ramp_K_per_min / 60) for name, loop in cell.heaters.items()}
        self._progress = {name: Progress(settings.no_warming_s) for name in cell.heaters}
        self._enabled = False
        self._known_off = False

    @property
    def controlled_K(self) -> float | None:
        return self._reading_K(next(iter(self._loops.values())).probe)

    def restart(self) -> None:
        self.values = {}
        for name, pid in self._pids.items():
            pid.restart()
            self._progress[name].stalled(0.0, False, 0.0, 0.0)

    def tick(self, now_s: float) -> None:
        target_K = self.target_K
        if target_K is None:
            # Also at the start: a killed run may have left it on.
            if not self._known_off:
                self.restart()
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
        self.guarded = self._supply.arm_watchdog(self._settings.watchdog_s)
        for loop in self._loops.values():
            max_V = math.sqrt(loop.max_power_W * loop.resistance_ohm)
            self._supply.enable(loop.channel, max_V, _HEADROOM * max_V / loop.resistance_ohm)
        self._enabled = True

    def _power_W(self, name: str, now_s: float, target_K: float) -> float:
        loop, pid, progress = self._loops[name], self._pids[name], self._progress[name]
        reading_K = self._reading_K(loop.probe)
        if reading_K is None:
            pid.restart()
            progress.stalled(now_s, False, 0.0, 0.0)
            return 0.0
        watts = pid.power_W(now_s, reading_K, target_K + loop.offset_K)
        high_W, patience_s = _HIGH_POWER * loop.max_power_W, self._settings.no_warming_s
        expected_K = high_W * patience_s / loop.heat_capacity_J_per_K if loop.heat_capacity_J_per_K else 0.0
        striving = watts > high_W and pid.setpoint_K - reading_K > 0.1
        if progress.stalled(
            now_s, striving, reading_K, max(_LEAST_SHARE_OF_RISE * expected_K, _LEAST_RISE_K)
        ):
            raise Tripped(
                f"The heater '{name}' has been given over {high_W:.0f} W for {patience_s:.0f} s, but the "
                f"probe '{loop.probe}' hardly warms (the supply measures "
                f"{self._supply.power_W(loop.channel):.0f} W). Check that the probe sits in its well, and "
                "that the heater is connected."
            )
        return watts


class ThermostatOutput:
    def __init__(self, name: str, thermostat: Thermostat, settings: Supervision) -> None:
        self.target_K: float | None = None
        self.values: dict[str, float] = {}
        self.guarded: bool | None = None
        self._name = name
        self._thermostat = thermostat
        self._settings = settings
        self._sent_K: float | None = None
        self._is_on: bool | None = None
        self._progress = Progress(settings.no_warming_s)

    @property
    def controlled_K(self) -> float | None:
        return self.values.get(f"{self._name}_K")

    def restart(self) -> None:
        self.values = {}
        self._sent_K = None

    def tick(self, now_s: float) -> None:
        target_K = self.target_K
        if target_K is None:
            if self._is_on is not False:
                self._thermostat.make_safe()
                self._is_on, self._sent_K = False, None
        elif target_K != self._sent_K:
            if not self._is_on:
                self.guarded = self._thermostat.arm_watchdog(self._settings.watchdog_s)
            self._is_on = True
            self._thermostat.regulate(target_K)
            self._sent_K = target_K
            self._progress.stalled(now_s, False, 0.0, 0.0)
        liquid_K = self._thermostat.liquid_temperature_K()
        self.values = {f"{self._name}_K": liquid_K}
        distance_K = 0.0 if target_K is None else abs(target_K - liquid_K)
        if self._progress.stalled(now_s, distance_K > _FAR_FROM_TARGET_K, -distance_K, _LEAST_RISE_K):
            raise Tripped(
                f"The {self._name} has come no nearer to its target in {self._settings.no_warming_s:.0f} s, "
                f"and stands at {liquid_K:.2f} K. Check its pump, its sensor and its cooling."
            )
