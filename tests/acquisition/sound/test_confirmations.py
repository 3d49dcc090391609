"""What the operator confirms at the sound cell is checked against the readings."""

import re

import pytest

from liquidbench.acquisition.events import PointStored
from liquidbench.acquisition.supervisor.probes import ProbeMonitor
from liquidbench.drivers.operator import Request
from tests.support.hazards import skips, watched_run
from tests.support.motorised_sound import pump_rig
from tests.support.runs import error_of, rig_for, short_sound_plan, simulate, watch

NO_PATH = {"when": "never"}
NEAR_5_MPA = r"(4\.9[5-9]|5\.0[0-4]) MPa"


def plan(temperatures_K=(297,), pressures_MPa=(5,), **changes):
    return short_sound_plan(
        **{"temperatures_K": temperatures_K, "pressures_MPa": pressures_MPa, "path": NO_PATH, **changes}
    )


@pytest.mark.parametrize(
    ("action", "after", "pressures_MPa", "words"),
    [
        ("vent", 1, [5], f"The cell is not open: it has {NEAR_5_MPA}"),
        ("close_valve", 0, [20], r"not isolated: it has followed the cell to 2\."),
        ("open_valve", 1, [20], None),
        ("set_pressure", 0, [5], r"The cell has settled at 0\.1"),
        ("set_pressure", 0, [20], "The pressure has not changed"),
    ],
)
def test_what_was_only_confirmed_is_asked_again_with_what_was_seen(
    tmp_path, action, after, pressures_MPa, words
):
    twice = plan([297, 298], [*pressures_MPa] if words else [5, 20])
    seen = watched_run(twice, tmp_path / "run", operator=skips(action, after=after))
    expected = words or "The valve is not open"
    assert any(re.search(expected, text) for text in seen.asked(action)), seen.asked(action)
    assert seen.dangers == [] and len(seen.outcome.accepted) == seen.outcome.status.points_total


def test_a_vent_that_stays_shut_ends_the_run_before_any_heating(tmp_path):
    seen = watched_run(plan([297, 330]), tmp_path / "run", operator=skips("vent", 99, after=1))
    assert "after venting" in seen.outcome.ended.reason and seen.peak_MPa < 5.2
    assert re.match(f"The cell is under pressure: {NEAR_5_MPA}", seen.outcome.ended.hazards[0])


def test_a_vented_cell_is_heated_only_while_it_reads_ambient(tmp_path):
    def late(request, do, world):
        world.clock.sleep(1800 if "should be open" in request.text else 0)
        return do(request)

    rig = rig_for("sound", simulation={"vent_blocks_at_s": 600})
    seen = watched_run(plan([315], [0.1], cell="vented"), tmp_path / "run", rig, operator=late)
    assert "The cell should be open, but it has" in seen.asked("vent")[-1]
    assert 0.4 < seen.peak_MPa < 7 and len(seen.outcome.accepted) == 1


def test_a_valve_that_is_never_shut_keeps_the_pressure_within_its_range(tmp_path):
    seen = watched_run(plan(pressures_MPa=[30]), tmp_path / "run", operator=skips("close_valve", 99))
    assert seen.dangers == [] and "not seen to be isolated" in seen.outcome.points[0].reason


def test_transducers_that_grossly_disagree_reject_the_point(tmp_path):
    def shut_later(world):
        if world.pressure_MPa() > 1.5:
            world.work(Request("close_valve", ""))

    seen = watched_run(plan([297, 299], [1], cell="closed"), tmp_path / "run", each=shut_later)
    first, second = seen.outcome.points
    assert first.accepted and not second.accepted and "low-range transducer reads 1." in second.reason
    assert second.p_MPa == pytest.approx(4.2, abs=0.2)


@pytest.mark.parametrize(("times", "flags"), [(1, ()), (99, ("reads as water",))])
def test_water_left_in_the_cell_is_named(tmp_path, times, flags):
    calibrated = short_sound_plan(pressures_MPa=[0.1])
    seen = watched_run(calibrated, tmp_path / "run", operator=skips("load", times, after=1))
    assert seen.asked("load")[-1].startswith("The sample reads as water")
    assert seen.outcome.points[0].flags == flags


def test_the_path_is_not_calibrated_on_the_last_run_s_glycol(tmp_path):
    def left_over(request, do, world):
        if request.subject == "water" and "expected" not in request.text:
            return world.load("diethylene glycol", {})
        return do(request)

    seen = watched_run(short_sound_plan(pressures_MPa=[0.1]), tmp_path / "run", operator=left_over)
    (point,) = seen.outcome.accepted
    assert "expected of water" in seen.warnings and abs(error_of(point)) < point.U


def test_a_liquid_far_from_the_stated_speed_is_flagged(tmp_path):
    (point,) = simulate(plan(pressures_MPa=[0.1], sample={"w_m_s": 1200}), tmp_path / "run").accepted
    assert "far from the expected value" in point.flags


