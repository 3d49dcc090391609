"""Real ports: serial through pyserial, everything else through pyvisa."""

import contextlib
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Literal

from ..errors import LinkError
from .link import Link

__all__: list[str] = []

OPEN_TIMEOUT_S = 5.0
_WRITE_TIMEOUT_S = 2.0
_POLL_S = 0.01
_CHUNK_BYTES = 1 << 16
_USB_PREFIX = "usb:"


@dataclass(frozen=True)
class SerialLine:
    """The settings of a serial port."""

    baud: int = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    handshake: Literal["none", "rts_cts", "xon_xoff", "dsr_dtr"] = "none"

    def __str__(self) -> str:
        frame = f"{self.data_bits}{self.parity[0].upper()}{self.stop_bits}"
        return f"{self.baud} baud, {frame}, handshake {self.handshake}"


def is_serial_port(port: str) -> bool:
    return "::" not in port and "://" not in port


def has_serial_line(port: str) -> bool:
    """Whether the baud rate and the other settings of a `SerialLine` have an effect on this port."""
    return is_serial_port(port) or port.lower().startswith(("asrl", "rfc2217://"))


def serial_ports() -> list[str]:
    """This computer's ports, each with its `usb:` name if it has one, which survives replugging."""
    from serial.tools import list_ports

    return sorted(
        f"{port.device} ({_USB_PREFIX}{port.serial_number})" if port.serial_number else port.device
        for port in list_ports.comports()
    )


def link_for(instrument: str, port: str, line: SerialLine, speed: float = 1.0) -> Link:
    """The link that a rig file's `port` names. `speed` is that of the clock that its timeouts are in."""
    kind = VisaLink if "::" in port and "://" not in port else SerialLink
    return kind(instrument, port, line, speed)


class _Port(ABC):
    """Turns a library's exceptions into LinkErrors, and gives its `open` a timeout."""

    def __init__(self, instrument: str, port: str, line: SerialLine, speed: float) -> None:
        self._instrument = instrument
        self._port = port
        self._line = line
        self._speed = speed
        self._handle: Any = None

    @abstractmethod
    def _open(self) -> Any: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, timeout_s: float) -> bytes: ...

    def open(self) -> None:
        self.close()
        if not self._port:
            raise LinkError(self._instrument, "it has no port", "Give its `port` in the rig file.")
        opening: Future[Any] = Future()

        def open_port() -> None:
            try:
                opening.set_result(self._open())
            except Exception as error:
                opening.set_exception(error)

        # A faulty adapter can block in the kernel, where no timeout applies. A thread can be abandoned.
        threading.Thread(target=open_port, name=f"open {self._port}", daemon=True).start()
        try:
            error = opening.exception(OPEN_TIMEOUT_S)
        except BaseException as interruption:
            opening.add_done_callback(lambda late: late.exception() or _release(late.result()))
            if not isinstance(interruption, TimeoutError):
                raise
            remedy = "Unplug the adapter or restart the instrument, then try again."
            raise LinkError(self._instrument, f"opening {self._port} hangs", remedy) from None
        if isinstance(error, LinkError):
            raise error
        if error is not None:
            remedy = "Check the port's name, that you may use it, and that no other program has it open."
            raise LinkError(self._instrument, f"{self._port} cannot be opened ({error})", remedy) from error
        self._handle = opening.result()

    def close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            _release(handle)

    def write(self, data: bytes) -> None:
        try:
            self._write(data)
        except Exception as error:
            raise self._link_error(error) from error

    def read(self, timeout_s: float) -> bytes:
        try:
            return self._read(timeout_s / self._speed)
        except Exception as error:
            raise self._link_error(error) from error

    def _link_error(self, error: Exception) -> LinkError:
        reason = "it is not open" if self._handle is None else error
        return LinkError(
            self._instrument,
            f"the link on {self._port} failed ({reason})",
            "Check its cable, its power and its address.",
        )


def _release(handle: Any) -> None:
    with contextlib.suppress(Exception):
        handle.close()


