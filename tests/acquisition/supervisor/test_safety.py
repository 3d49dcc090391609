"""The supervisor's trips and flags, and outputs that go off however a run ends."""

import pytest

from liquidbench.acquisition.events import PointStored, PromptOpened, StepStarted, Telemetry
from liquidbench.acquisition.supervisor._pid import Pid
from liquidbench.config.rig import Fault
from liquidbench.drivers.operator import Request
from tests.support.runs import (
    changed,
    is_heating,
    rig_for,
    short_index_plan,
    short_plan,
    short_sound_plan,
    simulate,
    wait_until,
    watch,
)

KINDS = ("refractometer", "sound")


def warming_plan(**changes):
    return short_sound_plan(temperatures_K=[340], pressures_MPa=[0.1], path={"when": "never"}, **changes)


def once_heating(act, after_s=200):
    def meanwhile(runner, simulation):
        wait_until(simulation, lambda: is_heating(simulation))
        simulation.clock.sleep(after_s)
        assert is_heating(simulation)
        act(runner, simulation)

    return meanwhile


def fault_now(simulation, instrument, kind, duration_s=None, probe=None):
    at_s = simulation.clock.now()
    simulation.schedule(
        Fault(instrument=instrument, kind=kind, at_s=at_s, duration_s=duration_s, probe=probe)
    )


def assert_tripped(outcome, words):
    assert outcome.ended.tripped and words in outcome.ended.reason
    assert outcome.outputs_on == []
    assert outcome.status.state == "failed" and words in outcome.status.reason
    assert "All outputs are off" in outcome.log


def test_over_temperature_of_any_probe_trips(tmp_path):
    def overheat(_, simulation):
        for kelvin in range(300, 346):
            simulation.world.override("outer", kelvin)
            simulation.clock.sleep(5)

    rig = rig_for("sound", limits={"max_temperature_K": 343})
    outcome = simulate(warming_plan(), tmp_path / "run", rig, meanwhile=once_heating(overheat))
    assert_tripped(outcome, "Over-temperature: 'outer'")


def test_a_vent_closed_by_mistake_is_opened_before_the_low_range_transducer_is_harmed(tmp_path):
    close = once_heating(lambda _, simulation: simulation.hands.do(Request("close_cell", "")))
    on_low = []

    def prepare(runner, simulation):
        watch(runner, lambda _: on_low.append(simulation.world.true_value("pressure_low")), Telemetry)

    outcome = simulate(warming_plan(), tmp_path / "run", prepare=prepare, meanwhile=close)
    assert 0.4 < max(on_low) < 10 and outcome.simulation.world.pressure_MPa() < 0.2
    assert outcome.accepted


def test_a_valve_opened_by_mistake_trips_though_the_transducer_gives_no_number(tmp_path):
    def forget(runner, simulation):
        wait_until(simulation, lambda: simulation.world.pressure_MPa() > 15)
        simulation.world.state.trapped_MPa = None

    outcome = simulate(short_sound_plan(pressures_MPa=[20]), tmp_path / "run", meanwhile=forget)
    assert_tripped(outcome, "'pressure_low' is beyond its range")


@pytest.mark.parametrize(("lag_s", "words"), [(0, "Under-temperature"), (120, "Temperature limit ahead")])
def test_a_sample_below_its_limit_trips(tmp_path, lag_s, words):
    def chill(_, simulation):
        for kelvin in range(295, 285, -1):
            simulation.world.override("sample", kelvin)
            simulation.clock.sleep(5)

    rig = rig_for("refractometer", limits={"min_temperature_K": 290}, supervision={"thermal_lag_s": lag_s})
    outcome = simulate(short_index_plan(), tmp_path / "run", rig, meanwhile=once_heating(chill, 10))
    assert_tripped(outcome, f"{words}: 'sample'")


def test_over_pressure_trips(tmp_path):
    def close(_, simulation):
        simulation.hands.do(Request("close_valve", ""))
        simulation.hands.do(Request("set_pressure", "", value=51))

    assert_tripped(simulate(warming_plan(), tmp_path / "run", meanwhile=once_heating(close)), "above 50 MPa")


