"""Runs with instrument faults, clock changes, bad viewers, failed notifications and a full disk."""

import sqlite3
import threading

import pytest

from liquidbench.acquisition import Run, Runner
from liquidbench.acquisition.events import Paused, PointStored, PromptOpened, StepStarted
from liquidbench.acquisition.run import recorder
from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.config.rig import Fault
from liquidbench.drivers import open_bench
from tests.support.nights import run_night
from tests.support.runs import (
    error_of,
    rig_for,
    short_index_plan,
    short_plan,
    short_sound_plan,
    simulate,
    watch,
)

KINDS = ("refractometer", "sound")


def at_point(number, act):
    """A `prepare` that acts as the sample's point of this number begins."""

    def prepare(runner, simulation):
        begun = []

        def count(event):
            begun.extend([event] * event.step.is_point)
            if event.step.is_point and len(begun) == number:
                act(runner, simulation)

        watch(runner, count, StepStarted)

    return prepare


def failing(instrument, kind, duration_s):
    def act(_, simulation):
        simulation.schedule(
            Fault(instrument=instrument, kind=kind, at_s=simulation.clock.now(), duration_s=duration_s)
        )

    return act


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2])
def test_transient_faults_lose_no_point(tmp_path, kind, seed):
    night = run_night(short_plan(kind, repeats=2), tmp_path / "run", seed, span_s=2000, count=5)
    assert (night.state, night.measured, night.safe) == ("finished", night.planned, True)
    assert night.hits >= 2 and night.worst_error_in_U < 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_lasting_fault_ends_safe(tmp_path, kind):
    night = run_night(short_plan(kind), tmp_path / "run", 3, span_s=1200, count=1, lasting=True)
    assert night.safe and night.hits and night.worst_error_in_U < 2


@pytest.mark.parametrize(
    ("kind", "instrument"),
    [
        ("refractometer", "monochromator"),
        ("refractometer", "camera"),
        ("sound", "oscilloscope"),
        ("sound", "generator"),
    ],
)
def test_an_instrument_that_loses_its_settings_is_set_up_again(tmp_path, kind, instrument):
    outcome = simulate(
        short_plan(kind), tmp_path / "run", prepare=at_point(2, failing(instrument, "power_cycle", 200))
    )
    assert len(outcome.accepted) == 3 and outcome.simulation.connections[instrument].faults.hits
    assert all(abs(error_of(point)) < point.U for point in outcome.accepted)


def test_a_point_that_cannot_be_measured_is_recorded_and_the_sweep_goes_on(tmp_path):
    rig = rig_for("refractometer", supervision={"lost_s": 60})
    outcome = simulate(
        short_index_plan(), tmp_path / "run", rig, prepare=at_point(2, failing("camera", "unplug", 100))
    )
    assert outcome.status.state == "finished" and outcome.status.points_done == 3
    assert [point.accepted for point in outcome.points] == [True, False, True]
    assert outcome.points[1].value is None and "camera" in outcome.points[1].reason


def test_a_plan_can_ask_to_stop_instead(tmp_path):
    plan, rig = (
        short_index_plan(on_failure={"action": "stop"}),
        rig_for("refractometer", supervision={"lost_s": 60}),
    )
    outcome = simulate(plan, tmp_path / "run", rig, prepare=at_point(2, failing("camera", "unplug", 100)))
    assert (outcome.status.state, outcome.status.points_done, outcome.outputs_on) == ("failed", 1, [])
    assert "camera" in outcome.status.reason


def test_a_temperature_that_does_not_settle_loses_only_its_own_points(tmp_path):
    plan = short_sound_plan(temperatures_K=[297, 400], pressures_MPa=[0.1], settling={"timeout_s": 1500})
    outcome = simulate(plan, tmp_path / "run")
    assert [point.accepted for point in outcome.points] == [True, False]
    assert "did not settle at 400 K" in outcome.points[1].reason and "too cold" in outcome.points[1].reason


def test_skip_gives_up_one_point(tmp_path):
    outcome = simulate(
        short_sound_plan(), tmp_path / "run", prepare=at_point(2, lambda runner, _: runner.control.skip())
    )
    assert [point.reason for point in outcome.points] == ["", "skipped by the operator", ""]