class SerialLink(_Port):
    """A device name, `usb:` and an adapter's serial number, or a pyserial URL such as `socket://`."""

    def _open(self) -> Any:
        import serial

        line = self._line
        return serial.serial_for_url(
            self._device(),
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            rtscts=line.handshake == "rts_cts",
            xonxoff=line.handshake == "xon_xoff",
            dsrdtr=line.handshake == "dsr_dtr",
            timeout=_POLL_S,
            write_timeout=_WRITE_TIMEOUT_S,
            exclusive=True,
        )

    def _device(self) -> str:
        """Looked up at every open, since a replugged adapter often comes back under another name."""
        if not self._port.lower().startswith(_USB_PREFIX):
            return self._port
        from serial.tools import list_ports

        wanted = self._port[len(_USB_PREFIX) :].strip().upper()
        adapters = [(port.serial_number, port.device) for port in list_ports.comports() if port.serial_number]
        found = [device for number, device in adapters if number.upper() == wanted]
        if len(found) == 1:
            return found[0]
        if found:
            raise LinkError(
                self._instrument,
                f"several ports have the USB serial number {wanted}: {', '.join(sorted(found))}",
                "Name one of them as the port.",
            )
        raise LinkError(
            self._instrument,
            f"no USB adapter has the serial number {wanted}",
            "Check that it is plugged in.",
        )

    def _write(self, data: bytes) -> None:
        self._handle.write(data)

    def _read(self, timeout_s: float) -> bytes:
        # Setting pyserial's timeout reprograms the port, which loses bytes on some adapters. So poll.
        port = self._handle
        deadline = time.monotonic() + timeout_s
        data = bytearray()
        while not data and (left := deadline - time.monotonic()) > 0:
            if left < _POLL_S:
                time.sleep(left)
            else:
                data += port.read(1)
        while len(data) < _CHUNK_BYTES and (waiting := port.in_waiting):
            data += port.read(waiting)
        return bytes(data)


class VisaLink(_Port):
    """A VISA resource, through the installed VISA library or else pyvisa-py. It does no discovery."""

    _is_stream = False
    _reply_due = False

    def _open(self) -> Any:
        import pyvisa
        from pyvisa import constants

        resource: Any = pyvisa.ResourceManager().open_resource(
            self._port, open_timeout=round(800 * OPEN_TIMEOUT_S)
        )
        try:
            is_serial = resource.interface_type == constants.InterfaceType.asrl
            self._is_stream = is_serial or resource.resource_class == "SOCKET"
            self._reply_due = False
            if is_serial:
                resource.baud_rate = self._line.baud
                resource.data_bits = self._line.data_bits
                resource.parity = constants.Parity[self._line.parity]
                resource.stop_bits = constants.StopBits(10 * self._line.stop_bits)
                resource.flow_control = constants.ControlFlow[
                    self._line.handshake.replace("dsr_dtr", "dtr_dsr")
                ]
            elif self._is_stream:
                resource.read_termination = "\n"
                resource.set_visa_attribute(constants.ResourceAttribute.suppress_end_enabled, False)
            else:
                resource.clear()
        except BaseException:
            _release(resource)
            raise
        return resource

    def _write(self, data: bytes) -> None:
        self._handle.timeout = 1000 * _WRITE_TIMEOUT_S
        self._handle.write_raw(data)
        self._reply_due = self._reply_due or b"?" in data

    def expect_reply(self) -> None:
        self._reply_due = True

    def _read(self, timeout_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import InterfaceType, StatusCode

        resource = self._handle
        if not (self._is_stream or self._reply_due):
            # On GPIB, USB and VXI-11, reading without a query is itself an error in the instrument.
            time.sleep(timeout_s)
            return b""
        resource.timeout = max(1000 * timeout_s, 1)
        is_serial = resource.interface_type == InterfaceType.asrl
        count = max(resource.bytes_in_buffer, 1) if is_serial else _CHUNK_BYTES
        try:
            with resource.ignore_warning(StatusCode.success_max_count_read):
                data, status = resource.visalib.read(resource.session, count)
        except VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                return b""
            raise
        self._reply_due = status == StatusCode.success_max_count_read
        return bytes(data)
