"""The sound cell as one coupled model: heaters, metal, liquid, pump, quartz."""

import copy
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...config.rig import Rig
from ...drivers.clock import Clock
from ...drivers.operator import Request
from .. import liquids
from ..model import RigModel
from ..world import Drive
from ._metal import metal_of
from ._state import ATMOSPHERE_MPA, CAPACITY_J_K, COMPRESSION_K_PER_MPA, HEATED, VACUUM_MPA, CellState
from ._syringe import SyringeModel
from .acoustics import Medium, clean_trace

__all__ = ["SoundModel"]

# Thermal conductances in W/K: between the parts, and from them to the room.
_LIQUID_VESSEL, _VESSEL_INNER, _INNER_OUTER, _INNER_BASE, _OUTER_BASE = 3.0, 20.0, 0.25, 0.1, 0.5
_VESSEL_ROOM, _OUTER_ROOM, _BASE_ROOM = 0.025, 0.25, 0.3
_PROBE_LAG_S = 4.0
_PUMPING_ERROR_MPA = 0.01
_RECEIVER_NOISE_V = 1e-3
_TRIGGER_JITTER_S = 1.5e-9


class SoundModel(RigModel):
    """Hidden from the application: the true path lengths and metal, and every temperature but the probes'."""

    stock = liquids.SOUND_LIQUIDS

    def __init__(self, rig: Rig, clock: Clock, seed: int) -> None:
        super().__init__(rig, clock, seed)
        assert rig.cell is not None
        self.state = CellState()
        for kelvins in (self.state.parts_K, self.state.probes_K):
            kelvins.update(dict.fromkeys(kelvins, self.settings.start_K or 295.0))
        self._cell = rig.cell
        hidden, stated = self.hidden_rng, rig.uncertainty
        self.near_m = rig.cell.near_mm * 1e-3 * hidden.uniform(0.995, 1.005)
        self.path_m = (rig.cell.far_mm - rig.cell.near_mm) * 1e-3 * hidden.uniform(0.984, 0.991)
        self.resistance_ohm = {
            loop.channel: loop.resistance_ohm * hidden.uniform(0.97, 1.03)
            for loop in rig.cell.heaters.values()
        }
        heated = list(zip(rig.cell.heaters.values(), HEATED, strict=False))
        self._part_of = {loop.channel: part for loop, part in heated}
        self._probe_part = {loop.probe: part for loop, part in heated}
        self._water_factor = 1 + self.stated_error(stated.water_speed_percent / 100)
        self._expansion_factor = 1 + self.stated_error(stated.expansion_percent / 100)
        self._delay_error_s = {
            name: self.stated_error(stated.delay_ns * 1e-9) for name in liquids.SOUND_LIQUIDS
        }
        rng = self.imperfection_rng if self.settings.imperfections else None
        self.metal = metal_of(rig.cell, rng)
        self.radius_m = rig.cell.transducer_diameter_mm / 2000 * (rng.normal(1.0, 0.1) if rng else 1.0)
        self._water_slopes = rng.normal(0.0, (4e-7, 2.2e-6)).tolist() if rng else (0.0, 0.0)
        """The relative error of IAPWS-95, per kelvin and per MPa."""
        self._volts: dict[int, tuple[float, float]] = {}
        self._drive: Drive | None = None
        self._cached: tuple[object, NDArray[np.float64], NDArray[np.float64]] | None = None
        self.hottest_K = 0.0
        """The highest temperature that the vessel or its heater has had."""
        self.syringe: SyringeModel | None = None
        self._syringe_rng = np.random.default_rng([seed, 11])

    def __copy__(self) -> "SoundModel":
        """A snapshot advances a copy, whose syringe must not move the original's liquid."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), syringe=copy.copy(self.syringe))
        if twin.syringe:
            twin.syringe.host = twin
        return twin

    def connect_syringe(self) -> SyringeModel:
        if self.syringe is None:
            self.syringe = SyringeModel(self, self._cell.syringe, self._syringe_rng)
            self.state.syringe_mL = self._cell.syringe.start_mL
            self._pump(self.pressure_MPa())
        return self.syringe

    def switch_valve(self, is_open: bool) -> None:
        self.advance()
        self.state.valve_switched_open = is_open
        self._move_valve(self.clock.now())

    def valve_is_switched_open(self) -> bool:
        return self.state.valve_switched_open

    def is_faulty(self, from_s: float | None, time_s: float) -> bool:
        return from_s is not None and 0 <= time_s - from_s < (self.settings.mended_after_s or math.inf)

    def true_speed_m_s(self, temperature_K: float, pressure_MPa: float) -> float | None:
        """The speed of sound in the liquid that is in the cell now; None where it boils."""
        speed = liquids.sound_speed_m_s(self.state.liquid, temperature_K, pressure_MPa)
        if not speed or self.state.liquid != liquids.WATER:
            return speed
        per_K, per_MPa = self._water_slopes
        return speed * (self._water_factor + per_K * (temperature_K - 300.0) + per_MPa * pressure_MPa)

    def pressure_MPa(self) -> float:
        state = self.state
        if state.closed_at is None:
            return ATMOSPHERE_MPA
        warming_K = state.parts_K["liquid"] - state.closed_at[1]
        if syringe := self.syringe:
            gain_MPa = warming_K and syringe.MPa_per_K() * warming_K
            return max(state.closed_at[0] + gain_MPa, syringe.vapour_MPa())
        return max(
            state.closed_at[0] + (0.7 if state.liquid == liquids.WATER else 1.6) * warming_K, VACUUM_MPA
        )

    def true_value(self, probe: str) -> float:
        state = self.state
        if probe in self._probe_part:
            return state.probes_K[self._probe_part[probe]]
        if probe == "pressure_low" and state.trapped_MPa is not None:
            return state.trapped_MPa
        if probe.startswith("pressure"):
            return self.pressure_MPa()
        if probe == "vacuum":
            return 2.0
        if probe == "humidity":
            return self.settings.humidity_percent
        towards_heater = {"sample": 0.0, "vessel_top": -0.05}.get(probe, 0.08)
        return state.parts_K["vessel"] + towards_heater * (state.parts_K["inner"] - state.parts_K["vessel"])

    def heater_resistance_ohm(self, channel: int) -> float:
        return self.resistance_ohm.get(channel, math.inf)

    def heat(self, channel: int, volts: float, until_s: float = math.inf) -> None:
        self.advance()
        self._volts[channel] = (volts, until_s)

    def set_drive(self, drive: Drive | None) -> None:
        self._drive = drive

    def outputs_on(self) -> list[str]:
        now = self.clock.now()
        heating = [
            f"heater {channel}" for channel, (volts, until) in self._volts.items() if volts and now < until
        ]
        pumping = ["pump"] if self.syringe and self.syringe.is_running() else []
        return heating + pumping + (["generator"] if self._drive else [])

    def shot(self, start_s: float, interval_s: float, count: int) -> NDArray[np.float64] | None:
        if self._drive is None:
            return None
        key = (self._drive, self._medium(), start_s, interval_s, count)
        if self._cached is None or self._cached[0] != key:
            trace = clean_trace(*key)
            self._cached = (key, trace, np.gradient(trace, interval_s))
        _, trace, slope = self._cached
        jitter_s = self.noise_rng.normal(0.0, _TRIGGER_JITTER_S)
        return trace + jitter_s * slope + self.noise_rng.normal(0.0, _RECEIVER_NOISE_V, count)

    def load(self, liquid: str, fractions: Mapping[str, float]) -> None:
        self.advance()
        self.state.liquid = self.known_liquid(liquid)
        self.state.closed_at = None
        self.state.parts_K["liquid"] = self.room_K(self.clock.now())

    def work(self, request: Request) -> float | None:
        self.advance()
        state = self.state
        if request.action == "set_pressure":
            self._pump((request.value or 0.0) + self.noise_rng.normal(0.0, _PUMPING_ERROR_MPA))
        elif request.action == "vent":
            self._pump(ATMOSPHERE_MPA)
            state.closed_at = None
        elif request.action == "close_cell":
            self._pump(self.pressure_MPa())
            if request.unit == "mL" and request.value:
                state.syringe_mL = request.value
        elif request.action in ("open_valve", "close_valve"):
            self.switch_valve(request.action == "open_valve")
        return None

    def _move_valve(self, time_s: float) -> None:
        state = self.state
        if self.is_faulty(self.settings.valve_sticks_at_s, time_s):
            return
        if state.valve_switched_open:
            state.trapped_MPa = None
        elif state.trapped_MPa is None:
            state.trapped_MPa = self.pressure_MPa()

    def _pump(self, pressure_MPa: float) -> None:
        state = self.state
        state.parts_K["liquid"] += COMPRESSION_K_PER_MPA * (pressure_MPa - self.pressure_MPa())
        state.closed_at = [pressure_MPa, state.parts_K["liquid"]]

    def _medium(self) -> Medium:
        self.advance()
        state = self.state
        # Rounded to under a millionth of the speed, so that successive shots can share their echoes.
        liquid_K, pressure_MPa = round(state.parts_K["liquid"] * 4000) / 4000, round(self.pressure_MPa(), 4)
        steel_K = round(state.parts_K["vessel"], 2)
        speed = self.true_speed_m_s(liquid_K, pressure_MPa)
        if speed is None:
            return Medium(self.near_m, self.near_m + self.path_m, 1000.0, 1e-10)
        stretch = 1 + self._expansion_factor * self.metal.strain(steel_K, pressure_MPa)
        far_m = (self.near_m + self.path_m) * stretch + self._delay_error_s[state.liquid] * speed / 2
        absorption = liquids.absorption_s2_per_m(state.liquid, liquid_K, pressure_MPa)
        cell = self._cell
        return Medium(
            self.near_m * stretch,
            far_m,
            speed,
            absorption,
            cell.frequency_MHz * 1e6,
            cell.inverted is True,
            self.radius_m,
        )

    def _step(self, time_s: float, step_s: float) -> None:
        # Written out, not looped over tables: a night takes some 70,000 steps.
        parts, probes, capacity = self.state.parts_K, self.state.probes_K, CAPACITY_J_K
        heater_W = {"inner": 0.0, "outer": 0.0, "base": 0.0}
        for channel, (volts, until_s) in self._volts.items():
            if time_s < until_s and channel in self._part_of:
                heater_W[self._part_of[channel]] += volts * volts / self.resistance_ohm[channel]
        vessel_K, inner_K, outer_K, base_K = parts["vessel"], parts["inner"], parts["outer"], parts["base"]
        room_K = self.room_K(time_s)
        liquid_to_vessel = _LIQUID_VESSEL * (parts["liquid"] - vessel_K)
        vessel_to_inner = _VESSEL_INNER * (vessel_K - inner_K)
        inner_to_outer = _INNER_OUTER * (inner_K - outer_K)
        inner_to_base = _INNER_BASE * (inner_K - base_K)
        outer_to_base = _OUTER_BASE * (outer_K - base_K)
        vessel_W = liquid_to_vessel - vessel_to_inner - _VESSEL_ROOM * (vessel_K - room_K)
        inner_W = heater_W["inner"] + vessel_to_inner - inner_to_outer - inner_to_base
        outer_W = heater_W["outer"] + inner_to_outer - outer_to_base - _OUTER_ROOM * (outer_K - room_K)
        base_W = heater_W["base"] + inner_to_base + outer_to_base - _BASE_ROOM * (base_K - room_K)
        parts["liquid"] -= liquid_to_vessel * step_s / capacity["liquid"]
        parts["vessel"] += vessel_W * step_s / capacity["vessel"]
        parts["inner"] += inner_W * step_s / capacity["inner"]
        parts["outer"] += outer_W * step_s / capacity["outer"]
        parts["base"] += base_W * step_s / capacity["base"]
        for part, probe_K in probes.items():
            probes[part] = probe_K + (parts[part] - probe_K) * step_s / _PROBE_LAG_S
        if self.state.trapped_MPa is not None and (MPa_per_K := self.settings.trapped_MPa_per_K):
            gain_MPa = MPa_per_K * (parts["vessel"] - vessel_K)
            self.state.trapped_MPa = max(self.state.trapped_MPa + gain_MPa, VACUUM_MPA)
        if self.syringe:
            self.syringe.step(time_s, step_s, room_K)
        self._step_faults(time_s, step_s)
        self.hottest_K = max(self.hottest_K, parts["inner"], parts["vessel"])

    def _step_faults(self, time_s: float, step_s: float) -> None:
        state, settings = self.state, self.settings
        if settings.vent_blocks_at_s is not None and time_s <= settings.vent_blocks_at_s < time_s + step_s:
            state.closed_at = state.closed_at or [ATMOSPHERE_MPA, state.parts_K["liquid"]]
        if settings.leak_percent_per_min and state.closed_at and time_s >= settings.leak_at_s:
            excess_MPa = max(self.pressure_MPa() - ATMOSPHERE_MPA, 0.0)
            state.closed_at[0] += excess_MPa * math.expm1(-settings.leak_percent_per_min / 100 * step_s / 60)
