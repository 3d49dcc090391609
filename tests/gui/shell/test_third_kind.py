"""A kind of rig that the window has never heard of."""

import pytest

from liquidbench.gui.jobs import _process
from tests.support.views import Person


@pytest.fixture
def installed(density_meter):
    """Child processes from other tests do not have the package."""
    _process._close_idle()
    yield
    _process._close_idle()


def test_it_has_a_card_a_tab_a_form_and_results(installed, user, qtbot):
    window, view = user.window, user.window.live["density"]
    user.press(window.start.by_hand["density"])
    user.wait(lambda: "stirrer_rpm" in user.workbench.history.newest)
    user.go_to("Rig")
    assert window.rig.cards["jacket"].control and not window.rig.cards["preheater"].control
    user.type(window.rig.cards["jacket"].control.field, "300", enter=True)
    user.wait(lambda: user.outputs_on == ["jacket", "preheater", "stirrer"])
    user.press("Disconnect")
    user.wait_until_idle()
    assert user.outputs_on == []

    user.pick(window.header.speed, "fastest")
    user.go_to("Plans")
    assert "wavelengths_nm" not in window.plans.form.fields
    user.type(window.plans.form.fields["amplitudes_V"], "1; 2; 9")
    user.wait(lambda: "would crack the tube" in window.plans.verdict.problems.text())
    user.type(window.plans.form.fields["amplitudes_V"], "1; 3")
    user.press(window.plans.start_button)
    user.wait(lambda: user.workbench.mode == "run")
    user.wait_until_idle()
    assert user.workbench.ended.state == "finished" and view.isVisible()
    assert view.readout.value.text().startswith("d = 1.107") and "3.0 V" in view.readout.conditions.text()

    user.go_to("Results")
    person = Person(qtbot, window.results)
    points = person.named("Points")
    user.wait(lambda: len(points.rows) == 6)
    assert points.header == ("Point", "T / K", "A / V", "d / (g/mL)", "U / (g/mL)", "Remarks")
    assert person.plot.isVisible()
    points.selectRow(0)
    person.sees("g/mL (k = 2)")
    person.sees("Period 1.2")
