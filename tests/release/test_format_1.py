"""Files as the first release wrote them. They are never written again: every release must open them whole."""

import shutil
from pathlib import Path

import pytest

from liquidbench.acquisition import Run, check_plan, load_calibrations
from liquidbench.config import load_plan, load_rig
from tests.support.runs import csv_rows, error_of

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures" / "format-1"


@pytest.fixture(params=["refractometer", "sound"])
def stored(request, tmp_path):
    """A run that was stopped after its first point, and the files that go with it."""
    return shutil.copytree(FIXTURES / request.param, tmp_path / request.param)


def test_the_run_opens_whole(stored, cli):
    (then,), (now,) = (
        csv_rows((stored / "run/results.csv").read_text("utf-8")),
        csv_rows(cli("export", stored / "run").out),
    )
    assert now.items() >= then.items()
    with Run(stored / "run") as run:
        assert run.plan.sample.name == "triethylene glycol" and run.rig == load_rig(stored / "rig.toml")
        assert run.events() and list(run.telemetry()) and run.meta("instruments")
        assert run.calibrations() == load_calibrations(stored / "calibration.toml")
        assert all(run.arrays(point.evidence) for point in run.points(calibration=True))


def test_the_run_can_be_resumed_and_reprocessed(stored, cli):
    (status,) = cli("resume", stored / "run", "--no-report", "--json").records
    assert (status["state"], status["points_accepted"], status["points_total"]) == ("finished", 2, 2)
    assert cli("reprocess", stored / "run").status == 0
    with Run(stored / "run") as run:
        assert [abs(error_of(point)) < point.U for point in run.points()] == [True, True]


def test_the_plan_rig_and_calibration_go_together(stored):
    verdict = check_plan(load_plan(stored / "plan.toml"), load_rig(stored / "rig.toml"))
    assert verdict.ok and verdict.points == 2
