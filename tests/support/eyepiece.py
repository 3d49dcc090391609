"""The simulator's frames, with their true answer."""

import math

import numpy as np

from liquidbench.config.rig import Refractometer
from liquidbench.simulators import liquids
from liquidbench.simulators.refractometer import _optics as optics
from liquidbench.simulators.refractometer._apparatus import Apparatus

RAD_PER_PX = 2.15e-4
_PRISM = Apparatus(Refractometer())
_EXPOSURE_S = 0.03


def _exit_angle_rad(liquid, wavelength_nm, excess=0.0):
    index = liquids.pure_index(liquid, wavelength_nm, 293.15) / liquids.air_index(wavelength_nm)
    return _PRISM.edge_rad(index + excess, wavelength_nm, 293.15)


def spread_px(liquid, wavelength_nm):
    """How far the edge moves over the half-width of the monochromator's passband."""
    half_nm = optics.half_width_nm(wavelength_nm) / 2
    low, high = (_exit_angle_rad(liquid, wavelength_nm + sign * half_nm) for sign in (-1, 1))
    return abs(high - low) / RAD_PER_PX


def index_per_px(liquid, wavelength_nm):
    turn_rad = _exit_angle_rad(liquid, wavelength_nm, 1e-5) - _exit_angle_rad(liquid, wavelength_nm)
    return 1e-5 * RAD_PER_PX / abs(turn_rad)


class Instrument:
    """One simulated eyepiece, with its own tilt, crosshair and dust."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.eyepiece = optics.Eyepiece(self.rng)
        self.crosshair_px = self.eyepiece.crosshair_px
        self.tilt_deg = math.degrees(self.eyepiece.tilt_rad)
        self.dark = self.frame(light=0.0, frames=4)

    def frame(self, offset_px=0.0, spread_px=2.0, light=0.8, frames=1, second=None):
        """`offset_px` is the critical angle's, to the right of the crosshair; `second` is (offset, share)."""
        shadows = (optics.Shadow(offset_px, spread_px),)
        if second:
            shadows = (
                optics.Shadow(offset_px, spread_px, 1 - second[1]),
                optics.Shadow(second[0], spread_px, second[1]),
            )
        exposed = [self.eyepiece.expose(shadows, light, _EXPOSURE_S, self.rng) for _ in range(frames)]
        return exposed[0] if frames == 1 else np.mean(exposed, axis=0, dtype=np.float32)

    def steepest_offset_px(self, offset_px, spread_px):
        offsets, light = self.eyepiece.profile((optics.Shadow(offset_px, spread_px),))
        slope = -np.gradient(light)
        peak = slope.argmax()
        before, at, after = slope[peak - 1 : peak + 2]
        return offsets[peak] + (offsets[1] - offsets[0]) * 0.5 * (before - after) / (before - 2 * at + after)
