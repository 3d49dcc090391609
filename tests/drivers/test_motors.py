"""The stepper controllers: known bytes, the makers' own clients, and what a real motor does."""

import pytest

from liquidbench.drivers.errors import DeviceError, PositionLostError
from tests.support.every_driver import unit_of


def told(driver, **settings):
    unit = unit_of(driver, **settings)
    unit.driver.set_reading(unit.world.state.scale_reading)
    return unit


def test_zaber_frames_are_those_of_the_makers_library():
    unit = unit_of("zaber")
    assert unit.driver._frame("move abs 1000", 1, 4) == b"/1 1 04 move abs 1000:EC\n"
    assert unit.driver._frame("", 1, 5) == b"/1 1 05:F9\n"
    assert unit.exchange(b"/1 0 get system.serial\n") == b"@01 0 OK IDLE WR 49822\r\n"
    assert unit.exchange(b"/1 1 move abs 5\n") == b"@01 1 RJ IDLE WR BADDATA\r\n"
    assert unit.exchange(b"/1 1 12 fly\n") == b"@01 1 12 RJ IDLE WR BADCOMMAND\r\n"
    assert unit.exchange(b"/1 1 06 get pos:27\n") == unit.exchange(b"/2 1 get pos\n") == b""


@pytest.mark.parametrize(
    ("settings", "command", "value", "expected"),
    [
        ({"crc_commands": True}, 0xE0, 1234567890, "E0 05 52 02 16 49 6A"),
        ({"crc_commands": True}, 0xE0, -200, "E0 0E 38 7F 7F 7F 4C"),
        ({}, 0xE6, 2_000_000, "E6 03 00 04 1E 00"),
        ({"device": 14}, 0x83, None, "AA 0E 03"),
    ],
)
def test_tic_frames_are_those_of_ticlib(settings, command, value, expected):
    driver, written = unit_of("tic", **settings).driver, []
    driver.channel.write = written.append
    driver._send(command, value)
    assert written == [bytes.fromhex(expected)]


class AsSerialPort:
    def __init__(self, unit):
        self._link, self._clock = unit.connection.link, unit.clock
        self._link.open()

    def write(self, data):
        self._link.write(bytes(data))

    def read(self, count):
        self._clock.sleep(0.05)
        return self._link.read(0)


@pytest.mark.parametrize("with_crc", [False, True])
def test_ticlib_drives_the_emulator_and_its_watchdog_halts_the_move(with_crc):
    from ticlib import TicSerial

    unit = unit_of("tic", crc_commands=with_crc, crc_replies=with_crc)
    tic = TicSerial(
        AsSerialPort(unit), device_number=14, crc_for_commands=with_crc, crc_for_responses=with_crc
    )
    tic.halt_and_set_position(0)
    tic.set_max_speed(10_000_000)
    for target in (-200, -5000):
        tic.reset_command_timeout()
        tic.energize()
        tic.set_target_position(target)
        tic.exit_safe_start()
        unit.clock.sleep(0.5 if target == -200 else 10)
        assert tic.get_current_position() == pytest.approx(-200 if target == -200 else -1200, abs=1)
    assert int.from_bytes(tic.get_error_status(), "little") >> 6 & 1


def test_zaber_motion_drives_the_emulator():
    import socket
    import threading

    from zaber_motion.ascii import Connection

    unit = unit_of("zaber")
    unit.connection.link.open()
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as client:
                while data := client.recv(1024):
                    unit.emulator.receive(data)
                    client.sendall(b"".join(reply for _, reply in unit.emulator.outbox))
                    unit.emulator.outbox.clear()
                    time_s[0] += 0.5

        time_s = [0.0]
        unit.clock.now = lambda: time_s[0]
        threading.Thread(target=serve, daemon=True).start()
        with Connection.open_tcp("127.0.0.1", server.getsockname()[1]) as connection:
            axis = connection.detect_devices(identify_devices=False)[0].get_axis(1)
            axis.home()
            axis.move_absolute(1000)
            assert axis.get_position() == 1000
    assert unit.world.state.scale_reading == pytest.approx(1.335, abs=1.2e-3)


@pytest.mark.parametrize("driver", ["zaber", "tic"])
@pytest.mark.parametrize("after_s", [0.0, 3.0])
def test_a_power_cut_loses_the_position_and_nothing_moves_until_it_is_told_again(driver, after_s):
    unit = told(driver)
    unit.fault("power_cycle", 0.05, after_s=after_s)
    unit.clock.sleep(0.1)
    with pytest.raises(Exception, match="thermostat: "):
        unit.driver.turn_to(1.40)
    unit.clock.sleep(100)
    assert unit.driver.reading() is None and unit.world.state.scale_reading < 1.37
    with pytest.raises(PositionLostError):
        unit.driver.turn_to(1.40)


def test_zaber_accepts_checksums_and_alerts_and_reports_a_stall():
    unit = unit_of("zaber")
    unit.emulator.with_checksum = unit.emulator.with_alerts = True
    unit.driver.set_reading(1.333)
    unit.driver.turn_to(1.35)
    unit.emulator.fault = "FS"
    with pytest.raises(DeviceError, match="has stalled"):
        unit.driver.turn_to(1.36)


def test_zaber_notices_a_move_by_somebody_else():
    unit = told("zaber")
    unit.exchange(b"/1 1 move rel 500\n")
    assert unit.driver.reading() is None


def test_tic_names_the_wrong_control_mode_and_is_released_at_the_end():
    unit = told("tic", device=14, crc_commands=True, crc_replies=True)
    unit.driver.turn_to(1.34)
    unit.emulator.takes_serial_moves = False
    with pytest.raises(DeviceError, match="control mode"):
        unit.driver.turn_to(1.35)
    unit.driver.make_safe()
    assert unit.emulator._variables()[0] == 2 and unit.driver.reading() is None


@pytest.mark.parametrize("driver", ["zaber", "tic"])
def test_every_move_ends_upwards(driver):
    unit = told(driver)
    unit.driver.turn_to(1.36)
    upwards = unit.world.state.slack
    unit.driver.turn_to(1.35)
    assert unit.world.state.slack == upwards > 0
