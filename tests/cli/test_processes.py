"""Runs in processes of their own: signals, kills, and a second process beside the first."""

import json
import signal
import subprocess
import sys
import time

import pytest

from liquidbench.drivers.bench import Bench
from liquidbench.drivers.clock import SystemClock
from liquidbench.drivers.errors import LinkError
from tests.support.kills import kill_and_resume
from tests.support.runs import changed, csv_rows, rig_for, short_plan, short_sound_plan, written

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")

# The command line as it is, but for a last word on what the simulated rig is left doing.
SPYING = """
import atexit, json, signal, sys
from liquidbench.cli import app, bench
if hasattr(signal, "SIGHUP"):  # Under nohup the tests would inherit a hang-up that is ignored.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
plug_in = bench.simulated_bench
def spy(*arguments, **options):
    plugged = plug_in(*arguments, **options)
    atexit.register(lambda: print(json.dumps(plugged[1].world.outputs_on())))
    return plugged
bench.simulated_bench = spy
app.main(sys.argv[1:])
"""


@pytest.fixture
def running(tmp_path):
    """A sound run that has stored its first point, and is now heating for a long time."""
    plan = short_sound_plan(
        temperatures_K=[297, 480], pressures_MPa=[0.1], cell="vented", path={"when": "never"}
    )
    arguments = [
        "run",
        written(plan, tmp_path / "plan.toml"),
        "--rig",
        "sim-sound",
        "--out",
        tmp_path / "run",
    ]
    process = subprocess.Popen(
        [sys.executable, "-c", SPYING, *arguments, "--speed", "400", "--no-report"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    )
    with process:
        try:
            assert any("Settle at 480 K" in line for line in process.stderr)
            process.folder = tmp_path / "run"
            yield process
        finally:
            process.kill()


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_makes_the_rig_safe_however_often_it_comes(running, cli, name):
    for _ in range(3):
        running.send_signal(getattr(signal, name))
        time.sleep(0.002)
    out, err = running.communicate()
    assert (running.returncode, json.loads(out)) == (1, []) and "Traceback" not in err
    assert "All outputs are off" in err and "liquidbench resume" in err
    (status,) = cli("status", running.folder, "--json").records
    assert (status["state"], status["points_done"]) == ("aborted", 1)


def test_a_run_can_be_read_but_not_taken_while_it_lasts_and_a_kill_shows(running, cli, tmp_path):
    if sys.platform != "win32":
        running.send_signal(signal.SIGSTOP)
    assert cli("status", running.folder, "--json").records[0]["state"] == "running"
    assert len(csv_rows(cli("export", running.folder).out)) == 1
    assert cli("report", running.folder).status == 0
    for command in ("resume", "reprocess"):
        refused = cli(command, running.folder)
        assert refused.status == 2 and "another process" in refused.err
    running.kill()
    running.wait()
    (status,) = cli("status", running.folder, "--json").records
    assert (status["state"], status["points_done"], status["points_total"]) == ("interrupted", 1, 2)


@pytest.mark.parametrize("kind", ["refractometer", "sound"])
def test_kills_lose_nothing_and_the_run_is_resumed_to_its_end(tmp_path, kind):
    report = kill_and_resume(short_plan(kind, repeats=2), tmp_path / "run", seed=1, kills=3)
    assert report.problems == [] and report.kills >= 2 and report.announced >= 6


def test_a_second_bench_cannot_take_an_instrument_in_use(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    simulated = rig_for("refractometer")
    ports = {name: {"port": str(tmp_path / name)} for name in simulated.instruments}
    rig = changed(simulated, instruments=ports, simulation=None)
    with Bench(rig, SystemClock()), pytest.raises(LinkError, match="in use by another Liquidbench"):
        Bench(changed(rig, name="Another file"), SystemClock())
    Bench(rig, SystemClock()).close()


def test_help_loads_neither_qt_nor_scipy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "liquidbench.cli", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "demo" in done.stdout and "typer" in loaded
    assert loaded.isdisjoint({"PySide6", "pyqtgraph", "scipy", "numpy", "matplotlib"})
