"""Cables get swapped: each driver meets every other device."""

import socket

import pytest

from liquidbench.config.rig import Instrument
from liquidbench.drivers import Context, LinkDriver
from liquidbench.drivers.clock import SystemClock
from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.registry import create_driver, driver_class
from tests.support.every_driver import SETTINGS, unit_of

ON_A_LINK = [driver for driver in SETTINGS if issubclass(driver_class(driver), LinkDriver)]


def instrument(driver, **changes):
    settings = {key: value for key, value in SETTINGS[driver].items() if key != "kind"}
    return Instrument(driver=driver, **settings | changes)


@pytest.mark.parametrize("device", ON_A_LINK)
def test_no_other_driver_accepts_the_device_or_switches_it_on(device):
    unit = unit_of(device)
    unit.emulator.line = None  # the worst case: each driver's bytes arrive
    outputs_on = unit.world.outputs_on()
    for driver in (each for each in ON_A_LINK if each != device):
        start_s = unit.clock.now()
        finding = examine(
            create_driver(Context("x", unit.clock, None, unit.connection.link), instrument(driver))
        )
        assert finding.error in ("NoReplyError", "BadReplyError", "WrongInstrumentError"), driver
        assert unit.clock.now() - start_s < 30 * (1 + len(driver_class(driver).usual_lines))
        assert unit.world.outputs_on() == outputs_on


def test_no_reply_gives_the_advice_for_that_model():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"TCPIP0::127.0.0.1::{silent.getsockname()[1]}::SOCKET"
        scope = instrument("ds1000z", port=port, timeout_s=0.2)
        finding = examine(create_driver(Context("scope", SystemClock(), None), scope))
    assert finding.error == "NoReplyError"
    assert "5555" in finding.advice[1]


def test_a_bare_address_gives_advice_on_visa_resources(tmp_path):
    supply = instrument("n6700", port=str(tmp_path / "supply.lab"))
    assert "TCPIP0::<address>" in examine(create_driver(Context("x", SystemClock(), None), supply)).advice[1]
