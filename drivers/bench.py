"""A rig's drivers, ready to be opened, with their ports locked against other processes."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from types import UnionType
from typing import Any, Self, TypeVar, cast, get_args

from ..config.errors import bad_key
from ..config.kinds import find_kind
from ..config.rig import Instrument, Rig
from ..config.rig_keys import probe_quantity
from . import roles
from .clock import Clock
from .driver import Context, Driver
from .errors import LinkError
from .link_driver import LinkDriver
from .operator import Hands, Operator, Request
from .ownership import Claim
from .registry import create_driver, driver_class, driver_settings
from .transport.link import Link
from .transport.wirelog import WireLog

__all__ = ["Bench", "Desk", "check_rig"]

RoleT = TypeVar("RoleT")

ROLE_OF_QUANTITY: dict[str, type] = {
    "temperature": roles.Thermometer,
    "pressure": roles.PressureGauge,
    "humidity": roles.Hygrometer,
    "vacuum": roles.VacuumGauge,
}


class Desk:
    """Passes the requests of hand-operated instruments on to the current `operator`."""

    def __init__(self, operator: Operator | None = None) -> None:
        self.operator = operator

    def ask(self, request: Request) -> float | None:
        if self.operator is None:
            raise LinkError("operator", f"nobody is there to be asked ({request.text})")
        return self.operator.ask(request)


def check_rig(rig: Rig, source: str = "rig") -> None:
    """Raise a ConfigError unless each driver exists, accepts its keys and can fill its roles.

    Parameters
    ----------
    rig : Rig
    source : str
        What errors call the rig file.
    """
    for name, instrument in rig.instruments.items():
        driver_settings(name, instrument, source)
        for purpose, role in roles_of(rig, name).items():
            if not issubclass(driver_class(instrument.driver), role):
                text = f"'{instrument.driver}' cannot be the {purpose}."
                names = " or ".join(
                    each.__name__ for each in ((role,) if isinstance(role, type) else get_args(role))
                )
                remedy = f"Choose a driver of the role {names}."
                raise bad_key(f"instruments.{name}.driver", f"{text} {remedy}", source)


def roles_of(rig: Rig, name: str) -> dict[str, type | UnionType]:
    """The roles that an instrument must fill, by their purpose in words."""
    slot, probes = find_kind(rig.kind).instruments.get(name), rig.instruments[name].probes
    # Format 1 allowed any name, so a gauge that is called "pump" is only a gauge.
    fills_slot = slot and slot.role and not (slot.default_driver and probes)
    own = {name: slot.role} if fills_slot else {}
    return own | {f"reader of '{probe}'": ROLE_OF_QUANTITY[probe_quantity(probe)] for probe in probes}


def lacks_port(instrument: Instrument) -> bool:
    return issubclass(driver_class(instrument.driver), LinkDriver) and not instrument.port


class Bench:
    """What `open_bench` returns. `instruments` has the drivers by name; `close` releases them all."""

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
        self.claims: dict[str, Claim] = {}
        """Each instrument's locks, and its record of outputs that may be on."""
        units: set[str] = set()
        with ExitStack() as cleanup:
            cleanup.callback(clock.close)
            for name, instrument in rig.instruments.items():
                link, library = (links or {}).get(name), (libraries or {}).get(name)
                self.claims[name] = claim = Claim(rig, name, has_stand_in=(link, library) != (None, None))
                cleanup.callback(claim.release)
                claim.acquire()
                on_identity = partial(claim.acquire_unit, held=units)
                context = Context(name, clock, self.desk, link, library, wire_log, on_identity)
                claim.follow(driver := create_driver(context, instrument))
                self.instruments[name] = driver
                cleanup.callback(driver.close)
            self._cleanup = cleanup.pop_all()

    def role(self, name: str, role: type[RoleT]) -> RoleT:
        """The driver that fills a role. A part that the rig file does not name is worked by hand."""
        driver = self.instruments.get(name)
        slot = find_kind(self.rig.kind).instruments.get(name)
        if slot and slot.default_driver and not isinstance(driver, role):
            context = Context(name, self.clock, self.desk)
            return cast(RoleT, create_driver(context, Instrument(driver=slot.default_driver)))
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
