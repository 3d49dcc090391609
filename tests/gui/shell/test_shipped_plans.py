"""The demo's two plans, whole, by the window's buttons."""

import numpy as np

from liquidbench.acquisition import Run
from tests.support.runs import error_of


def finish(user):
    user.pick(user.window.header.speed, "fastest")
    user.go_to("Start")
    user.wait_until_ended()
    assert user.message.startswith("The run is finished. All outputs are off.")
    assert user.outputs_on == []
    user.wait((user.workbench.folder / "report.html").exists)
    return [point for point in user.read(Run.points) if point.accepted]


def test_one_click_measures_the_dispersion_of_a_glycol(user):
    window = user.window
    user.press(window.start.measure["refractometer"])
    assert window.live["refractometer"].isVisible() and window.header.simulated.isVisible()
    assert "SIMULATED" in window.windowTitle()
    user.wait(
        lambda: window.live["refractometer"].pictures_shown and "Waiting for" in window.footer.detail.text()
    )

    errors = np.array([error_of(point) for point in finish(user)])
    assert errors.size == 72
    assert np.abs(errors).max() < 1e-4 and np.sqrt(np.mean(errors**2)) < 3e-5
    assert window.footer.count.text() == "72 of 72 points"
    recent = window.start.recent.table
    user.wait(lambda: recent.topLevelItemCount() and recent.topLevelItem(0).text(5) == "finished")
    assert "SIMULATED" in recent.topLevelItem(0).text(3)


def test_the_isotherms_run_from_the_plans_view(user):
    window = user.window
    user.open_rig("sim-sound")
    user.go_to("Plans")
    user.pick(window.plans.examples, "Isotherms of triethylene glycol")
    user.type(window.plans.form.fields["sample.lot"], "<b>L7</b>")
    user.press(window.plans.start_button)
    assert window.live["sound"].isVisible()

    points = finish(user)
    assert len(points) == 45
    assert max(abs(error_of(point)) / point.value for point in points) < 1e-4
    assert user.read(lambda run: run.plan.sample.lot) == "<b>L7</b>"
