"""The refractometer under manual control."""

from concurrent.futures import Future
from dataclasses import replace

from ...analysis.errors import InputError
from ...config.calibration import Calibrations, Field
from ...config.plan import Frames
from ...config.plan_keys import ZERO_C_K
from ...drivers.bench import Bench
from ..liquids import liquid_named
from ..points import Point
from ..run.manual import UNNAMED_SAMPLE, Manual
from ..run.recorder import Recorder
from ..wording import as_sentence
from ._motor_scale import COUNT_TOLERANCE, MotorScale
from ._sample_check import doubt_about_sample
from ._typed import LEAST_NM, drum_wavelength_nm
from .calibrating import zero_from
from .imaging import EdgeCapture
from .references import SODIUM_NM, reference_slope
from .station import RefractometerStation

__all__: list[str] = []

_CENTRED_PX = 3.0
_LARGEST_CHANGE, _LARGEST_CHANGE_PER_K = 4e-4, 7e-4


class RefractometerManual(Manual):
    live_instrument = "camera"
    series_keys = (("wavelengths_nm", (SODIUM_NM,)),)

    def __init__(self, bench: Bench, calibrations: Calibrations | None = None) -> None:
        super().__init__(bench, calibrations)
        self._station = RefractometerStation(
            self._session, Frames(), self._stored, UNNAMED_SAMPLE.dn_dT_per_K
        )
        self._last_row: Point | None = None
        self._queried: float | None = None
        if not bench.instruments["monochromator"].by_hand:
            self.set_wavelength(SODIUM_NM)

    def set_temperature(self, target_K: float | None) -> Future[None]:
        if target_K is not None and target_K < ZERO_C_K:
            warning = "The set point is below 0 °C. Water must not be between the prisms."
            self._submit(lambda: self._session.notice("warning", warning))
        return super().set_temperature(target_K)

    def set_wavelength(self, drum_or_nm: float) -> Future[float]:
        """A value under 100 is a drum value. The Future gives the wavelength reached."""
        return self._submit(lambda: self._tune(drum_or_nm))

    @property
    def exposure_is_held(self) -> bool:
        return self._station.imager.exposure_is_held

    def set_exposure(self, exposure_s: float | None) -> Future[None]:
        """None lets the exposure follow the light."""

        def work() -> None:
            imager = self._station.imager
            imager.exposure_is_held = exposure_s is not None
            if exposure_s is not None:
                imager.set_exposure(exposure_s)

        return self._submit(work)

    def set_field(self, region: tuple[int, int, int, int], crosshair_px: tuple[float, float]) -> Future[None]:
        """Moving the crosshair discards the scale's zero, which counts from it."""

        def work() -> None:
            imager = self._station.imager
            field = Field(date=self._session.date(), region=region, crosshair_px=crosshair_px)
            imager.require_within_frame(field)
            self._use_field(field)

        return self._submit(work)

    def find_field(self) -> Future[None]:
        return self._submit(lambda: self._use_field(self._station.imager.locate_field()))

    def turn_knob(self, reading: float) -> Future[None]:
        """Have the motor turn to about this reading. Its travel counts from the typed reading."""

        def work() -> None:
            if not isinstance(scale := self._station.scale, MotorScale):
                raise InputError("This knob has no motor.")
            if (typed := scale.reading) is not None:
                counted = scale.motor.reading()
                if counted is not None and abs(typed - counted) > COUNT_TOLERANCE and typed != self._queried:
                    self._queried = typed
                    raise InputError(
                        f"The scale reading is {typed:.4f}, and the motor counts about {counted:.3f}. "
                        "Read the scale again. If it is right, turn once more."
                    )
                scale.motor.set_reading(typed)
            scale.reading = None
            scale.motor.turn_to(reading)

        return self._submit(work)

    def set_reading(self, reading: float | None) -> Future[None]:
        """What the scale shows now, so that the live view can give n."""
        return self._submit(lambda: self._set_reading(reading))

    def record(
        self, reading: float | None = None, drum_or_nm: float | None = None, *, water: bool = False
    ) -> Future[Point]:
        """Store a row with its temperature and raw evidence.

        With `water`, at 589 nm, the row calibrates the scale's zero for the rows that follow.
        """
        return self._submit(lambda: self._record(reading, drum_or_nm, water))

    def _calibrations(self) -> Calibrations:
        return self._station.calibrations

    def _record(self, reading: float | None, drum_or_nm: float | None, water: bool) -> Point:
        (recorder, blank), station = self._next_row(), self._station
        station.plan = recorder.store.plan
        if reading is None:
            raise InputError("Type the scale reading.")
        self._set_reading(reading)
        wavelength_nm = station.imager.wavelength_nm if drum_or_nm is None else self._tune(drum_or_nm)
        if wavelength_nm is None:
            raise InputError("Type the drum value or the wavelength.")
        if station.imager.field is None:
            self._use_field(station.imager.locate_field())
        if not water:
            point, capture = self._capture(blank)
            return station.store(recorder, self._checked(recorder, station.derived(point)), capture)
        if abs(wavelength_nm - SODIUM_NM) > 10:
            raise InputError("Water calibrates the scale at 589 nm. Set that wavelength first.")
        slope = reference_slope(None, wavelength_nm, self._session.supervisor.value("sample") or 293.15)
        point, capture = self._capture(replace(blank, role="zero", liquid="water"), dn_dT_per_K=slope)
        rig, scale, date = self._session.rig, station.calibrations.pixel_scale, self._session.date()
        zero = zero_from([point], rig, scale, None, date)
        point = station.store(recorder, point, capture)
        recorder.calibrate(zero.model_copy(update={"points": (point.id,)}))
        station.calibrations, self._last_row = recorder.calibrations, None
        return point

    def _checked(self, recorder: Recorder, point: Point) -> Point:
        """A reading that contradicts the last row is stored only when it is typed a second time."""
        last, reading = self._last_row, point.readings["scale_reading"]
        if last and last.liquid == point.liquid and last.wavelength_nm == point.wavelength_nm:
            assert point.value is not None and last.value is not None
            change = point.value - last.value
            if (
                abs(change) > _LARGEST_CHANGE + _LARGEST_CHANGE_PER_K * abs(point.T_K - last.T_K)
                and reading != self._queried
            ):
                self._queried = reading
                raise InputError(
                    f"With the reading {reading:.4f}, n would differ by {change:+.4f} from the last row at "
                    "this wavelength. Read the scale again. If it is right, store the row once more."
                )
        sample = recorder.store.plan.sample
        flag, text = doubt_about_sample(point, liquid_named(sample.name), sample.dn_dT_per_K)
        if flag:
            self._session.notice("warning", as_sentence(text))
        self._last_row, self._queried = point, None
        return point.with_flags([flag] if flag else [])

    def _capture(self, blank: Point, **readings: float) -> tuple[Point, EdgeCapture]:
        station = self._station
        point, capture = station.take(blank, **readings)
        if station.calibrations.pixel_scale is None and abs(capture.offset_px) > _CENTRED_PX:
            raise InputError(
                f"The edge is {abs(capture.offset_px):.1f} px from the crosshair, and without a calibrated "
                "pixel scale that cannot be corrected. Centre the edge and type the reading again."
            )
        return self._with_settling_flags(point), capture

    def _tune(self, drum_or_nm: float) -> float:
        imager = self._station.imager
        if drum_or_nm < LEAST_NM:
            drum = self._session.bench.instruments["monochromator"].settings
            drum_or_nm = drum_wavelength_nm(drum, drum_or_nm)
        return imager.tune(drum_or_nm)

    def _set_reading(self, reading: float | None) -> None:
        low, high = self._session.rig.refractometer.scale_range
        if reading is not None and not low <= reading <= high:
            raise InputError(f"The scale goes from {low:g} to {high:g}, so it cannot read {reading:g}.")
        self._station.scale.reading = reading

    def _use_field(self, field: Field) -> None:
        station = self._station
        had_zero = bool(station.calibrations.zeros)
        station.imager.field, self._last_row = field, None
        station.calibrations = station.calibrations.with_record(field)
        if self._recorder:
            self._recorder.calibrate(field)
        if had_zero and not station.calibrations.zeros:
            self._session.notice(
                "warning", "The crosshair has moved, so the scale must be calibrated on water again."
            )
