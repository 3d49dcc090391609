"""Numato relay boards and VICI actuators against known bytes."""

import pytest

from liquidbench.drivers.errors import DeviceError, SettingError, WrongInstrumentError
from tests.support.every_driver import unit_of
from tests.support.single_driver import scripted


@pytest.mark.parametrize(
    ("driver", "sent", "answer"),
    [
        ("numato", b"ver\r", b"ver\n\r00000008\n\r>"),
        ("numato", b"relay on 0\rrelay read 0\r", b"relay on 0\n\r>relay read 0\n\ron\n\r>"),
        ("vici", b"CP\r", b'\0Position is "B"\r'),
        ("vici", b"IFM0\rLG0\rGOA\rCP\rAM\r", b"\0IFM0\r\0LG0\r\0CPA\r\0AM1\r"),
    ],
)
def test_the_emulators_give_known_bytes(driver, sent, answer):
    assert unit_of(driver).exchange(sent) == answer


@pytest.mark.parametrize(
    ("driver", "keys", "opens"),
    [
        ("numato", {"relay": 11}, b"relay on B"),
        ("vici", {"device_id": "5"}, b"5GOB"),
        ("vici", {"rs485": True, "open_position": "A"}, b"/ZGOA"),
    ],
)
def test_the_keys_choose_the_command(driver, keys, opens):
    unit, heard = unit_of(driver, **keys), []
    handle = unit.emulator.handle
    unit.emulator.handle = lambda line: (heard.append(line), handle(line))
    for is_open in (False, True):
        unit.driver.set_open(is_open)
        assert (unit.world.state.trapped_MPa is None) == is_open
    assert opens in heard and not [line for line in heard if line.endswith((b"LRN", b"GO", b"TO"))]


def test_the_echo_of_relay_on_is_not_taken_for_its_state():
    answers = {b"ver": b"00000008\n\r", b"id get": b"00000000\n\r", b"relay read 0": b"off\n\r"}
    driver, _ = scripted("numato", lambda sent: [sent[:-1] + b"\n\r" + answers.get(sent[:-1], b"") + b">"])
    with pytest.raises(DeviceError, match="does not switch on"):
        driver.set_open(True)


def test_a_board_of_another_name_is_left_alone():
    unit = unit_of("numato", board_id="valve001")
    unit.emulator.options["board_id"] = "lamp0001"
    with pytest.raises(WrongInstrumentError, match="lamp0001"):
        unit.driver.set_open(True)
    assert not unit.world.valve_is_switched_open()


def test_an_actuator_that_stalls_is_reported():
    answers = {b"VR\r": b"MUA_MAIN_F_PRE\r", b"AM\r": b"AM1\r\n", b"CP\r": b'\0Position is "B"\r\n'}
    driver, _ = scripted("vici", lambda sent: [answers[sent]] if sent in answers else [])
    with pytest.raises(DeviceError, match="does not shut"):
        driver.set_open(False)


def test_an_actuator_with_many_positions_is_refused():
    unit = unit_of("vici")
    unit.emulator.mode = 3
    with pytest.raises(SettingError, match="many positions"):
        unit.driver.open()
