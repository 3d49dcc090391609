"""The tutorial to the letter, the keyboard, messages, Help, and what has been moved or damaged."""

import re

import pytest
from PySide6.QtCore import QByteArray, QPoint, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit

from liquidbench.acquisition import Run
from liquidbench.drivers.devices.cornerstone import Cornerstone
from liquidbench.gui.settings import settings
from liquidbench.gui.shell._help import MANUAL, OTHER_TOPIC, TOPICS, page_as_html
from liquidbench.gui.shell._layout_memory import LayoutMemory
from liquidbench.gui.widgets.clipping import clipped_text
from liquidbench.gui.widgets.text_table import TextTable
from liquidbench.gui.widgets.welcome import Diagram, Overview
from tests.support.runs import short_index_plan


def test_the_tutorial_s_steps_by_hand(user):
    view = user.window.live["refractometer"]
    entry, outcome = view.entry, view.entry.outcome

    def centre():
        user.press("Centre")
        user.wait(entry.reading.edit.hasFocus)

    user.key(Qt.Key_1, Qt.ControlModifier)
    user.press(user.window.start.by_hand["refractometer"])
    user.pick(user.window.header.speed, "60 ×")
    centre()
    user.type(entry.sample, "ethylene glycol")
    user.press("Zero on water")
    user.wait(lambda: "calibrated on water" in outcome.text())
    view.hands.liquid.choose("ethylene glycol")
    user.press("Load")
    centre()
    user.press("Store row")
    user.wait(lambda: "n = 1.42" in outcome.text())
    user.type(entry.light, "486", enter=True)
    user.wait(lambda: view.light.text().startswith("486"))
    centre()
    user.key(Qt.Key_Return)
    user.wait(lambda: "nm, n = 1.4" in outcome.text() and "589" not in outcome.text())
    assert [(round(p.wavelength_nm), p.flags) for p in user.read(Run.points)] == [(589, ()), (486, ())]
    assert "°C" in outcome.text() and " K" not in outcome.text() + view.readout.conditions.text()

    x, y = view.live.crosshair_px
    user.type(view.set_point.field, "50", enter=True)
    user.wait(lambda: user.workbench.readings["sample_K"] > 296)
    centre()
    user.key(Qt.Key_Return)
    user.wait(lambda: "far from the set point; still warming" in outcome.text())
    assert clipped_text(user.window) == []

    view.camera.setFocus()
    user.key(Qt.Key_Right, Qt.ControlModifier)
    user.wait(lambda: view.live.crosshair_px == pytest.approx((x + 1, y)))


def test_a_view_with_nothing_open_says_how_to_begin(user):
    window = user.window
    window.resize(960, 500)
    for name, view in window.views.items():
        user.go_to(name)
        if view is window.plans:
            user.wait(lambda: "72 points" in window.plans.verdict.headline.text())
            assert window.plans.verdict.state.text() == "not checked"
            assert not window.plans.start_button.isEnabled()
            continue
        tables = [len(each.rows) for each in view.findChildren(Overview) if each.isVisible()]
        drawings = [QSvgRenderer(str(each.path)).isValid() for each in view.findChildren(Diagram)]
        assert (tables or drawings) and all(tables + drawings), name
        user.wait(lambda: clipped_text(window) == [])


def test_centre_waits_for_the_light(user, monkeypatch):
    view, may_open = user.window.live["refractometer"], []
    open_shutter = Cornerstone.set_shutter

    def open_late(self, is_open):
        while not may_open:
            self.clock.sleep(1.0)
        open_shutter(self, is_open)

    monkeypatch.setattr(Cornerstone, "set_shutter", open_late)
    user.press(user.window.start.by_hand["refractometer"])
    user.press("Centre")
    clock = user.simulation.world.clock
    later_s = clock.now() + 3
    user.wait(lambda: clock.now() > later_s)
    may_open.append(True)
    user.wait(lambda: view.entry.reading.edit.hasFocus() and view.live and view.live.offset_px is not None)
    user.press("Zero on water")
    user.wait(lambda: user.message or "calibrated" in view.entry.outcome.text())
    assert "calibrated on water" in view.entry.outcome.text(), user.message


