"""Queues, through the command line."""

import json
import shutil
import threading

import pytest

from liquidbench.acquisition import Run, RunError
from liquidbench.acquisition.events import PointStored
from liquidbench.acquisition.queue import changes
from liquidbench.acquisition.queue.store import read_queue
from liquidbench.acquisition.queue.working import QueueWorker
from liquidbench.config import load_plan, load_rig
from liquidbench.simulators.opening import simulated_bench
from tests.support.motorised_knob import motorised_rig, short_night
from tests.support.motorised_sound import pump_rig
from tests.support.runs import changed, error_of, rig_for, short_plan, watch, written


def vented(name, *kelvins, **changes):
    plan = short_plan("sound", name=name, temperatures_K=list(kelvins), pressures_MPa=[0.1], cell="vented")
    return changed(plan, **changes)


def quick(name="quick", **changes):
    return vented(name, 297, 297.5, path={"when": "never"}, **changes)


@pytest.fixture
def queue(tmp_path, cli):
    """`queue("add", plan, ...)` runs that command on one queue, whose rig is in rig.toml."""
    folder, rig = tmp_path / "night", written(rig_for("sound"), tmp_path / "rig.toml")

    def call(command, *arguments):
        if command == "add":
            arguments = (written(arguments[0], tmp_path / "plan.toml"), "--rig", rig, *arguments[1:])
        return cli("queue", command, folder, *arguments, *(["--no-report"] if command == "run" else []))

    call.folder, call.rig = folder, rig
    call.shown = lambda: call("show", "--json").records[0]
    call.states = lambda: [plan["state"] for plan in call.shown()["plans"]]
    call.run_of = lambda number: Run(folder / read_queue(folder).entry(number).run)
    return call


def asked(run):
    return [text for *_, text in run.events() if text.startswith("Asked")]


def take_turn(worker, prepare=lambda runner: None):
    turn = worker.next_turn()
    bench, _ = simulated_bench(turn.rig, seed=turn.seed, plan=turn.plan, folder=turn.folder)
    with bench:
        runner = worker.runner(turn, bench, report=False)
        runner.control.watch_hazards = False
        prepare(runner)
        return turn, runner.run()


def test_a_night_calibrates_once_keeps_its_sample_and_waits_for_the_hot_cell(queue):
    # Cooling from 309 K takes longer than this timeout allows for settling.
    settling = {"timeout_s": 3000}
    assert (
        queue("add", vented("path", 297, calibrate_only=True, sample={"name": "water"}), "--seed", 3).status
        == 0
    )
    added = queue("add", vented("up", 309, settling=settling), "--calibration-from", 1)
    assert "not calibrated" not in added.err
    assert queue("add", vented("down", 305, settling=settling), "--same-sample").status == 0
    before = queue.shown()
    first, second, third = before["plans"]
    assert second["attendance_s"][0][0] == first["ends_in_s"] and third["attendance_s"] == []
    assert before["person_in_s"] == 0 and third["cooling_s"] > settling["timeout_s"]

    assert queue("run").status == 0
    assert queue.states() == ["finished"] * 3 and queue.shown()["ends_in_s"] is None
    with queue.run_of(1) as path, queue.run_of(2) as up, queue.run_of(3) as down:
        assert not any("water" in text for text in asked(up)) and asked(up) and asked(down) == []
        assert next(down.telemetry()).values["sample_K"] > 308
        assert down.calibrations().path_length.length_m == path.calibrations().path_length.length_m
        assert [abs(error_of(point)) < point.U for point in (*up.points(), *down.points())] == [True] * 2
        assert up.status().time_s == pytest.approx(second["ends_in_s"] - first["ends_in_s"], rel=0.4)
    assert queue("run").status == 0 and len(list(queue.folder.glob("0*"))) == 3


def test_the_refractometer_keeps_its_sample_and_its_knob(queue):
    written(rig_for("refractometer"), queue.rig)
    keys = {"unattended": True, "water": {"when": "start", "start_C": 22}}
    plan = short_plan("refractometer", wavelengths_nm=[580, 600], **keys)
    queue("add", plan)
    queue("add", changed(plan, wavelengths_nm=[589.3]), "--same-sample")
    assert queue.shown()["plans"][1]["attendance_s"] == [] and queue("run").status == 0
    with queue.run_of(2) as run:
        (point,) = run.points()
        assert asked(run) == [] and abs(error_of(point)) < 1.5e-4
    assert "has neither unattended" in queue("add", short_plan("refractometer"), "--same-sample").err


