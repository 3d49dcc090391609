"""The names under which an instrument is locked. Two spellings of one port share at least one of them."""

import os
import re
import socket
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urlsplit

# These TCP ports belong to an instrument's own LAN interface. On others, one host may serve many
# instruments, as a serial device server and `liquidbench simulate` do.
_SCPI_PORTS = {"4000", "5024", "5025", "5555"}
_FIRST_DEVICE = re.compile(r"(inst0*|hislip0*)(,\d+)?|")
_RESOURCE = re.compile(r"(tcpip|gpib|usb|asrl)(.*?)(?:::(.*?))??(?:::(instr|socket|raw))?", re.IGNORECASE)
_FIELD = re.compile(r"\[[^\]]*\]|[^:]+")


def link_names(port: str) -> set[str]:
    """For a serial port, a pyserial URL or a VISA resource."""
    port = port.strip()
    names = {port}
    # A port that cannot be understood cannot be opened either, and its driver says why.
    with suppress(ValueError, IndexError):
        if "://" in port:
            names.update(_url_names(port))
        elif "::" not in port:
            names.update(_serial_names(port))
        elif resource := _RESOURCE.fullmatch(port):
            kind, board, fields, suffix = resource.groups("")
            names.update(_visa_names(kind.lower(), board, _FIELD.findall(fields.lower()), suffix.lower()))
    return {name.lower() for name in names}


def library_names(driver: str, port: str) -> set[str]:
    """For a device that a vendor's library finds by its number, its device file or its serial number."""
    port = port.strip()
    device = os.path.realpath(port) if os.sep in port else port
    number = re.fullmatch(r"(?:/dev/video)?([0-9]*)", device)
    names = {f"{driver} {int(number[1] or 0)}"} if number else {port, device}
    return {name.lower() for name in names}


def unit_name(identity: str) -> str | None:
    """For an identity that has a serial number. The firmware is left out."""
    fields = [field.strip() for field in identity.lower().split(",")]
    if stated := re.match(r"(.*), serial number ([^,]*)", identity.lower()):
        model, number = stated.groups()
    elif len(fields) == 4:
        # The reply to *IDN?. The maker is left out too: an update turns Agilent into Keysight.
        model, number = fields[1:3]
    else:
        return None
    return f"unit {model} {number}" if re.search("[1-9]", number) else None


def _visa_names(kind: str, board: str, fields: list[str], suffix: str) -> Iterator[str]:
    if kind == "asrl" and board.isdecimal():
        yield from _serial_names(f"COM{board}")
        yield from _serial_names(f"/dev/ttyS{int(board) - 1}")
    elif kind == "asrl":
        yield from _serial_names(board)
    elif kind == "gpib":
        yield f"gpib {[int(number) for number in (board or '0', *fields)]}"
    elif kind == "usb":
        vendor, product = (int(field, 16 if field.startswith("0x") else 10) for field in fields[:2])
        yield f"usb {vendor} {product} {fields[2]}"
    elif suffix == "socket":
        yield from _network_names(fields[0], str(int(fields[1])))
    else:
        # A gateway has a device name for each instrument behind it, such as gpib0,16.
        device = "".join(fields[1:2])
        device = "" if _FIRST_DEVICE.fullmatch(device) else device.replace("gpib,", "gpib0,")
        yield from _network_names(fields[0].partition(",")[0], device)


def _url_names(url: str) -> Iterator[str]:
    scheme, _, rest = url.partition("://")
    if scheme.lower() in ("socket", "rfc2217"):
        parts = urlsplit(url)
        yield from _network_names(parts.hostname or "", str(parts.port))
    elif scheme.lower() in ("spy", "alt"):
        yield from _serial_names(rest.partition("?")[0])


def _network_names(host: str, service: str) -> Iterator[str]:
    addresses = {host := host.strip("[]")}
    with suppress(OSError, UnicodeError):
        addresses.update(str(found[4][0]) for found in socket.getaddrinfo(host, None))
    for address in addresses:
        yield f"host {address.removeprefix('::ffff:')} {'' if service in _SCPI_PORTS else service}"


def _serial_names(port: str) -> Iterator[str]:
    """The device, and its USB adapter, which keeps its serial number when replugging renames the device."""
    from serial.tools import list_ports

    adapters: dict[str, list[str]] = {}
    for found in list_ports.comports():
        if found.serial_number:
            adapters.setdefault(f"usb:{found.serial_number.lower()}", []).append(_device_name(found.device))
    name = f"usb:{port[4:].strip().lower()}" if port.lower().startswith("usb:") else _device_name(port)
    yield name
    for adapter, devices in adapters.items():
        # The ports of an adapter that has several share its serial number.
        if len(devices) == 1 and name in (adapter, *devices):
            yield from (adapter, *devices)


def _device_name(port: str) -> str:
    if windows := re.fullmatch(r"(?:[\\/]{2}[.?][\\/])?com([0-9]+):?", port, re.IGNORECASE):
        return f"com{int(windows[1])}"
    # macOS has two files for each port.
    return os.path.realpath(port).replace("/dev/cu.", "/dev/tty.")