def test_a_hot_cell_cools_before_anybody_is_asked_to_open_it(tmp_path):
    rig = rig_for("sound", simulation={"start_K": 338})
    seen = watched_run(plan([334], [0.1], cell="vented"), tmp_path / "run", rig)
    assert (
        "The cell is hot (338 K)" in seen.warnings and seen.dangers == [] and len(seen.outcome.accepted) == 1
    )


def test_a_resumed_run_finds_the_real_state_and_opens_nothing(tmp_path):
    closed, folder = plan([297, 298], [20], cell="closed"), tmp_path / "run"
    simulate(
        closed, folder, prepare=lambda runner, _: watch(runner, lambda _: runner.control.stop(), PointStored)
    )
    seen = watched_run(closed, folder, resume=True)
    assert seen.asked("confirm")[0].endswith("do not open it.") and not seen.asked("vent") + seen.asked(
        "load"
    )
    assert seen.dangers == [] and len(seen.outcome.accepted) == 2


def test_a_resumed_closed_cell_that_was_vented_meanwhile_is_named(tmp_path):
    closed, folder = plan([297, 298], [5], cell="closed"), tmp_path / "run"
    simulate(
        closed, folder, prepare=lambda runner, _: watch(runner, lambda _: runner.control.stop(), PointStored)
    )
    outcome = simulate(
        closed, folder, resume=True, prepare=lambda _, simulation: simulation.hands.do(Request("vent", ""))
    )
    assert "The closed cell has lost its pressure" in outcome.log


@pytest.mark.parametrize("percent_per_min", [0.2, 5])
def test_a_leak_is_named_within_minutes(tmp_path, percent_per_min):
    rig = rig_for("sound", simulation={"leak_percent_per_min": percent_per_min})
    outcome = simulate(plan(pressures_MPa=[20]), tmp_path / "run", rig)
    times = {text: when for when, _, _, text in outcome.read(lambda run: run.events())}
    pumped_s = next(when for text, when in times.items() if "pump to 20" in text)
    named_s = next(when for text, when in times.items() if "has a leak" in text)
    assert named_s - pumped_s < 600 and "leak" in outcome.points[0].reason


def test_a_prompt_that_nobody_answers_ends_the_run(tmp_path):
    rig = rig_for("sound", supervision={"prompt_timeout_s": 1800})
    seen = watched_run(
        plan(),
        tmp_path / "run",
        rig,
        operator=lambda request, do, world: (
            world.clock.sleep(1e6) if request.action == "set_pressure" else do(request)
        ),
    )
    assert "nobody answered in 0.5 h" in seen.outcome.ended.reason and seen.outcome.outputs_on == []


def test_a_hot_cell_is_not_opened_while_only_a_loose_probe_reads(tmp_path):
    keys = {"start_K": 337.0, "loose_probes": [{"probe": "inner", "share": 0.4}]}
    rig = rig_for("sound", ("scanner", "unplug", 60, 120), simulation=keys)
    plan = short_sound_plan(calibrate_only=True, settling={"timeout_s": 100}, on_failure={"action": "stop"})
    seen = watched_run(plan, tmp_path / "run", rig)
    assert seen.asked("load") and not seen.dangers


def test_a_cell_that_was_hot_is_still_called_hot_while_only_a_loose_probe_reads(tmp_path):
    keys = {"start_K": 345.0, "loose_probes": [{"probe": "inner", "share": 0.4}]}
    rig = rig_for("sound", ("scanner", "unplug", 60, 1e9), simulation=keys)
    ended = watched_run(short_sound_plan(calibrate_only=True), tmp_path / "run", rig).outcome.ended
    assert ended.tripped and "The rig is hot" in ended.hazards[0] and "last reading" in ended.hazards[0]


@pytest.mark.parametrize("pump", ["isco", None])
@pytest.mark.parametrize("at_s", [0, 400])
def test_a_frozen_transducer_does_not_prove_its_valve_shut(tmp_path, pump, at_s):
    frozen = ("transducers", "frozen_sensor", at_s, None, "pressure_low")
    rig = pump_rig(frozen, pump=pump, simulation={"valve_sticks_at_s": 100})
    seen = watched_run(plan(pressures_MPa=[20]), tmp_path / "run", rig, short_watch=True)
    assert seen.dangers == [] and seen.peak_MPa < 9
    assert "cannot be tested" in seen.outcome.points[0].reason


@pytest.mark.parametrize("pump", ["isco", None])
def test_a_transducer_without_noise_proves_its_valve_by_responding(tmp_path, monkeypatch, pump):
    accept = ProbeMonitor.accept

    def coarse(probe, now_s, value, reference=None):
        accept(probe, now_s, round(value, 1) if probe.name == "pressure_low" else value, reference)

    monkeypatch.setattr(ProbeMonitor, "accept", coarse)
    seen = watched_run(plan(pressures_MPa=[20]), tmp_path / "run", pump_rig(pump=pump), short_watch=True)
    assert seen.dangers == [] and seen.outcome.accepted[0].p_MPa == pytest.approx(20, abs=0.1)
