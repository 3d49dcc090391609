"""Runs a plan from the first instrument opened to the last output confirmed off."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from threadpoolctl import threadpool_limits

from ...config.plan import Plan
from ...drivers.bench import Bench
from ...drivers.clock import call_among_tasks
from ..errors import RunError
from ..events import Ended, EventBus, Notice, OutputsOff, PromptOverdue, Started
from ..results.budget_notes import EARLIER_BUDGET, has_earlier_budget
from ..steps import Step, expand
from ..store import Run
from ..store.calibrations import load_calibrations, records_of
from ..store.schema import REPORT
from ..store.writer import RunWriter, require_unused
from .control import Control
from .dry_run import check_plan
from .ending import close_run, note_hazards, run_meta, state_and_reason
from .notify import Notifier
from .recorder import Recorder
from .resuming import reopen_lost_steps, require_resumable
from .sequence import StepSequence
from .session import Session
from .signals import stop_on_signals

__all__ = ["Runner"]

_NOTIFY_TIMEOUT_S = 20.0


class Runner:
    """Runs a plan on a bench. Subscribe to `events`, then call `run`; `control` pauses, skips and stops.

    Parameters
    ----------
    plan : Plan
    bench : Bench
        From `open_bench`.
    folder : str or Path
        A new or empty folder for the run.
    report : bool
        Whether to write `report.html` at the end.
    rig_file : str
        It is noted in the run, so that a resumed run can find its notification addresses.

    Raises
    ------
    RunError
        If the plan would cross a limit, or the folder is taken. Nothing has been touched.
    """

    def __init__(
        self, plan: Plan, bench: Bench, folder: str | Path, *, report: bool = True, rig_file: str = ""
    ) -> None:
        self._prepare(plan, bench, Path(folder), report)
        require_unused(self.folder)
        verdict = check_plan(plan, bench.rig, self.folder, seed=bench.seed)
        if not verdict.ok:
            raise RunError("The plan is not run.\n" + "\n".join(verdict.problems))
        self._warnings = verdict.warnings
        self._rig_file = rig_file

    @classmethod
    def resume(cls, bench: Bench, folder: str | Path, *, report: bool = True) -> Self:
        """Make a runner that goes on with an interrupted, stopped or failed run. It settles again first.

        The parameters are those of `Runner`, and `folder` holds the run.
        """
        with Run(folder) as run:
            require_resumable(run, bench.rig)
            runner = cls.__new__(cls)
            runner._prepare(run.plan, bench, Path(folder), report)
        runner._resuming = True
        return runner

    def run(self) -> Ended:
        """Carry out the plan. It returns when the outputs are off and the run is closed, in every case.

        After a trip it first goes on reading a hot or pressurised rig: see `Control.watch_hazards`.

        Returns
        -------
        Ended
            The state, its reason, and any output that could not be confirmed off. The bench stays open.
        """
        with stop_on_signals(self.control.stop):
            ended, watched = call_among_tasks(self._bench.clock, self._run)
        if not watched:
            self._write_report()
        return ended

    def _run(self) -> tuple[Ended, bool]:
        session = Session(self._bench, self.events, self.control)
        with ExitStack() as stack:
            # Small matrices gain nothing from more threads, and the supervisor needs a core.
            stack.enter_context(threadpool_limits(1))
            if self._resuming:
                self._store = stack.enter_context(RunWriter(self.folder))
                require_resumable(self._store, session.rig, held=True)
                self._store.on_notice = self.events.publish
            self._notify(session, stack)
            state, reason = "finished", ""
            try:
                stack.enter_context(_awake(session))
                self._work(session, stack)
            except BaseException as error:
                state, reason = state_and_reason(error)
            finally:
                unsafe = session.make_safe()
            ended = session.ending(state, reason, unsafe)
            if self._store:
                close_run(self._store, session, ended)
            if watched := session.should_watch(ended):
                self.events.publish(OutputsOff(ended))
                self._write_report()
                ended = session.watch_hazards(ended)
                if self._store:
                    note_hazards(self._store, session, ended)
            self.events.publish(ended)
        return ended, watched

    @property
    def is_stored(self) -> bool:
        """Whether `folder` holds this run: not before it has begun, nor once it was removed or replaced."""
        return self._store is not None and not self._store.displaced

    def _prepare(self, plan: Plan, bench: Bench, folder: Path, report: bool) -> None:
        self.plan, self.folder = plan, folder
        self.events, self.control = EventBus(), Control()
        self._bench, self._report = bench, report
        self._store: RunWriter | None = None
        self._resuming = False
        self._warnings: tuple[str, ...] = ()
        self._rig_file = ""

    def _work(self, session: Session, stack: ExitStack) -> None:
        steps = expand(self.plan, session.rig)
        if self._store:
            session.origin_s -= self._store.last_time_s()
            session.notice("info", f"Resumed; the run was {self._state_before()}.")
        # Before the folder is made, so that a wrong port does not use up the run's name.
        session.open()
        meta = run_meta(session, self.plan, sum(step.is_point for step in steps))
        if self._store:
            self._note_changes(session, meta)
            self._store.set_meta(state="running", reason="")
            self._store.outdate(REPORT)
            reopen_lost_steps(self._store, steps)
            if has_earlier_budget(self._store):
                session.notice("warning", EARLIER_BUDGET)
        else:
            stored = records_of(load_calibrations(self.plan.calibration)) if self.plan.calibration else []
            self._store = stack.enter_context(
                RunWriter.create(self.folder, meta | {"rig_file": self._rig_file}, stored)
            )
        recorder = Recorder(self._store, session)
        session.housekeeping = recorder.flush_if_due
        self.events.publish(Started(self.folder, recorder.points_done, recorder.points_total))
        for warning in self._warnings:
            session.notice("warning", warning)
        session.supervise()
        self._carry_out(session, steps, recorder)

    def _carry_out(self, session: Session, steps: Sequence[Step], recorder: Recorder) -> None:
        session.read_typed_gauges()
        StepSequence(session, self.plan, steps, recorder).run()

    def _state_before(self) -> str:
        assert self._store is not None
        return str(self._store.meta("state")).replace("running", "interrupted")

    def _note_changes(self, session: Session, meta: dict[str, Any]) -> None:
        assert self._store is not None
        before = self._store.meta("instruments")
        for name, identity in meta["instruments"].items():
            if identity != before.get(name):
                session.notice(
                    "warning", f"The {name} is now '{identity}'; the run began with '{before.get(name)}'."
                )

    def _notify(self, session: Session, stack: ExitStack) -> None:
        if urls := session.rig.supervision.notify:
            subject = self.plan.name + (" (simulated)" if session.rig.simulated else "")
            notifier = Notifier(urls, subject, lambda text: session.notice("warning", text))
            stack.callback(
                self.events.listen(notifier, Ended, OutputsOff, PromptOverdue).close, _NOTIFY_TIMEOUT_S
            )

    def _write_report(self) -> None:
        if not (self._report and self.is_stored):
            return
        from ..results.report import write_run_report

        try:
            write_run_report(self.folder)
        except Exception as error:
            self.events.publish(Notice("warning", f"The report could not be written: {error}"))


@contextmanager
def _awake(session: Session) -> Iterator[None]:
    with ExitStack() as stack:
        if session.rig.supervision.keep_awake and session.clock.speed is not None:
            try:
                from wakepy import keep

                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    stack.enter_context(keep.running(on_fail="error"))
            except Exception:
                if not session.rig.simulated:
                    session.notice(
                        "warning", "The computer could not be kept awake. Switch its sleep timer off."
                    )
        yield
