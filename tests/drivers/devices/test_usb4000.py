import inspect

import numpy as np
import pytest

from liquidbench.drivers.errors import SettingError, WrongInstrumentError
from liquidbench.simulators.emulators import usb4000
from tests.support.single_driver import wired


@pytest.fixture
def unit():
    unit = wired("usb4000", name="spectrometer")
    yield unit
    unit.clock.close()


def test_counts_are_above_the_dark_level_and_follow_the_integration_time(unit):
    unit.world.set_light(600.0)
    short, long = unit.driver.spectrum(0.005), unit.driver.spectrum(0.015)
    line = np.abs(short.wavelengths_nm - 600) < 15
    assert long.counts[line].sum() / short.counts[line].sum() == pytest.approx(3, rel=0.02)
    assert abs(np.median(short.counts)) < 50
    assert not long.saturated


def test_clipping_below_the_nominal_maximum_counts_as_saturation(unit):
    spectrum = unit.driver.spectrum(1.0)
    assert spectrum.saturated
    assert spectrum.counts.max() < 62_000


def test_the_status_gives_its_range(unit):
    assert unit.driver.status().startswith("351 to 1038 nm")


@pytest.mark.parametrize("seconds", [0, 5e-6, 66, float("nan")])
def test_an_integration_beyond_the_data_sheet_is_refused(unit, seconds):
    with pytest.raises(SettingError, match="10 µs to 65"):
        unit.driver.spectrum(seconds)


def test_another_model_is_refused(unit, monkeypatch):
    monkeypatch.setattr(usb4000._SeabreezeSpectrometer, "model", "HR4000")
    with pytest.raises(WrongInstrumentError, match="HR4000"):
        unit.driver.open()


def test_the_stand_in_offers_nothing_that_seabreeze_lacks(unit):
    real = pytest.importorskip("seabreeze.spectrometers").Spectrometer
    offered = {*vars(unit.emulator.Spectrometer), *vars(usb4000._SeabreezeSpectrometer), "serial_number"}
    assert {name for name in offered if not name.startswith("_")} <= {
        name for name, _ in inspect.getmembers(real)
    }