def test_a_knobs_motor_finds_its_position_again_in_the_next_plan(queue):
    written(motorised_rig(driver="tic"), queue.rig)
    for nm, options in ((589.3, ()), (411, ("--same-sample",))):
        queue("add", short_night(temperatures_C=[24], wavelengths_nm=[nm], water={"start_C": 22}), *options)
    assert queue.shown()["plans"][1]["attendance_s"] == [] and queue("run").status == 0
    with queue.run_of(2) as run:
        (point,) = run.points()
        assert asked(run) == [] and abs(error_of(point)) < min(1.5 * point.U, 3e-4)
        # It has no water to measure, so it does not go to the water's temperature first.
        assert min(row.values.get("target_K", 400) for row in run.telemetry()) == pytest.approx(297.15)


def test_a_syringe_pump_keeps_its_sample_while_the_closed_cell_cools_as_long_as_foretold(queue):
    written(pump_rig(), queue.rig)
    for kelvin, options in ((320, ()), (303, ("--same-sample",))):
        queue("add", short_plan("sound", temperatures_K=[kelvin], pressures_MPa=[0.1, 15]), *options)
    first, second = queue.shown()["plans"]
    assert second["attendance_s"] == [] and queue("run").status == 0
    with queue.run_of(2) as run:
        assert asked(run) == [] and [abs(error_of(point)) < point.U for point in run.points()] == [True] * 2
        assert run.status().time_s == pytest.approx(second["ends_in_s"] - first["ends_in_s"], rel=0.15)


def test_a_pressurised_cell_is_vented_first_and_after_a_gap_the_sample_is_confirmed(queue):
    queue("add", quick(cell="pumped", temperatures_K=[297], pressures_MPa=[5]))
    queue("add", quick(), "--same-sample")
    queue("add", quick(), "--same-sample")
    assert [bool(plan["attendance_s"]) for plan in queue.shown()["plans"]] == [True, True, False]
    with QueueWorker(queue.folder) as worker:
        turn, ended = take_turn(worker)
        assert "under pressure" in ended.hazards[0]
        worker.finish(turn, ended)
        worker.finish(*take_turn(worker, lambda _: queue("pause")))
        assert worker.next_turn() is None and "pause" in worker.hold
    assert queue("run").status == 1 and queue("run", "--go-on").status == 0
    with queue.run_of(2) as second, queue.run_of(3) as third:
        assert len(asked(second)) == 1 and all(point.p_MPa < 0.2 for point in second.points())
        assert any("still holds" in text for text in asked(third))


def test_after_a_kill_at_any_stage_each_plan_is_run_once(queue, tmp_path, cli):
    queue("add", quick("one"))
    queue("add", quick("two", temperatures_K=[297.5]))

    def killed(name):
        shutil.copytree(queue.folder, tmp_path / name, dirs_exist_ok=True)

    def prepare(runner):
        killed("before its run exists")
        watch(runner, lambda event: event.points_done == 1 and killed("after a point"), PointStored)

    with QueueWorker(queue.folder) as worker:
        assert "another program" in queue("run").err and queue.shown()["running"]
        take_turn(worker, prepare)
        assert "is running" in queue("remove", 1).err
    killed("before the queue knew of the end")
    for name, state, resumed in (
        ("before its run exists", "waiting", 0),
        ("after a point", "interrupted", 1),
        ("before the queue knew of the end", "finished", 0),
    ):
        assert cli("queue", "show", tmp_path / name, "--json").records[0]["plans"][0]["state"] == state
        assert cli("queue", "run", tmp_path / name, "--no-report").status == 0
        with Run(tmp_path / name / "01-one") as one, Run(tmp_path / name / "02-two") as two:
            assert (len(one.points()), len(two.points())) == (2, 1)
            assert sum("Resumed" in text for *_, text in one.events()) == resumed
    shutil.rmtree(queue.folder / "01-one")
    assert "is gone" in queue("run", "--go-on").err and not (queue.folder / "01-one").exists()


def trip(runner):
    watch(runner, lambda _: runner._bench.hands._model.override("sample", 900.0), PointStored)


def stop(runner):
    watch(runner, lambda _: runner.control.stop(), PointStored)


def stay_on(runner):
    def refuse():
        raise OSError("no answer")

    runner._bench.instruments["generator"].make_safe = refuse


@pytest.mark.parametrize("is_recorded", [True, False], ids=["", "killed before it was recorded"])
@pytest.mark.parametrize(
    ("mishap", "words"), [(trip, "failed"), (stop, "by the operator"), (stay_on, "not be confirmed off")]
)
def test_nothing_starts_after_a_bad_ending_until_a_person_says_so(queue, mishap, words, is_recorded):
    queue("add", quick())
    queue("add", quick(temperatures_K=[297.5]))
    with QueueWorker(queue.folder) as worker:
        turn, ended = take_turn(worker, mishap)
        assert ended.tripped == (mishap is trip)
        if is_recorded:
            worker.finish(turn, ended)
            assert worker.next_turn() is None
    assert words in queue.shown()["hold"] and queue.shown()["person_in_s"] == 0
    refused = queue("run")
    assert refused.status == 1 and words in refused.err and queue.states()[1] == "waiting"
    if is_recorded:
        assert queue("run", "--go-on").status == 0 and queue.states() == ["finished"] * 2
    elif mishap is stop:
        assert queue("remove", 1).status == 0 and queue("run").status == 1
        assert queue("run", "--go-on").status == 0 and queue.states() == ["given up", "finished"]


