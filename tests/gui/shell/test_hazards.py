"""A hazard stays in sight until it is gone, and leaving then asks first."""

import pytest

from liquidbench.acquisition.run.runner import Runner
from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.gui.jobs.manual_record import ManualRecord, interrupted_manual_work
from liquidbench.gui.run_folders import runs_folder
from tests.support.runs import rig_for, short_sound_plan, simulate
from tests.support.shared_rig import SharedRig, heat


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    monkeypatch.setattr(Runner, "_write_report", lambda self: None)


def pump(user, pressure, *, close_valve):
    user.connect("sim-sound")
    view = user.window.live["sound"]
    if close_valve:
        user.press("Close", view.hands)
        user.wait(lambda: view.hands.valve.text() == "closed")
    user.type(view.hands.pressure, pressure, enter=True)
    return view


def test_after_a_trip_the_pressure_is_shown_in_every_view_until_the_cell_is_vented(user):
    view, bar = pump(user, "20.5", close_valve=False), user.window.hazards
    user.wait(lambda: user.workbench.mode == "watch")
    user.press("Dismiss", user.window.messages)
    user.wait(lambda: "under pressure: 20." in bar.text() and view.pressure.value.text().startswith("20."))
    for name in user.window.views:
        user.go_to(name)
        assert bar.isVisible() and not (bar.checked.isVisible() or bar.retry.isVisible())

    for leave in (
        user.window.close,
        lambda: user.press("Disconnect"),
        lambda: user.open_rig("sim-refractometer"),
    ):
        leave()
        assert "under pressure" in user.question().text()
        user.press("Stay", user.question())
    assert user.window.isVisible() and user.workbench.mode == "watch"

    user.go_to("Sound")
    user.press("Vent")
    user.wait_until_idle()
    assert not bar.isVisible() and user.window.close()


def test_make_safe_names_the_pressure_and_a_disconnected_rig_keeps_its_warning(user):
    view, bar = pump(user, "39", close_valve=True), user.window.hazards
    user.wait(lambda: user.workbench.readings["pressure_high_MPa"] > 30)
    for _ in range(2):
        user.press(user.window.header.make_safe)
        user.wait(lambda: "under pressure" in bar.text())
        rows = user.workbench.history.rows
        user.wait(lambda rows=rows: user.workbench.history.rows > rows)
        assert user.workbench.readings["pressure_high_MPa"] > 30
    user.wait(lambda: view.set_point.state.text() == "off")
    user.press("Disconnect")
    user.press("Disconnect anyway", user.question())
    user.wait_until_idle()
    assert "under pressure" in bar.text() and "Not read since" in bar.text()

    user.press("Connect by hand")
    user.wait(lambda: not bar.isVisible())


def test_closing_stops_to_ask_when_the_rig_turns_out_to_be_under_pressure(user):
    pump(user, "5", close_valve=False)
    # Without waiting for a reading of it.
    user.wait(lambda: not user.workbench._pending)
    user.window.close()
    user.wait(user.question)
    assert "under pressure" in user.question().text()
    user.press("Close anyway", user.question())
    user.wait(lambda: not user.window.isVisible())


def test_a_plan_starts_from_the_watch_without_a_question(user):
    pump(user, "20.5", close_valve=False)
    user.wait(lambda: user.workbench.mode == "watch")
    user.workbench.start(short_sound_plan(), user.folder / "run")
    user.wait(lambda: user.workbench.mode == "run")
    assert user.question() is None


def test_an_output_that_is_not_confirmed_off_cannot_be_dismissed_and_quitting_asks(user):
    user.open_rig(rig_for("sound", ("heaters", "unplug", 0, None)))
    user.press(user.window.header.make_safe)
    user.wait_until_idle()
    user.press("Dismiss", user.window.messages)
    bar = user.window.hazards
    assert bar.text() == "NOT SAFE: The heaters could not be confirmed off. Switch off by hand."
    assert not user.window.close()
    user.press("Stay", user.question())

    user.open_rig("sim-refractometer")
    assert "Simulated sound cell" in bar.text()
    user.press(bar.checked)
    user.press("Yes, it is safe", user.question())
    assert not bar.isVisible()


def test_an_interrupted_run_is_shown_and_make_safe_reads_its_rig(user):
    def stop_under_pressure(runner, simulation):
        while simulation.world.true_value("pressure_high") < 4:
            simulation.clock.sleep(5)
        runner.control.stop()

    folder = runs_folder() / "killed"
    simulate(
        short_sound_plan(path={"when": "never"}, pressures_MPa=[5]), folder, meanwhile=stop_under_pressure
    )
    with RunWriter(folder) as store, store.transaction():
        store.set_meta(state="running")
    bar, recent = user.window.hazards, user.window.start.recent
    recent.refresh()
    user.wait(lambda: "was interrupted. Outputs may still be on." in bar.text())
    assert user.workbench.rig is None

    user.press(user.window.header.make_safe)
    user.wait(lambda: "under pressure" in bar.text())
    user.press("Vent")
    user.wait_until_idle()
    recent.refresh()
    user.wait(lambda: not recent._background.busy)
    assert not bar.isVisible()


def test_killed_work_by_hand_is_found_and_test_leaves_the_watchdog_alone(user, tmp_path, monkeypatch):
    shared = SharedRig(rig_for("sound"), tmp_path, monkeypatch)
    record = ManualRecord(shared.rig)
    with shared.bench() as killed:
        heat(killed)
    assert interrupted_manual_work() == []
    record._lock.release()
    (interruption,) = interrupted_manual_work()
    user.workbench.hazards.note_interruption(interruption)
    assert "Work by hand was interrupted" in user.window.hazards.text()

    allow_traffic = shared.forbid_traffic("heaters")
    user.window.open_rig(str(shared.file))
    card = user.window.rig.cards["heaters"]
    user.press(card.test)
    user.wait_until_idle()
    assert card.state.text() == "may be on" and "watchdog" in card.problem.text()
    allow_traffic()

    user.press(user.window.hazards.retry)
    user.wait_until_idle()
    assert not user.window.hazards.isVisible() and interrupted_manual_work() == []
    assert not any(output.on for output in shared.emulator("heaters").outputs.values())


def test_each_control_shows_its_state_or_that_it_is_not_known(user):
    user.connect("sim-sound")
    view = user.window.live["sound"]
    assert {view.burst.state.text(), view.hands.valve.text(), view.valve.state.currentText()} == {"not known"}
    for words, state in (("On", "on"), ("Off", "off")):
        user.press(words, view.burst)
        user.wait(lambda state=state: view.burst.state.text() == state)
    user.press("Open", view.hands)
    user.wait(lambda: view.hands.valve.text() == view.valve.state.currentText() == "open")
    user.type(view.set_point.field, "300", enter=True)
    user.wait(lambda: view.set_point.state.text() == "on")
    user.press("Disconnect")
    user.wait(lambda: view.set_point.state.text() == view.burst.state.text() == "not known")
