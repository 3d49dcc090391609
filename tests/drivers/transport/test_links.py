"""The real pyserial and pyvisa, on loopback and on pseudo-terminals."""

import os
import socket
import threading
from types import SimpleNamespace
from unittest import mock

import pytest
import pyvisa
import serial
from pyvisa.constants import InterfaceType, StatusCode
from serial.tools import list_ports

from liquidbench.config.rig import Instrument
from liquidbench.drivers.clock import SystemClock
from liquidbench.drivers.driver import Context
from liquidbench.drivers.errors import BadReplyError, InstrumentError, LinkError, NoReplyError
from liquidbench.drivers.registry import create_driver
from liquidbench.drivers.transport import links
from liquidbench.drivers.transport.channel import Channel
from liquidbench.drivers.transport.links import SerialLine, link_for

TCP_PORTS = ["socket://127.0.0.1:{}", "TCPIP0::127.0.0.1::{}::SOCKET"]
EVERY_BYTE = bytes(range(256)) * 8 + b"\n"


def channel_on(port):
    return Channel("meter", link_for("meter", port, SerialLine()), SystemClock())


def exchanges_bytes(channel, send, receive):
    channel.write(b"\x00\xffask\n")
    assert receive() == b"\x00\xffask\n"
    with pytest.raises(NoReplyError):
        channel.read_until(b"\n", 0.03)
    send(EVERY_BYTE + b"half")
    assert channel.read_exactly(len(EVERY_BYTE), 10) == EVERY_BYTE
    with pytest.raises(BadReplyError, match="half"):
        channel.read_until(b"\n", 0.2)


@pytest.mark.parametrize("port", TCP_PORTS)
def test_tcp_carries_any_byte_and_reports_a_lost_peer(port):
    with socket.create_server(("127.0.0.1", 0)) as server:
        channel = channel_on(port.format(server.getsockname()[1]))
        channel.open()
        with server.accept()[0] as device:
            exchanges_bytes(channel, device.sendall, lambda: device.recv(100))
    # pyvisa-py cannot tell a closed connection from a silent one.
    with pytest.raises(InstrumentError, match="meter"):
        channel.read_until(b"\n", 0.05)
    channel.close()
    with pytest.raises(LinkError, match="not open"):
        channel.write(b"x")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals here")
@pytest.mark.parametrize("port", ["{}", "ASRL{}::INSTR"])
def test_a_serial_device_carries_any_byte_and_reports_unplugging(port):
    device, ours = os.openpty()
    channel = channel_on(port.format(os.ttyname(ours)))
    channel.open()
    exchanges_bytes(channel, lambda data: os.write(device, data), lambda: os.read(device, 100))
    os.close(device)
    with pytest.raises(LinkError):
        channel.read_until(b"\n", 0.2)
    channel.close()
    os.close(ours)


@pytest.mark.parametrize("port", TCP_PORTS)
def test_a_port_where_nobody_listens(port):
    with socket.socket() as unused_port:
        unused_port.bind(("127.0.0.1", 0))
        channel = channel_on(port.format(unused_port.getsockname()[1]))
        with pytest.raises(LinkError, match="refused"):
            channel.open()
            channel.write(b"*IDN?\n")
        channel.close()


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(LinkError, match="ttyNone cannot be opened"):
        channel_on(str(tmp_path / "ttyNone")).open()
    with pytest.raises(LinkError, match="Give its `port`"):
        channel_on("").open()


def test_an_open_that_hangs_times_out_and_its_port_is_released_later(monkeypatch):
    may_return, released = threading.Event(), threading.Event()
    monkeypatch.setattr(links, "OPEN_TIMEOUT_S", 0.05)
    monkeypatch.setattr(
        serial, "serial_for_url", lambda *_, **__: may_return.wait(30) and SimpleNamespace(close=released.set)
    )
    with pytest.raises(LinkError, match="COM3 hangs"):
        channel_on("COM3").open()
    may_return.set()
    assert released.wait(30)


@pytest.fixture
def opened(monkeypatch):
    calls = []

    def open_port(device, **line):
        calls.append((device, line))
        return SimpleNamespace(close=lambda: None)

    monkeypatch.setattr(serial, "serial_for_url", open_port)
    return calls


def test_a_usb_serial_number_follows_its_adapter(opened, monkeypatch):
    def plug(**adapters):
        ports = [SimpleNamespace(device=device, serial_number=number) for device, number in adapters.items()]
        monkeypatch.setattr(list_ports, "comports", lambda: ports)

    channel = channel_on("usb:a10k5x")
    plug(COM1=None, COM3="A10K5X", COM4="B2")
    channel.open()
    plug(COM3="B2", COM7="A10K5X")
    channel.open()
    assert [device for device, _ in opened] == ["COM3", "COM7"]
    plug(COM3="B2")
    with pytest.raises(LinkError, match="no USB adapter has the serial number A10K5X"):
        channel.open()
    plug(COM3="A10K5X", COM4="A10K5X")
    with pytest.raises(LinkError, match="COM3, COM4"):
        channel.open()


@pytest.mark.parametrize(
    ("driver", "settings", "expected"),
    [
        ("chy506r", {}, (1200, 7, "E", 1, False)),
        ("cornerstone", {}, (9600, 8, "N", 1, False)),
        ("meerstetter", {}, (57600, 8, "N", 1, False)),
        ("julabo", {}, (4800, 7, "E", 1, True)),
        ("julabo", {"data_bits": 8, "parity": "none", "handshake": "none"}, (4800, 8, "N", 1, False)),
    ],
)
def test_the_line_is_the_factorys_unless_the_rig_file_says_otherwise(opened, driver, settings, expected):
    instrument = Instrument(driver=driver, port="COM3", **settings)
    create_driver(Context("device", SystemClock(), None), instrument).channel.open()
    assert (
        tuple(opened[0][1][key] for key in ("baudrate", "bytesize", "parity", "stopbits", "rtscts"))
        == expected
    )


def test_gpib_is_cleared_on_opening_and_read_only_after_a_query(monkeypatch):
    resource = mock.MagicMock(interface_type=InterfaceType.gpib, resource_class="INSTR")
    resource.visalib.read.side_effect = [
        (b"+1.", StatusCode.success_max_count_read),
        (b"5\n", StatusCode.success),
    ]
    monkeypatch.setattr(
        pyvisa, "ResourceManager", lambda: SimpleNamespace(open_resource=lambda *_, **__: resource)
    )
    channel = channel_on("GPIB0::16::INSTR")
    channel.open()
    channel.write(b"*CLS\n")
    assert channel.drain() == b""
    channel.write(b"READ?\n")
    assert channel.read_until(b"\n", 5) == b"+1.5"
    assert channel.drain() == b""
    assert (resource.clear.call_count, resource.visalib.read.call_count) == (1, 2)
