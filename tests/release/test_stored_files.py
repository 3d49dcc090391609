"""Killed runs, saved fits, rigs and plans of release 0.1.0 give what they gave in that release."""

import json
import shutil

import pytest

from liquidbench.acquisition import Run
from liquidbench.analysis import load_fit
from tests.release import stored
from tests.release.stored import FIXTURES
from tests.support.runs import csv_rows


def recorded(name):
    return json.loads((FIXTURES / name).read_text("utf-8"))


def assert_same(then, now, rel=1e-12):
    found = list(stored.differences(then, now, rel=rel))
    assert not found, "\n".join(found)


def points_of(folder):
    with Run(folder) as run:
        return run.points(calibration=True)


@pytest.fixture(params=stored.KINDS)
def kind(request):
    return request.param


def test_a_killed_run_opens_whole(kind, tmp_path):
    folder = stored.unpack_killed(kind, tmp_path)
    assert (folder / "run.sqlite-wal").stat().st_size > 0
    assert_same(recorded(f"killed/{kind}.json"), stored.read_run(folder))


def test_a_killed_run_resumes_to_the_end_and_loses_no_point(kind, tmp_path, cli, monkeypatch):
    folder, then = stored.unpack_killed(kind, tmp_path), recorded(f"killed/{kind}.json")
    monkeypatch.chdir(tmp_path)
    (status,) = cli("resume", folder, "--no-report", "--json").records
    total = then["status"]["points_total"]
    assert 0 < then["status"]["points_accepted"] < total
    assert (status["state"], status["points_accepted"], status["unsafe"]) == ("finished", total, [])
    kept = {key: value for key, value in then.items() if key.startswith(("point ", "raw/"))}
    assert_same(kept, stored.read_run(folder))
    steps = [point.step for point in points_of(folder) if point.role == "sample"]
    assert len(steps) == len(set(steps)) == total


@pytest.mark.parametrize("ending", ["killed", "stopped"])
def test_a_run_reprocesses_with_its_original_values_beside_the_new_ones(kind, ending, tmp_path, cli):
    if ending == "killed":
        folder = stored.unpack_killed(kind, tmp_path)
    else:
        folder = shutil.copytree(FIXTURES / kind / "run", tmp_path / "run")
    before = [point for point in points_of(folder) if point.role == "sample"]
    (outcome,) = cli("reprocess", folder, "--json").records
    assert outcome["points"] >= len(before) > 0 and not outcome["problems"]
    after = [point for point in points_of(folder) if point.role == "sample"]
    rows, response = csv_rows(cli("export", folder).out), "w_m_s" if kind == "sound" else "n"
    for old, new, change, row in zip(before, after, outcome["changes"], rows, strict=True):
        # These runs stay near room temperature, where the corrections that the release lacked are small.
        assert new.value == pytest.approx(old.value, abs=old.u / 5) and new.accepted == old.accepted
        assert new.u > 1.1 * old.u and new.shifts and not old.shifts
        assert change == {"point": old.id, "old": old.value, "U_old": old.U, "new": new.value, "U_new": new.U}
        assert (float(row[response]), float(row[f"original_{response}"])) == (new.value, old.value)
    cli("reprocess", folder)
    assert csv_rows(cli("export", folder).out) == rows


@pytest.mark.parametrize("model", recorded("fits/predictions.json"))
def test_a_saved_fit_opens_whole_and_predicts_the_same(model):
    fit, then = load_fit(FIXTURES / "fits" / f"{model}.json"), recorded("fits/predictions.json")[model]
    saved = recorded(f"fits/{model}.json")
    del saved["version"]
    assert_same(saved, fit.as_record(), rel=1e-9)
    now = stored.predictions(fit, then["inputs"])
    assert_same(then["predictions"]["value"], now["value"], rel=1e-10)
    # u comes from numerical derivatives, which keep fewer digits.
    assert_same(then["predictions"], now, rel=1e-4)


@pytest.mark.parametrize("name", recorded("examples/contents.json"))
def test_a_shipped_rig_or_plan_opens_whole_with_the_same_step_keys(name):
    now = stored.read_example(FIXTURES / "examples" / f"{name}.toml")
    assert_same(recorded("examples/contents.json")[name], now)
