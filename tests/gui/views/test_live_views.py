"""The live views, with the rig worked by hand."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QTableView

from liquidbench.acquisition import Run
from liquidbench.simulators import liquids
from tests.support.runs import changed, error_of, rig_for


def centre(user, view):
    """With the knob's buttons, by the needle alone."""
    while True:
        frames = view.pictures_shown
        user.wait(lambda frames=frames: view.pictures_shown > frames + 3 and view.needle.value is not None)
        if abs(offset_px := view.needle.value) < 0.5:
            return
        user.press(("+" if offset_px > 0 else "−") + ("10" if abs(offset_px) > 3 else "1"))


def test_the_simulated_scale_does_not_spoil_a_reading_that_is_being_typed(user):
    view = user.window.live["refractometer"]
    user.connect("sim-refractometer")
    user.wait((edit := view.entry.reading.edit).text)
    edit.setFocus()
    user.key(Qt.Key_A, Qt.ControlModifier)
    for letter in "1.4":
        view.hands.scale_moved.emit(1.3301)
        user.key(letter)
    assert edit.text() == "1.4"


def test_a_free_series_on_a_drum_monochromator(user):
    view, entry = user.window.live["refractometer"], user.window.live["refractometer"].entry
    user.connect(changed(rig_for("refractometer"), instruments={"monochromator": {"driver": "drum"}}))
    user.type(entry.sample, "=water <i>")
    user.type(entry.light, "589,3", enter=True)
    user.wait(lambda: view.needle.value is not None and entry.reading.edit.text())
    user.press("Zero on water")
    user.wait(lambda: "px from the crosshair" in user.message)
    assert entry.outcome.text() == "The row was not stored." and "ncalibrated" in view.readout.remark.text()

    centre(user, view)
    assert view.advice.text() == "The edge is on the crosshair."
    user.press("Zero on water")
    user.wait(lambda: "calibrated on water" in entry.outcome.text())

    user.pick(view.hands.liquid, "triethylene glycol")
    user.press("Load")
    user.type(view.hands.drum_value, "7,0", enter=True)
    user.press("Centre")
    user.wait(lambda: float(entry.reading.edit.text()) > 1.4)
    user.type(entry.sample, "glycol")
    user.type(entry.light, "7,0")
    water_run = user.workbench.folder
    user.type(entry.reading, entry.reading.edit.text().replace(".", ","), enter=True)
    user.wait(lambda: not entry.is_storing)
    (point,) = user.read(Run.points)
    assert point.wavelength_nm == pytest.approx(411, abs=0.5) and point.liquid == "glycol"
    assert pytest.approx(295, abs=1) == point.T_K and abs(error_of(point)) < min(point.U, 4e-4)
    assert user.read(Run.status, water_run).sample == "=water <i>" and user.message == ""

    user.wait(lambda: view.readout.value.text().startswith(f"n = {point.value:.4f}"[:-2]))
    user.press("Disconnect")
    user.wait_until_idle()
    assert user.read(Run.status).state == "finished"
    assert view.needle.value is None and "Not live" in view.readout.remark.text()


def test_region_crosshair_and_exposure(user):
    view, camera = user.window.live["refractometer"], user.window.live["refractometer"].camera
    user.connect("sim-refractometer", speed="10 ×")
    user.wait(lambda: view.needle.value is not None)
    (x, y), offset_px, region = view.live.crosshair_px, view.needle.value, view.live.region

    user.drag(camera, camera.box, (x, y), (x + 20, y))
    user.wait(lambda: view.live.crosshair_px[0] > x + 15)
    assert view.needle.value == pytest.approx(offset_px - 20, abs=2.5)
    assert view.magnifier.centre == pytest.approx(view.live.crosshair_px) and view.live.region == region

    crosshair = view.live.crosshair_px
    user.drag(camera, camera.box, region[:2], (region[0] + 30, region[1] + 20))
    user.wait(lambda: view.live.region != region)
    assert view.live.region == pytest.approx((region[0] + 30, region[1] + 20, *region[2:]), abs=2)
    assert view.live.crosshair_px == crosshair
    assert view.profile.derivative.xData[view.profile.derivative.yData.argmax()] == pytest.approx(
        view.live.edge.position_px, abs=1.5
    )

    assert not view.saturation.isVisible()
    user.type(view.exposure.field, "400", enter=True)
    user.wait(view.saturation.isVisible)
    user.press("Auto")
    user.wait(lambda: not view.saturation.isVisible())


