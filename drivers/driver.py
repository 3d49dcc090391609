"""The base class of all drivers."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from .clock import Clock
from .errors import WrongInstrumentError
from .operator import Operator
from .transport.link import Link
from .transport.wirelog import WireLog

__all__: list[str] = []


class DriverSettings(BaseModel):
    """The keys of an instrument's table in the rig file, other than `driver`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    port: str = ""
    """Where it is connected: see docs/how-to/real-rig.md. A port gets 5 s to open."""


@dataclass(frozen=True)
class Context:
    """A driver's surroundings. The driver cannot tell whether they are simulated."""

    name: str
    """The instrument's name in the rig file, used in its errors."""
    clock: Clock
    operator: Operator
    link: Link | None = None
    """Used in place of the link that `port` names."""
    library: Any = None
    """Used in place of the vendor's library, by devices without a byte protocol."""
    wire_log: WireLog | None = None
    """Records the link's traffic."""
    on_identity: Callable[[str], None] = lambda identity: None
    """Called before a device is first changed. It raises if another program owns that unit."""


@dataclass(frozen=True)
class OutputState:
    """What `Driver.read_outputs` returns."""

    live: tuple[str, ...]
    """The outputs that are on, such as "output 1"."""
    watchdog_s: float | None = None
    """None unless the device's watchdog is armed."""


SettingsT = TypeVar("SettingsT", bound=DriverSettings)


class Driver(ABC, Generic[SettingsT]):
    """One device. Creating it touches no hardware, and `open` switches no output on.

    After a failure the next call reconnects by itself: it verifies the identity and restores the
    settings. What `make_safe` has switched off stays off. One task owns a driver at a time.

    Parameters
    ----------
    context : Context
        The instrument's name, the clock and the operator.
    settings : DriverSettings
        Its table in the rig file, as an instance of `settings_model`.
    """

    title: ClassVar[str]
    settings_model: ClassVar[type[DriverSettings]]
    by_hand: bool = False
    """Whether using it asks the operator."""

    def __init__(self, context: Context, settings: SettingsT) -> None:
        self.context = context
        self.name = context.name
        self.clock = context.clock
        self.settings = settings
        self.identity = ""
        """Maker, model and serial number, as far as the device reports them; set by `open`."""
        self.warning = ""
        """What the device warns of at present, while it goes on working."""
        self.on_warning: Callable[[str], object] = logging.getLogger(__name__).warning
        """Called with a sentence for each new warning."""

    @abstractmethod
    def open(self) -> None:
        """Connect, verify the device and set `identity`."""

    @abstractmethod
    def close(self) -> None:
        """Release the device. Never raises, and may be called twice."""

    @abstractmethod
    def status(self) -> str:
        """Return a fresh reading as text. It switches nothing on and asks nobody."""

    def read_outputs(self) -> OutputState | None:
        """Ask which outputs are on, whoever switched them on, and change nothing. None if it cannot tell."""
        return None

    def make_safe(self) -> None:
        """Switch every output off and confirm it, reconnecting if need be."""

    def warn(self, problem: str) -> None:
        """Set `warning`, and pass it on if it is new. An empty `problem` ends the warning."""
        if problem and problem != self.warning:
            self.on_warning(f"{self.name}: {problem}.")
        self.warning = problem

    def recognise(self, identity: str) -> None:
        """Set `identity`. A different unit than before is refused, since calibrations belong to one unit."""
        if self.identity and identity != self.identity:
            raise WrongInstrumentError(
                self.name,
                f"'{identity}' has taken the place of '{self.identity}'",
                "Put the cables back as they were, or name the port by its USB serial number.",
            )
        self.context.on_identity(identity)
        self.identity = identity
