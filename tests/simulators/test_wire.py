"""The faults do what their names say, or the fault matrix would prove nothing."""

import pytest

from liquidbench.config import ConfigError
from liquidbench.drivers.errors import LinkError
from tests.support.every_driver import unit_of
from tests.support.single_driver import wired

ASK, ANSWER = b"IN_SP_00\r", b"20.00\r\n"


@pytest.fixture
def unit():
    unit = wired("julabo")
    unit.connection.link.open()
    return unit


def ask(unit, request=ASK):
    unit.connection.link.write(request)
    return unit.connection.link.read(5)


def test_a_read_sleeps_once_and_straight_to_the_arrival(unit, monkeypatch):
    sleeps, sleep = [], unit.clock.sleep
    monkeypatch.setattr(unit.clock, "sleep", lambda seconds: (sleeps.append(seconds), sleep(seconds)))
    assert ask(unit) == ANSWER
    assert unit.connection.link.read(7) == b""
    assert sleeps == pytest.approx([0.02 + 7 * 10 / 4800, 7])


@pytest.mark.parametrize(
    ("kind", "is_damaged"),
    [
        ("no_reply", lambda got: got == b""),
        ("partial_reply", lambda got: 0 < len(got) < len(ANSWER) and ANSWER.startswith(got)),
        ("corrupt_reply", lambda got: (int.from_bytes(got) ^ int.from_bytes(ANSWER)).bit_count() == 1),
        ("junk", lambda got: got.endswith(ANSWER) and len(got) > len(ANSWER)),
    ],
)
def test_a_fault_affects_one_reply_or_all_during_its_duration(unit, kind, is_damaged):
    unit.fault(kind, after_s=1)
    assert ask(unit) == ANSWER
    unit.clock.sleep(1)
    assert is_damaged(ask(unit))
    assert ask(unit) == ANSWER
    unit.fault(kind, duration_s=20)
    assert all(is_damaged(ask(unit)) for _ in range(3))
    unit.clock.sleep(20)
    assert ask(unit) == ANSWER
    assert not unit.connection.faults


def test_a_late_reply_arrives_after_the_next_query_even_after_reopening(unit):
    unit.fault("late_reply")
    assert ask(unit) == b""
    unit.connection.link.close()
    unit.connection.link.open()
    assert unit.connection.link.read(1) == b""
    assert ask(unit, b"IN_MODE_05\r") == ANSWER
    assert unit.connection.link.read(1) == b"0\r\n"


def test_an_unplugged_port_stays_dead_until_it_is_opened_again(unit):
    link = unit.connection.link
    unit.fault("unplug", duration_s=10)
    for attempt in (lambda: ask(unit), link.open):
        with pytest.raises(LinkError, match="thermostat"):
            attempt()
    unit.clock.sleep(11)
    with pytest.raises(LinkError):
        ask(unit)
    link.open()
    assert ask(unit) == ANSWER


def test_a_power_cut_stops_the_output_on_time_and_loses_the_settings(unit):
    unit.fault("power_cycle", duration_s=10, after_s=30)
    ask(unit, b"OUT_SP_00 5\rOUT_MODE_05 1\r")
    assert unit.world.outputs_on()
    unit.clock.sleep(26)
    assert not unit.world.outputs_on()
    assert ask(unit) == b""
    unit.clock.sleep(5)
    assert ask(unit) == ANSWER


@pytest.mark.parametrize(
    ("driver", "kind", "probe", "words"),
    [
        ("drum", "unplug", None, "has no link that could fail"),
        ("chy506r", "open_sensor", "smaple", "one of: sample, nitrogen"),
        ("chy506r", "unplug", "sample", "Leave `probe` out"),
    ],
)
def test_a_fault_that_could_never_occur_is_refused(driver, kind, probe, words):
    with pytest.raises(ConfigError, match=words):
        unit_of(driver).fault(kind, probe=probe)
