"""Manual control, without a window."""

import threading
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from liquidbench.acquisition import Run, reprocess_run, set_accepted
from liquidbench.acquisition.errors import StepFailed
from liquidbench.acquisition.events import Ended, Notice
from liquidbench.acquisition.run.manual import manual_for
from liquidbench.analysis.errors import InputError
from liquidbench.config import ConfigError
from liquidbench.config.calibration import Calibrations, PathLength
from liquidbench.config.plan import Sample
from liquidbench.drivers.errors import SettingError
from liquidbench.drivers.operator import Request
from liquidbench.simulators.opening import simulated_bench
from tests.support.runs import GLYCOL, changed, error_of, rig_for


class ByHand:
    def __init__(self, bench, simulation, calibrations):
        self.manual, self.simulation = manual_for(bench, calibrations), simulation
        self.manual.control.live = self.manual.control.watch_hazards = False
        self.mailbox = self.manual.events.subscribe(Notice, Ended)
        self.thread = threading.Thread(target=self.manual.run)

    def __getattr__(self, name):
        return lambda *values, **named: getattr(self.manual, name)(*values, **named).result(120)

    def hand(self, action, **details):
        request = Request(action, "", **details)
        return self.manual._submit(lambda: self.simulation.hands.do(request)).result(120)

    def ended(self):
        self.thread.join()
        return self.mailbox.take()[-1]


@contextmanager
def by_hand(rig, calibrations=None):
    bench, simulation = simulated_bench(rig)
    with bench:
        rig = ByHand(bench, simulation, calibrations)
        rig.thread.start()
        try:
            yield rig
        finally:
            rig.manual.control.stop()
            rig.thread.join()
        assert simulation.world.outputs_on() == []


def test_water_calibrates_the_rows_that_follow(tmp_path):
    with by_hand(rig_for("refractometer")) as rig:
        rig.begin_series(tmp_path / "a", Sample(name=GLYCOL))
        rig.hand("load", subject=GLYCOL)
        before = rig.record(rig.hand("centre_edge"))
        with pytest.raises(StepFailed, match="Check that water is on the prism"):
            rig.record(rig.hand("centre_edge"), water=True)
        rig.hand("load", subject="water")
        rig.record(rig.hand("centre_edge"), water=True)

        rig.begin_series(tmp_path / "b", Sample(name=GLYCOL))
        rig.hand("load", subject=GLYCOL)
        rig.set_wavelength(486)
        after = rig.record(rig.hand("centre_edge"), 486)
        set_accepted(tmp_path / "b", after.id, False, "a bubble")

        with Run(tmp_path / "b") as run:
            field = run.calibrations().field
        rig.set_field(field.region, (field.crosshair_px[0] + 1, field.crosshair_px[1]))
        moved = rig.record(rig.hand("centre_edge"))
    assert "uncalibrated" in before.flags and 3e-4 < abs(error_of(before)) < before.U
    assert not after.flags and abs(error_of(after)) < after.U < 4e-4
    assert "uncalibrated" in moved.flags
    reprocess_run(tmp_path / "b")
    with Run(tmp_path / "a") as first, Run(tmp_path / "b") as second:
        assert first.status().state == second.status().state == "finished"
        assert [(point.accepted, point.value) for point in second.points()] == [
            (False, pytest.approx(after.value, abs=1e-7)),
            (True, pytest.approx(moved.value, abs=1e-7)),
        ]


def test_a_refusal_names_its_cause_and_leaves_the_rig_running(tmp_path):
    (tmp_path / "file").write_text("")
    with by_hand(changed(rig_for("refractometer"), instruments={"monochromator": {"driver": "drum"}})) as rig:
        with pytest.raises(InputError, match="Begin a series first"):
            rig.record(1.333)
        with pytest.raises(InputError, match="cannot be made"):
            rig.begin_series(tmp_path / "file" / "run", Sample(name="water"))
        rig.begin_series(tmp_path / "run", Sample(name="water"))
        for order, complaint in (
            (lambda: rig.record(1.333), "Type the drum value"),
            (lambda: rig.record(None, 589.3), "Type the scale reading"),
            (lambda: rig.record(13.33, 589.3), "cannot read 13.33"),
            (lambda: rig.record(1.333, 0), "calibrated from 4.74 to 7.4"),
            (lambda: rig.record(1.333, 589.3), "px from the crosshair"),
            (lambda: rig.record(1.333, 7.0, water=True), "at 589 nm"),
            (lambda: rig.set_temperature(400), "outside the rig's limits"),
            (lambda: rig.set_field((0, 0, 5000, 100), (10, 10)), "within the"),
        ):
            with pytest.raises(InputError, match=complaint):
                order()
        assert not hasattr(rig.manual, "set_burst")
        with pytest.raises(SettingError):
            rig.set_wavelength(2000)
        assert set(rig.read_states()) == {"monochromator", "camera"}
    with Run(tmp_path / "run") as run:
        assert run.points(calibration=True) == []
    assert rig.manual.set_temperature(300).cancelled()


