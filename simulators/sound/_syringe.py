"""A syringe pump on the cell: its stroke, its own gauge and control loop, and the liquid between the two."""

import math
from typing import Protocol

import numpy as np
from chemicals import iapws

from ...config.rig import Simulation
from ...config.sound import Syringe
from .. import liquids
from ..world import PumpCommand, PumpReading
from ._state import ATMOSPHERE_MPA, COMPRESSION_K_PER_MPA, VACUUM_MPA, CellState

_CONTROL_S = 3.0
_ROOM_LAG_S = 1500.0
# The give of the cylinder, its seal and the tubes.
_STEEL_ML_PER_MPA = 0.004
_GAUGE_ZERO_MPA, _GAUGE_SPAN = 0.02, 0.002
_GAUGE_MPA_PER_K = 0.01
_LEFT_WHEN_EMPTIED_ML = 0.05


class Host(Protocol):
    state: CellState
    settings: Simulation

    def advance(self) -> None: ...

    def pressure_MPa(self) -> float: ...

    def is_faulty(self, from_s: float | None, time_s: float) -> bool: ...


def _expansivity_per_K(liquid: str, kelvin: float) -> float:
    """Typical magnitudes, as is the compressibility."""
    if liquid == liquids.WATER:
        return 2.8e-4 + 6.5e-6 * (kelvin - 300)
    return 7e-4 + 1.5e-6 * (kelvin - 300)


def _compressibility_per_MPa(liquid: str, kelvin: float) -> float:
    if liquid == liquids.WATER:
        return 4.4e-4 * (1 + ((kelvin - 320) / 150) ** 2)
    return 4.4e-4 * math.exp((kelvin - 300) / 190)