def test_a_silent_camera_is_reported_and_its_last_value_is_not_live(user):
    view = user.window.live["refractometer"]
    user.connect(rig_for("refractometer", ("camera", "unplug", 60, None)))
    user.wait(lambda: "camera" in user.message and "Not live" in view.readout.remark.text())
    assert view.needle.value is None and user.window.rig.cards["camera"].state.text() == "fault"


def test_the_sound_rig_by_hand(user):
    view = user.window.live["sound"]
    user.press(user.window.start.by_hand["sound"])
    user.wait(lambda: "±" in view.readout.value.text())
    assert view.overlay.cycle.text() == "Cycle > 99.9 % sure" and "dB" in view.overlay.noise.text()
    assert np.corrcoef(view.overlay.near.yData, view.overlay.far.yData)[0, 1] > 0.98

    user.type(view.set_point.field, "900", enter=True)
    assert "from 273.15 to 510 K" in user.message
    user.type(view.set_point.field, "300,5", enter=True)
    user.wait(lambda: view.heaters.rows["inner"][1].value() > 0)
    user.wait(lambda: view.set_point.state.text() == "on")
    assert user.message == ""
    assert user.workbench.history.newest["target_K"] == 300.5

    user.type(view.pressure.wanted, "5")
    assert view.pressure.advice.text() == "Too low for 4.9 to 5.1 MPa."
    user.type(view.hands.pressure, "5", enter=True)
    user.wait(lambda: view.pressure.gauge.value > 4)

    far = np.mean(view.trace.gates[1].getRegion())
    user.drag(view.trace, view.trace.item.vb, (far, 0), (far + 7, 0))
    user.wait(lambda: view.readout.value.text() == "w = —")
    assert "set by hand" in view.delay.text()
    user.press("Find gates")
    user.wait(lambda: "±" in view.readout.value.text())

    user.press("Store point")
    user.wait(lambda: not view.series.is_storing)
    (point,) = user.read(Run.points)
    assert abs(point.value - liquids.sound_speed_m_s("water", point.T_K, point.p_MPa)) < point.U
    assert "uncalibrated" in point.flags

    (table,), (reason,) = view.results.findChildren(QTableView), view.results.findChildren(QLineEdit)
    user.wait(lambda: table.model().rowCount())
    table.selectRow(0)
    user.type(reason, "a bubble", enter=True)
    user.wait(lambda: user.read(Run.points)[0].reason == "a bubble")
    user.press("Restore")
    user.wait(lambda: user.read(Run.points)[0].accepted)

    assert user.outputs_on
    user.press("Make safe")
    user.wait(lambda: "under pressure" in user.window.hazards.text())
    assert user.outputs_on == [] and user.message == "All outputs are off."


def test_by_hand_the_valve_opens_only_at_a_low_pressure_and_the_pump_holds(user):
    view = user.window.live["sound"]
    pump = view.pressure.pump
    user.connect("sim-sound-motorised", speed="fastest")
    user.go_to("Sound")
    world = user.simulation.world
    assert not view.hands.pressure.isVisible()
    user.type(pump.target, "60", enter=True)
    assert "can hold 0.1 to 49.4 MPa" in user.message

    user.pick(view.valve.state, "open")
    user.wait(world.valve_is_switched_open)
    user.type(pump.target, "12", enter=True)
    user.wait(lambda: view.pressure.value.text().startswith(("11.9", "12.0")) and pump.state.text() == "on")
    assert world.state.trapped_MPa < 3
    user.pick(view.valve.state, "open")
    user.wait(lambda: "valve stays shut" in user.message)

    user.press("Stop", pump)
    user.wait(lambda: pump.state.text() == "off")
    assert "pump" not in user.outputs_on and world.pressure_MPa() > 10
    user.press("Make safe")
    user.wait_until_ended()
    assert user.outputs_on == [] and world.pressure_MPa() < 0.5