def test_a_trip_ends_the_series_as_failed(tmp_path):
    with by_hand(rig_for("sound")) as rig:
        rig.begin_series(tmp_path / "run", Sample(name="water"))
        rig.set_temperature(320)
        with pytest.raises(InputError, match="rising times"):
            rig.set_gates((3e-5, 4e-5, 3.5e-5, 5e-5))
        point = rig.record()
        assert "generator" in rig.simulation.world.outputs_on()
        rig.set_burst(False)
        assert "generator" not in rig.simulation.world.outputs_on()
        rig.hand("set_pressure", value=20)
        ended = rig.ended()
    assert ended.tripped and "Over-pressure" in ended.reason
    with Run(tmp_path / "run") as run:
        assert run.status().state == "failed" and run.points() == [point]


def test_a_stored_calibration_is_used_with_its_warnings(tmp_path):
    path = PathLength(
        date=datetime(2020, 1, 1, tzinfo=UTC),
        length_m=0.011,
        u_length_m=1e-6,
        temperature_K=295,
        pressure_MPa=0.1,
        speed_m_s=1490,
        dw_dT_m_s_K=3,
    )
    stored = Calibrations(rig="Simulated sound cell", simulated=True, path_length=path)
    with by_hand(rig_for("sound"), stored) as rig:
        rig.begin_series(tmp_path / "run", Sample(name="water"))
        point = rig.record()
        assert "days old" in rig.mailbox.take()[0].text
    assert point.value == pytest.approx(0.022 / point.readings["delay_s"], rel=1e-4) and not point.flags
    with pytest.raises(ConfigError, match="no pixel scale"), by_hand(rig_for("refractometer"), stored):
        pass


def test_a_mistyped_reading_by_hand_is_stored_only_if_it_is_typed_twice(tmp_path):
    with by_hand(rig_for("refractometer")) as rig:
        rig.begin_series(tmp_path / "a", Sample(name=GLYCOL))
        rig.hand("load", subject=GLYCOL)
        reading = rig.hand("centre_edge")
        first = rig.record(reading)
        with pytest.raises(InputError, match="Read the scale again"):
            rig.record(reading + 0.001)
        second = rig.record(reading + 0.001)
    with Run(tmp_path / "a") as run:
        assert [point.id for point in run.points()] == [first.id, second.id]


def test_water_calibrates_the_path_by_hand(tmp_path):
    with by_hand(rig_for("sound")) as rig:

        def fill(liquid, wait_s=400):
            rig.hand("load", subject=liquid)
            rig.manual._submit(lambda: rig.manual._session.wait(wait_s)).result(120)

        rig.begin_series(tmp_path / "a", Sample(name=GLYCOL))
        fill(GLYCOL)
        before = rig.record()
        with pytest.raises(StepFailed, match="Check that the cell holds water"):
            rig.calibrate_path()
        fill("water")
        rig.calibrate_path()
        fill("diethylene glycol")
        with pytest.raises((InputError, StepFailed), match="the cell holds"):
            rig.calibrate_path()
        fill(GLYCOL)
        rig.begin_series(tmp_path / "b", Sample(name=GLYCOL))
        after = rig.record()
        rig.set_temperature(330)
        fill("water", 200)
        with pytest.raises(StepFailed, match="Wait until the temperature"):
            rig.calibrate_path()
    assert "uncalibrated" in before.flags and not after.flags
    assert abs(error_of(after)) < after.U < 1
    with Run(tmp_path / "a") as run:
        assert run.calibrations().path_length.points == (2, 3, 4) and len(run.points(calibration=True)) == 4
