"""Plans run on simulated rigs, and their errors against the simulator's truth."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from liquidbench.acquisition import Run, Runner
from liquidbench.acquisition.events import Ended
from liquidbench.config import load_plan, load_rig, to_toml
from liquidbench.simulators import liquids
from liquidbench.simulators.bench import SimulatedRig
from liquidbench.simulators.opening import simulated_bench

GLYCOL = "triethylene glycol"
EXACT_APPARATUS = dict.fromkeys(
    (
        *("apex_angle_deg", "glass_index", "glass_dispersion_percent", "glass_thermal_percent", "scale_span"),
        *("backlash", "distortion_percent", "sample_to_probe_K", "temperature_meter_K", "self_heating_K"),
    ),
    0.0,
)
"""The plain simulated rigs have none of these errors. Leaving them out of U keeps checks against U strict."""


def changed(model, **changes):
    """A validated copy. A dict is merged into the table that it names."""

    def merged(old, new):
        if isinstance(old, dict) and isinstance(new, dict):
            return old | {key: merged(old.get(key), value) for key, value in new.items()}
        return new

    return type(model).model_validate(merged(model.model_dump(), changes))


def short_index_plan(**changes):
    plan = changed(
        load_plan("glycol-dispersion"),
        temperatures_C=[22],
        wavelengths_nm=[486, 589.3, 656],
        settling={"hold_s": 60},
        water={"settings": 2, "verify_nm": []},
        frames={"per_point": 2, "dark": 4},
        checks={"creep_after_s": 0},
    )
    return changed(plan, **changes)


def short_sound_plan(**changes):
    plan = changed(
        load_plan("glycol-isotherms"),
        temperatures_K=[297],
        pressures_MPa=[0.1, 5, 20],
        settling={"hold_s": 60, "pressure_hold_s": 30, "band_K": 0.1, "slope_K_per_min": 0.01},
        path={"temperature_K": 297, "points": 1},
        echoes={"shots": 4},
    )
    return changed(plan, **changes)


def short_plan(kind, **changes):
    return (short_sound_plan if kind == "sound" else short_index_plan)(**changes)


def rig_for(kind, *faults, **changes):
    """Each fault is (instrument, kind, at_s, duration_s), and perhaps a probe."""
    keys = ("instrument", "kind", "at_s", "duration_s", "probe")
    scheduled = [dict(zip(keys, fault, strict=False)) for fault in faults]
    rig = changed(load_rig(f"sim-{kind}"), simulation={"faults": scheduled}, uncertainty=EXACT_APPARATUS)
    return changed(rig, **changes)


def error_of(point):
    """Against the truth at the recorded conditions."""
    if point.p_MPa is None:
        return point.value - liquids.pure_index(GLYCOL, point.wavelength_nm, point.T_K)
    return point.value - liquids.sound_speed_m_s(GLYCOL, point.T_K, point.p_MPa)


@dataclass
class Outcome:
    folder: Path
    ended: Ended
    simulation: SimulatedRig
    outputs_on: list[str]
    """At the moment the run returned."""

    def read(self, question):
        with Run(self.folder) as run:
            return question(run)

    @property
    def status(self):
        return self.read(Run.status)

    @property
    def points(self):
        return self.read(Run.points)

    @property
    def accepted(self):
        return [point for point in self.points if point.accepted]

    @property
    def log(self):
        return "\n".join(text for *_, text in self.read(Run.events))


def simulate(plan, folder, rig=None, *, seed=0, resume=False, prepare=None, meanwhile=None):
    """`prepare` is called first, and `meanwhile` beside the plan, each with the runner and the simulation.

    After a trip the rig is not read on, unless `prepare` switches that on again.
    """
    bench, simulation = simulated_bench(rig or rig_for(plan.kind), seed=seed, plan=plan, folder=folder)
    with bench:
        runner = (
            Runner.resume(bench, folder, report=False)
            if resume
            else Runner(plan, bench, folder, report=False)
        )
        runner.control.watch_hazards = False
        if prepare:
            prepare(runner, simulation)
        task = meanwhile and bench.clock.spawn("test", lambda: meanwhile(runner, simulation))
        ended = runner.run()
        outcome = Outcome(folder, ended, simulation, simulation.world.outputs_on())
    if task and task.error:
        raise task.error
    return outcome


def wait_until(simulation, condition, timeout_s=20_000):
    """For `meanwhile`."""
    deadline = simulation.clock.now() + timeout_s
    while not condition():
        assert simulation.clock.now() < deadline, "it never came about"
        simulation.clock.sleep(1.0)


def is_heating(simulation):
    return any(name != "generator" for name in simulation.world.outputs_on())


def watch(runner, react, *kinds):
    """Call `react` on the run's own thread, at the very moment of each event."""
    publish = runner.events.publish

    def at_once(event):
        publish(event)
        if isinstance(event, kinds):
            react(event)

    runner.events.publish = at_once


def written(model, path):
    path.write_text(to_toml(model), encoding="utf-8")
    return path


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))
