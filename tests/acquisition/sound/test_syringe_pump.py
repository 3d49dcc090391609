"""Runs with a syringe pump and a switched valve, watched against the simulator's truth."""

import signal
from functools import partial

import pytest

from liquidbench.acquisition import check_plan
from liquidbench.acquisition.events import PointStored
from liquidbench.config import load_plan, load_rig
from liquidbench.config.rig import Fault
from liquidbench.drivers.operator import Request
from tests.support.hazards import skips, watched_run
from tests.support.imperfect import characterisation_plan
from tests.support.motorised_sound import pump_rig
from tests.support.runs import changed, error_of, short_sound_plan, simulate, wait_until, watch
from tests.support.shared_rig import SharedRig

FILLING = {"load", "close_cell"}
run = partial(watched_run, short_watch=True)


def plan(temperatures_K=(296,), pressures_MPa=(5,), **changes):
    keys = {"temperatures_K": temperatures_K, "pressures_MPa": pressures_MPa, "path": {"when": "never"}}
    return short_sound_plan(
        **keys | {"settling": {"band_K": 0.3, "slope_K_per_min": 0.1, "hold_s": 20}} | changes
    )


def once(condition, act):
    """For `each`: act when the condition first holds."""
    done = []

    def each(world):
        if not done and condition(world):
            done.append(act(world))

    return each


def above(pressure_MPa):
    return lambda world: world.pressure_MPa() > pressure_MPa


def set_keys(**keys):
    """Simulation keys; one that ends in `at_s` is counted from now."""

    def act(world):
        timed = {key: value + world.clock.now() * key.endswith("at_s") for key, value in keys.items()}
        world.settings = changed(world.settings, **timed)

    return act


def stop_at_first_point(runner, _):
    watch(runner, lambda _: runner.control.stop(), PointStored)


@pytest.mark.parametrize(
    ("pump", "valve", "asked"),
    [
        ("isco", "numato", FILLING),
        ("isco", None, FILLING | {"open_valve", "close_valve"}),
        (None, "vici", {"load", "vent", "set_pressure"}),
        (None, None, {"load", "vent", "set_pressure", "open_valve", "close_valve"}),
    ],
)
def test_a_part_that_stays_a_hand_is_asked_for_alone(tmp_path, pump, valve, asked):
    two, rig = plan([296, 298], [0.1, 12]), pump_rig(pump=pump, valve=valve)
    seen = run(two, tmp_path / "run", rig)
    assert {request.action for request in seen.prompts} == asked
    assert seen.dangers == [] and seen.outcome.outputs_on == []
    assert [point.p_MPa for point in seen.outcome.accepted] == pytest.approx([0.1, 12] * 2, abs=0.1)
    attended = [step.label for step in check_plan(two, rig).steps if step.needs_person]
    assert len(attended) == {("isco", "numato"): 1, ("isco", None): 4}.get((pump, valve), 7)


def test_the_cell_is_characterised_with_the_pump_and_then_measures_within_U(tmp_path):
    rig, quick = pump_rig(imperfect=True), {"settling": {"band_K": 0.1, "slope_K_per_min": 0.02}}
    water = characterisation_plan(
        "sound", temperatures_K=[297, 305], path={"temperature_K": 297, "points": 1}, **quick
    )
    seen = run(water, tmp_path / "water", rig)
    assert [request.action for request in seen.prompts] == ["load", "close_cell"]
    assert seen.outcome.read(lambda stored: stored.calibrations().characterisation)
    (point,) = simulate(
        plan([297], [20], calibration=str(tmp_path / "water")), tmp_path / "run", rig
    ).accepted
    assert abs(error_of(point)) < point.U < 1


def test_the_shipped_night_needs_a_person_only_at_its_start():
    verdict = check_plan(load_plan("overnight-isotherms"), load_rig("sim-sound-motorised"))
    ((start_s, end_s),) = verdict.attendance_s
    assert verdict.ok and verdict.points == 45 and start_s == 0 and end_s < 7200


