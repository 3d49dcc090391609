"""The Rig and Plans views before anything runs, and the window's shortcuts and layout."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QScrollArea, QSplitter

from liquidbench.config import load_plan, load_rig
from liquidbench.config.loading import example_files
from liquidbench.gui.shell._main_window import MainWindow
from liquidbench.gui.widgets.theme import theme
from tests.support.runs import changed, rig_for


def test_devices_are_chosen_tested_and_saved(user, tmp_path):
    view, shipped = user.window.rig, example_files()["sim-refractometer"].read_text(encoding="utf-8")
    user.open_rig("sim-refractometer")
    device = view.cards["thermostat"].device
    thermostats = ["huber", "julabo", "lauda", "meerstetter", "pymeasure_thermostat"]
    assert [device.itemData(place) for place in range(device.count())] == thermostats
    user.pick(device, "Julabo")
    view.add_instrument("hygrometer")
    user.press("Test all")
    user.wait_until_idle()
    assert [card.state.text() for card in view.cards.values()] == ["answers"] * 5
    assert "JULABO" in view.cards["thermostat"].identity.text().upper() and user.outputs_on == []

    user.pick(view.cards["hygrometer"].device, "remove")
    user.press("Save")
    user.choose_path(tmp_path / "missing" / "mine.toml")
    assert "cannot be written" in user.message and view.editor.is_modified
    user.press("Save")
    user.choose_path(tmp_path / "mine.toml")
    saved = load_rig(tmp_path / "mine.toml")
    assert saved == changed(load_rig("sim-refractometer"), instruments={"thermostat": {"driver": "julabo"}})
    assert "# at the prism" in (tmp_path / "mine.toml").read_text(encoding="utf-8")
    assert example_files()["sim-refractometer"].read_text(encoding="utf-8") == shipped
    assert user.window.start.last_rig.text() == "mine"


def test_a_real_port_that_is_not_there(user, tmp_path):
    view = user.window.rig
    user.open_rig("real-refractometer")
    assert not user.window.header.simulated.isVisible() and not user.window.header.speed.isVisible()
    card = view.cards["thermocouples"]
    user.type(card.port.lineEdit(), str(tmp_path / "no-port"), enter=True)
    user.press(card.test)
    user.wait_until_idle()
    assert card.state.text() == "failed" and "no-port" in card.problem.text()

    user.window.close()
    assert "Unsaved changes to the rig" in user.question().text()
    user.press("Cancel", user.question())
    assert user.window.isVisible()


def test_a_mistake_in_the_rig_s_text_leaves_no_older_rig_to_start(user):
    view = user.window.rig
    user.open_rig("sim-sound")
    view.editor.appendPlainText("humidty_percent = 3")
    assert "Did you mean 'humidity_percent'" in view.mistake.text() and user.workbench.rig is None
    user.press("Make safe")
    assert "No rig is open" in user.message
    view.editor.undo()
    assert user.workbench.rig == load_rig("sim-sound") and not view.mistake.isVisible()

    user.press("Make safe")
    user.wait_until_idle()
    assert user.message == "All outputs are off."


def test_each_instrument_shows_its_reading_and_takes_commands(user):
    user.open_rig("sim-refractometer")
    cards = user.window.rig.cards
    assert not cards["thermostat"].control.isEnabled()
    user.press("Connect by hand")
    user.type(cards["monochromator"].control.field, "486,1", enter=True)
    user.type(cards["thermostat"].control.field, "25", enter=True)
    user.wait(lambda: "486.1" in cards["monochromator"].reading.text())
    user.wait(lambda: "set point 25.00 °C" in cards["thermostat"].reading.text())
    assert "sample 2" in cards["thermocouples"].reading.text() and not cards["camera"].device.isEnabled()
    assert user.outputs_on == ["thermostat"]

    user.window.close()
    user.wait(lambda: not user.window.isVisible())
    assert user.outputs_on == []


def test_the_verdict_follows_the_form(user, tmp_path):
    plans = user.window.plans
    fields, verdict = plans.form.fields, plans.verdict

    def verdict_after(key, text):
        user.type(fields[key], text)
        assert not plans.start_button.isEnabled()
        user.wait(lambda: verdict.state.text() != "checking…")
        return verdict.state.text(), plans.start_button.isEnabled()

    user.open_rig("sim-refractometer")
    user.go_to("Plans")
    assert verdict_after("temperatures_C", "1,5; 10 to 30 step 10") == ("can be run", True)
    assert plans.plan.temperatures_C == (1.5, 10, 20, 30) and verdict.headline.text().startswith("48 points")
    assert verdict_after("temperatures_C", "20 90") == ("cannot be run", False)
    assert "90.00 °C" in verdict.problems.text() and plans.form.marked == {"temperatures_C"}
    assert verdict_after("temperatures_C", "20,30,40") == ("needs correcting", False)
    assert "semicolon" in verdict.problems.text()
    assert verdict_after("temperatures_C", "20") == ("can be run", True)
    assert verdict_after("repeats", "0") == ("needs correcting", False)
    user.type(fields["repeats"], "2")
    user.type(fields["sample.cas"], "")
    assert verdict_after("sample.name", 'my "oil" µ\\') == ("needs correcting", False)
    assert "“Simulate as”" in verdict.problems.text()
    assert verdict_after("sample.simulate_as", "water") == ("can be run", True)

    user.press("Save")
    user.choose_path(tmp_path / "mine.toml")
    saved = load_plan(tmp_path / "mine.toml")
    assert saved == plans.plan and (saved.sample.name, saved.repeats) == ('my "oil" µ\\', 2)


def test_every_view_fits_a_small_screen_and_shows_text_as_text(user):
    window = user.window
    user.connect(changed(rig_for("sound"), name="<img src=x><h1>cell" + " long" * 60), speed="real time")
    for name, view in window.views.items():
        user.go_to(name)
        user.qtbot.wait(1)
        (page,) = [area for area in window.findChildren(QScrollArea) if area.isAncestorOf(view)]
        assert window.size().toTuple() == (1366, 700)
        assert not page.horizontalScrollBar().maximum() and not page.verticalScrollBar().maximum(), name
    window.resize(960, 500)
    user.qtbot.wait(1)
    user.wait(lambda: window.header.tabs.width() >= window.header.tabs.sizeHint().width())
    assert window.width() == 960
    showing = [label for label in window.findChildren(QLabel) if "<img" in label.text()]
    assert showing and all(label.textFormat() == Qt.PlainText for label in showing)
    assert all("<img" not in label.toolTip() for label in showing)


def test_shortcuts_and_the_remembered_layout(user):
    window = user.window
    window.resize(790, 590)
    window.activateWindow()
    user.wait(window.isActiveWindow)
    user.qtbot.keyClick(window, Qt.Key_5, Qt.ControlModifier)
    user.qtbot.keyClick(window, Qt.Key_D, Qt.ControlModifier)
    assert window.plans.isVisible() and theme().dark
    splitter = window.findChild(QSplitter, "plan progress")
    splitter.moveSplitter(150, 1)
    sizes, height = splitter.sizes(), window.height()
    assert window.close()

    theme().apply(dark=False)
    again = MainWindow()
    user.qtbot.addWidget(again)
    again.show()
    again.show_view(again.plans)
    user.qtbot.wait(1)
    assert theme().dark and again.height() == height
    assert abs(again.findChild(QSplitter, "plan progress").sizes()[0] - sizes[0]) < 10
