"""Ties the camera's measure of the knob's turn to readings of the scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.abbe import Prism
from ...config.calibration import PixelScale
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import StepFailed
from ..rig_errors import short_checksum
from .conversion import u_backlash
from .prism_model import RAD_PER_READING, prism_of

_SIGMAS = 3.5
_LEAST_READINGS, _SPARE_READINGS = 6, 3


@dataclass(frozen=True)
class Anchor:
    """The scale's angle at the turn `turn_px`, and its slope. Their errors are independent."""

    name: str
    turn_px: float
    angle_rad: float
    u_angle_rad: float
    rad_per_px: float
    u_rad_per_px: float
    used: int
    mistyped: tuple[float, ...]

    def reading(self, prism: Prism, turn_px: float) -> float:
        return prism.reading_of_angle(self.angle_rad + self.rad_per_px * (turn_px - self.turn_px))

    def describe(self) -> str:
        u_reading = self.u_angle_rad / RAD_PER_READING
        text = f"The knob is anchored to {self.used} scale readings, with u = {u_reading:.1e}."
        left_out = ", ".join(f"{reading:.4f}" for reading in self.mistyped)
        return text + (f" The camera contradicts {left_out}, which is left out." if left_out else "")


def anchor_readings(plan: Plan) -> int:
    """Twice as many as for a zero, since they fix two numbers."""
    return max(2 * plan.water.settings, _LEAST_READINGS + _SPARE_READINGS)


def fit_anchor(readings: Sequence[tuple[float, float]], rig: Rig, pixels: PixelScale) -> Anchor:
    """A line through pairs of a turn and a typed reading, with the calibrated pixel scale as its prior."""
    prism, kept, mistyped = prism_of(rig), list(readings), []
    u_rad = RAD_PER_READING * math.hypot(rig.uncertainty.scale_reading, u_backlash(rig), 1e-7)
    prior_weight = (u_rad / max(pixels.u_rad_per_px, 1e-12)) ** 2
    while len(kept) >= _LEAST_READINGS:
        turns = np.array([turn for turn, _ in kept])
        angles = np.array([prism.angle_of_reading(reading) for _, reading in kept])
        levers, rises = turns - turns.mean(), angles - angles.mean()
        weight = levers @ levers + prior_weight
        slope = (levers @ rises + prior_weight * pixels.rad_per_px) / weight
        residuals = rises - slope * levers
        outlying = np.abs(residuals) / np.sqrt(1 - 1 / len(kept) - levers**2 / weight)
        if outlying.max() <= _SIGMAS * u_rad:
            u_rad = max(u_rad, math.sqrt(residuals @ residuals / (len(kept) - 1)))
            centre = float(turns.mean()), float(angles.mean()), u_rad / math.sqrt(len(kept))
            line = float(slope), u_rad / math.sqrt(weight)
            return Anchor(short_checksum(repr(kept)), *centre, *line, len(kept), tuple(mistyped))
        mistyped.append(kept.pop(int(np.argmax(outlying)))[1])
    raise StepFailed("the scale's readings do not agree with the camera. Read each to four decimals")
