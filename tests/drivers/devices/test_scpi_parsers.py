import contextlib
import math

import pytest
from hypothesis import given, settings, strategies as st

from liquidbench.drivers.devices import _scpi_replies as replies
from liquidbench.drivers.devices._scope import Preamble
from liquidbench.drivers.devices.keithley import parse_reading
from liquidbench.drivers.errors import InstrumentError
from liquidbench.drivers.roles import Burst
from liquidbench.simulators.sound.acoustics import burst_drive
from tests.support.scpi import KEYS, alter_replies, unit_of

PIECES = [
    b"+",
    b"-",
    b"0",
    b"1",
    b"9",
    b".",
    b"E",
    b"E+999",
    b"E+300",
    b",",
    b";",
    b'"',
    b"#",
    b"\n",
    b"\r",
    b"nan",
]
NEARLY_SCPI = st.lists(st.sampled_from([*PIECES, b"OHM4W", b"\xb2", b"_", b" "]), max_size=12).map(b"".join)
BYTES = st.one_of(st.binary(max_size=60), NEARLY_SCPI)


@settings(max_examples=300)
@given(BYTES)
def test_a_parser_gives_finite_numbers_or_raises(data):
    text = data.decode("latin-1")
    for parse in (
        lambda: [replies.number(text)],
        lambda: replies.integers(text, 2),
        lambda: replies.error_entry(text)[:1],
        lambda: parse_reading(text)[::2],
        lambda: Preamble.parse(f"0,0,{text},1,1e-9,0,0,{text},0,127"),
    ):
        with contextlib.suppress(replies.UnreadableReply):
            assert all(map(math.isfinite, parse()))
    with contextlib.suppress(replies.UnreadableReply):
        assert ";".join(replies.fields(replies.text_of(data), 2)) == text
    assert (replies.identity_in(data) or "") in text


@pytest.mark.parametrize("text", ["", "nan", "inf", "1_0", "1e999", "1.0 ", "²", "+", "1,2", "0x10"])
def test_numbers_in_python_syntax_only_are_refused(text):
    with pytest.raises(replies.UnreadableReply):
        replies.number(text)


def test_a_semicolon_in_an_errors_text_does_not_split_it():
    assert replies.fields('1;-221,"Settings conflict;period"', 2) == ["1", '-221,"Settings conflict;period"']


def work(unit):
    driver = unit.driver
    if hasattr(driver, "acquire"):
        unit.world.set_drive(burst_drive(8e6, 3, 1))
        driver.set_window(0, 1e-6, 4e-9)
    elif hasattr(driver, "set_burst"):
        driver.set_burst(Burst(8e6, 1, 1, 1e-3))
        driver.set_output(True)
    elif hasattr(driver, "set_volts"):
        driver.enable(1, 10, 1)
        driver.set_volts({1: 1})
        driver.power_W(1)
    driver.status()
    driver.make_safe()


@pytest.mark.parametrize("driver", KEYS)
def test_any_bytes_in_place_of_any_reply_give_a_typed_error_at_worst(driver):
    unit, healthy = unit_of(driver), []
    alter_replies(unit, lambda reply: healthy.append(reply) or reply)
    work(unit)

    @settings(max_examples=25)
    @given(BYTES, st.integers(0, len(healthy) - 1), st.booleans())
    def check(data, replies_before, ends):
        unit, left = unit_of(driver), iter(range(replies_before, -10_000, -1))
        alter_replies(unit, lambda reply: reply if next(left) else data + b"\n" * ends)
        try:
            work(unit)
        except InstrumentError as error:
            assert error.instrument == "device"
        assert unit.clock.now() < 60

    check()
