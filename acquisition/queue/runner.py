"""Runs a plan on a rig that the plan before it may have left hot, and with its sample in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..liquids import Liquid
from ..run.recorder import Recorder
from ..run.runner import Runner
from ..run.sequence import StepSequence
from ..run.session import Session
from ..steps import Planner, Step, planner_for
from ..wording import hours_and_minutes

__all__: list[str] = []

_POLL_S = 30.0
# Once the rig cools by less than this in this time, the plan begins anyway, and its own timeouts apply.
_LEAST_COOLING_K, _COOLING_WINDOW_S = 0.05, 3600.0


@dataclass(frozen=True)
class RigState:
    """What a finished plan knows of the rig. It is not stored, as a person may come during any gap."""

    contents: Liquid | None = None
    typed: Mapping[str, float] = field(default_factory=dict)
    """The last readings of gauges that are read by hand."""
    parts: Mapping[str, Any] = field(default_factory=dict)
    """From `Procedure.hand_over`."""


def first_temperature_K(planner: Planner, steps: Sequence[Step]) -> float:
    kelvins = (step.temperature_K for step in steps if planner.type_of(step).sets_temperature)
    return next(kelvins, planner.plan.visits_K[0])


class QueuedRunner(Runner):
    found: RigState | None = None
    """None unless this plan begins straight after another."""
    same_sample = False
    left: RigState | None = None
    """Set once every step is done."""

    def _carry_out(self, session: Session, steps: Sequence[Step], recorder: Recorder) -> None:
        supervisor, found = session.supervisor, self.found
        if found:
            supervisor.safeguards.contents = found.contents
        is_new = not recorder.store.steps_done()
        if is_new:
            self._let_cool(session, steps)
        if found and self.same_sample:
            session.notice("info", "The sample is the one that the plan before left in the rig.")
            for probe, value in found.typed.items():
                supervisor.probes[probe].add(session.clock.now(), value)
        else:
            session.read_typed_gauges()
        sequence = StepSequence(session, self.plan, steps, recorder)
        if self.same_sample and is_new:
            sequence.procedure.take_over(found and found.parts)
        sequence.run()
        by_hand = (
            probe for probe, name in session.rig.probes.items() if session.bench.instruments[name].by_hand
        )
        typed = {probe: value for probe in by_hand if (value := supervisor.value(probe)) is not None}
        self.left = RigState(supervisor.safeguards.contents, typed, sequence.procedure.hand_over())

    def _let_cool(self, session: Session, steps: Sequence[Step]) -> None:
        """A rig without cooling can need longer for this than the plan allows for settling."""
        planner = planner_for(self.plan, session.rig)
        target_K = first_temperature_K(planner, steps)
        kelvin = session.next_reading("sample") or target_K
        if not (left_s := planner.cooling_s(kelvin, target_K)):
            return
        session.notice(
            "info", f"The rig is at {kelvin:.0f} K, and cools to {target_K:g} K before the plan begins."
        )
        lowest_K, since_s = kelvin, session.clock.now()
        while left_s and session.clock.now() - since_s < _COOLING_WINDOW_S:
            why = f"it is at {kelvin:.1f} K, about {hours_and_minutes(left_s)} to go"
            session.waiting(f"the rig to cool to {target_K:g} K", why)
            session.wait(_POLL_S)
            kelvin = session.supervisor.value("sample") or kelvin
            left_s = planner.cooling_s(kelvin, target_K)
            if kelvin < lowest_K - _LEAST_COOLING_K:
                lowest_K, since_s = kelvin, session.clock.now()
        session.waiting()
