"""A run's files are taken away or its disk fills, and commands write to a full disk or a closed pipe."""

import errno
import os
import shutil
import sqlite3
import sys

import pytest

from liquidbench.acquisition import Run
from liquidbench.acquisition.events import PointStored
from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.analysis import writing
from liquidbench.cli.app import main
from tests.release.stored import FIXTURES
from tests.support.runs import short_sound_plan, simulate, watch

PLAN = short_sound_plan(pressures_MPa=[0.1, 1], path={"when": "never"})
OTHER = FIXTURES / "sound" / "run"


def after_the_first_point(act, folder):
    announced = []

    def react(event):
        announced.append(event.point)
        act(folder)

    return simulate(PLAN, folder, prepare=lambda runner, _: watch(runner, react, PointStored)), announced


def replace_folder(folder):
    folder.rename(folder.with_name("moved"))
    shutil.copytree(OTHER, folder)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses to move open files")
@pytest.mark.parametrize(
    ("act", "words"),
    [
        (shutil.rmtree, "was removed or renamed"),
        (lambda folder: (folder / "run.sqlite-wal").unlink(), "run.sqlite-wal in"),
        (lambda folder: shutil.copyfile(OTHER / "run.sqlite", folder / "run.sqlite"), "was replaced"),
        (replace_folder, "was replaced"),
    ],
)
def test_a_run_whose_files_are_taken_away_stops_and_says_so(tmp_path, act, words):
    outcome, announced = after_the_first_point(act, tmp_path / "run")
    assert (outcome.ended.state, outcome.outputs_on, len(announced)) == ("failed", [], 1)
    assert words in outcome.ended.reason and "space" not in outcome.ended.reason
    assert outcome.folder.exists() == (act is not shutil.rmtree)
    if act is replace_folder:
        for name in ("run.sqlite", "results.csv"):
            assert (outcome.folder / name).read_bytes() == (OTHER / name).read_bytes()
        with Run(tmp_path / "moved") as moved:
            assert moved.points() == announced and moved.status().reason == outcome.ended.reason


def test_status_names_a_disk_that_was_too_full_to_store_the_reason(tmp_path, monkeypatch, cli):
    def no_room(store, *_):
        with store.transaction():
            raise sqlite3.OperationalError("database or disk is full")

    outcome, _ = after_the_first_point(
        lambda _: monkeypatch.setattr(RunWriter, "log", no_room), tmp_path / "run"
    )
    monkeypatch.undo()
    assert "State: failed (The disk of" in cli("status", outcome.folder).out
    (status,) = cli("resume", outcome.folder, "--no-report", "--json").records
    assert (status["state"], status["reason"], status["points_accepted"]) == ("finished", "", 2)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(OTHER, tmp_path / "run")


@pytest.mark.parametrize(
    "line",
    [
        "init out/new",
        "calibration run --out out/a.toml",
        "export run --out out/a.xml",
        "recover run --out out/new",
    ],
)
def test_a_command_leaves_nothing_on_a_full_disk_and_can_be_repeated(line, run, tmp_path, monkeypatch, cli):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(writing.os, "fsync", no_room)
        outcome = cli(*line.split())
    assert outcome.status == 2 and "No space left" in outcome.err
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert cli(*line.split()).status == 0


def test_files_that_belong_together_appear_together(tmp_path):
    (tmp_path / "figure.svg").mkdir()
    with pytest.raises(ValueError, match="is a folder"):
        writing.write_files({tmp_path / "page.html": b"page", tmp_path / "figure.svg": b"figure"})
    assert [path.name for path in tmp_path.iterdir()] == ["figure.svg"]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.xml", "a.yml"])
def test_export_replaces_an_earlier_export_but_no_other_file(name, tmp_path, cli):
    run, out = shutil.copytree(FIXTURES / "refractometer" / "run", tmp_path / "run"), tmp_path / name
    out.write_text("my thesis")
    refused = cli("export", run, "--out", out)
    assert refused.status == 2 and "--force" in refused.err and out.read_text() == "my thesis"
    assert cli("export", run, "--out", out, "--force").status == 0
    assert cli("export", run, "--out", out).status == 0


def test_a_closed_pipe_does_not_change_the_exit_status(run, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit) as stopped:
            main(["status", str(run)])
    assert not stopped.value.code