@pytest.mark.parametrize(
    ("syringe", "words"),
    [
        ({"filled_mL": 95}, "does not suffice. Set cell.syringe.filled_mL to about"),
        ({"filled_mL": 4}, "does not suffice. Set cell.syringe.filled_mL to about"),
        ({"stroke_mL": 18, "filled_mL": 6}, "does not suffice. Narrow"),
        ({"rated_MPa": 25.9}, "cannot hold 45 MPa"),
    ],
)
def test_check_says_whether_the_stroke_suffices(syringe, words):
    (problem,) = check_plan(load_plan("overnight-isotherms"), pump_rig(cell={"syringe": syringe})).problems
    assert words in problem


def test_check_says_whether_the_stroke_suffices_and_so_does_the_run(tmp_path):
    def too_little(request, do, world):
        do(request)
        if request.action == "close_cell" and "holds" not in request.text:
            world.state.syringe_mL = 2.4

    seen = run(plan(pressures_MPa=[9]), tmp_path / "run", pump_rig(), operator=too_little)
    assert seen.asked("close_cell")[1].startswith("The syringe holds 2.3 mL, and this plan needs")
    assert len(seen.outcome.accepted) == 1


def test_the_pump_s_limit_protects_the_transducer_whenever_the_valve_is_open(tmp_path):
    limits_MPa = {True: set(), False: set()}

    def note(world):
        if command := world.state.pump_command:
            limits_MPa[world.state.trapped_MPa is None].add(round(command[1], 1))

    seen = run(plan(pressures_MPa=[20, 2]), tmp_path / "run", pump_rig(valve="vici"), each=note)
    assert max(limits_MPa[True]) < 10 and max(limits_MPa[False]) == 49.9
    assert [point.readings["gauge"] for point in seen.outcome.points] == [
        "pressure_high",
        "pressure_low",
    ]


@pytest.mark.parametrize(("zero_MPa", "lowest_bar", "ambient_MPa"), [(0.3, 0, 0.11), (-0.18, 0.7, 0.35)])
def test_an_error_of_the_pump_s_gauge_is_taken_out(tmp_path, zero_MPa, lowest_bar, ambient_MPa):
    rig = pump_rig(instruments={"pump": {"lowest_bar": lowest_bar}})
    wrong = once(lambda _: True, lambda world: vars(world.syringe).update(zero_MPa=zero_MPa, span=1.004))
    seen = run(plan(pressures_MPa=[20, 0.1]), tmp_path / "run", rig, each=wrong)
    assert [point.p_MPa for point in seen.outcome.accepted] == pytest.approx([20, ambient_MPa], abs=0.03)


def test_a_valve_that_sticks_open_keeps_the_pressure_low_and_its_points_are_resumed(tmp_path):
    two, folder = (
        plan([300], [20, 2], settling={"hold_s": 20, "band_K": 0.3, "timeout_s": 1500}),
        tmp_path / "run",
    )
    seen = run(two, folder, pump_rig(simulation={"valve_sticks_at_s": 100}))
    assert seen.peak_MPa < 9 and "not seen to be isolated" in seen.outcome.points[0].reason
    assert len(seen.outcome.accepted) == 1

    def warmer(_, simulation):
        state = simulation.world.state
        for kelvins in (state.parts_K, state.probes_K):
            kelvins.update(dict.fromkeys(kelvins, 301.8))
        state.closed_at[1] = 301.8

    # Cooling back takes longer than the plan allows for settling.
    resumed = simulate(two, folder, pump_rig(), resume=True, prepare=warmer)
    assert len(resumed.accepted) == 2 and "before it is measured" in resumed.log


def test_a_valve_that_sticks_shut_costs_no_point(tmp_path):
    sticks = once(above(15), set_keys(valve_sticks_at_s=0))
    seen = run(plan(pressures_MPa=[20, 2]), tmp_path / "run", pump_rig(), each=sticks)
    assert "does not open" in seen.warnings
    assert [point.p_MPa for point in seen.outcome.accepted] == pytest.approx([20, 2], abs=0.05)


def test_gauges_that_disagree_end_the_run(tmp_path):
    wrong = once(above(1), lambda world: world.probe_errors.update(pressure_high=0.4))
    outcome = run(plan(), tmp_path / "run", pump_rig(), each=wrong).outcome
    assert "the gauges disagree" in outcome.ended.reason and outcome.accepted == []


