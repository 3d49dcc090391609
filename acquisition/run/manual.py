"""A rig under a person's own control: live view, manual settings, and a series without a plan."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from numpy.polynomial.polynomial import polyval
from threadpoolctl import threadpool_limits

from ...analysis.errors import AnalysisError, InputError
from ...config.calibration import Calibrations, Field
from ...config.plan import Plan, Sample
from ...drivers.bench import Bench
from ...drivers.errors import InstrumentError
from ...drivers.operator import Request
from ..errors import RunError, StepFailed, StorageError
from ..events import Ended, EventBus, InstrumentState, Started
from ..points import SAMPLE, Point
from ..refractometer import station as optical
from ..refractometer.conversion import SODIUM_NM, reference_slope, zero_from
from ..refractometer.imaging import Sighting
from ..sound import station as acoustic
from ..store.reader import with_calibration
from ..store.writer import RunWriter
from .control import Control
from .ending import close_run, ending_of, run_meta
from .recorder import Recorder
from .session import Session
from .stored_calibrations import doubts_about, records_of, require_suitable

__all__: list[str] = []

_LEAST_NM = 100.0
_CENTRED_PX = 3.0


class Manual:
    """Call `run` in a thread of its own; `control.stop()` makes the rig safe and ends it.

    The other methods may be called from any thread. Each is carried out on the rig's thread, and its
    Future gives the outcome; a failure is also published as a Notice.
    """

    def __init__(self, bench: Bench, calibrations: Calibrations | None = None) -> None:
        if calibrations:
            require_suitable(calibrations, bench.rig)
        self.events, self.control = EventBus(), Control()
        self.control.live = True
        self._session = session = Session(bench, self.events, self.control)
        bench.desk.operator = self
        self._commands: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._recorder: Recorder | None = None
        self._over = False
        self._failing: set[str] = set()
        self._plan = plan = self._plan_for(Sample(name="sample"))
        known = calibrations or Calibrations(rig=bench.rig.name, simulated=bench.rig.simulated)
        self._station = (
            acoustic.Station(session, plan.echoes, known, plan.sample)
            if plan.kind == "sound"
            else optical.Station(session, plan.frames, known, plan.sample.dn_dT_per_K)
        )
        self._glance, session.preview = session.preview, self._preview
        session.housekeeping = session.journal.clear
        self._doubts = (
            doubts_about(known, plan, bench.rig, session.date(), bench.seed) if calibrations else []
        )
        if plan.kind == "refractometer" and not bench.instruments["monochromator"].by_hand:
            self.set_wavelength(SODIUM_NM)

    def run(self) -> Ended:
        session = self._session
        try:
            with threadpool_limits(1):
                session.open()
                session.supervise()
                for doubt in self._doubts:
                    session.notice("warning", doubt)
                while True:
                    self._serve()
        except BaseException as error:
            state, reason = ending_of(error)
        finally:
            self._over = True
            unsafe = session.make_safe()
        ended = Ended(state, reason, unsafe, session.supervisor.trip is not None)
        self._end_series(replace(ended, state="finished", reason="") if state == "aborted" else ended)
        while not self._commands.empty():
            self._commands.get()[1].cancel()
        self.events.publish(ended)
        return ended

    def ask(self, request: Request) -> float | None:
        """The person has turned the drum before typing its value, and is not told to do so again."""
        return None if request.action == "set_drum" else self._session.ask(request)

    def set_temperature(self, target_K: float | None) -> Future[None]:
        """None switches the heaters or the thermostat off."""

        def work() -> None:
            limits = self._session.rig.limits
            if target_K is not None and not limits.min_temperature_K < target_K < limits.max_temperature_K:
                raise InputError(
                    f"{target_K:g} K is outside the rig's limits of {limits.min_temperature_K:g} to "
                    f"{limits.max_temperature_K:g} K."
                )
            self._session.supervisor.regulate(target_K)

        return self._submit(work)

    def set_wavelength(self, drum_or_nm: float) -> Future[float]:
        """A value under 100 is a drum value. The Future gives the wavelength reached."""
        return self._submit(lambda: self._tune(drum_or_nm))

    def set_exposure(self, exposure_s: float | None) -> Future[None]:
        """None lets the exposure follow the light."""

        def work() -> None:
            eye = self._optical().eye
            eye.exposure_is_held = exposure_s is not None
            if exposure_s is not None:
                eye.set_exposure(exposure_s)

        return self._submit(work)

    def set_field(self, region: tuple[int, int, int, int], crosshair_px: tuple[float, float]) -> Future[None]:
        """Moving the crosshair voids the scale's zero, which counts from it."""

        def work() -> None:
            eye = self._optical().eye
            field = Field(date=self._session.date(), region=region, crosshair_px=crosshair_px)
            eye.require_within_frame(field)
            self._use_field(field)

        return self._submit(work)

    def find_field(self) -> Future[None]:
        return self._submit(lambda: self._use_field(self._optical().eye.locate_field()))

    def set_reading(self, reading: float | None) -> Future[None]:
        """What the scale shows now, so that the live view can give n."""
        return self._submit(lambda: self._set_reading(reading))

    def set_burst(
        self, on: bool, cycles: int | None = None, amplitude_Vpp: float | None = None
    ) -> Future[None]:
        def work() -> None:
            station = self._acoustic()
            burst = station.burst
            if on:
                station.drive(
                    replace(
                        burst,
                        cycles=burst.cycles if cycles is None else cycles,
                        amplitude_Vpp=burst.amplitude_Vpp if amplitude_Vpp is None else amplitude_Vpp,
                    )
                )
            else:
                station.silence()

        return self._submit(work)

    def set_gates(self, gates_s: tuple[float, float, float, float] | None) -> Future[None]:
        """None finds the echoes from the cell's geometry."""
        return self._submit(lambda: self._acoustic().set_gates(gates_s))

    def set_valve(self, is_open: bool) -> Future[None]:
        """Say how the low-range transducer's valve stands. Until told, only the high range is used."""
        return self._submit(lambda: setattr(self._session.pump, "valve_open", is_open))

    def read_states(self) -> Future[dict[str, str]]:
        """A fresh reading from each instrument that answers, and that telemetry does not cover."""

        def work() -> dict[str, str]:
            readings = {}
            for name, driver in self._session.bench.instruments.items():
                if name not in self._session.supervisor.owned:
                    with self._reporting(name):
                        readings[name] = driver.status()
            return readings

        return self._submit(work)

    def begin_series(self, folder: Path, sample: Sample) -> Future[None]:
        """Rows go into a new run, which ends with the next series or with the session."""

        def work() -> None:
            session, plan = self._session, self._plan_for(sample)
            session.read_typed_gauges()
            meta = run_meta(session, plan, 0) | {"free": True}
            try:
                store = RunWriter.create(folder, meta, records_of(self._station.calibrations))
            except StorageError as error:
                # A folder that will not do is no reason to switch the rig off.
                raise RunError(str(error)) from None
            self._end_series(Ended("finished", ""), outputs_off=False)
            self._plan, self._recorder = plan, Recorder(store, session)
            session.housekeeping = self._recorder.keep_up
            self.events.publish(Started(folder, 0, 0))

        return self._submit(work)

    def record(
        self, reading: float | None = None, drum_or_nm: float | None = None, *, water: bool = False
    ) -> Future[Point]:
        """Store a row with its temperature and raw evidence. The sound rig needs no arguments.

        With `water`, at 589 nm, the row calibrates the scale's zero for the rows that follow.
        """
        return self._submit(lambda: self._record(reading, drum_or_nm, water))

    def _record(self, reading: float | None, drum_or_nm: float | None, water: bool) -> Point:
        recorder, station = self._recorder, self._station
        if recorder is None:
            raise InputError("Begin a series first, so that the row has somewhere to go.")
        blank = Point(f"free/{recorder.store.next_point_id()}", SAMPLE, self._plan.sample.name, 1, 0.0)
        if isinstance(station, acoustic.Station):
            point, trace = station.take(blank)
            return recorder.add(point, acoustic.trace_arrays(trace))
        if reading is None:
            raise InputError("Type the scale reading.")
        self._set_reading(reading)
        wavelength_nm = station.eye.wavelength_nm if drum_or_nm is None else self._tune(drum_or_nm)
        if wavelength_nm is None:
            raise InputError("Type the drum value or the wavelength.")
        if station.eye.field is None:
            self._use_field(station.eye.locate_field())
        if not water:
            return station.store(recorder, *self._sight(blank))
        if abs(wavelength_nm - SODIUM_NM) > 10:
            raise InputError("Water calibrates the scale at 589 nm. Set that wavelength first.")
        slope = reference_slope(None, wavelength_nm, self._session.supervisor.value("sample") or 293.15)
        point, sighting = self._sight(replace(blank, role="zero", liquid="water"), dn_dT_per_K=slope)
        rig, scale, date = self._session.rig, station.calibrations.pixel_scale, self._session.date()
        zero = zero_from([point], rig, scale, None, date)
        point = station.store(recorder, point, sighting)
        recorder.calibrate(zero.model_copy(update={"points": (point.id,)}))
        station.calibrations = recorder.calibrations
        return point

    def _sight(self, blank: Point, **readings: float) -> tuple[Point, Sighting]:
        station = self._optical()
        point, sighting = station.take(blank, **readings)
        if station.calibrations.pixel_scale is None and abs(sighting.offset_px) > _CENTRED_PX:
            raise InputError(
                f"The edge is {abs(sighting.offset_px):.1f} px from the crosshair, and without a calibrated "
                "pixel scale that cannot be allowed for. Centre the edge and type the reading again."
            )
        return point, sighting

    def _preview(self) -> None:
        if self._glance:
            with self._reporting("camera" if self._plan.kind == "refractometer" else "oscilloscope"):
                self._glance()

    @contextmanager
    def _reporting(self, name: str) -> Iterator[None]:
        """Tell once that an instrument has stopped answering, and once that it is back."""
        try:
            yield
        except InstrumentError as error:
            if name not in self._failing:
                self._failing.add(name)
                self._session.notice("warning", str(error))
                self.events.publish(InstrumentState(name, False, str(error)))
        else:
            if name in self._failing:
                self._failing.discard(name)
                self._session.notice("info", f"'{name}' works again.")
                self.events.publish(
                    InstrumentState(name, True, self._session.bench.instruments[name].identity)
                )

    def _tune(self, drum_or_nm: float) -> float:
        eye = self._optical().eye
        if drum_or_nm < _LEAST_NM:
            drum = self._session.bench.instruments["monochromator"].settings
            if not hasattr(drum, "polynomial"):
                raise InputError("This monochromator has no drum. Type the wavelength in nm.")
            low, high = drum.calibrated_range
            if not low <= drum_or_nm <= high:
                raise InputError(
                    f"The drum is calibrated from {low:g} to {high:g}, and {drum_or_nm:g} is outside that."
                )
            drum_or_nm = float(polyval(drum_or_nm, drum.polynomial))
        return eye.tune(drum_or_nm)

    def _set_reading(self, reading: float | None) -> None:
        low, high = self._session.rig.refractometer.scale_range
        if reading is not None and not low <= reading <= high:
            raise InputError(f"The scale goes from {low:g} to {high:g}, so it cannot read {reading:g}.")
        self._optical().scale.reading = reading

    def _use_field(self, field: Field) -> None:
        station = self._optical()
        had_zero = bool(station.calibrations.zeros)
        station.eye.field = field
        station.calibrations = with_calibration(station.calibrations, field)
        if self._recorder:
            self._recorder.calibrate(field)
        if had_zero and not station.calibrations.zeros:
            self._session.notice(
                "warning", "The crosshair has moved, so the scale must be calibrated on water again."
            )

    def _optical(self) -> optical.Station:
        if not isinstance(self._station, optical.Station):
            raise InputError("That is for the refractometer.")
        return self._station

    def _acoustic(self) -> acoustic.Station:
        if not isinstance(self._station, acoustic.Station):
            raise InputError("That is for the sound rig.")
        return self._station

    def _plan_for(self, sample: Sample) -> Plan:
        kind = self._session.rig.kind
        wavelengths = (SODIUM_NM,) if kind == "refractometer" else ()
        return Plan(
            format=1,
            name="Free series",
            kind=kind,
            sample=sample,
            temperatures_C=(20,),
            wavelengths_nm=wavelengths,
        )

    def _submit(self, work: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._commands.put((work, future))
        if self._over:
            future.cancel()
        return future

    def _serve(self) -> None:
        try:
            work, future = self._commands.get_nowait()
        except Empty:
            with suppress(StepFailed):
                self._session.idle()
            return
        if not future.set_running_or_notify_cancel():
            return
        try:
            future.set_result(work())
        except (AnalysisError, InstrumentError, StepFailed) as error:
            self._session.notice("error", f"{str(error)[:1].upper()}{str(error)[1:].rstrip('.')}.")
            future.set_exception(error)
        except Exception as error:
            future.set_exception(error)
            raise

    def _end_series(self, ended: Ended, *, outputs_off: bool = True) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            self._session.housekeeping = self._session.journal.clear
            close_run(recorder.store, self._session, ended, outputs_off=outputs_off)
            recorder.store.close()
