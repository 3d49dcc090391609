"""Windows, by imitation: files that are held open, code pages, names, and the end of a session."""

import ctypes
import errno
import io
import os
import queue
import shutil
import sys
import threading
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from liquidbench.acquisition import Run, RunError, export_run, set_accepted
from liquidbench.acquisition.events import Notice, PointStored
from liquidbench.acquisition.run import _windows, recorder, signals
from liquidbench.acquisition.store import reader
from liquidbench.acquisition.store.copies import read_setup
from liquidbench.acquisition.store.writer import require_unused
from liquidbench.analysis import InputError, writing
from liquidbench.cli.app import main
from tests.support.runs import csv_rows, is_heating, rig_for, short_plan, simulate, wait_until, watch

SUPPLIER = "Müller Łódź"


@pytest.fixture
def held(monkeypatch):
    """The names of files that another program holds as Excel does: they can be read, and no more."""
    names, replace, opened = set(), os.replace, Path.open

    def refuse(path):
        if Path(path).name in names and Path(path).exists():
            raise PermissionError(errno.EACCES, "Permission denied", str(path))

    def open_shared(path, mode="r", *arguments, **options):
        if set(mode) & set("wa+"):
            refuse(path)
        return opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "replace", lambda source, target: refuse(target) or replace(source, target))
    monkeypatch.setattr(Path, "open", open_shared)
    monkeypatch.setattr(writing, "_RENAME_PAUSES_S", (0,))
    return names


@pytest.fixture(scope="module")
def _finished(tmp_path_factory):
    plan = short_plan("refractometer", sample={"supplier": SUPPLIER, "name": f"glycol of {SUPPLIER}"})
    return simulate(plan, tmp_path_factory.mktemp("windows") / "run").folder


@pytest.fixture
def run(_finished, tmp_path):
    return shutil.copytree(_finished, tmp_path / "run")


def accepted_in_csv(folder):
    return [row["accepted"] for row in csv_rows((folder / "results.csv").read_text(encoding="utf-8"))]


def test_files_held_through_a_run_are_said_to_be_stale_and_catch_up(tmp_path, held, cli):
    held |= {"results.csv", "run.json"}
    notices = []
    outcome = simulate(
        short_plan("refractometer"), tmp_path / "run", prepare=lambda r, _: watch(r, notices.append, Notice)
    )
    assert outcome.ended.state == "finished" and accepted_in_csv(outcome.folder) == []
    for name in held:
        assert sum(f"{name} is out of date" in notice.text for notice in notices) == 1
        assert outcome.log.count(f"{name} is out of date") == 1
        assert f"Warning: {name} is out of date" in cli("status", outcome.folder).out
    assert set(cli("status", outcome.folder, "--json").records[0]["stale_files"]) == held
    held.clear()
    assert cli("status", outcome.folder, "--json").records[0]["stale_files"] == {}
    assert accepted_in_csv(outcome.folder) == ["true"] * 3
    assert read_setup(outcome.folder)[0]["state"] == '"finished"'
    assert "results.csv is up to date again" in outcome.log


def test_a_run_catches_up_by_itself_also_with_a_rejection_from_outside(tmp_path, held, monkeypatch):
    monkeypatch.setattr(recorder, "_REFRESH_EVERY_REAL_S", 0.0)
    folder, seen = tmp_path / "run", []

    def prepare(runner, _):
        def react(event):
            if not isinstance(event, PointStored):
                seen.append(accepted_in_csv(folder))
            elif event.point.role == "sample" and event.points_done == 1:
                held.clear()
                set_accepted(folder, event.point.id, False, "a bubble")

        held.add("results.csv")
        watch(runner, react, PointStored, Notice)

    outcome = simulate(short_plan("refractometer"), folder, prepare=prepare)
    assert ["false"] in seen and accepted_in_csv(folder) == ["false", "true", "true"]
    assert outcome.read(Run.stale_files) == {}


def test_reject_says_which_files_still_show_the_point_as_accepted(run, held, cli):
    (run / "report.html").write_text("the earlier report")
    held |= {"results.csv", "report.html"}
    with Run(run) as stored:
        number = stored.points()[0].id
    said = cli("reject", run, number, "--reason", "a bubble")
    assert said.status == 0 and all(f"{name} is out of date" in said.err for name in held)
    held.clear()
    assert "Warning" not in cli("status", run).out
    assert accepted_in_csv(run)[0] == "false" and "a bubble" in (run / "report.html").read_text("utf-8")


def test_a_held_export_is_named_and_a_short_hold_is_waited_out(tmp_path, held, monkeypatch):
    first, second = tmp_path / "a.yml", tmp_path / "b.yml"
    first.write_bytes(b"old")
    held.add(first.name)
    with pytest.raises(InputError, match=r"a\.yml.*the other files were written.*close it"):
        writing.write_files({first: b"new", second: b"new"})
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir())] == [b"old", b"new"]
    monkeypatch.setattr(writing, "time", SimpleNamespace(sleep=lambda _: held.clear()))
    writing.write_file(first, b"new")
    assert first.read_bytes() == b"new"


def test_a_lock_on_a_read_only_disk_is_not_taken_for_a_held_one(run, held, monkeypatch):
    def as_on_windows(path, **_):
        raise reader.Timeout(str(path))

    (run / "run.lock").touch()
    held.add("run.lock")
    monkeypatch.setattr(reader, "FileLock", as_on_windows)
    assert not reader.is_held(run)


