"""One heater's control law."""

from ...config.rig import HeaterLoop

_APPROACH_TIME_S = 100.0
_SLOWEST_K_PER_S = 0.002
_MAX_LEAD_K = 2.0


class Pid:
    """PID on a ramped set point, with the ramp's power fed forward and the derivative on the reading.

    The cell cannot cool, so an overshoot costs hours: the ramp slows exponentially near its target.
    Anti-windup: integration pauses while the output is saturated.
    """

    def __init__(self, loop: HeaterLoop, ramp_K_per_s: float) -> None:
        self._loop = loop
        self._ramp_K_per_s = ramp_K_per_s
        self._integral_W = 0.0
        self._last: tuple[float, float] | None = None
        self.setpoint_K = self.started_s = 0.0

    def restart(self) -> None:
        """After a pause in control, start the ramp again from the present temperature."""
        self._last = None

    def power_W(self, now_s: float, reading_K: float, target_K: float) -> float:
        loop = self._loop
        if self._last is None:
            self._last, self.setpoint_K, self.started_s = (now_s, reading_K), reading_K, now_s
        step_s, change_K = now_s - self._last[0], reading_K - self._last[1]
        self._last = (now_s, reading_K)

        gap_K = target_K - self.setpoint_K
        rate_K_per_s = (
            min(self._ramp_K_per_s, max(gap_K / _APPROACH_TIME_S, _SLOWEST_K_PER_S)) if gap_K > 0 else 0.0
        )
        self.setpoint_K = min(self.setpoint_K + rate_K_per_s * step_s, target_K, reading_K + _MAX_LEAD_K)

        error_K = self.setpoint_K - reading_K
        lag_K_per_s = rate_K_per_s - change_K / step_s if step_s > 0 else 0.0
        demand_W = (
            loop.gain_W_per_K * (error_K + loop.derivative_time_s * lag_K_per_s)
            + loop.heat_capacity_J_per_K * rate_K_per_s
            + self._integral_W
        )
        saturated = demand_W >= loop.max_power_W if error_K > 0 else demand_W <= 0
        if not saturated:
            self._integral_W += loop.gain_W_per_K * error_K * step_s / loop.integral_time_s
        return min(max(demand_W, 0.0), loop.max_power_W)
