"""A syringe pump as a supervised output. Only its own task talks to it; others set `command`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ...config.rig import Rig
from ...drivers.clock import Clock
from ...drivers.devices.by_hand import AMBIENT_MPA
from ...drivers.errors import DeviceError
from ...drivers.roles import PumpState, SyringePump
from ..errors import Tripped
from ..supervisor.outputs import Output
from ..supervisor.safeguards import AMBIENT_BELOW_MPA, ROOM_K, Sensors
from ..wording import as_sentence
from ._piston import Piston, PistonReading
from ._pressure import PressureSystem
from ._stroke import low_limit_MPa, pump_limit_MPa, reserve_mL
from .cell_model import cell_of

_ON_TARGET_MPA = 0.05
_STILL_MPA = 0.03
_AGREEMENT_SHARE = 0.01
# The pump's gauge is compared with the cell's only once a period. The flow decides how far the pressure
# can get meanwhile, so it is smaller while the low-range transducer is at risk, and large only downwards.
_LOW_RANGE_FLOW, _FALLING_FLOW = 0.5, 8.0
_FAR_MPA = 1.0
# A difference between the gauges that was found above this pressure says little about ambient pressure.
_NEAR_AMBIENT_MPA = 3.0
_WIND_DOWN_S = 150.0
_AT_REST_ML_MIN = 0.01


@dataclass(frozen=True, eq=False)
class Hold:
    target_MPa: float
    """By the cell's transducers."""
    trial_mL: float | None = None
    """For a test of the plumbing: a fault only stops the pump, and this much further travel is allowed."""


class Surroundings(Protocol):
    rig: Rig
    clock: Clock
    sensors: Sensors
    pressure: PressureSystem

    def gauge(self) -> str: ...

    def safe_MPa(self, present_MPa: float) -> float: ...


