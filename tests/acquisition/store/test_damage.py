"""Damaged runs are reported, left as they are, and recovered into a new folder."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from liquidbench.acquisition import Run, RunError, recover_run, run_table, set_accepted
from liquidbench.acquisition.events import PointStored
from liquidbench.acquisition.store import _opening
from liquidbench.acquisition.store.writer import RunWriter
from tests.release.stored import FIXTURES, unpack_killed
from tests.support.runs import csv_rows, error_of, short_sound_plan, simulate, watch

pytestmark = pytest.mark.xdist_group("damage")

PLAN = short_sound_plan(pressures_MPa=[0.1, 1, 2])
FRAME = 24 + 4096


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """A finished run with its first point rejected, and what a kill after its second point would leave."""
    folder = tmp_path_factory.mktemp("runs")

    def copy(event):
        if event.points_done == 2:
            shutil.copytree(folder / "finished", folder / "killed", ignore=shutil.ignore_patterns("*-shm"))

    simulate(PLAN, folder / "finished", prepare=lambda runner, _: watch(runner, copy, PointStored))
    set_accepted(folder / "finished", 2, False, "a bubble")
    return folder


@pytest.fixture
def finished(originals, tmp_path):
    return shutil.copytree(originals / "finished", tmp_path / "run")


def contents(folder):
    files = (
        path for path in folder.rglob("*") if path.is_file() and not path.name.endswith(("-shm", "lock"))
    )
    return {path: data for path in files if (data := path.read_bytes())}


def points_of(folder):
    with Run(folder) as run:
        return run.points()


def overwrite(name, where, new=None):
    def damage(folder):
        data = bytearray((folder / name).read_bytes())
        at = data.rindex(where) if isinstance(where, bytes) else where
        written = new or bytes([data[at] ^ 255])
        data[at : at + len(written)] = written
        (folder / name).write_bytes(data)

    return damage


def cut(name, size):
    return lambda folder: (folder / name).write_bytes((folder / name).read_bytes()[:size])


def remove(*names):
    return lambda folder: [(folder / name).unlink() for name in names]


def execute(statement):
    def damage(folder):
        with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
            database.execute(statement)

    return damage


DAMAGE = {
    "bad byte in the log": ("killed", overwrite("run.sqlite-wal", 32 + FRAME + 99), "-wal is damaged"),
    "bad header of the log": ("killed", overwrite("run.sqlite-wal", 17), "-wal is damaged"),
    "log missing": ("killed", remove("run.sqlite-wal"), "lacks points 1-3"),
    "database empty": ("killed", cut("run.sqlite", 0), "cut short"),
    "database cut": ("finished", cut("run.sqlite", 5 * 4096), "run.sqlite"),
    "database missing": ("finished", remove("run.sqlite"), "is missing"),
    "first page": ("finished", overwrite("run.sqlite", 0, bytes(200)), "cannot be opened"),
    "row": ("finished", overwrite("run.sqlite", b'"delay_s"', bytes(40)), "record of point"),
    "value": ("finished", execute("UPDATE points SET value = value + 1 WHERE id = 3"), "point 3 is damaged"),
    "plan": ("finished", overwrite("run.sqlite", b'"settling"', b'"settlinx"'), "'plan' is damaged"),
    "calibration": (
        "finished",
        overwrite("run.sqlite", b'"length_m":0.0', b'"length_m":0.9'),
        "Calibration 1",
    ),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_reported_nothing_is_changed_and_every_point_is_recovered(name, originals, tmp_path, cli):
    which, damage, words = DAMAGE[name]
    folder = shutil.copytree(originals / which, tmp_path / "run")
    damage(folder)
    before = contents(folder)
    for command, *more in (["status"], ["export"], ["resume"], ["report"], ["reprocess"], ["reject", 3]):
        outcome = cli(command, folder, *more)
        assert outcome.status == 2 and words in outcome.err and "liquidbench recover" in outcome.err
        assert "liquidbench resume" not in outcome.out + outcome.err
    for call in (run_table, RunWriter):
        with pytest.raises(RunError) as raised:
            call(folder)
        assert raised.value.code == "damaged_run"
    recovered = recover_run(folder, tmp_path / "new")
    assert contents(folder) == before
    expected = points_of(originals / which)
    assert points_of(tmp_path / "new") == expected and recovered.points == len(expected)
    with Run(tmp_path / "new") as new, Run(originals / which) as old:
        assert new.calibrations() == old.calibrations() and not new.damage()
        assert new.status().has_work_left == (which == "killed")


def test_a_recovered_run_resumes_and_reprocesses(originals, tmp_path, cli):
    folder = shutil.copytree(originals / "killed", tmp_path / "run")
    remove("run.sqlite", "run.sqlite-wal", "results.csv")(folder)
    assert "liquidbench resume" in cli("recover", folder, "--out", tmp_path / "new").out
    outcome = simulate(PLAN, tmp_path / "new", resume=True)
    assert outcome.points[:2] == points_of(originals / "killed") and len(outcome.accepted) == 3
    assert all(abs(error_of(point)) < point.U for point in outcome.accepted)
    assert cli("reprocess", outcome.folder, "--json").records[0]["largest_change"] < 1e-6
    assert cli("recover", folder, "--out", tmp_path / "new").status == 2


def test_a_run_of_the_release_is_recovered_from_past_a_bad_byte_of_its_log(tmp_path):
    folder = unpack_killed("refractometer", tmp_path)
    expected = points_of(folder)
    overwrite("run.sqlite-wal", 32 + 99)(folder)
    recover_run(folder, tmp_path / "new")
    assert expected and points_of(tmp_path / "new") == expected


def test_a_run_of_the_release_is_recovered_from_results_csv_alone(tmp_path, cli):
    files = shutil.copytree(FIXTURES / "sound", tmp_path / "sound")
    (expected,), new = points_of(files / "run"), tmp_path / "new"
    remove("run.sqlite")(files / "run")
    assert "--plan" in cli("recover", files / "run", "--out", new).err
    told = cli(
        "recover", files / "run", "--out", new, "--plan", files / "plan.toml", "--rig", files / "rig.toml"
    )
    assert (
        "Only the row in results.csv is left of point 2" in told.out
        and "No record is left of point 1" in told.out
    )
    assert cli("resume", new, "--no-report").status == cli("reprocess", new).status == 0
    first, second = points_of(new)
    assert (first.step, first.value, first.u) == (expected.step, expected.value, expected.u)
    assert first.flags == ("recovered from results.csv",) and abs(error_of(second)) < second.U


def test_a_spoilt_last_transaction_is_a_power_cut_and_no_damage(originals, tmp_path):
    folder = shutil.copytree(originals / "killed", tmp_path / "run")
    overwrite("run.sqlite-wal", -99)(folder)
    (folder / "results.csv").write_text("".join((folder / "results.csv").read_text().splitlines(True)[:2]))
    assert len(points_of(folder)) == 1


@pytest.mark.parametrize(
    ("damage", "word"), [(remove("raw/000003.npz"), "missing"), (overwrite("raw/000003.npz", 999), "damaged")]
)
def test_a_bad_raw_file_is_named_and_the_results_stay_usable(finished, tmp_path, cli, damage, word):
    damage(finished)
    sentence = f"raw/000003.npz, of point 3, is {word}."
    assert cli("status", finished, "--json").records[0]["damage"] == [sentence]
    exported = cli("export", finished)
    assert sentence in exported.err and len(csv_rows(exported.out)) == 3
    assert sentence in recover_run(finished, tmp_path / "new").not_saved
    assert [point.flags for point in points_of(tmp_path / "new")] == [(), ("raw file lost",), ()]


def test_the_raw_file_of_a_killed_point_is_not_overwritten(finished):
    (finished / "raw/000005.npz").write_bytes(b"left by a kill")
    with RunWriter(finished) as store:
        point = store.add_point(replace(store.point(4), step="more"), {"volts": [1.0]})
        assert store.arrays(point.evidence) == {"volts": [1.0]}
    assert point.id == 5 and (finished / "raw/000005.npz").read_bytes() == b"left by a kill"


def test_results_csv_is_kept_if_it_has_rows_that_the_database_lacks(finished):
    text = (finished / "results.csv").read_text() + "my own remark\n"
    (finished / "results.csv").write_text(text)
    set_accepted(finished, 2, True)
    assert (finished / "results-1.csv").read_text() == text


def test_a_finished_run_has_no_side_files_even_after_reading(finished):
    assert len(points_of(finished)) == 3
    assert sorted(path.name for path in finished.glob("run.sqlite*")) == ["run.sqlite"]
    assert not (finished / "run.ending").exists()


def test_a_run_with_a_log_opens_where_no_side_file_can_be_made(tmp_path, monkeypatch):
    folder, connect = unpack_killed("sound", tmp_path), sqlite3.connect
    expected = points_of(folder)

    def read_only(address, **options):
        if address != ":memory:":
            raise sqlite3.OperationalError("unable to open database file")
        return connect(address, **options)

    monkeypatch.setattr(_opening.sqlite3, "connect", read_only)
    assert expected and points_of(folder) == expected


def test_status_prints_the_hazards(finished, cli):
    with RunWriter(finished) as store:
        store.set_meta(hazards=["The cell is at 400 K."])
    assert "Hazard: The cell is at 400 K." in cli("status", finished).out
    assert cli("status", finished, "--json").records[0]["hazards"] == ["The cell is at 400 K."]
