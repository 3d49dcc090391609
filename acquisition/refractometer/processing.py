"""Reprocessing of a refractometer's stored frames."""

from collections.abc import Sequence

from ...config.calibration import Calibration, Calibrations, Characterisation, PixelScale, Zero
from ..errors import RunError
from ..liquids import liquid_named
from ..points import SAMPLE, Derived, Point
from ..results.evidence import FrameEvidence
from ..results.processing import Processing
from ..results.typed_readings import TypedReading
from ..run.loading import NOT_AS_EXPECTED, READS_AS_WATER
from ._sample_check import doubt_about_sample
from ._typed import DrumWavelength, ScaleReading
from .calibrating import characterisation_from, pixel_scale_from, zero_from
from .conversion import derive_index
from .imaging import edge_in, mean_of
from .response import Response

__all__: list[str] = []


class RefractometerProcessing(Processing):
    methods = ("model", "paper")

    def planned_method(self) -> str:
        return self.run.plan.frames.method

    def examine(self, point: Point, calibrations: Calibrations, method: str | None) -> FrameEvidence:
        field, readings = calibrations.field, point.readings
        if field is None:
            raise RunError(
                f"Point {point.id} has no region and crosshair, so its edge cannot be found again."
            )
        arrays, dark = self.run.arrays(point.evidence or ""), mean_of(self.run.arrays(readings["dark"]))
        image, saturation = mean_of(arrays), readings["saturation"]
        edge = edge_in(
            image, dark, saturation, Response.of(readings), field, method or readings["edge_method"]
        )
        return FrameEvidence(image, int(arrays["frames"]), saturation, field, edge)

    def derive(self, point: Point, calibrations: Calibrations) -> Derived:
        return derive_index(point, self.run.rig, calibrations, self.run.plan)

    def recalibrate(self, record: Calibration, points: Sequence[Point], earlier: Calibrations) -> Calibration:
        if isinstance(record, PixelScale):
            return pixel_scale_from(points, self.run.rig, record.date)
        if isinstance(record, Zero):
            standard = None if record.liquid == "water" else self.run.plan.standard
            return zero_from(points, self.run.rig, earlier.pixel_scale, standard, record.date)
        if isinstance(record, Characterisation):
            return characterisation_from(points, self.run.rig, self.run.plan, earlier, record.date)
        return record

    def typed_readings(self) -> list[TypedReading]:
        # A motor goes to the wavelength that was typed, so its record is right whatever was meant.
        has_drum = self.run.rig.instruments["monochromator"].driver == "drum"
        drum = [DrumWavelength(self.run)] if has_drum else []
        return [ScaleReading(self.run), *drum, *super().typed_readings()]

    def checked_again(self, point: Point) -> Point:
        """A plan checks the liquid when it is loaded, but a free series checks each row."""
        if point.role != SAMPLE or not self.run.meta("free"):
            return point
        sample = self.run.plan.sample
        flag = doubt_about_sample(point, liquid_named(sample.name), sample.dn_dT_per_K)[0]
        return point.without_flags([READS_AS_WATER, NOT_AS_EXPECTED]).with_flags([flag] if flag else [])

    def describe_readings(self, point: Point) -> str:
        read = point.readings
        return (
            f"Scale {read['scale_reading']:.4f} · offset {read['offset_px']:+.2f} px\n"
            f"Blur {read['width_px'] or 0:.1f} px · exposure {1e3 * read['exposure_s']:.4g} ms"
        )
