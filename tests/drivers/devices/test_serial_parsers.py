"""Whatever bytes arrive, the outcome is a number or a typed error, and a damaged frame is never accepted."""

import contextlib
import math

import pytest
from hypothesis import given, strategies as st

from liquidbench.drivers.devices._mecom import reply_payload, request_frame
from liquidbench.drivers.devices.chy506r import parse_frame
from liquidbench.drivers.errors import InstrumentError
from tests.support.single_driver import wired

CASES = {
    "cornerstone": ({}, lambda driver: driver.set_wavelength(driver.clock.now() % 100 + 500)),
    "chy506r": ({"probes": {"sample": {"channel": 1}}}, lambda driver: driver.temperature_K("sample")),
    "meerstetter": ({}, lambda driver: driver.regulate(290) or driver.liquid_temperature_K()),
    "julabo": ({}, lambda driver: driver.regulate(290) or driver.liquid_temperature_K()),
    "keller": (
        {"kind": "sound", "probes": {"pressure_low": {"address": 1}}},
        lambda driver: driver.pressure_MPa("pressure_low"),
    ),
}
UNITS = {}
NEARLY_VALID = st.text("0123456789ABCDEF+-.,!# \r\nOKnainf_", max_size=34).map(str.encode)
BYTES = st.binary(max_size=40) | NEARLY_VALID


def unit_for(name):
    """One world for all examples, since making one costs more than an example."""
    if name not in UNITS:
        UNITS[name] = wired(name, **CASES[name][0])
    return UNITS[name]


class Tampered:
    """The emulator's link, with some of its replies replaced."""

    def __init__(self, link, replacements):
        self.open, self.close, self.write = link.open, link.close, link.write
        self.link = link
        self.replacements = replacements
        self.count = 0

    def read(self, timeout_s):
        data = self.link.read(timeout_s)
        self.count += bool(data)
        return self.replacements.get(self.count, data) if data else data


@pytest.mark.parametrize("name", CASES)
@given(replacements=st.dictionaries(st.integers(1, 25), BYTES, min_size=1))
def test_arbitrary_bytes_in_place_of_any_reply(name, replacements):
    unit = unit_for(name)
    driver = unit.new_driver()
    driver.channel._link = Tampered(unit.connection.link, replacements)
    start_s = unit.clock.now()
    try:
        assert math.isfinite(CASES[name][1](driver))
    except InstrumentError as error:
        assert error.instrument == unit.name
    assert unit.clock.now() - start_s < 150


@pytest.mark.parametrize("name", CASES)
@given(data=BYTES)
def test_arbitrary_bytes_leave_an_emulator_in_working_order(name, data):
    unit = unit_for(name)
    unit.exchange(data)
    driver = unit.new_driver()
    with contextlib.suppress(InstrumentError):
        driver.status()  # may get the device's error for them
    assert math.isfinite(CASES[name][1](driver))


@given(st.binary(min_size=31, max_size=31) | BYTES)
def test_a_chy_frame_has_the_right_length_or_is_none(line):
    assert parse_frame(line) is None or len(line) == 31


@given(st.integers(-(16**6) + 1, 16**6 - 1), st.binary(min_size=14, max_size=14))
def test_any_chy_temperature_is_read_whatever_the_timer_and_status(thousandths, rest):
    line = b"%c%06XK+000000K%s\r" % (b"+-"[thousandths < 0], abs(thousandths), rest)
    assert parse_frame(line).celsius[0] == thousandths / 1000


@given(st.integers(0, 18), st.integers(1, 255), st.binary(max_size=20))
def test_a_mecom_frame_is_found_behind_junk_but_not_with_a_byte_changed(place, change, junk):
    request, reply = request_frame(1, 0x15B5, b"?VR03E801"), bytearray(b"!0115B5419FFF60794B")
    assert reply_payload(junk + reply, request) == b"419FFF60"
    reply[place] ^= change
    assert reply_payload(bytes(reply), request) is None


@given(st.integers(0, 13), st.integers(1, 255))
def test_a_keller_frame_with_a_byte_changed_is_refused(place, change):
    unit = unit_for("keller")
    driver = unit.new_driver()
    driver.open()
    link = driver.channel._link = Tampered(unit.connection.link, {})

    def damaged(timeout_s):
        data = bytearray(unit.connection.link.read(timeout_s))
        if data[1:2] == b"\x49":
            data[place] ^= change
        return bytes(data)

    link.read = damaged
    with pytest.raises(InstrumentError):
        driver.pressure_MPa("pressure_low")