def test_a_plan_is_checked_when_it_is_added_and_again_before_it_starts(queue):
    refused = queue("add", vented("hot", 900))
    assert refused.status == 2 and "temperature limits" in refused.err and not queue.folder.exists()
    assert "no 'unobtainium'" in queue("add", quick(sample={"name": "unobtainium", "cas": ""})).err
    queue("add", vented("warm", 340))
    written(quick("edited since"), queue.folder.parent / "plan.toml")
    written(rig_for("sound", limits={"max_temperature_K": 335}), queue.rig)
    held = queue("run")
    assert held.status == 1 and "Plan 1 cannot start. 'warm' cannot be run" in held.err
    assert queue.states() == ["waiting"] and not list(queue.folder.glob("0*"))
    written(rig_for("sound", name="another"), queue.rig)
    assert "Each rig has its own" in queue("add", quick()).err


def test_a_later_plan_that_cannot_start_is_notified(queue, service):
    written(rig_for("sound", supervision={"notify": [service.url]}), queue.rig)
    for plan in (quick(temperatures_K=[297]), vented("warm", 320, path={"when": "never"})):
        queue("add", plan)
    with QueueWorker(queue.folder) as worker:
        worker.finish(*take_turn(worker))
        written(changed(load_rig(queue.rig), limits={"max_temperature_K": 310}), queue.rig)
        assert worker.next_turn() is None
    held = service.messages[-1]
    assert "queue is held" in held["title"] and "Plan 2 cannot start" in held["message"]
    assert "secret" not in (queue.folder / "queue.json").read_text()


def test_no_change_takes_from_a_plan_what_it_needs(queue):
    assert "cannot be the first" in queue("add", quick(), "--same-sample").err
    queue("add", vented("a", 297))
    queue("add", quick("b"), "--same-sample")
    queue("add", quick("c"), "--same-sample")
    queue("add", quick("d", sample={"lot": "7"}, calibration=str(queue.folder / "01-a")))
    stored = (queue.folder / "queue.json").read_bytes()
    for words, *command in (
        ("must come before it", "move", 4, 1),
        ("has another sample", "move", 4, 2),
        ("still needed", "remove", 1),
        ("from 1 (next) to 4", "move", 1, 9),
        ("no plan 9", "remove", 9),
        ("no plan 9", "add", quick(), "--calibration-from", 9),
        ("seed 0", "add", quick(), "--seed", 1),
    ):
        refused = queue(*command)
        assert refused.status == 2 and words in refused.err
    assert (queue.folder / "queue.json").read_bytes() == stored
    assert queue("move", 3, 2).status == queue("remove", 2).status == 0
    queue("add", quick("e"))
    assert [plan["id"] for plan in queue.shown()["plans"]] == [1, 3, 4, 5]


def test_edits_at_the_same_time_are_all_kept(tmp_path, monkeypatch):
    plan, rig, all_checked = load_plan("overnight-sound"), load_rig("sim-sound"), threading.Barrier(4)
    check = changes.check_entry
    monkeypatch.setattr(changes, "check_entry", lambda *given: (check(*given), all_checked.wait(30))[0])
    threads = [threading.Thread(target=changes.add_plans, args=(tmp_path, [plan], rig)) for _ in range(4)]
    for action in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            action(thread)
    assert [entry.id for entry in read_queue(tmp_path).entries] == [1, 2, 3, 4]


def test_the_file_keeps_unknown_keys_and_a_newer_or_damaged_one_is_left_alone(queue):
    queue("add", quick())
    path = queue.folder / "queue.json"
    data = json.loads(path.read_bytes())
    assert data["format"] == 1
    path.write_text(json.dumps(data | {"later": 1}))
    assert queue("pause").status == 0 and json.loads(path.read_bytes())["later"] == 1
    data["entries"][0]["run"] = "../elsewhere"
    for text, words in (('{"format": 2}', "Upgrade"), ('{"form', "damaged"), (json.dumps(data), "damaged")):
        path.write_text(text)
        assert words in queue("add", quick()).err and path.read_text() == text
    with pytest.raises(RunError, match="not a queue"):
        read_queue(queue.folder.parent)
