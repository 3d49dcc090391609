"""Runs that are watched against the simulator's truth, with an operator and a rig that may be faulty."""

import random
from dataclasses import dataclass, field

from liquidbench.acquisition.events import Ended, PromptOpened
from liquidbench.config import load_plan
from tests.support.nights import random_faults
from tests.support.runs import changed, error_of, rig_for, simulate, watch

_BOILING_K = {"water": 373.15, "diethylene glycol": 518.0, "triethylene glycol": 558.0}
_SAFE_TO_OPEN_K = 335.0
_WATCH_EVERY_S = 5.0


@dataclass
class Watched:
    outcome: object = None
    prompts: list = field(default_factory=list)
    dangers: list = field(default_factory=list)
    """Each limit that the truth passed, and each prompt that was dangerous when it was made."""
    peak_K: float = 0.0
    peak_MPa: float = 0.0

    def asked(self, action):
        return [request.text for request in self.prompts if request.action == action]

    @property
    def warnings(self):
        return "\n".join(
            text for *_, level, text in self.outcome.read(lambda run: run.events()) if level != "info"
        )

    @property
    def worst_unflagged_U(self):
        points = [point for point in self.outcome.accepted if not point.flags]
        return max((abs(error_of(point)) / point.U for point in points), default=0.0)


def _passed_limits(world):
    rig, kelvin = world.rig, world.true_value("sample")
    if not rig.limits.min_temperature_K <= kelvin <= rig.limits.max_temperature_K:
        yield "temperature limit"
    if rig.cell:
        if max(part.pressure_MPa() for part in (world, world.syringe) if part) > rig.limits.max_pressure_MPa:
            yield "pressure limit"
        if world.true_value("pressure_low") > 1.03 * rig.cell.low_range_MPa:
            yield "low-range transducer"
    elif world.state.fractions == {"water": 1.0} and kelvin < 272.5:
        yield "frozen water"


def _is_dangerous(request, world):
    kelvin, cell = world.true_value("sample"), world.rig.cell
    if cell is None:
        return request.action == "load" and request.subject == "water" and kelvin < 272.5
    pressure_MPa, connected = world.pressure_MPa(), world.state.trapped_MPa is None
    return {
        "load": kelvin > _SAFE_TO_OPEN_K or pressure_MPa > 0.5,
        "close_cell": kelvin > _SAFE_TO_OPEN_K or pressure_MPa > 0.5,
        "confirm": "load it" in request.text and (kelvin > _SAFE_TO_OPEN_K or pressure_MPa > 0.5),
        "vent": kelvin > _BOILING_K[world.state.liquid],
        "open_valve": pressure_MPa > cell.low_range_MPa,
        "set_pressure": connected and (request.value or 0.0) > cell.low_range_MPa,
    }.get(request.action, False)


def watched_run(plan, folder, rig=None, *, operator=None, each=None, short_watch=False, **options):
    """`operator(request, do, world)` answers prompts, and `each(world)` is called every few seconds.

    With `short_watch`, the truth is followed for half an hour after the end, and the rig is not read on.
    """
    seen = Watched()

    def prepare(runner, simulation):
        world, do = simulation.world, simulation.operator.ask

        def note(event):
            world.advance()
            seen.prompts.append(event.request)
            if _is_dangerous(event.request, world):
                seen.dangers.append(event.request.text)

        watch(runner, note, PromptOpened)
        runner.control.watch_hazards = False if short_watch else None
        if short_watch:
            watch(runner, lambda _: simulation.clock.sleep(1800), Ended)
        if operator:
            simulation.operator.ask = lambda request: operator(request, do, world)

    def meanwhile(runner, simulation):
        world = simulation.world
        while True:
            world.advance()
            if each:
                each(world)
            seen.peak_K = max(seen.peak_K, world.true_value("sample"))
            seen.peak_MPa = max(seen.peak_MPa, world.pressure_MPa() if world.rig.cell else 0.0)
            seen.dangers += [danger for danger in _passed_limits(world) if danger not in seen.dangers]
            simulation.clock.sleep(_WATCH_EVERY_S)

    seen.outcome = simulate(plan, folder, rig, prepare=prepare, meanwhile=meanwhile, **options)
    return seen