@pytest.mark.parametrize(("temperatures_K", "points"), [([296, 303, 310, 317], 4), ([296, 318], 1)])
def test_trapped_liquid_is_let_out_or_trips(tmp_path, temperatures_K, points):
    rig = pump_rig(simulation={"trapped_MPa_per_K": 0.6})
    seen = run(plan(temperatures_K, [12]), tmp_path / "run", rig)
    assert seen.dangers == [] and len(seen.outcome.accepted) == points
    assert ("behind its shut valve" in seen.outcome.ended.reason) == (points == 1)


def test_a_vent_left_open_is_found_while_the_operator_is_there(tmp_path):
    seen = run(plan(), tmp_path / "run", pump_rig(), operator=skips("close_cell"))
    assert "without a rise in pressure. The vent is open" in seen.asked("close_cell")[1]
    assert len(seen.outcome.accepted) == 1


def test_travel_without_a_rise_in_pressure_stops_it(tmp_path):
    bursts = once(above(15), lambda world: world.work(Request("vent", "")))
    outcome = run(plan(pressures_MPa=[20]), tmp_path / "run", pump_rig(), each=bursts).outcome
    assert "without a rise in pressure" in outcome.ended.reason and outcome.outputs_on == []
    assert outcome.simulation.world.state.syringe_mL > 48


def test_a_leak_that_the_pump_feeds_is_named(tmp_path):
    outcome = simulate(
        plan(pressures_MPa=[20]), tmp_path / "run", pump_rig(simulation={"leak_percent_per_min": 1})
    )
    assert "leak: it loses 0.00" in outcome.log and "leak" in outcome.accepted[0].flags


@pytest.mark.parametrize(
    "when", [above(12), lambda world: world.true_value("sample") > 305], ids=["pumping", "heating"]
)
def test_a_blocked_line_stops_it(tmp_path, when):
    blocks = once(when, set_keys(line_blocks_at_s=0))
    seen = run(plan([296, 330], [0.1, 20]), tmp_path / "run", pump_rig(), each=blocks)
    assert "line between them is blocked" in seen.outcome.ended.reason
    assert seen.dangers == [] and seen.outcome.outputs_on == []


def test_a_frozen_gauge_in_the_pump_stops_it(tmp_path):
    def freezes(_, simulation):
        wait_until(simulation, lambda: simulation.world.pressure_MPa() > 7)
        simulation.schedule(Fault(instrument="pump", kind="frozen_sensor"))

    outcome = simulate(plan(pressures_MPa=[8]), tmp_path / "run", pump_rig(), meanwhile=freezes)
    assert "a gauge is wrong" in outcome.ended.reason and outcome.simulation.world.pressure_MPa() < 10


def test_without_the_cell_s_gauge_the_pump_goes_no_higher(tmp_path):
    def unplugs(_, simulation):
        wait_until(simulation, lambda: simulation.world.pressure_MPa() > 10)
        simulation.schedule(
            Fault(instrument="transducers", kind="unplug", at_s=simulation.clock.now(), duration_s=200)
        )
        simulation.clock.sleep(190)
        assert simulation.world.pressure_MPa() < 14

    assert simulate(plan(pressures_MPa=[30]), tmp_path / "run", pump_rig(), meanwhile=unplugs).accepted


def test_an_empty_syringe_trips_and_is_refilled_on_resuming(tmp_path):
    high, folder = plan(pressures_MPa=[20]), tmp_path / "run"
    first = run(high, folder, pump_rig(), each=once(above(5), set_keys(syringe_empties_at_s=2)))
    assert "syringe is empty" in first.outcome.ended.reason
    seen = run(high, folder, pump_rig(), resume=True)
    assert "empty" in seen.asked("close_cell")[0] and seen.dangers == [] and len(seen.outcome.accepted) == 1


def test_a_power_cut_of_the_pump_pauses_the_heating(tmp_path):
    seen = run(plan([320], [0.1]), tmp_path / "run", pump_rig(("pump", "power_cycle", 600, 280)))
    assert 0.5 < seen.peak_MPa < 3.5 and len(seen.outcome.accepted) == 1