def test_a_pause_holds_the_procedure_but_not_the_temperature(tmp_path):
    seen = []

    def pause(runner, simulation):
        watch(runner, seen.append, Paused, PointStored)
        runner.control.pause()

        def later():
            simulation.clock.sleep(150)
            seen.append(simulation.world.outputs_on())
            runner.control.proceed()

        simulation.clock.spawn("test", later)

    outcome = simulate(short_index_plan(), tmp_path / "run", prepare=at_point(2, pause))
    assert seen[:3] == [Paused(True), ["thermostat"], Paused(False)]
    assert len(outcome.accepted) == 3


def test_neither_the_wall_clock_nor_a_bad_viewer_changes_a_run(tmp_path):
    release = threading.Event()

    def disturb(runner, simulation):
        runner.events.listen(lambda _: 1 / 0, PointStored)
        runner.events.listen(lambda _: release.wait())
        simulation.clock.shift_wall(-7200)

    plain = simulate(short_sound_plan(), tmp_path / "plain").points
    disturbed = simulate(short_sound_plan(), tmp_path / "disturbed", prepare=at_point(2, disturb)).points
    release.set()
    assert [(point.time_s, point.value) for point in disturbed] == [
        (point.time_s, point.value) for point in plain
    ]
    assert disturbed[1].date < disturbed[0].date


@pytest.mark.parametrize("how", ["nearly full", "full"])
def test_a_full_disk_stops_the_run_safely_and_it_can_be_resumed(tmp_path, monkeypatch, how):
    def fill(*_):
        def no_room(*_):
            raise sqlite3.OperationalError("database or disk is full")

        if how == "full":
            monkeypatch.setattr(RunWriter, "mark_steps", no_room)
        else:
            monkeypatch.setattr(recorder, "free_MB", lambda _: 3.0)

    outcome = simulate(short_sound_plan(), tmp_path / "run", prepare=at_point(2, fill))
    assert (outcome.status.state, len(outcome.points), outcome.outputs_on) == ("failed", 1, [])
    assert "full" in outcome.ended.reason and "resume" in outcome.ended.reason
    monkeypatch.undo()
    assert len(simulate(short_sound_plan(), tmp_path / "run", resume=True).points) == 3


def test_the_computer_is_kept_awake_for_the_length_of_a_run_in_real_time(tmp_path, monkeypatch):
    import contextlib

    import wakepy

    seen = []

    @contextlib.contextmanager
    def running(**_):
        seen.append("awake")
        yield
        seen.append("released")

    def prepare(runner, simulation):
        simulation.clock.speed = 500
        watch(runner, lambda _: (seen.append("working"), runner.control.stop()), StepStarted)

    monkeypatch.setattr(wakepy.keep, "running", running)
    simulate(short_sound_plan(), tmp_path / "run", prepare=prepare)
    assert seen == ["awake", "working", "released"]


@pytest.mark.parametrize("status", [200, 500])
def test_the_end_is_notified_and_a_failure_to_do_so_changes_nothing(tmp_path, service, status):
    service.status = status
    outcome = simulate(
        short_sound_plan(), tmp_path / "run", rig_for("sound", supervision={"notify": [service.url]})
    )
    assert (outcome.status.state, len(outcome.accepted)) == ("finished", 3)
    assert "finished" in service.messages[0]["title"] and "simulated" in service.messages[0]["title"]
    assert b"secret" not in (outcome.folder / "run.sqlite").read_bytes()


def test_an_unanswered_prompt_and_a_trip_are_notified(tmp_path, service):
    def prepare(runner, simulation):
        runner.control.use_stand_in = False

        def trip_later():
            simulation.clock.sleep(150)
            simulation.world.override("pressure_high", 60.0)

        watch(runner, lambda _: simulation.clock.spawn("test", trip_later), PromptOpened)

    rig = rig_for("sound", supervision={"notify": [service.url]})
    simulate(short_sound_plan(), tmp_path / "run", rig, prepare=prepare)
    person, trip = service.messages
    assert "needs a person" in person["title"] and "Release the pressure" in person["message"]
    assert "tripped" in trip["title"] and "Over-pressure" in trip["message"]


def test_a_wire_log_that_stopped_early_is_mentioned(tmp_path):
    plan, folder = short_sound_plan(pressures_MPa=[0.1]), tmp_path / "run"
    with open_bench(rig_for("sound", supervision={"wire_log": True}), plan=plan, folder=folder) as bench:
        bench.wire_log.failure = OSError("No space left on device")
        assert Runner(plan, bench, folder, report=False).run().state == "finished"
    with Run(folder) as run:
        assert any("wire log stopped early: No space" in text for *_, text in run.events())