@pytest.mark.parametrize("kind", ["open_sensor", "frozen_sensor", "unplug"])
def test_a_control_sensor_that_fails_cuts_the_power_at_once_and_trips_later(tmp_path, kind):
    def fail(_, simulation):
        fault_now(simulation, "control_meter", kind)
        simulation.clock.sleep(45)
        assert "heater 1" not in simulation.world.outputs_on()

    assert_tripped(
        simulate(warming_plan(), tmp_path / "run", meanwhile=once_heating(fail)), "'inner' has been lost"
    )


def test_an_implausible_control_sensor_trips(tmp_path):
    drop = once_heating(lambda _, simulation: simulation.world.override("inner", 250.0))
    assert_tripped(simulate(warming_plan(), tmp_path / "run", meanwhile=drop), "implausible")


def test_power_without_warming_trips(tmp_path):
    def fall_out(_, simulation):
        simulation.world.override("inner", simulation.world.sense("inner") - 1)

    outcome = simulate(warming_plan(), tmp_path / "run", meanwhile=once_heating(fall_out))
    assert_tripped(outcome, "The heater is on, but its probe 'inner'")
    assert outcome.simulation.world.hottest_K < 325


def test_a_frozen_thermocouple_trips_the_refractometer(tmp_path):
    freeze = once_heating(lambda _, simulation: fault_now(simulation, "thermocouples", "frozen_sensor"), 30)
    outcome = simulate(short_index_plan(temperatures_C=[45]), tmp_path / "run", meanwhile=freeze)
    assert_tripped(outcome, "frozen")
    assert not outcome.accepted


@pytest.mark.parametrize("how", ["pause", "prompt"])
def test_limits_are_checked_while_the_procedure_is_blocked(tmp_path, how):
    def hold_up(runner, simulation):
        if how == "pause":
            wait_until(simulation, lambda: is_heating(simulation))
            runner.control.pause()
        else:
            runner.control.use_stand_in = False
        simulation.clock.sleep(60)
        simulation.world.override("pressure_high", 60.0)

    assert_tripped(simulate(warming_plan(), tmp_path / "run", meanwhile=hold_up), "Over-pressure")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("error", "state"), [(ZeroDivisionError, "failed"), (KeyboardInterrupt, "aborted")])
def test_any_exception_leaves_the_outputs_off(tmp_path, kind, error, state):
    def prepare(runner, simulation):
        def fail(_):
            assert simulation.world.outputs_on()
            raise error

        watch(runner, fail, PointStored)

    outcome = simulate(short_plan(kind), tmp_path / "run", prepare=prepare)
    assert (outcome.status.state, outcome.outputs_on) == (state, [])
    assert "AssertionError" not in outcome.ended.reason


def test_a_silent_generator_does_not_keep_the_heaters_on(tmp_path):
    def stop(runner, simulation):
        fault_now(simulation, "generator", "unplug")
        runner.control.stop()
        simulation.clock.sleep(6)
        assert not is_heating(simulation)

    outcome = simulate(warming_plan(), tmp_path / "run", meanwhile=once_heating(stop))
    assert outcome.outputs_on == ["generator"]
    assert [line for line in outcome.ended.unsafe if "generator" in line and "by hand" in line]
    assert "All outputs are off" not in outcome.log


@pytest.mark.parametrize(("kind", "instrument"), [("sound", "heaters"), ("refractometer", "thermostat")])
def test_an_output_that_cannot_be_reached_is_reported_and_left_to_its_watchdog(tmp_path, kind, instrument):
    def stop(runner, simulation):
        fault_now(simulation, instrument, "unplug")
        runner.control.stop()

    plan = warming_plan() if kind == "sound" else short_index_plan(temperatures_C=[45])
    outcome = simulate(plan, tmp_path / "run", meanwhile=once_heating(stop))
    assert len(outcome.ended.unsafe) == 1 and "watchdog" in outcome.ended.unsafe[0]
    outcome.simulation.clock.suspend(61)
    assert outcome.simulation.world.outputs_on() == []


