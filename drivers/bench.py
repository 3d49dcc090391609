"""A rig's drivers, ready to be opened, held by one process at a time."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, Self, TypeVar, cast

import platformdirs
from filelock import FileLock, Timeout

from ..config.errors import ConfigError
from ..config.rig import SIMULATED_PORT, Instrument, Rig, probe_quantity
from . import roles
from .clock import Clock
from .driver import Context, Driver
from .errors import LinkError
from .link_driver import LinkDriver
from .operator import Hands, Operator, Request
from .registry import create_driver, driver_class, driver_settings
from .transport.link import Link
from .transport.wirelog import WireLog

__all__ = ["Bench", "Desk", "check_rig"]

RoleT = TypeVar("RoleT")

ROLE_OF_INSTRUMENT: dict[str, type] = {
    "monochromator": roles.Monochromator,
    "camera": roles.Camera,
    "thermostat": roles.Thermostat,
    "nitrogen_bath": roles.Thermostat,
    "spectrometer": roles.Spectrometer,
    "oscilloscope": roles.Oscilloscope,
    "generator": roles.Generator,
    "heaters": roles.HeaterSupply,
}
ROLE_OF_QUANTITY: dict[str, type] = {
    "temperature": roles.Thermometer,
    "pressure": roles.PressureGauge,
    "humidity": roles.Hygrometer,
    "vacuum": roles.VacuumGauge,
}


class Desk:
    """Where hand-operated instruments hand in their requests, whoever is sitting at it."""

    def __init__(self, operator: Operator | None = None) -> None:
        self.operator = operator

    def ask(self, request: Request) -> float | None:
        if self.operator is None:
            raise LinkError("operator", f"nobody is there to be asked ({request.text})")
        return self.operator.ask(request)


def check_rig(rig: Rig, source: str = "rig") -> None:
    """Raise a ConfigError unless each driver exists, accepts its keys and can fill its place."""
    for name, instrument in rig.instruments.items():
        driver_settings(name, instrument, source)
        wanted = {name: ROLE_OF_INSTRUMENT[name]} if name in ROLE_OF_INSTRUMENT else {}
        wanted |= {
            f"reader of '{probe}'": ROLE_OF_QUANTITY[probe_quantity(probe)] for probe in instrument.probes
        }
        for place, role in wanted.items():
            if not issubclass(driver_class(instrument.driver), role):
                raise ConfigError(
                    f"{source}: instruments.{name}.driver: '{instrument.driver}' cannot be the {place}. "
                    f"Choose a driver of the role {role.__name__}."
                )


def lacks_port(instrument: Instrument) -> bool:
    return issubclass(driver_class(instrument.driver), LinkDriver) and not instrument.port


class Bench:
    """`close` releases the instruments, the ports' locks and the clock."""

    def __init__(
        self,
        rig: Rig,
        clock: Clock,
        *,
        links: Mapping[str, Link | None] | None = None,
        libraries: Mapping[str, Any] | None = None,
        stand_in: Operator | None = None,
        hands: Hands | None = None,
        wire_log: WireLog | None = None,
        seed: int | None = None,
    ) -> None:
        check_rig(rig)
        self.rig = rig
        self.clock = clock
        self.stand_in = stand_in
        """Who answers requests in place of a person."""
        self.hands = hands
        self.seed = seed
        self.wire_log = wire_log
        self.desk = Desk(stand_in)
        self.checkpoint: Callable[[], None] = lambda: None
        """Called by a run whenever it has stored something."""
        self.instruments: dict[str, Driver[Any]] = {}
        with ExitStack() as cleanup:
            cleanup.callback(clock.close)
            for name, instrument in rig.instruments.items():
                link, library = (links or {}).get(name), (libraries or {}).get(name)
                if link is None and library is None:
                    _claim(name, instrument, cleanup)
                driver = create_driver(Context(name, clock, self.desk, link, library, wire_log), instrument)
                self.instruments[name] = driver
                cleanup.callback(driver.close)
            self._cleanup = cleanup.pop_all()

    def role(self, name: str, role: type[RoleT]) -> RoleT:
        """`check_rig` has made sure that the instrument can fill it."""
        return cast(RoleT, self.instruments[name])

    def on_close(self, callback: Callable[[], object]) -> None:
        """Have `callback` run last when the bench closes."""
        outer = ExitStack()
        outer.callback(callback)
        outer.push(self._cleanup)
        self._cleanup = outer

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _claim(name: str, instrument: Instrument, cleanup: ExitStack) -> None:
    """Lock the port rather than the rig file, since two files can name the same instrument."""
    unshared = instrument.port == SIMULATED_PORT or instrument.driver == "replay"
    if unshared or lacks_port(instrument) or driver_class(instrument.driver).by_hand:
        return
    is_address = not instrument.port.isdigit() and instrument.port != ""
    key = instrument.port if is_address else f"{instrument.driver} {instrument.port}"
    folder = platformdirs.user_state_path("liquidbench", ensure_exists=True)
    lock = FileLock(
        folder / f"{hashlib.sha256(key.lower().encode()).hexdigest()[:16]}.lock", thread_local=False
    )
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise LinkError(
            name,
            f"'{key}' is in use by another Liquidbench, or twice in this rig",
            "Stop the other one first.",
        ) from None
    cleanup.callback(lock.release)
