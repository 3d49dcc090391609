"""What a person types at the refractometer: the scale's reading, and the drum's value."""

from dataclasses import replace
from typing import Any

from numpy.polynomial.polynomial import polyval

from ...analysis.errors import InputError
from ...drivers.registry import driver_settings
from ..points import Point
from ..results.typed_readings import TypedReading

LEAST_NM = 100.0
"""A typed value under this is a drum value."""


def drum_wavelength_nm(drum: Any, value: float) -> float:
    """`drum` has the monochromator's settings."""
    if not hasattr(drum, "polynomial"):
        raise InputError("This monochromator has no drum. Type the wavelength in nm.")
    low, high = drum.calibrated_range
    if not low <= value <= high:
        raise InputError(f"The drum is calibrated from {low:g} to {high:g}, and {value:g} is outside that.")
    return float(polyval(value, drum.polynomial))


class ScaleReading(TypedReading):
    name, title = "scale", "scale reading"

    def of(self, point: Point) -> float | None:
        # While the camera follows a motor's moves, the reading is computed.
        return None if "chain" in point.readings else point.readings.get("scale_reading")

    def put(self, point: Point, value: float) -> Point:
        self.require_within(value, *self.run.rig.refractometer.scale_range)
        return replace(point, readings={**point.readings, "scale_reading": value})

    def may_share(self, point: Point, neighbour: Point) -> bool:
        return not self.run.meta("free") and super().may_share(point, neighbour)


class DrumWavelength(TypedReading):
    name, title, unit = "wavelength", "wavelength", "nm"
    hint = "A value under 100 is a drum value."

    def of(self, point: Point) -> float | None:
        return point.wavelength_nm

    def put(self, point: Point, value: float) -> Point:
        drum: Any = driver_settings("monochromator", self.run.rig.instruments["monochromator"])
        if value < LEAST_NM:
            return replace(point, wavelength_nm=drum_wavelength_nm(drum, value))
        self.require_within(value, *sorted(polyval(drum.calibrated_range, drum.polynomial)))
        return replace(point, wavelength_nm=value)
