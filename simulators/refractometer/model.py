"""The refractometer as one coupled model: thermostat, prism, liquid, knob, light and camera."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...config.rig import Rig
from ...drivers.clock import Clock
from ...drivers.operator import FROM_BELOW, Request
from .. import liquids
from ..model import RigModel
from ._apparatus import Apparatus
from ._optics import Eyepiece, Shadow, brightness, half_width_nm

__all__ = ["RefractometerModel"]

_LIQUID_LAG_S = 60.0
_LIQUID_RATE_K_S = 0.05
_IDLE_LAG_S = 900.0
_PRISM_LAG_S = 110.0
_PRISM_LEAK = 0.075
_FILM_LAG_S = 40.0
_DEMIXING_LAG_S = 600.0
_RAD_PER_PX = 2.15e-4
# A person sets a line on a graduation better than they estimate between two.
_SETTING_ERROR = 1.5e-5
_ESTIMATE_ERROR = 3e-5
_CENTRING_ERROR_PX = 0.3
# Friction makes the backlash differ by this share between two settings from the same side.
_BACKLASH_SCATTER = 0.05
# The motor's gears, in the reading. On average it loses a few steps in each such turn.
_GEAR_PERIOD, _TURN_PER_LOST_STEPS, _LOST_STEPS = 0.0128, 0.05, 2.6e-4
_DRUM_CURVE = (31431.26866, -16939.48903, 3523.26502, -329.52957, 11.63867)


@dataclass
class _RefractometerState:
    liquid_K: dict[str, float] = field(default_factory=dict)
    prism_K: float = 295.0
    film_excess_K: float = 0.0
    fractions: dict[str, float] = field(default_factory=lambda: {liquids.WATER: 1.0})
    water_taken_up: float = 0.0
    dense_fraction: float = liquids.OVERALL_FRACTION
    scale_reading: float = 1.333
    play: float = 0.0
    """By how much the mirror is ahead of the scale, within the backlash."""
    shaft: float = 0.0
    slack: float = 0.0
    """The motor's turn so far, and its place within the play of its gears, both in the reading."""
    drum_nm: float | None = 589.3
    blocked: bool = False