class SyringeModel:
    """What a pump's emulator drives. It keeps its state in the host's, which may be replaced or copied."""

    def __init__(self, host: Host, keys: Syringe, rng: np.random.Generator) -> None:
        self.host = host
        self.stroke_mL, self.rated_MPa = keys.stroke_mL, keys.rated_MPa
        self.cell_mL = keys.cell_mL * rng.uniform(0.9, 1.1)
        self.zero_MPa, self.span = rng.normal(0.0, _GAUGE_ZERO_MPA), rng.normal(1.0, _GAUGE_SPAN)
        self._until_s = math.inf
        self._frozen_MPa: float | None = None

    def drive(self, command: PumpCommand | None, until_s: float = math.inf) -> None:
        self.host.advance()
        state, self._until_s = self.host.state, until_s
        state.pump_command = list(command) if command else None
        state.pump_problem, state.pump_flow_mL_min = "", 0.0

    def is_running(self) -> bool:
        self.host.advance()
        return self.host.state.pump_command is not None

    def read(self) -> PumpReading:
        self.host.advance()
        state = self.host.state
        return PumpReading(self._gauge_MPa(), state.syringe_mL, state.pump_flow_mL_min, state.pump_problem)

    def freeze_gauge(self, is_frozen: bool) -> None:
        if is_frozen != (self._frozen_MPa is not None):
            self._frozen_MPa = self.read().gauge_MPa if is_frozen else None

    def cuts_link(self) -> bool:
        state, at_MPa = self.host.state, self.host.settings.pump_link_dies_at_MPa
        if at_MPa is None or state.link_was_cut or not self.is_running():
            return False
        state.link_was_cut = state.pump_flow_mL_min > 0 and self.host.pressure_MPa() >= at_MPa
        return state.link_was_cut

    def pressure_MPa(self) -> float:
        """In the syringe."""
        blocked_MPa = self.host.state.blocked_MPa
        return self.host.pressure_MPa() if blocked_MPa is None else max(blocked_MPa, VACUUM_MPA)

    def vapour_MPa(self) -> float:
        state = self.host.state
        is_hot_water = state.liquid == liquids.WATER and state.parts_K["liquid"] > 350
        return iapws.iapws95_Psat(state.parts_K["liquid"]) / 1e6 if is_hot_water else VACUUM_MPA

    def MPa_per_K(self) -> float:
        """Of the closed cell. The liquid in a connected syringe makes it softer."""
        state = self.host.state
        expansion_mL = self.cell_mL * _expansivity_per_K(state.liquid, state.parts_K["liquid"])
        own, cell = self._mL_per_MPa()
        return expansion_mL / (cell + own if state.blocked_MPa is None else cell)

    def step(self, time_s: float, step_s: float, room_K: float) -> None:
        state, settings = self.host.state, self.host.settings
        if closed := state.closed_at:
            closed[:] = (
                closed[0] + self.MPa_per_K() * (state.parts_K["liquid"] - closed[1]),
                state.parts_K["liquid"],
            )
        if self.host.is_faulty(settings.line_blocks_at_s, time_s):
            state.blocked_MPa = self.pressure_MPa() if state.blocked_MPa is None else state.blocked_MPa
        elif state.blocked_MPa is not None:
            excess_mL = self._mL_per_MPa()[0] * (state.blocked_MPa - self.host.pressure_MPa())
            state.blocked_MPa = None
            self._deliver(excess_mL)
        if settings.syringe_empties_at_s is not None and 0 <= settings.syringe_empties_at_s - time_s < step_s:
            state.syringe_mL = _LEFT_WHEN_EMPTIED_ML
        warming_K = (room_K - state.syringe_K) * step_s / _ROOM_LAG_S
        state.syringe_K += warming_K
        expansion_mL = state.syringe_mL * _expansivity_per_K(state.liquid, state.syringe_K) * warming_K
        self._deliver(expansion_mL + self._move_piston(time_s, step_s))

    def _move_piston(self, time_s: float, step_s: float) -> float:
        """The volume that it displaces in this step."""
        state = self.host.state
        state.pump_flow_mL_min = 0.0
        if state.pump_command is None:
            return 0.0
        (target_MPa, limit_MPa, flow_mL_min), gauge_MPa = state.pump_command, self._gauge_MPa()
        if time_s >= self._until_s or gauge_MPa > limit_MPa:
            state.pump_command, state.pump_problem = None, "over pressure" if gauge_MPa > limit_MPa else ""
            return 0.0
        own, cell = self._mL_per_MPa()
        most_mL, error_MPa = flow_mL_min * step_s / 60, target_MPa - gauge_MPa
        if state.blocked_MPa is not None:
            cell = 0.0
        wanted_mL = error_MPa * (own + cell) * min(step_s / _CONTROL_S, 1.0)
        # If the pressure does not answer, the loop's integral soon takes the motor to its full flow.
        if (cell and (not state.closed_at or state.closed_at[0] < self.vapour_MPa())) or self._frozen_MPa:
            wanted_mL = math.copysign(most_mL, error_MPa)
        wanted_mL = min(max(wanted_mL, -most_mL), most_mL)
        moved_mL = min(max(wanted_mL, state.syringe_mL - self.stroke_mL), state.syringe_mL)
        if moved_mL != wanted_mL:
            state.pump_command, state.pump_problem = None, "empty" if wanted_mL > 0 else "full"
        state.syringe_mL -= moved_mL
        state.pump_flow_mL_min = 60 * moved_mL / step_s
        return moved_mL

    def _deliver(self, volume_mL: float) -> None:
        state, (own, cell) = self.host.state, self._mL_per_MPa()
        if state.blocked_MPa is not None:
            state.blocked_MPa += volume_mL / own
        elif closed := state.closed_at:
            before_MPa = self.host.pressure_MPa()
            closed[0] += volume_mL / (own + cell)
            warming_K = COMPRESSION_K_PER_MPA * (self.host.pressure_MPa() - before_MPa)
            state.parts_K["liquid"] += warming_K
            closed[1] += warming_K

    def _mL_per_MPa(self) -> tuple[float, float]:
        """Of the syringe, and of the cell."""
        state = self.host.state
        own = state.syringe_mL * _compressibility_per_MPa(state.liquid, state.syringe_K) + _STEEL_ML_PER_MPA
        return own, self.cell_mL * _compressibility_per_MPa(state.liquid, state.parts_K["liquid"])

    def _gauge_MPa(self) -> float:
        if self._frozen_MPa is not None:
            return self._frozen_MPa
        drift_MPa = _GAUGE_MPA_PER_K * (self.host.state.syringe_K - 295.0)
        return (self.pressure_MPa() - ATMOSPHERE_MPA) * self.span + self.zero_MPa + drift_MPa
