"""Points that a fault has cost are measured on resuming."""

from dataclasses import replace

from liquidbench.acquisition import set_accepted
from liquidbench.acquisition.events import StepStarted
from liquidbench.acquisition.run.recorder import Recorder
from tests.acquisition.run.test_faults import at_point, failing
from tests.support.runs import (
    csv_rows,
    error_of,
    rig_for,
    short_index_plan,
    short_sound_plan,
    simulate,
    watch,
)


def test_a_finished_run_measures_its_lost_point_with_its_calibration_and_checks(tmp_path, cli):
    plan = short_index_plan(temperatures_C=[22, 22.5], wavelengths_nm=[486, 589.3], water={"settings": 1})
    rig, taken = rig_for("refractometer", supervision={"lost_s": 60}), []
    first = simulate(plan, tmp_path / "run", rig, prepare=at_point(2, failing("camera", "unplug", 100)))
    assert (first.status.state, first.status.points_lost, first.status.has_work_left) == ("finished", 1, True)
    assert "liquidbench resume" in cli("status", first.folder).out

    def note_steps(runner, _):
        watch(runner, lambda event: taken.append((event.step.series, event.step.action)), StepStarted)

    outcome = simulate(plan, first.folder, rig, resume=True, prepare=note_steps)
    assert list(dict.fromkeys(taken)) == [
        (1, name) for name in ("settle", "zero", "measure", "creep", "recheck")
    ]
    status, again = outcome.status, outcome.points[-1]
    assert (status.points_done, status.points_accepted, status.has_work_left) == (4, 4, False)
    assert again.step == outcome.points[1].step and abs(error_of(again)) < again.U and not again.flags
    rows = csv_rows((outcome.folder / "results.csv").read_text("utf-8"))
    assert [row["accepted"] for row in rows] == ["true", "false", "true", "true", "true"]


def test_a_spoilt_point_is_measured_again_but_not_one_that_a_person_skipped_or_rejected(
    tmp_path, monkeypatch, cli
):
    plan, add = short_sound_plan(pressures_MPa=[0.1, 1, 2], path={"when": "never"}), Recorder.add

    def spoilt(recorder, point, arrays=None):
        return add(
            recorder, replace(point, accepted=False, reason=point.reason or "sensors disagree"), arrays
        )

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "add", spoilt)
        outcome = simulate(
            plan, tmp_path / "run", prepare=at_point(2, lambda runner, _: runner.control.skip())
        )
    set_accepted(outcome.folder, 3, False, "a bubble")
    assert cli("resume", outcome.folder, "--no-report").status == 0
    reasons = [point.reason for point in outcome.points]
    assert reasons == ["sensors disagree", "skipped by the operator", "a bubble", ""]
    assert outcome.points[3].step == outcome.points[0].step
    assert "nothing is left to do" in cli("resume", outcome.folder).out