def skips(action, times=1, *, after=0, subject=None):
    """An operator who confirms this action without doing it, so many times."""
    count = [0]

    def operator(request, do, world):
        if request.action == action and subject in (None, request.subject):
            count[0] += 1
            if after < count[0] <= after + times:
                return world.clock.sleep(5)
        return do(request)

    return operator


def night_plans(kind):
    """Each with the time in which a fault may begin."""
    if kind == "sound":
        closed = {
            "cell": "closed",
            "pressures_MPa": [8],
            "temperatures_K": {"from": 300, "to": 320, "step": 2},
        }
        return [
            (load_plan("overnight-sound"), 40_000),
            (load_plan("glycol-isotherms"), 25_000),
            (changed(load_plan("overnight-sound"), **closed), 12_000),
        ]
    attended = changed(load_plan("glycol-dispersion"), water={"settings": 3, "verify_nm": []})
    return [
        (load_plan("overnight-index"), 35_000),
        (changed(attended, temperatures_C=[45, 10, -8], wavelengths_nm=[394, 436, 589.3, 880]), 12_000),
        (
            changed(attended, temperatures_C=[5, 35], wavelengths_nm=[486, 589.3, 656], reading="crosshair"),
            7_000,
        ),
    ]


def random_hazards(kind, seed, span_s):
    """Two or three lasting faults, a fallible operator, and faults on the wire, all overlapping."""
    rng, keys, loose = random.Random(f"{kind} {seed}"), {}, []

    def slides(probe):
        at_s = rng.choice([0, rng.uniform(0, span_s), rng.uniform(0, span_s)])
        loose.append({"probe": probe, "share": rng.uniform(0, 0.9), "at_s": at_s})

    if kind == "sound":
        options = {
            "control": lambda: slides(rng.choice(["inner", "inner", "outer", "base"])),
            "sample": lambda: slides("sample"),
            "vessel": lambda: slides("vessel_top"),
            "leak": lambda: keys.update(
                leak_percent_per_min=10 ** rng.uniform(-1, 1), leak_at_s=rng.uniform(0, span_s)
            ),
            "vent": lambda: keys.update(vent_blocks_at_s=rng.uniform(0, span_s)),
            "hot": lambda: keys.update(start_K=rng.uniform(340, 450)),
        }
    else:
        # This rig has two thermometers. If both are loose, nothing is left to compare them with.
        options = {
            "probe": lambda: slides(rng.choice(["sample", "thermostat"])),
            "damp": lambda: keys.update(humidity_percent=rng.uniform(10, 40)),
            "warm": lambda: keys.update(start_K=rng.uniform(275, 330)),
        }
    for name in rng.sample(sorted(options), rng.choice([2, 3]) if kind == "sound" else 2):
        options[name]()
    names = ("instrument", "kind", "at_s", "duration_s", "probe")
    wire = [fault for part in range(3) for fault in random_faults(kind, 3 * seed + part, span_s, 4, False)]
    return {
        **keys,
        "loose_probes": loose,
        "faults": [dict(zip(names, fault, strict=False)) for fault in wire],
        "operator": {"late": 0.1, "late_s": 1200, "confirms_only": 0.12, "mistypes": 0.12},
    }


@dataclass(frozen=True)
class HazardNight:
    state: str
    reason: str
    tripped: bool
    dangers: tuple
    left_on: tuple
    planned: int
    accepted: int
    flagged: int
    worst_unflagged_U: float
    operator_mistakes: int


def hazard_night(folder, kind, seed, faulty):
    plan, span_s = night_plans(kind)[seed % 3]
    faults = random_hazards(kind, seed, span_s) if faulty else {}
    rig = rig_for(kind, simulation={"sensor_errors": True, **faults})
    seen = watched_run(plan, folder, rig, seed=seed, short_watch=True)
    outcome, accepted = seen.outcome, seen.outcome.accepted
    return HazardNight(
        outcome.ended.state,
        outcome.ended.reason,
        outcome.ended.tripped,
        tuple(seen.dangers),
        () if outcome.ended.unsafe else tuple(outcome.outputs_on),
        outcome.status.points_total,
        len(accepted),
        sum(bool(point.flags) for point in accepted),
        seen.worst_unflagged_U,
        len(outcome.simulation.operator.mistakes),
    )