@pytest.mark.parametrize("kind", KINDS)
def test_watchdogs_switch_off_while_the_process_is_suspended_and_the_run_then_goes_on(tmp_path, kind):
    def hang(_, simulation):
        simulation.clock.suspend(61)
        assert not is_heating(simulation)
        simulation.clock.suspend(600)

    outcome = simulate(short_plan(kind), tmp_path / "run", meanwhile=once_heating(hang, 30))
    assert "the computer slept or stalled" in outcome.log
    assert (outcome.status.state, len(outcome.accepted)) == ("finished", 3)


@pytest.mark.parametrize("target_K", [298, 350])
def test_the_cell_follows_its_ramp_and_overshoots_by_under_half_a_kelvin(tmp_path, target_K):
    outcome = simulate(changed(warming_plan(), temperatures_K=[target_K]), tmp_path / "run")
    assert outcome.status.state == "finished" and outcome.outputs_on == []
    assert target_K - 0.1 < outcome.simulation.world.hottest_K < target_K + 0.5
    rows = outcome.read(lambda run: [row for row in run.telemetry() if "sample_K" in row.values])
    rates = [
        60 * (later.values["sample_K"] - row.values["sample_K"]) / (later.time_s - row.time_s)
        for row, later in zip(rows, rows[24:], strict=False)
    ]
    assert max(rates) < 1.15 * 1.5


def test_the_integral_does_not_wind_up():
    loop = rig_for("sound").cell.heaters["inner"]
    pid = Pid(loop, 1.0)
    assert [pid.power_W(5.0 * tick, 300.0, 400.0) for tick in range(1000)][-1] == loop.max_power_W
    assert pid.power_W(5000.0, 400.2, 400.0) == 0.0


@pytest.mark.parametrize(
    ("humidity", "celsius", "flags"),
    [(12, 22, set()), (30, 22, {"high humidity"}), (24, 0.5, {"condensation risk"})],
)
def test_points_are_flagged_for_damp_air(tmp_path, humidity, celsius, flags):
    rig = rig_for(
        "refractometer",
        instruments={"hygrometer": {"driver": "typed", "probes": {"humidity": {}}}},
        simulation={"humidity_percent": humidity},
    )
    plan = short_index_plan(temperatures_C=[celsius], wavelengths_nm=[589.3], water={"recheck": False})
    (point,) = simulate(plan, tmp_path / "run", rig).accepted
    assert set(point.flags) == flags


@pytest.mark.parametrize(
    ("kind", "probe", "change", "flag"),
    [
        ("refractometer", "nitrogen", 2.0, "unsteady nitrogen"),
        ("sound", "pressure_high", 0.15, "transducers disagree"),
    ],
)
def test_points_are_flagged_for_a_sensor_that_is_off(tmp_path, kind, probe, change, flag):
    def prepare(runner, simulation):
        def disturb(event):
            if event.step.is_point:
                simulation.world.probe_errors[probe] = change

        watch(runner, disturb, StepStarted)

    first, *_ = simulate(short_plan(kind), tmp_path / "run", prepare=prepare).accepted
    assert first.flags == (flag,)


def test_the_low_range_transducer_is_used_within_its_range_and_valved_off_above(tmp_path):
    on_low, asked = [], []

    def prepare(runner, simulation):
        watch(runner, lambda _: on_low.append(simulation.world.true_value("pressure_low")), Telemetry)
        watch(runner, lambda event: asked.append(event.request.action), PromptOpened)

    outcome = simulate(short_sound_plan(pressures_MPa=[5, 20, 2]), tmp_path / "run", prepare=prepare)
    assert [point.readings["gauge"] for point in outcome.accepted] == [
        "pressure_low",
        "pressure_high",
        "pressure_low",
    ]
    assert max(on_low) < 10
    assert [action for action in asked if "valve" in action] == ["open_valve", "close_valve", "open_valve"]
    fine, coarse, _ = (point.budget["pressure transducer"] for point in outcome.accepted)
    assert coarse > 5 * fine
