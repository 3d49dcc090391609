"""Steering a plan from the window, and every way of ending one."""

import pytest
from PySide6.QtCore import Qt

from liquidbench.acquisition import Run
from liquidbench.acquisition.run.runner import Runner
from tests.support.runs import changed, error_of, rig_for, short_index_plan, short_sound_plan


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    """It takes longer than these runs, and test_shipped_plans.py has it."""
    monkeypatch.setattr(Runner, "_write_report", lambda self: None)


def start_heating(user, rig=None):
    user.start(short_sound_plan(path={"temperature_K": 340}), rig, speed="60 ×")
    user.wait(lambda: user.workbench.history.newest.get("inner_W"))


def test_pause_skip_stop_and_resume(user):
    footer, plans = user.window.footer, user.window.plans
    user.start(short_sound_plan(), speed="1000 ×")
    user.press("Pause")
    user.wait(lambda: footer.detail.text().startswith("Paused"))
    rows = user.workbench.history.rows
    user.wait(lambda: user.workbench.history.rows > rows + 5)
    assert user.read(Run.points) == [] and "left" in footer.count.text()

    # Without the simulated operator, the run stands still at each prompt.
    user.press(footer.stand_in)
    user.press("Continue")
    while True:
        user.wait(lambda: user.workbench.needs_person)
        prompt = user.workbench.prompt
        if prompt.request.action == "set_pressure":
            break
        user.press("Do it for me")
        user.wait(lambda prompt=prompt: user.workbench.prompt is not prompt)
    assert user.window.live["sound"].pressure.gauge.scale.band == pytest.approx((4.9, 5.1))
    user.press("Skip")
    user.wait(lambda: footer.points[0] == 2)

    user.press("Stop")
    user.press("Go on", user.question())
    assert user.workbench.control is not None
    user.press("Stop")
    user.press("Stop the run", user.question())
    user.wait_until_idle()
    assert user.outputs_on == [] and user.read(Run.status).state == "aborted"
    assert "can be resumed" in user.message and "skipped by the operator" in plans.log.toPlainText()

    rows, folder = user.workbench.history.rows, user.workbench.folder
    user.workbench.set_stand_in(True)
    user.wait(lambda: user.window.start.recent.resume.isEnabled())
    user.press("Resume")
    user.wait(lambda: user.workbench.mode == "run")
    assert user.workbench.history.rows > rows / 2
    user.go_to("Start")
    user.wait_until_ended()
    points = user.read(Run.points, folder)
    assert [point.accepted for point in points] == [True, False, True]
    assert user.read(Run.status, folder).state == "finished"


def test_a_person_answers_the_prompts_with_the_simulated_hands(user):
    window, prompt = user.window, user.window.footer.prompt
    user.workbench.set_stand_in(False)
    user.start(short_index_plan(), speed="1000 ×", watching=True)
    user.wait(lambda: prompt.isVisible() and "load water" in prompt.text.text())
    user.press("Load")
    user.press("Done")
    user.wait(prompt.number.isVisible)
    frames = window.live["refractometer"].pictures_shown
    user.wait(lambda: window.live["refractometer"].pictures_shown > frames + 2)

    asked = user.workbench.prompt
    for typed, complaint in (("one", "not a number"), ("13,3", "from 1.25 to 1.7")):
        user.type(prompt.number, typed, enter=True)
        assert complaint in user.message and user.workbench.prompt is asked
    user.press("Centre")
    user.wait(lambda: window.live["refractometer"].hands.scale.text().strip() not in ("", "1.3330"))
    user.type(
        prompt.number, window.live["refractometer"].hands.scale.text().strip().replace(".", ","), enter=True
    )
    user.wait(lambda: user.workbench.prompt is not asked)
    assert user.message == ""


def test_a_characterisation_takes_a_typed_certificate_and_serves_later_plans(user):
    plans = user.window.plans
    user.open_rig("sim-refractometer-imperfect")
    user.pick(user.window.header.speed, "fastest")
    user.go_to("Plans")
    user.press("Characterise…")
    user.type(plans.form.fields["temperatures_C"], "20")
    user.type(plans.form.fields["wavelengths_nm"], "589.3")
    certificates = plans.form.fields["certificates"]
    user.press("Remove", certificates)
    assert plans.plan.certificates == ()
    user.press("Add", certificates)
    for key, text in (("name", "simulated oil"), ("n", "1,4704"), ("u_n", "3.5e-5")):
        user.type(certificates.entries[0].fields[key], text)
    assert plans.form.mistakes == {"certificates": "Relative to: this is needed."}
    user.pick(certificates.entries[0].fields["index_reference"], "vacuum")
    user.press("Calibrate")
    user.go_to("Plans")
    user.wait_until_idle()
    user.wait(lambda: "Characterised with water, simulated oil" in plans.calibration.summary.text())
    assert user.read(lambda run: run.plan.certificates[0].n) == 1.4704

    user.pick(plans.examples, "Dispersion")
    user.press("Discard them", user.question())
    user.press("Use in this plan")
    assert (plans.plan.calibration, plans.plan.water.when) == (str(user.workbench.folder), "each")