@pytest.mark.parametrize("name", ["COM1.csv", "nul", "aux.tar.gz", "20:15.csv", "what?", "run.", "con/a.csv"])
def test_names_that_windows_cannot_use_are_refused_there(tmp_path, monkeypatch, name):
    monkeypatch.setattr(writing, "_IS_WINDOWS", True)
    with pytest.raises(InputError, match="Windows"):
        writing.write_file(tmp_path / name, b"")
    with pytest.raises(RunError, match="Windows"):
        require_unused(tmp_path / name)
    assert not any(tmp_path.iterdir())
    assert not any(writing.name_problem(Path(good)) for good in (r"C:\a b\..\com10.csv", r"\\pc\d\console"))


def test_an_export_cannot_overwrite_the_run_by_another_case(run):
    with Run(run) as stored, pytest.raises(InputError, match="part of a run"):
        export_run(stored, run / "RUN.sqlite", "csv")


@pytest.mark.parametrize("format", ["thermoml", "csv"])
def test_a_pipe_gets_the_bytes_of_the_file_whatever_the_code_page(run, tmp_path, monkeypatch, format):
    pipe, own = (io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n") for _ in range(2))
    with Run(run) as stored:
        (file,) = export_run(stored, tmp_path / "export", format)
        export_run(stored, own, format)
    monkeypatch.setattr(sys, "stdout", pipe)
    with pytest.raises(SystemExit):
        main(["export", str(run), "--format", format])
    data = pipe.buffer.getvalue()
    assert data == own.buffer.getvalue() == file.read_bytes() and SUPPLIER in data.decode()
    if format == "thermoml":
        assert SUPPLIER in "".join(ElementTree.fromstring(data).itertext())


class FakeWindows:
    """kernel32 and user32, as far as they are used."""

    def __init__(self):
        self.handlers, self.messages = [], queue.Queue()
        self.library = SimpleNamespace(
            GetModuleHandleW=lambda _: 1,
            SetConsoleCtrlHandler=lambda call, add: (self.handlers.append if add else self.handlers.remove)(
                call
            ),
            RegisterClassW=self._register,
            # Only a window without a parent is told.
            CreateWindowExW=lambda *arguments: 7 if arguments[8] is None else None,
            ShutdownBlockReasonCreate=lambda *_: 1,
            GetMessageW=self._get,
            DispatchMessageW=self._dispatch,
            DefWindowProcW=self._default(),
            PostMessageW=lambda _, *message: self.messages.put(message),
            PostQuitMessage=lambda _: self.messages.put(None),
            UnregisterClassW=lambda *_: 1,
        )

    def _register(self, kind):
        signature = ctypes.CFUNCTYPE(ctypes.c_ssize_t, *_windows._MESSAGE_TYPES)
        self.procedure = signature(kind.contents.procedure)

    def _get(self, *_):
        self.message = self.messages.get()
        return self.message is not None

    def _dispatch(self, _):
        self.procedure(7, *self.message)

    def _default(self):
        return lambda handle, message, *_: self.procedure(handle, 0x02, 0, 0) if message == 0x10 else 1


@pytest.mark.parametrize(
    ("cause", "ending"),
    [
        ("the console was closed", lambda system: system.handlers[-1](2)),
        ("the user logged off", lambda system: system.procedure(7, 0x16, 1, 0x80000000)),
        ("Windows shut down", lambda system: system.procedure(7, 0x16, 1, 0)),
    ],
)
def test_windows_ends_the_process_only_after_the_outputs_are_off(tmp_path, monkeypatch, cause, ending):
    system, found, times_s = FakeWindows(), [], []
    fake = SimpleNamespace(WinDLL=lambda _: system.library, WINFUNCTYPE=ctypes.CFUNCTYPE)
    monkeypatch.setattr(_windows, "_ctypes", fake)
    monkeypatch.setattr(signals, "_IS_WINDOWS", True)
    threads = []

    def meanwhile(runner, simulation):
        def end_process():
            ending(system)
            with Run(tmp_path / "run") as run:
                found.append((simulation.world.outputs_on(), run.meta("state")))

        wait_until(simulation, lambda: is_heating(simulation))
        # A logoff that is asked about, and then cancelled.
        assert system.procedure(7, 0x11, 0, 0) and system.procedure(7, 0x16, 0, 0)
        assert runner.control.stop_reason is None
        threads.append(threading.Thread(target=end_process))
        threads[0].start()
        while runner.control.stop_reason is None and threads[0].is_alive():
            threads[0].join(0.001)
        times_s.append(simulation.clock.now())
        thermostat = runner._bench.instruments["thermostat"]
        off = thermostat.make_safe
        thermostat.make_safe = lambda: off() or times_s.append(simulation.clock.now())

    outcome = simulate(short_plan("refractometer"), tmp_path / "run", meanwhile=meanwhile)
    threads[0].join(10)
    assert outcome.ended.reason == f"stopped because {cause}" and found == [([], "aborted")]
    assert times_s[1] - times_s[0] < 5 and not system.handlers
    assert "logoff window" not in [thread.name for thread in threading.enumerate()]


def test_a_warning_of_an_instrument_is_shown_and_stored_once(tmp_path):
    rig = rig_for("refractometer", instruments={"thermostat": {"driver": "julabo"}})
    notices = []

    def meanwhile(runner, simulation):
        bath = simulation.connections["thermostat"].emulator
        wait_until(simulation, lambda: is_heating(simulation))
        for text in ("-40 NIVEAU LEVEL WARNUNG", "") * 2:
            bath.warning = text
            simulation.clock.sleep(15)
        runner.control.stop()

    outcome = simulate(
        short_plan("refractometer"),
        tmp_path / "run",
        rig,
        prepare=lambda runner, _: watch(runner, notices.append, Notice),
        meanwhile=meanwhile,
    )
    assert [notice.level for notice in notices if "NIVEAU" in notice.text] == ["warning"]
    assert outcome.log.count("thermostat: it reports '-40 NIVEAU") == 1
