"""A motor on the knob: the camera measures each move, and nobody is needed once the sample is in."""

import pytest

from liquidbench.acquisition import check_plan, reprocess_run
from liquidbench.acquisition.events import PointStored
from liquidbench.config import load_plan, load_rig
from liquidbench.config.rig import Fault
from tests.support.hazards import watched_run
from tests.support.motorised_knob import motorised_rig, short_night
from tests.support.runs import error_of, rig_for, simulate, watch


def prompts_after_the_first_point(outcome):
    start_s = outcome.points[0].time_s
    return [
        text
        for time_s, *_, text in outcome.read(lambda run: run.events())
        if time_s > start_s and "Asked" in text
    ]


def is_whole_and_right(outcome):
    errors = [abs(error_of(point)) for point in outcome.accepted]
    within = all(error < 1.5 * point.U for error, point in zip(errors, outcome.accepted, strict=True))
    return len(errors) == outcome.status.points_total and max(errors) < 1.5e-4 and within


def after_point(number, act):
    """For `prepare`: call `act(runner, simulation)` once, when so many sample points are stored."""

    def prepare(runner, simulation):
        def react(event):
            if event.point.role == "sample" and event.points_done == number:
                act(runner, simulation)

        watch(runner, react, PointStored)

    return prepare


def test_the_shipped_night_needs_a_person_only_in_its_first_two_hours():
    plan = load_plan("overnight-dispersion")
    verdict = check_plan(plan, load_rig("sim-refractometer-motorised"))
    assert verdict.ok and verdict.points == 72 and verdict.attendance_s[-1][1] < 7200 < verdict.duration_s / 2
    by_hand = check_plan(plan, load_rig("sim-refractometer"))
    assert by_hand.ok and by_hand.attendance_s[-1][1] == by_hand.duration_s
    short = check_plan(plan, motorised_rig(instruments={"knob": {"travel": [1.28, 1.46]}}))
    assert "its travel ends at" in short.problems[0]


def test_a_night_survives_a_mistyped_anchor_and_a_power_cut_during_a_ramp(tmp_path):
    def cut_soon(_, simulation):
        simulation.schedule(Fault(instrument="knob", kind="power_cycle", at_s=simulation.clock.now() + 400))
        simulation.clock.spawn(
            "knock", lambda: (simulation.clock.sleep(401), simulation.world.turn_knob(0.03))
        )

    def prepare(runner, simulation):
        after_point(3, cut_soon)(runner, simulation)
        ask, typed = simulation.operator.ask, []

        def mistype_once(request):
            answer = ask(request)
            if request.action == "read_scale" and answer > 1.4:
                typed.append(answer)
                return answer + 0.001 * (len(typed) == 5)
            return answer

        simulation.operator.ask = mistype_once

    outcome = simulate(short_night(), tmp_path / "run", motorised_rig(driver="tic"), prepare=prepare)
    assert is_whole_and_right(outcome) and prompts_after_the_first_point(outcome) == []
    assert "The camera contradicts" in outcome.log and "found again with the camera" in outcome.log
    assert outcome.simulation.world.end_stop_hits == 0 and "(place 9 of 9)" in outcome.log
    first, *_, last = outcome.accepted
    assert 5e-6 < last.budget["knob's moves"] < 5e-5
    # The chain was closed after the first temperature.
    assert last.readings["chain"]["u_closed_px"] > first.readings["chain"]["u_closed_px"]
    assert reprocess_run(outcome.folder).largest_change < 1e-9


def test_a_stalled_motor_costs_points_until_the_run_is_resumed_and_none_is_wrong(tmp_path):
    plan = short_night(temperatures_C=[24], on_failure={"retries": 1})

    def stall(_, simulation):
        world = simulation.world
        world.settings = world.settings.model_copy(update={"motor_stalls_s": (0, 1e9)})

    first = simulate(plan, tmp_path / "run", motorised_rig(), prepare=after_point(1, stall))
    assert first.status.points_lost and "does not follow its motor" in first.points[-1].reason

    def turned_meanwhile(_, simulation):
        simulation.world.turn_knob(-0.05)

    resumed = simulate(plan, tmp_path / "run", motorised_rig(), resume=True, prepare=turned_meanwhile)
    assert is_whole_and_right(resumed) and resumed.log.count("is anchored") == 2


def test_a_wrong_slope_in_the_plan_does_not_lose_the_edge(tmp_path):
    plan = short_night(
        temperatures_C=[10, 48], wavelengths_nm=[589.3], sample={"dn_dT_per_K": -1e-4, "n_D": 1.44}
    )
    rig = motorised_rig(refractometer={"region": [130, 90, 250, 230]})
    outcome = simulate(plan, tmp_path / "run", rig)
    assert is_whole_and_right(outcome) and prompts_after_the_first_point(outcome) == []


def test_the_same_plan_asks_for_the_knob_alone_if_it_has_no_motor(tmp_path):
    seen = watched_run(short_night(), tmp_path / "run", rig_for("refractometer"))
    assert is_whole_and_right(seen.outcome) and len(seen.asked("load")) == 2
    later = prompts_after_the_first_point(seen.outcome)
    assert later and all("Turn the knob" in text for text in later)


@pytest.mark.parametrize("reading", ["offset", "crosshair"])
def test_a_plan_with_water_at_each_temperature_only_has_the_scale_read(reading, tmp_path):
    plan = short_night(
        temperatures_C=[24],
        wavelengths_nm=[486, 656],
        one_filling=False,
        water={"when": "each"},
        reading=reading,
    )
    seen = watched_run(plan, tmp_path / "run", motorised_rig())
    assert is_whole_and_right(seen.outcome)
    assert {request.action for request in seen.prompts} == {"load", "read_scale"}


def test_a_reading_that_is_misread_twice_does_not_drive_the_knob_into_an_end_stop(tmp_path):
    def misread(_, simulation):
        ask, wrong = simulation.operator.ask, [1.66, 1.66]

        def twice(request):
            answer = ask(request)
            return wrong.pop() if request.action == "read_scale" and wrong else answer

        simulation.operator.ask = twice

    plan = short_night(temperatures_C=[24], wavelengths_nm=[589.3])
    outcome = simulate(plan, tmp_path / "run", motorised_rig(), prepare=misread)
    assert is_whole_and_right(outcome) and outcome.simulation.world.end_stop_hits == 0
    assert "the scale went from 1.6600 to 1.6600" in outcome.log


def test_a_motor_that_turns_the_wrong_way_is_named_before_any_long_move(tmp_path):
    def reverse(_, simulation):
        simulation.world._gear_ratio *= -1

    outcome = simulate(short_night(), tmp_path / "run", motorised_rig(), prepare=reverse)
    world = outcome.simulation.world
    assert outcome.accepted == [] and "the sign and size of reading_per_step" in outcome.log
    assert world.end_stop_hits == 0 and world.state.scale_reading == pytest.approx(1.333, abs=0.02)
