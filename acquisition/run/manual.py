"""A rig under manual control: live view, manual settings, and a series without a plan."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, ClassVar

from threadpoolctl import threadpool_limits

from ...analysis.errors import AnalysisError, InputError
from ...config.calibration import Calibrations
from ...config.loading import validate_plan
from ...config.plan import Plan, Sample
from ...drivers.bench import Bench
from ...drivers.errors import InstrumentError
from ...drivers.operator import Request
from ..errors import RunError, StepFailed, StorageError
from ..events import Ended, EventBus, OutputsOff, Started
from ..kind import kind_of
from ..points import SAMPLE, Point
from ..store.calibrations import calibration_warnings, records_of, require_suitable
from ..store.writer import RunWriter
from ..supervisor.probes import slope_per_min
from ..supervisor.safeguards import ROOM_K
from ..wording import as_sentence
from .control import Control
from .ending import close_run, run_meta, state_and_reason
from .recorder import Recorder
from .session import Session

__all__: list[str] = []

UNNAMED_SAMPLE = Sample(name="sample")
_MAX_CALIBRATION_AGE_DAYS = Plan.model_fields["calibration_max_age_days"].default
_NEAR_K, _OFFSET_SHARE = 0.5, 0.08
_DRIFT_WINDOW_S, _LEAST_READINGS, _STEADY_K_PER_MIN = 60.0, 6, 0.05


class Manual:
    """Call `run` in a thread of its own; `control.stop()` makes the rig safe and ends it.

    The other methods may be called from any thread. Each is carried out on the rig's thread, and its
    Future gives the outcome; a failure is also published as a Notice. A kind of rig adds its own
    commands in a subclass.
    """

    live_instrument: ClassVar[str] = ""
    """The one that the live view reads."""
    series_keys: ClassVar[tuple[tuple[str, object], ...]] = ()
    """Keys and values without which the plan of a free series would not be valid."""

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
        self._stored = calibrations or Calibrations(rig=bench.rig.name, simulated=bench.rig.simulated)
        session.housekeeping = session.journal.clear
        self._warnings = calibration_warnings(
            self._stored, bench.rig, session.date(), bench.seed, _MAX_CALIBRATION_AGE_DAYS
        )

    def run(self) -> Ended:
        session = self._session
        if session.preview:
            session.preview = self._reporting(self.live_instrument)(session.preview)
        try:
            with threadpool_limits(1):
                session.open()
                session.supervise()
                for warning in self._warnings:
                    session.notice("warning", warning)
                while True:
                    self._serve()
        except BaseException as error:
            state, reason = state_and_reason(error)
        finally:
            self._over = True
            unsafe = session.make_safe()
        ended = session.ending(state, reason, unsafe)
        self._end_series(replace(ended, state="finished", reason="") if ended.state == "aborted" else ended)
        while not self._commands.empty():
            self._commands.get()[1].cancel()
        if session.should_watch(ended):
            self.events.publish(OutputsOff(ended))
            ended = session.watch_hazards(ended)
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

    def start_signal(self) -> None:
        """Switch on whatever the live view needs, other than heating."""

    def after_commands(self) -> Future[None]:
        """Done once the commands given so far have been carried out."""
        return self._submit(lambda: None)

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
                store = RunWriter.create(folder, meta, records_of(self._calibrations()))
            except StorageError as error:
                # An unusable folder is no reason to switch the rig off.
                raise RunError(str(error)) from None
            self._end_series(Ended("finished", ""), outputs_off=False)
            self._recorder = Recorder(store, session)
            session.housekeeping = self._recorder.flush_if_due
            self.events.publish(Started(folder, 0, 0))
            for name, driver in session.bench.instruments.items():
                if driver.warning:
                    session.notice("warning", f"{name}: {driver.warning}.")

        return self._submit(work)

    def _calibrations(self) -> Calibrations:
        """Those that a new series starts with."""
        return self._stored

    def _next_row(self) -> tuple[Recorder, Point]:
        """The open series, and its next point without a value."""
        if (recorder := self._recorder) is None:
            raise InputError("Begin a series first, so that the row can be stored.")
        store = recorder.store
        return recorder, Point(f"free/{store.next_point_id()}", SAMPLE, store.plan.sample.name, 1, 0.0)

    def _with_settling_flags(self, point: Point) -> Point:
        """A free series waits for nothing, so a row is marked if the temperature had not settled."""
        session, flags = self._session, []
        supervisor, u_K = session.supervisor, session.rig.uncertainty.temperature_K
        if (target_K := supervisor.target_K) is not None:
            # The sample loses heat to the room, and by hand the set point is not corrected for that.
            usual_K = min(
                _NEAR_K + _OFFSET_SHARE * abs(target_K - ROOM_K), session.rig.supervision.max_trim_K
            )
            if abs(point.T_K - target_K) > usual_K:
                flags.append("far from the set point")
        readings = supervisor.probes["sample"].since(session.clock.now() - _DRIFT_WINDOW_S)
        if len(readings) >= _LEAST_READINGS and abs(slope := slope_per_min(readings)) > max(
            _STEADY_K_PER_MIN, 3 * u_K
        ):
            flags.append("still warming" if slope > 0 else "still cooling")
        if flags:
            text = f"The temperature had not settled ({', '.join(flags)}). Wait, and store the row again."
            session.notice("warning", text)
        return point.with_flags(flags)

    @contextmanager
    def _reporting(self, name: str) -> Iterator[None]:
        """An instrument's fault is reported, and does not end the session."""
        problem = ""
        try:
            yield
        except InstrumentError as error:
            problem = str(error).rstrip(".")
        self._session.supervisor.faults.report(name, problem)

    def _plan_for(self, sample: Sample) -> Plan:
        keys = {"format": 1, "name": "Free series", "kind": self._session.rig.kind, "sample": sample}
        return validate_plan({**keys, "temperatures_C": 20, **dict(self.series_keys)}, "free series")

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
            self._session.notice("error", as_sentence(str(error)))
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


def manual_for(bench: Bench, calibrations: Calibrations | None = None) -> Manual:
    return kind_of(bench.rig).load("manual")(bench, calibrations)
