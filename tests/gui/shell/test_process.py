"""`liquidbench` as a process of its own."""

import os
import signal
import subprocess
import sys

import pytest

from liquidbench.acquisition import Run
from liquidbench.gui.run_folders import runs_folder

on_x11 = pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="there is always a display")

HEATING = """
import signal
from PySide6.QtCore import QTimer
from liquidbench.cli.app import main
from liquidbench.gui.shell._main_window import MainWindow

def show(window, show=MainWindow.show):
    def look():
        if window.workbench.history.newest.get("inner_W"):
            timer.stop()
            print("heating", signal.getsignal(signal.SIGINT) is not signal.default_int_handler, flush=True)

    show(window)
    window.start.measure["sound"].click()
    timer = QTimer(window, interval=20, timeout=look)
    timer.start()

from liquidbench.acquisition.runner import Runner
Runner._write_report = lambda runner: None
MainWindow.show = show
main([])
"""


@pytest.mark.skipif(os.name != "posix", reason="POSIX signals")
def test_signals_make_the_rig_safe_and_close_the_window():
    """All in one process, which any signal that is not caught would end with another status."""

    def as_from_a_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    command = [sys.executable, "-c", HEATING]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=as_from_a_terminal
    ) as process:
        try:
            assert process.stdout.readline() == "heating True\n"
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                process.send_signal(number)
            assert process.wait(120) == 0
        finally:
            process.kill()
    (folder,) = runs_folder().iterdir()
    with Run(folder) as run:
        assert run.status().reason in ("stopped by Ctrl-C", "stopped by SIGTERM", "stopped by SIGHUP")
        assert run.events()[-1][-1].endswith("All outputs are off.")


@on_x11
def test_without_a_display_it_says_so(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    outcome = cli()
    assert outcome.status == 1 and "no display" in outcome.err and "liquidbench demo" in outcome.err


@on_x11
def test_a_display_that_qt_cannot_open_is_no_crash(cli, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    outcome = cli()
    assert outcome.status == 1 and "Qt cannot open the display" in outcome.err


def test_missing_libraries_are_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    outcome = cli()
    assert outcome.status == 1 and "Qt cannot be loaded" in outcome.err


def test_a_wrong_rig_is_bad_input(cli):
    outcome = cli("--rig", "nowhere.toml")
    assert outcome.status == 2 and "nowhere.toml: no such file" in outcome.err
