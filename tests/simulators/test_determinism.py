"""A seed decides a simulated run, however fast or busy the computer is."""

import itertools
import time
from dataclasses import replace

import pytest

from liquidbench.acquisition import LiveFit, Run
from liquidbench.acquisition.events import LiveFrame, LiveTrace, Waiting
from liquidbench.config import load_rig
from liquidbench.drivers.clock import VirtualClock
from liquidbench.simulators.bench import SimulatedRig
from tests.support.runs import short_index_plan, short_sound_plan, simulate, watch

each_kind = pytest.mark.parametrize("kind", ["sound", "refractometer"])


def record_of(kind, folder, prepare=None):
    """Everything that a one-point run stores, except for dates."""
    if kind == "sound":
        plan = short_sound_plan(pressures_MPa=[0.1], temperatures_K=[295.3], path={"temperature_K": 295.3})
    else:
        plan = short_index_plan(wavelengths_nm=[589.3], water={"when": "never"})
    outcome = simulate(plan, folder, prepare=prepare)
    assert outcome.ended.state == "finished" and outcome.accepted
    with Run(folder) as run:
        points = [replace(point, date="") for point in run.points()]
        return points, list(run.telemetry()), (folder / "simulator.json").read_text()


def set_real_time_step(monkeypatch, step_s):
    """Imitate a computer on which this much real time passes between any two looks at the time."""
    monkeypatch.setattr(time, "monotonic", itertools.count(time.monotonic(), step_s).__next__)


@each_kind
def test_saving_the_state_does_not_change_it(tmp_path, kind):
    def state_after(saves):
        clock = VirtualClock()
        simulation = SimulatedRig(load_rig(f"sim-{kind}"), clock)
        for _ in range(10):
            clock.sleep(0.7)
            if saves:
                simulation.save(tmp_path / "state.json")
        simulation.world.advance()
        return simulation.world.state

    restored = SimulatedRig(load_rig(f"sim-{kind}"), VirtualClock())
    assert state_after(saves=True) == state_after(saves=False) != restored.world.state
    restored.restore(tmp_path / "state.json")
    assert restored.world.state == state_after(saves=False)


@each_kind
def test_a_slow_computer_with_viewers_gives_the_same_run(tmp_path, monkeypatch, kind):
    viewers, seen = [], []

    def add_viewers(runner, _):
        viewers.extend([runner.events.listen(seen.append), LiveFit(runner.events)])

    set_real_time_step(monkeypatch, 0.0)
    fast = record_of(kind, tmp_path / "fast")
    set_real_time_step(monkeypatch, 0.3)
    slow = record_of(kind, tmp_path / "slow", add_viewers)
    for viewer in viewers:
        viewer.close()
    assert seen and slow == fast


@each_kind
def test_a_slow_computer_takes_the_same_live_frames(tmp_path, monkeypatch, kind):
    def run_live(name, step_s):
        events = []

        def go_live(runner, _):
            runner.control.live = True
            watch(runner, events.append, Waiting, LiveFrame, LiveTrace)

        set_real_time_step(monkeypatch, step_s)
        record = record_of(kind, tmp_path / name, go_live)
        assert any(
            isinstance(first, Waiting) and "to settle at" in first.what and not isinstance(second, Waiting)
            for first, second in itertools.pairwise(events)
        ), "no live frame was taken while the temperature settled"
        return record, len(events)

    assert run_live("slow", 0.01) == run_live("fast", 0.0)
