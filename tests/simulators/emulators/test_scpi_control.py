"""An independent client: scpi-instrument-control, on the Tektronix and Siglent emulators."""

import time

import numpy as np
import pytest

from liquidbench.simulators import registry

scpi_control = pytest.importorskip("scpi_control")


@pytest.fixture
def series_mso(monkeypatch):
    monkeypatch.setitem(registry._BUILT_IN, "tektronix", "tektronix:SeriesMsoEmulator")


@pytest.mark.parametrize("name", ["tektronix", "siglent", "siglent_xe"])
def test_a_single_shot_shows_the_burst(series_mso, served, name):
    served.start_bursts()
    with scpi_control.Oscilloscope("127.0.0.1", served.port(name)) as scope:
        if name == "siglent_xe":
            scope.write("CHDR SHORT")  # It switches the units off, and then needs them.
        for channel in (scope.channel1, scope.channel2):
            channel.enabled, channel.probe_ratio = True, 1
        scope.channel1.voltage_scale, scope.channel1.voltage_offset, scope.timebase = 0.25, 0.1, 1e-6
        scope.trigger.source, scope.trigger.slope, scope.trigger.level = "C2", "POS", 1.0
        assert (scope.trigger.source, scope.trigger.slope, scope.trigger.level) == ("C2", "POS", 1.0)
        assert (scope.channel1.coupling, scope.channel1.enabled) == ("DC", True)
        scope.trigger_single()
        while scope.acquisition_status() != "STOP":
            time.sleep(0.01)
        shot = scope.get_waveform(1)
    assert shot.time[np.abs(shot.voltage) > 0.3][[0, -1]] == pytest.approx([0, 1.25e-6], abs=6e-8)
    assert shot.voltage[shot.time < -1e-7].mean() == pytest.approx(0, abs=0.003)
    assert served.errors(name) == []
