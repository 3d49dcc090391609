"""What the drivers of the low-range transducer's valve share.

The valve isolates the low-range transducer. Making safe shuts it, and reconnecting never moves it. Neither
device knows what the valve really did, so a run proves that by a step in pressure. The valve's body must be
rated for the cell's highest pressure.
"""

from abc import abstractmethod
from typing import TypeVar

from ..driver import OutputState
from ..link_driver import LinkDriver, LinkSettings

SettingsT = TypeVar("SettingsT", bound=LinkSettings)

_ATTEMPTS = 2


class SwitchedValve(LinkDriver[SettingsT]):
    """A Valve whose safe state is shut. Reconnecting never moves it: the pressure may have risen."""

    @abstractmethod
    def _move(self, is_open: bool) -> None:
        """Move it, and read its state back."""

    @abstractmethod
    def _is_open(self) -> bool: ...

    @abstractmethod
    def _shut_request(self) -> bytes:
        """What shuts it, for when no answer comes."""

    def set_open(self, is_open: bool) -> None:
        self.transact(lambda: self._move(is_open), attempts=_ATTEMPTS)

    def status(self) -> str:
        return "open" if self.transact(self._is_open, attempts=_ATTEMPTS) else "closed"

    def read_outputs(self) -> OutputState:
        return OutputState(("the valve is open",) if self.transact(self._is_open, attempts=_ATTEMPTS) else ())

    def make_safe(self) -> None:
        self.switch_off(lambda: self._move(False), self._shut_request())
