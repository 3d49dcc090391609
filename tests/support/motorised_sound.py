"""The sound rig with a syringe pump and a switched valve, and short nights with its faults."""

import random
from dataclasses import dataclass

from liquidbench.config import load_rig
from tests.support.hazards import watched_run
from tests.support.nights import random_faults
from tests.support.runs import EXACT_APPARATUS, changed, short_sound_plan

FAULTS = ("stuck valve", "empty syringe", "blocked line", "dead link", "power cut", "leak")


def pump_rig(*faults, pump="isco", valve="numato", imperfect=False, **changes):
    """None for a part leaves it to the operator. Each fault is as for `rig_for`."""
    shipped = load_rig("sim-sound-motorised")
    keys = ("instrument", "kind", "at_s", "duration_s", "probe")
    base = (
        load_rig("sim-sound-imperfect")
        if imperfect
        else changed(load_rig("sim-sound"), uncertainty=EXACT_APPARATUS)
    )
    rig = changed(
        base,
        instruments={
            name: {"driver": kind, "port": "sim"} for name, kind in (("pump", pump), ("valve", valve)) if kind
        },
        cell={"syringe": shipped.cell.syringe.model_dump()},
        simulation={
            "faults": [dict(zip(keys, fault, strict=False)) for fault in faults],
            "trapped_MPa_per_K": shipped.simulation.trapped_MPa_per_K,
        },
    )
    return changed(rig, **changes)


@dataclass(frozen=True)
class PumpNight:
    fault: str
    ending: str
    reason: str
    dangers: tuple
    left_on: tuple
    """At an ending that called all outputs off."""
    planned: int
    measured_at_first: int
    measured_in_the_end: int
    kept: bool
    """Whether every point of the first part was still there, unchanged, in the end."""
    worst_U: float


def faulty_night(folder, seed):
    """One lasting fault of the pump or valve, and transient ones on the wire. It is mended, and resumed."""
    rng, fault = random.Random(seed), FAULTS[seed % len(FAULTS)]
    plan = short_sound_plan(temperatures_K=[300, 330, 360], pressures_MPa=[0.1, 5, 20, 45])
    at_s, span_s = rng.uniform(1200, 9000), 9000
    keys = {
        "stuck valve": {"valve_sticks_at_s": at_s},
        "empty syringe": {"syringe_empties_at_s": at_s},
        "blocked line": {"line_blocks_at_s": at_s},
        "dead link": {"pump_link_dies_at_MPa": rng.uniform(2.5, 44)},
        "leak": {"leak_percent_per_min": 10 ** rng.uniform(0, 2), "leak_at_s": at_s},
    }.get(fault, {})
    valve = rng.choice(["numato", "vici"])
    wire = random_faults("sound", seed, span_s, 6, False, pump_rig(valve=valve))
    wire += [("pump", "power_cycle", at_s, 1e9)] if fault == "power cut" else []
    errors = {"sensor_errors": True}
    first = watched_run(
        plan, folder, pump_rig(*wire, valve=valve, simulation=errors | keys), seed=seed, short_watch=True
    )
    ended, before, last = first.outcome.ended, first.outcome.accepted, first
    if ended.state != "finished" or len(before) < first.outcome.status.points_total:
        first.outcome.simulation.save(folder / "simulator.json")
        mended = pump_rig(valve=valve, simulation=errors)
        last = watched_run(plan, folder, mended, seed=seed, short_watch=True, resume=True)
    after = last.outcome.accepted
    return PumpNight(
        fault,
        "tripped" if ended.tripped else ended.state,
        ended.reason,
        tuple({*first.dangers, *last.dangers}),
        tuple(
            name
            for seen in (first, last)
            if not seen.outcome.ended.unsafe
            for name in seen.outcome.outputs_on
        ),
        last.outcome.status.points_total,
        len(before),
        len({point.step for point in after}),
        {(point.id, point.value) for point in before} <= {(point.id, point.value) for point in after},
        last.worst_unflagged_U,
    )
