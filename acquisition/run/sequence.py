"""Takes a plan's steps in order, and decides what follows when one fails."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from ...config.plan import Plan
from ...drivers.errors import InstrumentError
from ..errors import CheckFailed, RunFailed, Scope, Skipped, StepFailed
from ..events import StepStarted
from ..kind import kind_of
from ..steps import Step, planner_for
from .procedure import Procedure
from .recorder import Recorder
from .session import Session

__all__: list[str] = []

_FIRST_PAUSE_S = 2.0
_LONGEST_PAUSE_S = 30.0
# The run ends when this many steps, with no point between them, are lost to an unreachable instrument.
_MAX_LOST_STEPS = 3


class StepSequence:
    def __init__(self, session: Session, plan: Plan, steps: Sequence[Step], recorder: Recorder) -> None:
        self._session, self._plan, self._steps, self._recorder = session, plan, steps, recorder
        self._store = recorder.store
        self._done = self._store.steps_done()
        self.procedure: Procedure = kind_of(plan).load("procedure")(session, plan, recorder)
        self._type_of = planner_for(plan, session.rig).type_of
        self._cursor = 0
        self._lost_steps = 0

    def run(self) -> None:
        remaining_s = list(accumulate(step.duration_s for step in reversed(self._steps)))[::-1]
        while self._cursor < len(self._steps):
            step = self._steps[self._cursor]
            if step.key not in self._done:
                self._session.events.publish(StepStarted(step, remaining_s[self._cursor]))
                try:
                    self._attempt(step)
                    self._finish(step)
                except CheckFailed as failure:
                    self._reject(step, failure)
                    continue
                except StepFailed as failure:
                    self._give_up(step, failure)
                finally:
                    self._session.waiting()
                    self._session.forget_query()
            self._cursor += 1
        self._store.require_in_place()

    def _attempt(self, step: Step) -> None:
        """A transient instrument fault is waited for; other failures get the plan's retries."""
        session, policy = self._session, self._plan.on_failure
        retries = policy.retries if policy.action == "retry" else 0
        faulty_since_s, last_fault_s, pause_s = None, 0.0, _FIRST_PAUSE_S
        while True:
            session.poll_controls()
            try:
                getattr(self.procedure, step.action)(step)
            except InstrumentError as error:
                now_s, lost_s = session.active_s(), session.rig.supervision.lost_s
                if faulty_since_s is None or now_s - last_fault_s > lost_s:
                    faulty_since_s = now_s
                    session.notice("warning", f"{step.label}: {error}")
                last_fault_s = now_s
                if not error.transient or now_s - faulty_since_s > lost_s:
                    if error.transient:
                        self._lost_steps += 1
                    scope = "run" if self._lost_steps >= _MAX_LOST_STEPS else "point"
                    raise StepFailed(str(error).rstrip("."), scope) from error
                session.waiting(f"the {error.instrument} to come back", error.problem)
                session.wait(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            except StepFailed as failure:
                if not failure.retry or retries == 0:
                    raise
                retries -= 1
                session.notice("warning", f"{step.label}: {failure}. Trying again.")
                session.wait(policy.pause_s)
            else:
                if step.is_point:
                    self._lost_steps = 0
                return

    def _finish(self, step: Step) -> None:
        if not step.is_point:
            self._store.mark_steps([step.key], "done")
        self._done.add(step.key)

    def _give_up(self, step: Step, failure: StepFailed) -> None:
        scope = failure.scope
        if step.series == 0:
            scope = "run"
        elif self._type_of(step).needed_by_series and scope != "run":
            scope = "series"
        if scope == "run" or (self._plan.on_failure.action == "stop" and not isinstance(failure, Skipped)):
            raise RunFailed(f"{step.label}: {failure}.")
        self._session.notice("error", f"{step.label}: given up, {failure}.")
        # The failed step is marked last, so that after a kill the others are not tried without it.
        others = [
            other for other in self._within(step, scope) if other is not step and other.key not in self._done
        ]
        for other in (*others, step):
            if other.is_point:
                self._recorder.add(
                    replace(self.procedure.planned_point(other), accepted=False, reason=str(failure))
                )
            elif self._type_of(other).is_check:
                self.procedure.flag_unchecked(other)
            self._finish(other)

    def _reject(self, step: Step, failure: CheckFailed) -> None:
        policy, store = self._plan.on_failure, self._store
        repeat = (
            failure.repeat and policy.action == "retry" and store.times_repeated(step.key) < policy.retries
        )
        again: set[str] = set()
        if failure.repeat and repeat:
            again = {other.key for other in self._within(step, failure.repeat)}
            if failure.repeat == "point":
                again |= {store.point(number).step for number in failure.points}
        with store.transaction():
            self._recorder.reject(failure.points, str(failure))
            store.mark_steps(sorted(again) or [step.key], "again" if again else "done")
        self._done = (self._done - again) if again else self._done | {step.key}
        self.procedure.forget_rejected(failure.points)
        self._recorder.changed(failure.points)
        outcome = "They are measured again." if again else "They are not measured again."
        self._session.notice("error", f"{step.label}: points rejected, {failure}. {outcome}")
        if policy.action == "stop":
            raise RunFailed(f"{step.label}: {failure}.")
        self._cursor = min(
            [self._cursor, *(place for place, other in enumerate(self._steps) if other.key in again)]
        )

    def _within(self, step: Step, scope: Scope) -> list[Step]:
        if scope == "point":
            return [step]
        series = [other for other in self._steps if other.series == step.series]
        if scope == "series":
            return series
        if not self._type_of(step).uses_sample:
            return [step]
        return [
            other
            for other in series
            if self._type_of(other).uses_sample and other.composition == step.composition
        ]