def test_a_calibration_counts_its_prompts_and_pauses_between_them(user):
    footer, view = user.window.footer, user.window.live["refractometer"]
    user.workbench.set_stand_in(False)
    user.start(short_index_plan(), speed="1000 ×", watching=True)
    user.wait(lambda: view.live)
    assert not view.live.edge.ok and view.readout.remark.text() == "The run needs no edge yet."
    while "(setting 2 of 7)" not in footer.prompt.text.text():
        user.wait(lambda: user.workbench.needs_person)
        if "(setting 2 of 7)" not in (prompt := user.workbench.prompt).request.text:
            user.press("Do it for me")
            user.wait(lambda prompt=prompt: user.workbench.prompt is not prompt)
    user.press("Pause")
    assert re.fullmatch(r".*pixel scale.* · request \d of this step · .*pauses.*", footer.prompt.step.text())
    user.press("Do it for me")
    user.wait(lambda: footer.detail.text().startswith("Paused"))
    assert user.workbench.prompt is None
    user.press("Continue")
    user.wait(lambda: "(setting 3 of 7)" in footer.prompt.text.text())


def test_tab_reaches_every_control_and_a_message_moves_none(user):
    window = user.window
    user.open_rig("sim-sound")
    for number, name in enumerate(window.views):
        user.key(Qt.Key(Qt.Key_1 + number), Qt.ControlModifier)
        user.qtbot.wait(1)
        controls = {
            each
            for kind in (QAbstractButton, QComboBox, QLineEdit)
            for each in window.findChildren(kind)
            if each.isVisible() and each.isEnabled() and not isinstance(each.parent(), QComboBox)
        } - {window.header.make_safe}
        places = {each: each.mapTo(window, QPoint()) for each in controls}
        window.messages.show_error("Check the lamp and the shutter. " * 30)
        user.qtbot.wait(1)
        assert {each: each.mapTo(window, QPoint()) for each in controls} == places, name
        assert clipped_text(window) == [], name
        user.key(Qt.Key_Escape)
        assert not window.messages.isVisible()

        window.header.tabs.setFocus()
        for _ in range(200):
            user.key(Qt.Key_Tab)
            controls.discard(window.focusWidget())
            if window.focusWidget() is window.header.tabs:
                break
        assert window.focusWidget() is window.header.tabs
        assert [each.accessibleName() or each.text() for each in controls if each.isEnabled()] == [], name


@pytest.mark.parametrize("topic", [*TOPICS.values(), OTHER_TOPIC], ids=lambda topic: topic.page)
def test_each_view_has_its_page(topic):
    name, _, anchor = topic.page.partition("#")
    assert (MANUAL / name).is_file() and f'<a name="{anchor}' in page_as_html(MANUAL / name)


def test_help_about_folder_and_what_was_moved_or_damaged(user, monkeypatch, tmp_path):
    window, opened = user.window, []
    assert window.views.keys() == TOPICS.keys()
    user.go_to("Plans")
    user.key(Qt.Key_F1)
    assert (
        window.help.page.verticalScrollBar().value() > 0
        and "Text of the file" in window.help.page.toPlainText()
    )
    window.help.page.anchorClicked.emit(QUrl("../no-such-page.md"))
    assert "Not in this manual" in window.help.page.toPlainText()
    user.press("Back", window.help)
    user.type(window.help.search, "watchdog", enter=True)
    assert window.help.page.textCursor().selectedText().lower() == "watchdog"
    window.help.close()

    next(action for action in window.actions() if action.text() == "About").trigger()
    assert re.search(r"Liquidbench \d.*Python 3.*numpy \d", user.question().text(), re.DOTALL)
    user.press("Close", user.question())

    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    settings().setValue("runs_folder", str(tmp_path))
    window.show_folder()
    assert opened == [tmp_path.as_posix()]

    user.open_rig("sim-sound")
    user.workbench.set_calibration(tmp_path / "moved")
    user.press("Connect by hand")
    assert "calibration was in" in user.question().text() and user.workbench.mode == "idle"
    user.press("Connect without it", user.question())
    assert user.workbench.mode == "manual" and user.workbench.calibration is None

    for damaged in (QByteArray(window.saveGeometry().data()[:6] + bytes(60)), QByteArray(b"x"), "x"):
        settings().setValue("geometry", damaged)
        LayoutMemory(window)
        assert window.width() >= 640 and window.height() >= 360


def test_a_long_event_goes_on_in_further_lines(qtbot):
    table = TextTable("Events")
    qtbot.addWidget(table)
    table.resize(400, 300)
    table.show()
    table.fill(("Time", "What happened"), [("1", "Short."), ("2", "Check the lamp and the shutter. " * 6)])
    qtbot.waitUntil(lambda: table.rowHeight(1) > 2 * table.rowHeight(0))
