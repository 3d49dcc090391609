"""The demo's plans start from the window. tests/cli/test_demo.py runs them to their end."""

from liquidbench.acquisition import Run
from liquidbench.acquisition.run.runner import Runner
from tests.support.runs import error_of


def test_one_click_starts_the_dispersion_of_a_glycol(user, monkeypatch):
    monkeypatch.setattr(Runner, "_write_report", lambda _: None)
    window = user.window
    user.press(window.start.measure["refractometer"])
    assert window.live["refractometer"].isVisible() and window.header.simulated.isVisible()
    assert "SIMULATED" in window.windowTitle()
    user.wait(
        lambda: window.live["refractometer"].pictures_shown and "Waiting for" in window.footer.detail.text()
    )
    user.pick(window.header.speed, "fastest")
    user.go_to("Start")
    user.wait(lambda: window.footer.points[0])
    user.press("Make safe")
    user.wait_until_idle()
    assert max(abs(error_of(point)) for point in user.read(Run.points)) < 1e-4
    assert window.footer.count.text().endswith(" of 72 points") and user.outputs_on == []
    recent = window.start.recent.table
    user.wait(lambda: recent.topLevelItemCount() and recent.topLevelItem(0).text(5) == "stopped")
    assert "SIMULATED" in recent.topLevelItem(0).text(3)
