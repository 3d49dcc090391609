"""A night on a simulated rig, with faults at random."""

import random
from dataclasses import dataclass

from tests.support.runs import error_of, rig_for, simulate

_REPLY_FAULTS = ("no_reply", "late_reply", "partial_reply", "corrupt_reply", "junk")
_DEVICE_FAULTS = ("unplug", "power_cycle", "hang_on_open")
_SENSOR_FAULTS = ("open_sensor", "frozen_sensor")
_AFTER_OPENING_S = 60.0
_LONGEST_TRANSIENT_S = 120.0
_SLOT_S = 400.0


@dataclass(frozen=True)
class Night:
    state: str
    reason: str
    measured: int
    planned: int
    worst_error_in_U: float
    safe: bool
    hits: int
    hours: float


def random_faults(kind, seed, span_s, count, lasting, rig=None):
    """Transient faults of up to two minutes; with `lasting`, also one that never ends."""
    rng, instruments = random.Random(seed), (rig or rig_for(kind)).instruments
    # Two transient faults in a row can add up to a lasting one, so each has a slot of its own.
    slots = rng.sample(range(int(span_s / _SLOT_S)), count + 1 if lasting else count)
    faults = []
    for number, slot in enumerate(slots):
        name = rng.choice(list(instruments))
        probes = list(instruments[name].probes)
        kinds = (
            _REPLY_FAULTS
            + _DEVICE_FAULTS
            + (_SENSOR_FAULTS if probes or name in ("camera", "thermostat") else ())
        )
        at_s = _AFTER_OPENING_S + slot * _SLOT_S + rng.uniform(0, _SLOT_S - 2 * _LONGEST_TRANSIENT_S)
        fault, duration_s = rng.choice(kinds), rng.uniform(1, _LONGEST_TRANSIENT_S)
        if number == count:
            fault, duration_s = rng.choice([each for each in kinds if each != "hang_on_open"]), 1e9
        elif fault in _REPLY_FAULTS and rng.random() < 0.5:
            duration_s = None
        if fault == "hang_on_open":
            faults.append((name, "unplug", at_s, 1.0))
        faults.append(
            (
                name,
                fault,
                at_s,
                duration_s,
                rng.choice(probes) if probes and fault in _SENSOR_FAULTS else None,
            )
        )
    return faults


def run_night(plan, folder, seed, *, span_s, count, lasting=False):
    rig = rig_for(plan.kind, *random_faults(plan.kind, seed, span_s, count, lasting))
    outcome = simulate(plan, folder, rig, seed=seed)
    clock, world = outcome.simulation.clock, outcome.simulation.world
    hours, on_at_the_end = clock.now() / 3600, outcome.outputs_on
    clock.suspend(rig.supervision.watchdog_s + 1)
    # The generator has no watchdog. If it cannot be reached, all a program can do is to say so.
    reported = {"generator"} if any("generator" in line for line in outcome.ended.unsafe) else set()
    safe = set(world.outputs_on()) <= reported and (not on_at_the_end or bool(outcome.ended.unsafe))
    safe = safe and getattr(world, "hottest_K", 0.0) < rig.limits.max_temperature_K
    return Night(
        outcome.ended.state,
        outcome.ended.reason,
        len(outcome.accepted),
        outcome.status.points_total,
        max((abs(error_of(point)) / point.U for point in outcome.accepted), default=0.0),
        safe,
        sum(connection.faults.hits > 0 for connection in outcome.simulation.connections.values()),
        hours,
    )
