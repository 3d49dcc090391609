"""The two set-up scripts, with the system's side played by stand-ins."""

import importlib
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).resolve().parents[1] / "scripts"

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries, or a display")


@pytest.fixture
def script(monkeypatch):
    """`script(name)` imports one; `script.calls` are the programs that it would have run."""

    def load(name):
        return importlib.import_module(name)

    load.calls, load.statuses = [], []

    def call(command, **_):
        load.calls.append(" ".join(map(str, command)))
        return load.statuses.pop(0) if load.statuses else 0

    monkeypatch.syspath_prepend(SCRIPTS)
    monkeypatch.setattr("subprocess.call", call)
    return load


@linux
@pytest.mark.parametrize("user", [0, 1000])
def test_missing_libraries_are_installed_by_root_and_named_to_anyone_else(script, monkeypatch, capsys, user):
    libraries = script("_qt_libraries")
    monkeypatch.setattr(libraries, "_loads", lambda name: "EGL" not in name and "cursor" not in name)
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("os.geteuid", lambda: user)
    line = "apt-get install -y --no-install-recommends libegl1 libxcb-cursor0"
    assert libraries.provide_qt_libraries(on_screen=True) == (user == 0)
    assert any(line in call for call in script.calls) == (user == 0)
    assert (f"sudo {line}\n" in capsys.readouterr().out) == (user != 0)


@linux
@pytest.mark.parametrize(("display", "command"), [("", ["demo"]), (":0", [])])
def test_without_a_display_the_demo_runs(script, monkeypatch, capsys, display, command):
    start, started = script("start"), []
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setattr(start, "install", lambda: None)
    monkeypatch.setattr(start, "provide_qt_libraries", lambda **_: True)
    monkeypatch.setattr(start, "_replace_process", started.extend)
    start.main([])
    assert started[started.index("liquidbench.cli") + 1 :][:1] == command
    assert ("no display" in capsys.readouterr().out) == bool(command)


def test_installing_is_done_once_with_the_tested_versions_and_again_after_a_failure(
    script, monkeypatch, tmp_path
):
    environment = script("_environment")
    monkeypatch.setattr(environment, "_STAMP", tmp_path / "stamp")
    monkeypatch.setattr(environment, "PYTHON", Path(sys.executable))
    script.statuses += [0, 1, 1]
    with pytest.raises(SystemExit, match="installation failed"):
        environment.install()
    script.calls.clear()
    for extras in ((), (), ("test",), ()):
        environment.install(*extras)
    assert [call.partition("--editable ")[2] for call in script.calls if "pip" in call] == [
        ". --constraint constraints.txt",
        ".[test] --constraint constraints.txt",
    ]
