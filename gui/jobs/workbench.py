"""The open rig and its present job. It passes the rig's events to the views, on the Qt thread."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ...acquisition.errors import RunError, Stopped, Tripped
from ...acquisition.events import (
    Ended,
    Event,
    Hazards,
    InstrumentState,
    OutputsOff,
    PromptClosed,
    PromptOpened,
    Started,
    Telemetry,
)
from ...acquisition.kind import kind_of
from ...acquisition.run.control import Control
from ...acquisition.run.manual import Manual, manual_for
from ...acquisition.run.runner import Runner
from ...acquisition.store.calibrations import load_calibrations
from ...acquisition.wording import as_sentence
from ...analysis.errors import InputError
from ...config.errors import ConfigError
from ...config.plan import Plan
from ...config.rig import Rig
from ...drivers import open_bench
from ...drivers.bench import Bench
from ..run_folders import remember_run
from ..settings import settings
from ..widgets.basic import explain
from ._rig_thread import Job, RigThread
from ._telemetry import TelemetryHistory
from .hazards import HazardList, is_same_rig
from .manual_record import ManualRecord
from .resumption import Resumption
from .rig_jobs import ConnectionTest, SwitchOff
from .simulated_hands import HandsTask

__all__: list[str] = []

Mode = Literal["idle", "manual", "run", "test", "switch off", "watch"]
"""In "watch" the work has ended, and a rig that is hot or under pressure is only read."""

_POLL_MS = 12
_MANUAL_SPEED = 10.0
_RUN_SPEED = 300.0
_OTHER_WORK = "stopped, as the rig was wanted for other work"


class Workbench(QObject):
    changed = Signal()
    """The rig, its calibration or the mode."""
    job_started = Signal()
    """A job has been started: what the views show of the last one is out of date."""
    event_received = Signal(object)
    refused = Signal(str)
    """A command could not be carried out, and why."""
    command_done = Signal()
    interrupted = Signal(str)
    """Somebody has stopped the rig, or wants it for other work. With the reason."""
    calibration_missing = Signal(Path, object)
    """Where it was, and a function that tries to connect again."""
    leaving_held = Signal(object)
    """An action of `leave` is not taken, because the rig turned out to be hot or under pressure."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.rig: Rig | None = None
        self.rig_file = ""
        self.mode: Mode = "idle"
        self.plan: Plan | None = None
        self.folder: Path | None = None
        self.history = TelemetryHistory()
        self.prompt: PromptOpened | None = None
        self.ended: Ended | None = None
        self.error: Exception | None = None
        """Why the last job could not be carried out."""
        self.hazards = HazardList(self)
        self.is_file_current: Callable[[], bool] = lambda: True
        """Asked before a job starts. If the rig's file has changed on disk, it tells the user."""
        self.use_stand_in = True
        self.is_watched = False
        """Whether a live view is visible. Otherwise no live frames or traces are taken."""
        self._speeds: dict[bool, float | None] = {True: _MANUAL_SPEED, False: _RUN_SPEED}
        self._thread: RigThread | None = None
        self._job: Job | None = None
        self._next: Callable[[], object] | None = None
        self._is_leaving = self._was_ending_shown = False
        self._is_paced_for_hands = self._was_read = False
        self._faulty: set[str] = set()
        self._record: ManualRecord | None = None
        self._pending: list[tuple[Future[Any], Callable[[Any], object] | None]] = []
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)

    @property
    def is_ending(self) -> bool:
        return self._thread is not None and (self._thread.stop_reason or self.ended) is not None

    @property
    def control(self) -> Control | None:
        return self._job.control if self._job and not self.is_ending else None

    @property
    def manual(self) -> Manual | None:
        return self._job if isinstance(self._job, Manual) and not self.is_ending else None

    @property
    def is_reading(self) -> bool:
        return self.mode == "watch" or (self.mode in ("manual", "run") and self.control is not None)

    @property
    def readings(self) -> Mapping[str, float]:
        """The present telemetry. Empty while the rig is not read."""
        return self.history.newest if self.is_reading else {}

    @property
    def is_regulating(self) -> bool | None:
        """Whether the heaters or the thermostat are on. None if that is not known."""
        if self.rig is None or not self.readings:
            return None
        if self.ended:
            return None if self.ended.unsafe else False
        return (
            None if kind_of(self.rig).temperature_instrument in self._faulty else "target_K" in self.readings
        )

    @property
    def hands(self) -> HandsTask | None:
        return self._thread.hands if self._thread and self.is_reading else None

    @property
    def has_speed(self) -> bool:
        """Whether this program sets the speed of the rig's clock."""
        return bool(self.rig and self.rig.simulation and not self.rig.simulation.served_at)

    @property
    def speed(self) -> float | None:
        """Manual work and plans each have their own. None is as fast as possible."""
        return self._speeds[self._is_paced_for_hands]

    @speed.setter
    def speed(self, speed: float | None) -> None:
        self._speeds[self._is_paced_for_hands] = speed
        self.changed.emit()

    def set_stand_in(self, answers: bool) -> None:
        """Whether a simulated rig's operator answers a plan's prompts."""
        self.use_stand_in = answers
        self.changed.emit()

    @property
    def needs_person(self) -> bool:
        if self.prompt is None or self.rig is None or self.is_ending:
            return False
        return not (self.rig.simulated and (self.prompt.automatic or self.use_stand_in))

    @property
    def calibration(self) -> Path | None:
        """The run or file that manual work on this rig takes its calibration from."""
        stored = self.rig and settings().value(self._calibration_key())
        return Path(str(stored)) if stored else None

    def set_calibration(self, path: Path | None) -> None:
        settings().setValue(self._calibration_key(), str(path.absolute()) if path else "")
        self.changed.emit()

    def set_rig(self, rig: Rig | None, rig_file: str = "") -> None:
        assert self.mode == "idle"
        if rig and self.rig and self.has_speed and not is_same_rig(rig, self.rig):
            # That simulation is over.
            self.hazards.note_readings(self.rig, ())
        if rig != self.rig:
            self._reset()
        self.rig, self.rig_file = rig, rig_file
        self.changed.emit()

    def connect_by_hand(self, *, start_signal: bool = False) -> None:
        calibration = self.calibration
        if calibration and not calibration.exists():
            self.calibration_missing.emit(
                calibration, lambda: self.connect_by_hand(start_signal=start_signal)
            )
            return

        def make(bench: Bench) -> Manual:
            try:
                manual = manual_for(bench, load_calibrations(calibration) if calibration else None)
            except (ConfigError, RunError) as error:
                remedy = "Under Plans, press Choose, and take another or None."
                raise InputError(f"The rig's stored calibration cannot be used. {error} {remedy}") from error
            if start_signal:
                manual.start_signal()
            return manual

        self._start(lambda: self._begin("manual", make))

    def start(self, plan: Plan, folder: Path) -> None:
        rig_file = self.rig_file
        self._start(
            lambda: self._begin(
                "run", lambda bench: Runner(plan, bench, folder, rig_file=rig_file), plan, folder
            )
        )

    def resume(self, run: Resumption) -> None:
        self.run_with(lambda bench: Runner.resume(bench, run.folder), run.plan, run.folder, run.seed, run)

    def run_with(
        self,
        make_runner: Callable[[Bench], Runner],
        plan: Plan,
        folder: Path,
        seed: int,
        earlier: Resumption | None,
    ) -> None:
        assert self.mode == "idle"
        self._begin("run", make_runner, plan, folder, seed)
        if earlier:
            self.history = earlier.history

    def test(self, names: Sequence[str]) -> None:
        self._start(lambda: self._begin("test", lambda bench: ConnectionTest(bench, names)))

    def when_idle(self, action: Callable[[], object]) -> None:
        """End manual work or the watch first, if there is any. A plan is never stopped this way."""
        self.leave(action)
        if self._thread and self._next is action:
            self._is_leaving = False
            self._thread.end_watch()

    def leave(self, action: Callable[[], object]) -> None:
        """As `when_idle`, for an action after which nobody reads this rig: see `leaving_held`."""
        if self.mode == "idle":
            self.interrupted.emit(_OTHER_WORK)
            action()
        elif self.mode == "run" and not self.is_ending:
            self.refused.emit("A run is under way. Stop it first, or let it finish.")
        else:
            self.stop()
            self._next, self._is_leaving, self._was_ending_shown = action, True, self.mode == "watch"

    def stop(self, reason: str = "stopped by the operator") -> None:
        """Switch off. A rig that is hot or under pressure is then watched."""
        self._next = None
        self.interrupted.emit(reason)
        if self._thread:
            self._thread.stop(reason)
            self.changed.emit()

    def request_stop(self, reason: str) -> None:
        """Stop without a watch. For a signal handler or another thread: it touches nothing of Qt's."""
        self._next = None
        if thread := self._thread:
            thread.end_watch()
            thread.stop(reason)

    def make_safe(self) -> None:
        self.interrupted.emit("stopped with Make safe")
        if self.mode in ("manual", "run") and self.ended is None:
            self.stop("stopped with Make safe")
        elif self.mode == "watch" and self.has_speed and self.ended and not self.ended.unsafe:
            # Connecting again would replace this simulation by a new one.
            self.event_received.emit(self.ended)
        elif self.mode != "switch off":
            folder = self.hazards.of(self.rig).folder if self.rig and self.has_speed else None
            self.when_idle(lambda: self._begin("switch off", SwitchOff, folder=folder))

    def shutdown(self, reason: str) -> None:
        """Returns when the outputs are off and the rig's thread has ended."""
        self.request_stop(reason)
        if self._thread:
            self._thread.join()
            self._poll()

    def command(
        self, give: Callable[[Any], Future[Any]], done: Callable[[Any], object] | None = None
    ) -> Future[Any] | None:
        """`give` gets the rig kind's `Manual`. An error is shown; `done` gets the result."""
        return self._submit(self.manual, give, done)

    def by_hand(
        self, give: Callable[[HandsTask], Future[Any]], done: Callable[[Any], object] | None = None
    ) -> Future[Any] | None:
        return self._submit(self.hands, give, done)

    def _submit(
        self, receiver: Any, give: Callable[[Any], Future[Any]], done: Callable[[Any], object] | None
    ) -> Future[Any] | None:
        if receiver is None:
            return None
        try:
            future = give(receiver)
        except InputError as error:
            self.refused.emit(str(error))
            return None
        self._pending.append((future, done))
        return future

    def _start(self, begin: Callable[[], object]) -> None:
        if self.is_file_current():
            self.when_idle(begin)

    def _calibration_key(self) -> str:
        assert self.rig is not None
        return f"calibration/{self.rig.kind} {'simulated' if self.rig.simulated else 'real'} {self.rig.name}"

    def _reset(self, plan: Plan | None = None) -> None:
        self.plan, self.folder, self.ended = plan, None, None
        self.history = TelemetryHistory()
        self.job_started.emit()

    def _begin(
        self,
        mode: Mode,
        make_job: Callable[[Bench], Job],
        plan: Plan | None = None,
        folder: Path | None = None,
        seed: int = 0,
    ) -> None:
        if (rig := self.rig) is None:
            self.refused.emit("No rig is open, or its file has a mistake. Correct that under Rig first.")
            return
        self.mode, self.ended = mode, None
        self._is_paced_for_hands, self._was_read, self._faulty = mode != "run", False, set()
        if mode == "manual" and not self.has_speed:
            self._record = ManualRecord(rig)
        in_use = mode in ("manual", "run")
        if in_use:
            self._reset(plan)
        elif mode == "switch off":
            self.history = TelemetryHistory()
        speed, use_stand_in = (self.speed if self.has_speed and in_use else None), self.use_stand_in

        def make(bench: Bench) -> Job:
            job = make_job(bench)
            job.control.use_stand_in = use_stand_in or mode == "manual"
            return job

        self._thread = RigThread(
            lambda: open_bench(rig, seed=seed, speed=speed, plan=plan, folder=folder), make
        )
        self._timer.start()
        self.changed.emit()

    def _poll(self) -> None:
        if (thread := self._thread) is None:
            return
        # Read first, so that no event can come after the last ones taken.
        done = thread.done
        if self._job is None and thread.job:
            self._job = thread.job
            self.changed.emit()
        for event in thread.take_events():
            if isinstance(event, OutputsOff):
                self._begin_watch(event.ended)
            elif self.mode == "watch" and isinstance(event, Ended):
                self._note_readings(event.hazards)
            else:
                self._note(event)
                self.event_received.emit(event)
        self._apply_settings(thread)
        self._collect_results()
        if done:
            self._finish(thread)

    def _begin_watch(self, ended: Ended) -> None:
        """For the views the work ends here, so they get `Ended` now."""
        self._note(ended)
        self.event_received.emit(ended)
        self.mode = "watch"
        self.changed.emit()
        if self._next and self._is_leaving:
            action, self._next = self._next, None
            self.leaving_held.emit(action)

    def _note_readings(self, texts: tuple[str, ...]) -> None:
        assert self.rig is not None and self.ended is not None
        self.ended = replace(self.ended, hazards=texts)
        self.hazards.note_readings(self.rig, texts)

    def _note(self, event: Event) -> None:
        assert self.rig is not None
        match event:
            case Telemetry():
                self.history.add(event.time_s, event.values)
                if event.values and not self._was_read:
                    self._was_read = True
                    if self.mode in ("manual", "run"):
                        self.hazards.clear(self.rig)
            case Hazards():
                self._note_readings(event.texts)
            case InstrumentState():
                (self._faulty.discard if event.ok else self._faulty.add)(event.name)
            case Started():
                self.folder = event.folder
                remember_run(event.folder)
            case PromptOpened():
                self.prompt = event
            case PromptClosed():
                self.prompt = None
            case Ended():
                self.ended, self.prompt = event, None
                folder = self.folder if self.mode == "run" else None
                self.hazards.note_ending(self.rig, event, folder, was_read=self._was_read)
                if (
                    self.mode == "run"
                    and event.state == "finished"
                    and self.plan
                    and self.plan.calibrate_only
                ):
                    self.set_calibration(self.folder)
                self.changed.emit()

    def _apply_settings(self, thread: RigThread) -> None:
        if control := self.control:
            control.live, control.use_stand_in = self.is_watched, self.use_stand_in or self.mode == "manual"
        if self.mode in ("manual", "run", "watch"):
            speed = self.speed if self.mode == "watch" or not self.is_ending else None
            if self.needs_person and self.mode == "run":
                # Hours of rig time must not go by while a person finds the knob.
                speed = min(speed or _MANUAL_SPEED, _MANUAL_SPEED)
            thread.approach_speed(speed)

    def _collect_results(self) -> None:
        for future, done in [entry for entry in self._pending if entry[0].done()]:
            self._pending.remove((future, done))
            if future.cancelled() or isinstance(error := future.exception(), Stopped | Tripped):
                continue
            if error:
                self.refused.emit(as_sentence(explain(error)))
            elif done:
                done(future.result())
            else:
                self.command_done.emit()

    def _finish(self, thread: RigThread) -> None:
        self._timer.stop()
        self._pending.clear()
        action, self._next = self._next, None
        self._thread = self._job = self.prompt = None
        self.mode, self._is_paced_for_hands, self.error = "idle", False, thread.error
        if record := self._record:
            self._record = None
            record.close()
        if self.rig:
            self.hazards.note_disconnected(self.rig)
        self.changed.emit()
        if thread.error:
            self.refused.emit(explain(thread.error))
        elif action and (self._was_ending_shown or not (self.ended and self.ended.unsafe)):
            action()