@pytest.mark.parametrize("mended_after_s", [100, None])
def test_a_dead_link_while_pumping(tmp_path, mended_after_s):
    rig = pump_rig(simulation={"pump_link_dies_at_MPa": 8, "mended_after_s": mended_after_s})
    seen = run(plan(pressures_MPa=[20]), tmp_path / "run", rig)
    ended = seen.outcome.ended
    assert seen.peak_MPa == pytest.approx(20, abs=0.2) and ended.tripped == (not mended_after_s)
    if ended.tripped:
        assert seen.outcome.outputs_on == ["pump"] and "pump could not be confirmed off" in ended.unsafe[0]


@pytest.mark.parametrize("way_out", ["signal", "trip"])
def test_the_safe_state_of_a_cool_liquid_is_released_on_every_way_out(tmp_path, way_out):
    def end(_, simulation):
        wait_until(simulation, lambda: simulation.world.pressure_MPa() > 25)
        if way_out == "signal":
            signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)
        else:
            simulation.world.override("sample", 600.0)

    outcome = simulate(plan(pressures_MPa=[45]), tmp_path / "run", pump_rig(), meanwhile=end)
    world = outcome.simulation.world
    assert outcome.ended.state != "finished" and outcome.outputs_on == [] and outcome.ended.unsafe == ()
    assert world.pressure_MPa() < 0.4 and not world.valve_is_switched_open()


def test_the_safe_state_of_a_liquid_that_would_boil_is_held(tmp_path):
    hot = plan([380], [3], sample={"name": "water", "cas": ""})
    assert not check_plan(hot, pump_rig(pump=None)).ok
    assert "so as not to boil" in check_plan(changed(hot, pressures_MPa=[0.1]), pump_rig()).problems[0]
    outcome = simulate(
        hot, tmp_path / "run", pump_rig(cell={"ramp_K_per_min": 2.0}, simulation={"start_K": 332})
    )
    assert len(outcome.accepted) == 1 and outcome.outputs_on == []
    assert outcome.simulation.world.pressure_MPa() > 2.5 and "would boil" in outcome.ended.hazards[-1]


def test_a_resumed_pump_fills_the_void_and_proves_the_valve_again(tmp_path):
    two, folder = plan([296, 297], [20]), tmp_path / "run"
    simulate(two, folder, pump_rig(), prepare=stop_at_first_point)

    def cooled_and_opened(world):
        world.state.closed_at[0] = -40.0
        world.switch_valve(True)

    seen = run(two, folder, pump_rig(valve="vici"), resume=True, each=once(lambda _: True, cooled_and_opened))
    assert [request.action for request in seen.prompts] == ["confirm"]
    assert seen.dangers == [] and len(seen.outcome.accepted) == 2


@pytest.mark.parametrize(("cell", "pressures_MPa"), [("closed", [12]), ("vented", [0.1])])
def test_the_pump_stands_still_for_a_closed_or_a_vented_cell(tmp_path, cell, pressures_MPa):
    seen = run(plan([296, 299], pressures_MPa, cell=cell), tmp_path / "run", pump_rig())
    first, second = (point.p_MPa for point in seen.outcome.accepted)
    assert second - first == pytest.approx(2.2 if cell == "closed" else 0, abs=0.5) and seen.dangers == []


def test_doctor_finds_and_stops_a_pump_that_was_left_running(cli, tmp_path, monkeypatch):
    shared = SharedRig(pump_rig(), tmp_path, monkeypatch)
    with shared.bench() as killed:
        killed.instruments["pump"].hold(5, 10, 1)
        killed.instruments["valve"].set_open(True)
    with shared.bench() as next_run:
        assert next_run.claims["pump"].needs_switching_off()
    doctor = ("doctor", shared.file, "--only", "pump", "--only", "valve")
    found = cli(*doctor)
    assert found.status == 1 and "its motor" in found.out and "the valve is open" in found.out
    assert shared.outputs_on() == ["pump"]
    assert cli(*doctor, "--switch-off").status == 0 and shared.outputs_on() == []