class RefractometerModel(RigModel):
    """Hidden from the application: the scale's zero and its drift, the pixel scale, and `apparatus`."""

    stock = liquids.OPTICAL_LIQUIDS

    def __init__(self, rig: Rig, clock: Clock, seed: int) -> None:
        super().__init__(rig, clock, seed)
        self.state = _RefractometerState()
        if start_K := self.settings.start_K:
            self.state.prism_K = self.state.liquid_K["thermostat"] = start_K
        hidden = self.hidden_rng
        self.zero_rad = hidden.choice((-1, 1)) * hidden.uniform(0.8e-3, 2.5e-3)
        self.zero_drift_rad_per_K = hidden.normal(0.0, 3.6e-6)
        self.rad_per_px = _RAD_PER_PX * hidden.uniform(0.96, 1.04)
        self.apparatus = Apparatus(rig.refractometer)
        if self.settings.imperfections:
            self.apparatus = Apparatus.drawn(rig.refractometer, self.imperfection_rng)
        self.eyepiece = Eyepiece(hidden, self.apparatus.distortion, self.apparatus.gamma)
        gears = np.random.default_rng([seed, 6])
        self._gear_ratio, self._gear_play = gears.uniform(0.98, 1.02), gears.uniform(2e-4, 8e-4)
        self._gear_ripple, self._gear_phase = gears.uniform(1e-4, 4e-4), gears.uniform(0, 2 * math.pi)
        self.end_stop_hits = 0
        self._wavelength_factor = 1 + self.stated_error(rig.uncertainty.wavelength_percent / 100)
        self._water_error = self.stated_error(rig.uncertainty.water_index)
        self._targets: dict[str, tuple[float, float]] = {}

    def true_index(self, wavelength_nm: float, temperature_K: float) -> float:
        """The index of the liquid that is on the prism now, relative to vacuum."""
        state = self.state
        if liquids.DEMIXING in state.fractions:
            return liquids.demixing_index(state.dense_fraction, wavelength_nm, temperature_K)
        if liquids.OIL in state.fractions:
            return liquids.oil_index(wavelength_nm, temperature_K) + self.apparatus.certified_oil
        fractions = {name: w * (1 - state.water_taken_up) for name, w in state.fractions.items()}
        fractions[liquids.WATER] = fractions.get(liquids.WATER, 0.0) + state.water_taken_up
        is_water = state.fractions == {liquids.WATER: 1.0}
        error = self._water_error + self.apparatus.water_excess(wavelength_nm) if is_water else 0.0
        return liquids.mixture_index(fractions, wavelength_nm, temperature_K) + error

    def true_value(self, probe: str) -> float:
        state = self.state
        if probe == "humidity":
            return self.settings.humidity_percent
        if probe == "nitrogen":
            bath_K = state.liquid_K.get("nitrogen_bath", 270.5)
            return bath_K + 6.0 + 0.15 * math.sin(self.clock.now() / 170)
        if probe == "scale":
            return state.scale_reading
        if probe == "sample":
            return state.prism_K + 0.03 * state.film_excess_K
        return self.room_K(self.clock.now())

    def regulate(self, instrument: str, target_K: float | None, until_s: float = math.inf) -> None:
        self.advance()
        self.state.liquid_K.setdefault(instrument, 295.0)
        self._targets[instrument] = (0.0, -math.inf) if target_K is None else (target_K, until_s)

    def liquid_temperature_K(self, instrument: str) -> float:
        self.advance()
        return self.felt_K(instrument, self.state.liquid_K.get(instrument, 295.0), self.clock.now())

    def outputs_on(self) -> list[str]:
        return [name for name, (_, until_s) in self._targets.items() if self.clock.now() < until_s]

    def set_light(self, wavelength_nm: float | None) -> None:
        self.state.drum_nm = wavelength_nm

    def light(self) -> tuple[float, float, float] | None:
        nominal_nm = self.state.drum_nm
        if nominal_nm is None or self.state.blocked or not 300 < nominal_nm < 1300:
            return None
        true_nm = nominal_nm * self._wavelength_factor + self.settings.wavelength_error_nm
        return true_nm, half_width_nm(true_nm), brightness(true_nm)

    def expose(self, exposure_s: float) -> NDArray[np.uint16]:
        light = self.light()
        if light is None:
            return self.eyepiece.expose((), 0.0, exposure_s, self.noise_rng)
        wavelength_nm, width_nm, level = light
        spread = self._offset_px(wavelength_nm + width_nm / 2) - self._offset_px(wavelength_nm - width_nm / 2)
        # Rounded far below the noise, so that the frames of one measurement can share their optics.
        shadow = Shadow(round(self._offset_px(wavelength_nm), 3), round(abs(spread), 2))
        return self.eyepiece.expose((shadow,), level, exposure_s, self.noise_rng)

    def load(self, liquid: str, fractions: Mapping[str, float]) -> None:
        if set(fractions) != {liquids.WATER, liquids.SALT}:
            fractions = {self.known_liquid(name): w for name, w in (fractions or {liquid: 1.0}).items()}
        self.advance()
        state = self.state
        state.fractions = dict(fractions)
        state.water_taken_up = 0.0
        state.dense_fraction = liquids.OVERALL_FRACTION
        state.film_excess_K = self.room_K(self.clock.now()) - state.prism_K

    def work(self, request: Request) -> float | None:
        state, value = self.state, request.value or 0.0
        if request.action == "set_scale":
            self._approach(value, request)
            state.scale_reading = value + self.noise_rng.normal(0.0, _SETTING_ERROR)
        elif request.action == "centre_edge":
            self._approach(
                state.scale_reading + self._offset_px(light[0]) if (light := self.light()) else 0, request
            )
            self._centre_edge()
            return self.read_scale()
        elif request.action == "read_scale":
            return self.read_scale()
        elif request.action == "set_drum":
            state.drum_nm = sum(term * value**power for power, term in enumerate(_DRUM_CURVE))
        elif request.action in ("block_light", "unblock_light"):
            state.blocked = request.action == "block_light"
        return None

    def turn_knob(self, change: float) -> None:
        state, half = self.state, self.apparatus.backlash / 2
        low, high = self.rig.refractometer.scale_range
        state.scale_reading = min(max(state.scale_reading + change, low), high)
        state.play = min(max(state.play - change, -half), half)

    def turn_motor(self, change_in_reading: float, *, by_force: bool = False) -> None:
        state, stall, change = self.state, self.settings.motor_stalls_s, change_in_reading
        if stall and stall[0] <= self.clock.now() < stall[1]:
            return
        if not by_force:
            if self.noise_rng.random() < abs(change) / _TURN_PER_LOST_STEPS:
                change -= math.copysign(min(abs(change), _LOST_STEPS), change)
            slack = min(max(state.slack + change, 0.0), self._gear_play)
            change, state.slack = change - (slack - state.slack), slack

        def knob(shaft: float) -> float:
            ripple = math.sin(2 * math.pi * shaft / _GEAR_PERIOD + self._gear_phase)
            return self._gear_ratio * shaft + self._gear_ripple * ripple

        turn, before = knob(state.shaft + change) - knob(state.shaft), state.scale_reading
        state.shaft += change
        self.turn_knob(turn)
        self.end_stop_hits += abs(state.scale_reading - before - turn) > 1e-9

    def _approach(self, reading: float, request: Request) -> None:
        """A person who is not told a side takes the shorter way."""
        if backlash := self.apparatus.backlash:
            side = -1 if request.subject == FROM_BELOW or reading > self.state.scale_reading else 1
            self.state.play = backlash * (side / 2 + self.noise_rng.normal(0.0, _BACKLASH_SCATTER))

    def read_scale(self) -> float:
        return round(self.state.scale_reading + self.noise_rng.normal(0.0, _ESTIMATE_ERROR), 4)

    def _centre_edge(self) -> None:
        light = self.light()
        if light is None:
            return
        aim_px = self.noise_rng.normal(0.0, _CENTRING_ERROR_PX)
        for _ in range(6):
            self.state.scale_reading += (self._offset_px(light[0]) - aim_px) * self.rad_per_px / 1.8

    def _offset_px(self, wavelength_nm: float) -> float:
        self.advance()
        state, apparatus = self.state, self.apparatus
        index = self.true_index(wavelength_nm, apparatus.film_K(state.prism_K) + state.film_excess_K)
        edge_rad = apparatus.edge_rad(index / liquids.air_index(wavelength_nm), wavelength_nm, state.prism_K)
        warming_K = state.prism_K - 293.15
        drift_rad = warming_K * (self.zero_drift_rad_per_K + apparatus.zero_bending_rad_per_K2 * warming_K)
        crosshair_rad = apparatus.crosshair_rad(state.scale_reading + state.play) - self.zero_rad - drift_rad
        return (crosshair_rad - edge_rad) / self.rad_per_px

    def _step(self, time_s: float, step_s: float) -> None:
        state, room_K = self.state, self.room_K(time_s)
        for name, liquid_K in state.liquid_K.items():
            target_K, until_s = self._targets.get(name, (0.0, -math.inf))
            if time_s < until_s:
                rate = min(
                    max((target_K - self.felt_K(name, liquid_K, time_s)) / _LIQUID_LAG_S, -_LIQUID_RATE_K_S),
                    _LIQUID_RATE_K_S,
                )
            else:
                rate = (room_K - liquid_K) / _IDLE_LAG_S
            state.liquid_K[name] = liquid_K + rate * step_s
        liquid_K = state.liquid_K.get("thermostat", room_K)
        state.prism_K += (
            (liquid_K + _PRISM_LEAK * (room_K - liquid_K) - state.prism_K) * step_s / _PRISM_LAG_S
        )
        state.film_excess_K *= math.exp(-step_s / _FILM_LAG_S)
        if liquids.DEMIXING in state.fractions:
            settled = liquids.dense_phase_fraction(state.prism_K)
            state.dense_fraction += (settled - state.dense_fraction) * step_s / _DEMIXING_LAG_S
        elif not state.fractions.keys().isdisjoint(liquids.GLYCOLS):
            state.water_taken_up += (
                (1 - state.water_taken_up) * self.settings.water_uptake_per_h * step_s / 3600
            )
