"""What the operator confirms or types at the refractometer is checked against the camera."""

from dataclasses import replace

import pytest

from liquidbench.config.rig import Fault
from tests.support.hazards import skips, watched_run
from tests.support.runs import error_of, rig_for, short_index_plan, simulate, written

QUICK = {"wavelengths_nm": [589.3], "checks": {"creep_wavelengths": 0}}


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    made = simulate(short_index_plan(calibrate_only=True), folder / "run")
    return str(written(made.read(lambda run: run.calibrations()), folder / "calibration.toml"))


@pytest.fixture
def plan(calibration):
    return lambda **changes: short_index_plan(
        **{"calibration": calibration, "water": {"when": "never"}, **QUICK, **changes}
    )


def slips(action, number, error):
    """An operator who makes this error in the reading, the `number`th time."""
    count = [0]

    def operator(request, do, world):
        count[0] += request.action == action
        if request.action != action or count[0] != number:
            return do(request)
        return (
            do(replace(request, value=request.value + error))
            if action == "set_scale"
            else do(request) + error
        )

    return operator


@pytest.mark.parametrize(
    ("operator", "reading"),
    [
        (lambda: slips("set_scale", 1, 0.0005), "offset"),
        (lambda: slips("centre_edge", 1, -0.001), "offset"),
        (lambda: slips("centre_edge", 2, 0.0005), "crosshair"),
    ],
)
def test_a_wrong_graduation_or_number_is_asked_again(tmp_path, plan, operator, reading):
    seen = watched_run(plan(reading=reading), tmp_path / "run", operator=operator())
    assert "but the camera differs by" in seen.asked("centre_edge")[-2 if reading == "crosshair" else -1]
    assert len(seen.outcome.accepted) == 1 and 0 < seen.worst_unflagged_U < 1


def test_a_wrong_graduation_is_not_kept_when_a_fault_interrupts_its_check(tmp_path, plan):
    def prepare(_, simulation):
        do, slip, world = simulation.operator.ask, slips("set_scale", 1, 0.001), simulation.world
        faults = [{"instrument": "camera", "kind": "unplug", "duration_s": 30}]

        def ask(request):
            answer = slip(request, do, world)
            if request.action == "set_scale" and faults:
                simulation.schedule(Fault(**faults.pop(), at_s=world.clock.now()))
            return answer

        simulation.operator.ask = ask

    outcome = simulate(plan(), tmp_path / "run", prepare=prepare)
    assert "camera: " in outcome.log and [abs(error_of(point)) < point.U for point in outcome.accepted] == [
        True
    ]


def test_two_slips_that_agree_do_not_spoil_an_unattended_sweep(tmp_path, plan):
    typing, setting = slips("centre_edge", 1, -0.001), slips("set_scale", 1, 0.001)

    def operator(request, do, world):
        return (typing if request.action == "centre_edge" else setting)(request, do, world)

    seen = watched_run(plan(unattended=True), tmp_path / "run", operator=operator)
    assert len(seen.outcome.accepted) == 1 and 0 < seen.worst_unflagged_U < 1


def test_a_slip_during_the_pixel_scale_costs_only_that_setting(tmp_path):
    seen = watched_run(
        short_index_plan(**QUICK, water={"recheck": False}),
        tmp_path / "run",
        operator=slips("set_scale", 7, 0.0005),
    )
    points = seen.outcome.read(lambda run: run.points(calibration=True))
    assert [point.accepted for point in points if point.role == "pixel_scale"] == [True] * 6 + [False, True]
    assert 0 < seen.worst_unflagged_U < 1


@pytest.mark.parametrize(("times", "flags"), [(1, ()), (99, ("reads as water",))])
def test_water_left_on_the_prism_is_named(tmp_path, plan, times, flags):
    seen = watched_run(plan(), tmp_path / "run", operator=skips("load", times))
    assert seen.asked("load")[-1].startswith("The sample reads as water")
    assert seen.outcome.points[0].flags == flags


def test_a_liquid_far_from_the_expected_index_is_flagged(tmp_path, plan):
    wrong = plan(sample={"name": "an oil", "cas": "", "n_D": 1.5, "simulate_as": "triethylene glycol"})
    assert simulate(wrong, tmp_path / "run").points[0].flags == ("far from the expected value",)


def test_the_previous_mixture_left_on_the_prism_is_named(tmp_path, plan):
    rows = {"components": ["water", "ethylene glycol"], "mass_fractions": [[0.5, 0.5], [0.4, 0.6]]}
    seen = watched_run(plan(compositions=rows), tmp_path / "run", operator=skips("load", after=1))
    first, second = seen.outcome.accepted
    assert "reads as the previous mixture" in seen.asked("load")[-1] and second.value - first.value > 0.005


def test_the_recheck_asks_again_for_water_and_keeps_the_series(tmp_path, plan):
    seen = watched_run(
        plan(water={"when": "each"}), tmp_path / "run", operator=skips("load", after=1, subject="water")
    )
    assert "and water has 1.333" in seen.asked("load")[-1] and [
        point.accepted for point in seen.outcome.points
    ] == [True]


def test_a_drum_that_was_not_turned_is_noticed(tmp_path, plan):
    rig = rig_for("refractometer", instruments={"monochromator": {"driver": "drum", "port": ""}})
    seen = watched_run(
        plan(wavelengths_nm=[560, 589.3]), tmp_path / "run", rig, operator=skips("set_drum", after=1)
    )
    assert "The edge has not moved" in seen.asked("set_drum")[-1] and 0 < seen.worst_unflagged_U < 2


@pytest.mark.parametrize("times", [0, 99])
def test_water_is_replaced_before_the_prism_goes_below_freezing(tmp_path, plan, times):
    seen = watched_run(plan(temperatures_C=[-3]), tmp_path / "run", operator=skips("load", times))
    assert seen.dangers == []
    assert [point.accepted for point in seen.outcome.points] == [not times]


def test_a_typed_gauge_reading_far_from_the_last_is_asked_again(tmp_path, plan):
    rig = rig_for(
        "refractometer", instruments={"hygrometer": {"driver": "typed", "probes": {"humidity": {}}}}
    )
    typed = []

    def operator(request, do, world):
        answer = do(request)
        if request.subject == "humidity":
            typed.append(answer * (6 if len(typed) == 1 else 1))
            return typed[-1]
        return answer

    seen = watched_run(plan(temperatures_C=[22, 24]), tmp_path / "run", rig, operator=operator)
    assert len(typed) == 3 and "and the last reading was" in seen.warnings
    assert [point.flags for point in seen.outcome.accepted] == [(), ()]