def test_a_guided_calibration_serves_manual_work_and_plans(user):
    window, plans = user.window, user.window.plans
    user.open_rig("sim-refractometer")
    user.pick(window.header.speed, "fastest")
    user.go_to("Plans")
    user.press("Guided…")
    user.type(plans.form.fields["temperatures_C"], "22")
    user.press("Calibrate")
    user.go_to("Plans")
    user.wait_until_idle()
    user.wait(lambda: "Pixel scale" in plans.calibration.summary.text())
    calibration = user.workbench.folder

    user.pick(plans.examples, "Dispersion")
    user.press("Discard them", user.question())
    user.press("Use in this plan")
    assert (plans.plan.calibration, plans.plan.water.when) == (str(calibration), "never")

    view = window.live["refractometer"]
    user.press("Connect by hand")
    user.wait(lambda: view.needle.value is not None)
    user.pick(view.hands.liquid, "triethylene glycol")
    user.press("Load")
    user.press("Centre")
    user.wait(lambda: float(view.entry.reading.edit.text() or 0) > 1.4)
    # Well off the crosshair, which only a pixel scale can allow for.
    user.press("+100")
    user.wait(lambda: view.needle.value and abs(view.needle.value) > 20)
    user.wait(lambda: float(view.entry.reading.edit.text()) == user.simulation.hands.scale_reading())
    user.press("Store row")
    user.wait(lambda: not view.entry.is_storing)
    (point,) = user.read(Run.points)
    assert abs(error_of(point)) < 2e-4 and 3.8e-4 < point.U < 4.5e-4 and not point.flags


def test_make_safe_is_in_every_view_and_ends_a_run_without_a_question(user):
    start_heating(user)
    for name in user.window.views:
        user.go_to(name)
        assert (
            user.window.header.make_safe.visibleRegion().boundingRect() == user.window.header.make_safe.rect()
        )
    user.open_rig("sim-refractometer")
    assert "A run is under way" in user.message and user.workbench.rig.kind == "sound"
    assert user.outputs_on

    user.window.activateWindow()
    user.wait(user.window.isActiveWindow)
    user.qtbot.keyClick(user.window, Qt.Key_F12)
    user.wait_until_idle()
    assert user.outputs_on == [] and user.question() is None
    assert user.read(Run.status).reason == "stopped with Make safe"


def test_closing_during_a_run_asks_first_and_makes_the_rig_safe(user):
    start_heating(user)
    user.window.close()
    user.press("Go on measuring", user.question())
    assert user.window.isVisible() and user.outputs_on

    user.window.close()
    user.press("Stop and close", user.question())
    user.wait(lambda: not user.window.isVisible())
    assert user.outputs_on == []
    assert user.read(Run.status).reason == "stopped because the window was closed"


def test_the_window_stays_open_if_an_output_cannot_be_confirmed_off(user):
    start_heating(user, rig_for("sound", ("heaters", "unplug", 450, None)))
    user.wait(lambda: user.window.rig.cards["heaters"].state.text() == "fault")
    user.window.close()
    user.press("Stop and close", user.question())
    user.wait_until_idle()
    user.qtbot.wait(50)
    assert user.window.isVisible() and "could not be confirmed off" in user.message
    assert "NOT SAFE" in user.window.footer.detail.text()
    user.open_rig("no such rig")
    assert "could not be confirmed off" in user.message and "no such file" in user.message
    assert not user.window.close() and "could not be confirmed off" in user.question().text()


def test_a_trip_is_reported_in_plain_words(user):
    rig = changed(rig_for("sound", ("control_meter", "open_sensor", 100, None)), supervision={"lost_s": 30})
    user.start(short_sound_plan(), rig)
    user.wait_until_idle()
    assert user.window.messages.level == "error"
    assert "'inner' has been lost" in user.message and "All outputs are off" in user.message
    assert user.window.footer.resume.isVisible() and user.outputs_on == []