class PumpOutput(Output):
    wind_down_s = _WIND_DOWN_S

    def __init__(self, pump: SyringePump, cell: Surroundings) -> None:
        super().__init__()
        self._pump, self._cell, self._syringe = pump, cell, cell_of(cell.rig).syringe
        self.command: Hold | None = None
        """None stops the pump."""
        self.may_wind_down = False
        """Off until the pump is first used, while a person works at it, and once it is in doubt."""
        self.reached: Hold | None = None
        """The command, while the pump is on its target."""
        self.fault = ""
        """Why the last trial was stopped."""
        self.state: PumpState | None = None
        self.is_holding = self.is_stopped = False
        """Each as confirmed in the last period."""
        self.limit_MPa = math.inf
        """As the pump has confirmed it."""
        self.last_ran_s = -math.inf
        self.piston = Piston(self._syringe, cell.rig.supervision.period_s)
        self._started: Hold | None = None
        self._sent: tuple[float, float, float] | None = None
        self._differences_MPa: dict[int, float] = {}
        """The pump's gauge less the cell's, by pressure."""
        self._aim_MPa = self._taken_MPa = self._low_range_MPa = 0.0
        self._cap_MPa: float | None = None

    def restart(self) -> None:
        self.values, self._sent, self.reached, self.is_holding = {}, None, None, False

    def tick(self, now_s: float) -> None:
        command = self.command
        if command is None and not self.is_stopped:
            # Also at the start: a killed run may have left it running.
            self._stop()
        state = self._read()
        if command is None:
            self.piston.forget_travel()
            return
        self.is_stopped, self.last_ran_s = False, now_s
        if self._started and self._started is not command and self._started.trial_mL is not None:
            # The trial has filled any void.
            self.piston.forget_travel()
        if fault := self._fault(command, state):
            self.command = None
            if command.trial_mL is None:
                raise Tripped(as_sentence(fault))
            self.fault = fault
            self._stop()
            return
        if self._sent and not state.is_running:
            raise DeviceError(
                "pump", "it has stopped by itself, and will be started again", "Check its power."
            )
        if command is not self._started:
            self._aim_at(command.target_MPa)
        self._started, self.has_watchdog = command, False
        is_blind = self._cell.sensors.value("pressure_high") is None
        may_rise = not is_blind and (
            self._is_protected() or command.target_MPa <= low_limit_MPa(self._cell.rig)
        )
        self._cap_MPa = None if may_rise else self._cap_MPa or state.pressure_MPa
        self._send(state)
        self.is_holding = True
        self.values["pump_target_MPa"] = command.target_MPa
        is_capped = (self._cap_MPa or math.inf) < self._aim_MPa
        self.reached = command if self._is_on_target(state) and not is_capped else None

    def wind_down(self, announce: Callable[[str], None]) -> None:
        """Go to the safe pressure, and take up the liquid's expansion. The piston only ever goes back."""
        if not self.may_wind_down:
            return
        clock, period_s = self._cell.clock, self._cell.rig.supervision.period_s
        deadline, state = clock.now() + _WIND_DOWN_S, self._pump.read_pump()
        safe_MPa = self._cell.safe_MPa(state.pressure_MPa)
        if safe_MPa > AMBIENT_BELOW_MPA:
            announce("The pump leaves the cell under pressure, since the liquid could boil.")
        elif state.pressure_MPa > AMBIENT_BELOW_MPA:
            announce("The pump releases the pressure.")
        if not state.is_running and state.pressure_MPa < safe_MPa + _FAR_MPA:
            return
        self._aim_at(safe_MPa)
        self._cap_MPa, self._sent = state.pressure_MPa, None
        while clock.now() < deadline:
            self._send(state)
            clock.sleep(period_s)
            before, state = state, self._pump.read_pump()
            flow_mL_min = 60 * (state.volume_mL - before.volume_mL) / period_s
            if flow_mL_min < _AT_REST_ML_MIN or not state.is_running:
                return

    def _stop(self) -> None:
        self._started = None
        self.restart()
        self._pump.make_safe()
        self.is_stopped = True

    def _read(self) -> PumpState:
        self.state = state = self._pump.read_pump()
        sensors, readings = self._cell.sensors, self.piston.readings
        sample_K = sensors.value("sample") or (readings[-1].sample_K if readings else ROOM_K)
        now_s, is_on_target = self._cell.clock.now(), self._is_on_target(state)
        self.piston.add(PistonReading(now_s, state.pressure_MPa, state.volume_mL, sample_K, is_on_target))
        self.values = {"pump_MPa": state.pressure_MPa, "pump_mL": state.volume_mL}
        cell_MPa, pumps_MPa = self._compared(self._cell.gauge())
        if pumps_MPa and max(pumps_MPa) - min(pumps_MPa) < _STILL_MPA and self._agree(cell_MPa, pumps_MPa):
            self._differences_MPa[round(cell_MPa)] = state.pressure_MPa - cell_MPa
        return state

    def _compared(self, probe: str) -> tuple[float, list[float]]:
        """A transducer's newest reading, and the pump's from just before it until now."""
        if self._cell.sensors.value(probe) is None:
            return 0.0, []
        time_s, cell_MPa = self._cell.sensors.probes[probe].history[-1]
        return cell_MPa, self.piston.pressures_around(time_s)

    def _agree(self, cell_MPa: float, pumps_MPa: list[float]) -> bool:
        allowed_MPa = self._syringe.agreement_MPa + _AGREEMENT_SHARE * cell_MPa
        return min(pumps_MPa) - allowed_MPa <= cell_MPa <= max(pumps_MPa) + allowed_MPa

    def _fault(self, command: Hold, state: PumpState) -> str:
        syringe, readings = self._syringe, self.piston.readings
        if self._started and len(readings) > 1:
            change_mL = state.volume_mL - readings[-2].volume_mL
            if change_mL < 0 and state.volume_mL < reserve_mL(syringe):
                return (
                    f"the syringe is empty: {state.volume_mL:.1f} mL are left. Look for a leak, and refill it"
                )
            if change_mL > 0 and state.volume_mL > syringe.stroke_mL - reserve_mL(syringe):
                return f"the syringe is full at {state.volume_mL:.1f} mL, and cannot take up more liquid"
        if doubt := self._doubt(command, state):
            self.may_wind_down = False
        return doubt

    def _doubt(self, command: Hold, state: PumpState) -> str:
        """A fault after which the pump's movements cannot be trusted."""
        piston, allowed_mL = self.piston, self._syringe.max_loss_mL + (command.trial_mL or 0.0)
        cell_MPa, pumps_MPa = self._compared("pressure_high")
        if self._started and state.problem:
            return f"the pump has stopped at {state.pressure_MPa:.2f} MPa: {state.problem}"
        if pumps_MPa and not self._agree(cell_MPa, pumps_MPa):
            return (
                f"the pump reads {state.pressure_MPa:.2f} MPa and the cell {cell_MPa:.2f} MPa. The line "
                "between them is blocked, or a gauge is wrong. The syringe may stay under pressure"
            )
        if piston.delivered_mL > allowed_mL:
            return (
                f"the pump has delivered {piston.delivered_mL:.1f} mL without a rise in pressure. The vent "
                "is open, or there is a leak, or much air"
            )
        if piston.taken_back_mL > allowed_mL:
            return f"the pump has taken back {piston.taken_back_mL:.1f} mL without a fall in pressure"
        return ""

    def _aim_at(self, target_MPa: float) -> None:
        def difference_at(pressure_MPa: float) -> tuple[float, float]:
            found = self._differences_MPa.items()
            return min(found, key=lambda entry: abs(entry[0] - pressure_MPa), default=(math.inf, 0.0))

        found_at_MPa, difference_MPa = difference_at(target_MPa)
        self._aim_MPa = target_MPa + difference_MPa
        if found_at_MPa > _NEAR_AMBIENT_MPA:
            # An error of the pump's gauge must not make it draw a vacuum.
            self._aim_MPa = max(self._aim_MPa, AMBIENT_MPA + self._syringe.agreement_MPa / 2)
        range_MPa = cell_of(self._cell.rig).low_range_MPa
        self._low_range_MPa = range_MPa + min(difference_at(range_MPa)[1], 0.0)

    def _is_protected(self) -> bool:
        return self._cell.pressure.is_isolated or "pressure_low" not in self._cell.sensors.probes

    def _is_on_target(self, state: PumpState) -> bool:
        return self._sent is not None and abs(state.pressure_MPa - self._taken_MPa) < _ON_TARGET_MPA

    def _send(self, state: PumpState) -> None:
        aim_MPa = min(self._aim_MPa, self._cap_MPa or math.inf)
        limit_MPa, flow_mL_min = pump_limit_MPa(self._cell.rig), self._syringe.flow_mL_min
        if state.pressure_MPa > aim_MPa + _FAR_MPA:
            flow_mL_min *= _FALLING_FLOW
        elif not self._is_protected():
            flow_mL_min *= _LOW_RANGE_FLOW
        if not self._is_protected():
            # A limit under the present pressure would keep the pump from lowering it.
            is_above = state.pressure_MPa > self._low_range_MPa - _ON_TARGET_MPA
            limit_MPa = min(limit_MPa, math.ceil(state.pressure_MPa) + 1 if is_above else self._low_range_MPa)
        if (wanted := (aim_MPa, limit_MPa, flow_mL_min)) != self._sent:
            self._sent, self.limit_MPa = None, math.inf
            self._taken_MPa = self._pump.hold(*wanted)
            self._sent, self.limit_MPa = wanted, limit_MPa
