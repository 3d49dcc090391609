"""Tests one instrument without switching or keeping anything on, and gives advice if it fails."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ._usual_lines import as_written, find_working_line, keys_to_try
from .devices.scpi import ScpiDriver
from .driver import Driver, OutputState
from .errors import BadReplyError, InstrumentError, InUseError, LinkError, NoReplyError, public_name
from .link_driver import LinkDriver
from .ownership import Claim, driver_has_outputs
from .transport.links import has_serial_line, is_serial_port, serial_ports

__all__: list[str] = []


@dataclass(frozen=True)
class Finding:
    identity: str
    reading: str = ""
    error: str = ""
    """The name of the error's class."""
    problem: str = ""
    advice: tuple[str, ...] = ()
    left_on: str = ""
    """A sentence, if an output is on or may be. While the bench is ours, it belongs to no run."""
    suggested_keys: dict[str, Any] = field(default_factory=dict)
    """If the port was silent: the keys of the rig file with which the instrument does answer."""

    @property
    def ok(self) -> bool:
        return not (self.error or self.left_on)


def examine(driver: Driver[Any], claim: Claim | None = None) -> Finding:
    """With the bench's `claim`, nothing is sent to an instrument whose watchdog is about to act."""
    left = claim.left_on() if claim else None
    unconfirmed = "An output was left on, and may still be on."
    if left and left.wait_s:
        advice = (
            f"Its watchdog should switch it off within {math.ceil(left.wait_s)} s. Any question would "
            "restart the watchdog, so the instrument was not tested. Try again after that time."
        )
        return Finding("", advice=(advice,), left_on=unconfirmed)
    finding, state = _question(driver)
    if state is None:
        return replace(finding, left_on=unconfirmed) if left else finding
    if not state.live:
        if claim:
            claim.note_off()
        return finding
    if claim:
        claim.note_on(state.watchdog_s)
    advice = (
        f"Its watchdog acts after {state.watchdog_s:g} s without a command. Until then it is not asked again."
        if state.watchdog_s
        else "No watchdog is armed, so it stays on until it is switched off."
    )
    left_on = f"Switched on, and not by a run that is under way: {', '.join(state.live)}."
    return replace(finding, advice=(*finding.advice, advice), left_on=left_on)


def _question(driver: Driver[Any]) -> tuple[Finding, OutputState | None]:
    state = None
    try:
        driver.open()
        state = driver.read_outputs() if driver_has_outputs(driver) else None
        reading = driver.status()
        advice = (f"Warning: {driver.warning}.",) if driver.warning else ()
        return Finding(driver.identity, reading, advice=advice), state
    except InstrumentError as error:
        problem = f"{error.problem[:1].upper()}{error.problem[1:]}."
        advice = tuple(filter(None, (error.remedy, *_port_advice(driver, error))))
        finding = Finding(driver.identity, error=public_name(error), problem=problem, advice=advice)
        if isinstance(driver, LinkDriver) and _is_silent(driver, error):
            driver.close()
            return _try_usual_lines(driver, finding)
        return finding, state
    except Exception as error:
        # A driver from another package must not keep the other instruments from being tried.
        advice = ("This is a fault in its driver. Report it with a wire log.",)
        return Finding(driver.identity, error=type(error).__name__, problem=repr(error), advice=advice), state
    finally:
        driver.close()


def _is_silent(driver: LinkDriver[Any], error: InstrumentError) -> bool:
    """The port opens, and nothing that makes sense comes back. A wrong handshake makes writing fail."""
    if driver.identity or isinstance(error, InUseError) or not driver.channel.has_opened:
        return False
    return isinstance(error, LinkError | NoReplyError | BadReplyError)


def _try_usual_lines(driver: LinkDriver[Any], finding: Finding) -> tuple[Finding, OutputState | None]:
    if found := find_working_line(driver):
        advice = f"It answers with {as_written(found.keys)}. Write that under [instruments.{driver.name}]."
        return replace(
            finding, identity=found.identity, advice=(advice,), suggested_keys=found.keys
        ), found.outputs
    if tried := "; ".join(map(as_written, keys_to_try(driver))):
        return replace(finding, advice=(*finding.advice, f"These did not help either: {tried}.")), None
    return finding, None


def _port_advice(driver: Driver[Any], error: InstrumentError) -> Iterator[str]:
    if not isinstance(driver, LinkDriver) or driver.context.link is not None or isinstance(error, InUseError):
        return
    port = driver.settings.port
    if isinstance(error, LinkError) and is_serial_port(port) and not driver.channel.has_opened:
        if isinstance(driver, ScpiDriver):
            yield "On LAN or GPIB, give a VISA resource: TCPIP0::<address>::5025::SOCKET, GPIB0::16::INSTR."
        yield f"Serial ports on this computer: {', '.join(serial_ports()) or 'none'}."
    elif isinstance(error, LinkError | NoReplyError | BadReplyError) and not driver.identity:
        yield driver.if_silent
        if has_serial_line(port):
            line = driver.settings.line(driver.factory_line)
            yield f"The port is set to {line}; the instrument must match."
        if not isinstance(error, LinkError):
            yield "Another instrument on this port would fail in the same way."
