"""Tests one instrument without switching anything on, and gives advice if it fails."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .devices.scpi import ScpiDriver
from .driver import Driver
from .errors import BadReplyError, InstrumentError, LinkError, NoReplyError, public_name
from .link_driver import LinkDriver
from .transport.links import is_serial_port, serial_ports

__all__: list[str] = []


@dataclass(frozen=True)
class Finding:
    identity: str
    reading: str = ""
    error: str = ""
    """The name of the error's class."""
    problem: str = ""
    advice: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.error


def examine(driver: Driver[Any]) -> Finding:
    try:
        driver.open()
        return Finding(driver.identity, driver.status())
    except InstrumentError as error:
        problem = f"{error.problem[:1].upper()}{error.problem[1:]}."
        advice = tuple(filter(None, (error.remedy, *_port_advice(driver, error))))
        return Finding(driver.identity, error=public_name(error), problem=problem, advice=advice)
    except Exception as error:
        # A driver from another package must not keep the other instruments from being tried.
        advice = ("This is a fault in its driver. Report it with a wire log.",)
        return Finding(driver.identity, error=type(error).__name__, problem=repr(error), advice=advice)
    finally:
        driver.close()


def _port_advice(driver: Driver[Any], error: InstrumentError) -> Iterator[str]:
    if not isinstance(driver, LinkDriver) or driver.context.link is not None:
        return
    port = driver.settings.port
    if isinstance(error, LinkError) and is_serial_port(port):
        if isinstance(driver, ScpiDriver):
            yield "On LAN or GPIB, give a VISA resource: TCPIP0::<address>::5025::SOCKET, GPIB0::16::INSTR."
        yield f"Serial ports on this computer: {', '.join(serial_ports()) or 'none'}."
    elif isinstance(error, LinkError | NoReplyError | BadReplyError) and not driver.identity:
        yield driver.if_silent
        if is_serial_port(port) or port.upper().startswith("ASRL"):
            line = driver.settings.line(driver.factory_line)
            yield f"The port is set to {line}; the instrument must match."
        if not isinstance(error, LinkError):
            yield "Another instrument on this port would fail in the same way."
