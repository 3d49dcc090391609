"""What can be done with a run afterwards: resume, reuse its calibration, reprocess, reject, export."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from liquidbench.acquisition import Run, check_plan, load_calibrations
from liquidbench.acquisition.events import PointStored
from liquidbench.config import ConfigError, load_plan
from tests.support.runs import (
    changed,
    csv_rows,
    error_of,
    rig_for,
    short_index_plan,
    short_plan,
    short_sound_plan,
    simulate,
    watch,
    written,
)

pytestmark = pytest.mark.xdist_group("stored runs")

AWKWARD_NAME = "=1+1 <script>'); DROP TABLE points;--"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for kind in ("refractometer", "sound"):
        simulate(short_plan(kind, sample={"name": AWKWARD_NAME}), folder / kind)
    return folder


@pytest.fixture(params=["refractometer", "sound"])
def run(request, originals, tmp_path):
    return shutil.copytree(originals / request.param, tmp_path / request.param)


def values(folder):
    with Run(folder) as stored:
        return [point.value for point in stored.points()]


def uncalibrated(kind, **changes):
    return short_plan(kind, **{"path" if kind == "sound" else "water": {"when": "never"}}, **changes)


def test_users_text_stays_text(run, cli):
    assert csv_rows(cli("export", run).out)[0]["sample"] == "'" + AWKWARD_NAME
    assert cli("report", run).status == 0
    page = (run / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert cli("status", run, "--json").records[0]["sample"] == AWKWARD_NAME


def test_reprocessing_gives_the_same_values_and_another_method_can_be_tried_and_undone(run, cli):
    before = values(run)
    (same,) = cli("reprocess", run, "--json").records
    assert (same["points"], same["largest_change"]) == (3, pytest.approx(0, abs=1e-9))
    assert cli("reprocess", run, "--method", "peak" if run.name == "sound" else "paper").status == 0
    assert values(run) != before and values(run) == pytest.approx(before, rel=1e-3)
    cli("reprocess", run)
    assert values(run) == pytest.approx(before, rel=1e-12)


def test_a_missing_raw_file_is_named_and_the_value_is_kept(run, cli):
    before = values(run)
    with Run(run) as stored:
        (run / stored.points()[0].evidence).unlink()
    outcome = cli("reprocess", run)
    assert outcome.status == 1 and ".npz" in outcome.err and values(run) == pytest.approx(before)


def test_a_later_run_uses_a_stored_calibration(run, cli, tmp_path):
    file = tmp_path / "calibration.toml"
    shown = cli("calibration", run, "--out", file)
    assert "water" in shown.out and "UTC" in shown.out and "u = " in shown.out
    assert load_calibrations(file) == load_calibrations(run)
    outcome = simulate(uncalibrated(run.name, calibration=str(file)), tmp_path / "later")
    assert len(outcome.accepted) == 3 and all(abs(error_of(point)) < point.U for point in outcome.accepted)
    assert {point.role for point in outcome.read(lambda stored: stored.points(calibration=True))} <= {
        "sample",
        "creep",
    }
    assert not any(point.flags for point in outcome.accepted)


def test_a_better_calibration_corrects_a_run(run, cli, tmp_path):
    outcome = simulate(uncalibrated(run.name), tmp_path / "uncalibrated")
    before = max(abs(error_of(point)) for point in outcome.accepted)
    assert cli("reprocess", outcome.folder, "--calibration", run).status == 0
    assert max(abs(error_of(point)) for point in outcome.accepted) < before / 10


def test_a_calibration_warns_when_old_out_of_range_or_from_elsewhere(originals, tmp_path):
    stored = load_calibrations(originals / "refractometer")
    aged = changed(stored, pixel_scale={"date": stored.pixel_scale.date - timedelta(days=90)})
    plan = uncalibrated(
        "refractometer", temperatures_C=[45], calibration=str(written(aged, tmp_path / "old.toml"))
    )
    warnings = " ".join(check_plan(plan, rig_for("refractometer", name="Other")).warnings)
    assert "90 days old" in warnings and "out of its range" in warnings and "'Other'" in warnings
    with pytest.raises(ConfigError, match="no path length"):
        check_plan(short_sound_plan(calibration=plan.calibration), rig_for("sound"))
    real = written(changed(stored, simulated=False), tmp_path / "real.toml")
    with pytest.raises(ConfigError, match="made on a real rig"):
        check_plan(short_index_plan(calibration=str(real)), rig_for("refractometer"))


def test_water_offsets_are_stored_against_temperature(tmp_path):
    plan = changed(
        load_plan("water-calibration"),
        temperatures_C=[15, 30],
        settling={"hold_s": 60},
        water={"verify_nm": []},
    )
    zeros = load_calibrations(simulate(plan, tmp_path / "run").folder).zeros
    assert [zero.temperature_K for zero in zeros] == pytest.approx([288.15, 303.15], abs=0.15)


def test_rejecting_marks_a_point_and_deletes_nothing(run, cli):
    number = csv_rows(cli("export", run).out)[1]["point"]
    assert cli("reject", run, number).status == 2
    assert cli("reject", run, number, "--reason", "a bubble").status == 0
    rows = csv_rows((run / "results.csv").read_text(encoding="utf-8"))
    assert [(row["accepted"], row["reason"]) for row in rows] == [
        ("true", ""),
        ("false", "a bubble"),
        ("true", ""),
    ]
    cli("reject", run, number, "--restore")
    assert cli("status", run, "--json").records[0]["points_accepted"] == 3


def test_a_run_is_never_overwritten(run, cli, tmp_path):
    before = values(run)
    plan = written(short_plan(run.name), tmp_path / "plan.toml")
    assert cli("run", plan, "--rig", f"sim-{run.name}", "--out", run).status == 2
    assert cli("run", plan, "--rig", f"sim-{run.name}", "--out", tmp_path).status == 2
    assert cli("export", run, "--format", "csv", "--out", run / "run.sqlite").status == 2
    assert cli("resume", run).status == 0 and values(run) == before


@pytest.mark.parametrize("command", ["status", "export", "resume", "report", "reprocess"])
def test_a_newer_a_damaged_and_a_missing_run_are_refused_clearly(originals, tmp_path, cli, command):
    run = shutil.copytree(originals / "sound", tmp_path / "run")
    with closing(sqlite3.connect(run / "run.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    newer = cli(command, run)
    (run / "run.sqlite").write_bytes(b"not a database" * 100)
    outcomes = (newer, cli(command, run), cli(command, tmp_path / "nowhere"))
    for outcome, words in zip(outcomes, ("Upgrade", "damaged", "not a run"), strict=True):
        assert outcome.status == 2 and words in outcome.err


@pytest.mark.parametrize("kind", ["refractometer", "sound"])
def test_a_stopped_run_is_resumed_on_the_same_hidden_rig(tmp_path, cli, kind):
    def stop_after_a_point(runner, _):
        watch(runner, lambda event: event.points_done == 1 and runner.control.stop(), PointStored)

    outcome = simulate(short_plan(kind), tmp_path / "run", seed=9, prepare=stop_after_a_point)
    (first,) = outcome.points
    (status,) = cli("resume", outcome.folder, "--json", "--no-report").records
    assert (status["state"], status["points_done"]) == ("finished", 3)
    assert outcome.points[0] == first and len(outcome.points) == 3
    assert all(abs(error_of(point)) < point.U for point in outcome.accepted)
    assert outcome.points[1].time_s - first.time_s > 60 and "Resumed; the run was aborted" in outcome.log
