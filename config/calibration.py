"""Calibrations, as a run stores them and as a calibration file holds them."""

from datetime import datetime
from typing import Literal

from pydantic import AwareDatetime, NonNegativeFloat, PositiveFloat

from .files import Section

__all__ = ["CALIBRATION_FORMAT", "Calibration", "Calibrations", "Field", "PathLength", "PixelScale", "Zero"]

CALIBRATION_FORMAT = 1


class Calibration(Section):
    date: AwareDatetime
    points: tuple[int, ...] = ()
    """The points behind it, where it was made in this run."""

    def age_days(self, now: datetime) -> float:
        return (now - self.date).total_seconds() / 86400


class Field(Calibration):
    """Where on the sensor the edge is looked for, and the place from which its offset counts."""

    region: tuple[int, int, int, int]
    crosshair_px: tuple[float, float]


class PixelScale(Calibration):
    rad_per_px: float
    u_rad_per_px: NonNegativeFloat
    temperature_K: PositiveFloat
    reach_px: PositiveFloat
    """The largest offset from the crosshair that it covered."""


class Zero(Calibration):
    """By how much the exit angle that scale and camera show exceeds the true one."""

    angle_rad: float
    u_angle_rad: NonNegativeFloat
    """From setting the scale and finding the edge. The liquid's own index has `u_index`."""
    temperature_K: PositiveFloat
    liquid: str
    u_index: NonNegativeFloat
    dn_dT_per_K: float
    dn_dlog_wavelength: float
    """The error in index that a relative error of 1 in the wavelength would cause."""
    offset_px: float
    rad_per_px: float
    """The mean offset of its edges, and the pixel scale that they were converted with."""


class PathLength(Calibration):
    """The difference of the reflector distances, at the temperature and pressure given."""

    length_m: PositiveFloat
    u_length_m: NonNegativeFloat
    """Without the thermometer's share, which is correlated with the sample's and comes from `dw_dT_m_s_K`."""
    temperature_K: PositiveFloat
    pressure_MPa: PositiveFloat
    speed_m_s: PositiveFloat
    dw_dT_m_s_K: float


class Calibrations(Section):
    format: Literal[1] = 1
    rig: str
    simulated: bool = False
    seed: int | None = None
    field: Field | None = None
    pixel_scale: PixelScale | None = None
    zeros: tuple[Zero, ...] = ()
    path_length: PathLength | None = None
