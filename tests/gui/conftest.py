import gc
import threading

import pytest


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, qapp):
    """An empty home folder with no remembered settings, and the light theme."""
    from liquidbench.gui.widgets.temperature import temperature_unit
    from liquidbench.gui.widgets.theme import theme

    folder = tmp_path / "home"
    folder.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setenv("LIQUIDBENCH_SETTINGS", str(folder / "settings"))
    theme().apply(dark=False)
    temperature_unit().restore()
    return folder


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at a new main window. No thread may outlive the window."""
    from PySide6.QtCore import QEvent
    from PySide6.QtWidgets import QApplication

    from liquidbench.gui.shell.application import tuned_interpreter
    from tests.support.window import User

    # As at a first start; building the window is three times as slow under a style sheet.
    QApplication.instance().setStyleSheet("")
    threads = set(threading.enumerate())
    with tuned_interpreter():
        user = User(qtbot, tmp_path, monkeypatch)
        yield user
        user.window.shutdown()
        user.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)
    assert set(threading.enumerate()) <= threads


@pytest.fixture(autouse=True, scope="module")
def _no_widgets_left_for_other_threads():
    """A later test's thread must not be the one that collects this module's widgets."""
    yield
    gc.collect()
