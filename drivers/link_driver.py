"""The base of every driver that exchanges bytes: it connects on demand, and again after a failure."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Literal, TypeVar

from pydantic import PositiveInt

from .driver import Context, Driver, DriverSettings
from .errors import BadReplyError, LinkError, NoReplyError, SensorError, SettingError, WrongInstrumentError
from .transport.channel import Channel
from .transport.links import SerialLine, link_for

__all__: list[str] = []

ResultT = TypeVar("ResultT")


class LinkSettings(DriverSettings):
    """On a serial port, these replace the device's factory settings."""

    baud: PositiveInt | None = None
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    handshake: Literal["none", "rts_cts", "xon_xoff", "dsr_dtr"] | None = None

    def line(self, factory: SerialLine) -> SerialLine:
        given = {key: getattr(self, key) for key in ("baud", "data_bits", "parity", "stop_bits", "handshake")}
        return replace(factory, **{key: value for key, value in given.items() if value is not None})


SettingsT = TypeVar("SettingsT", bound=LinkSettings)


class LinkDriver(Driver[SettingsT]):
    """A subclass writes `synchronise` and `restore`, and wraps each public method's I/O in `transact`.

    A reply that timed out can still arrive, even after the port is reopened. Replies keep their
    order, so `synchronise` asks for the identity and skips whatever comes before it.
    """

    factory_line: ClassVar[SerialLine] = SerialLine()
    if_silent: ClassVar[str] = ""
    """What else to check on this model when it does not answer; `doctor` shows it."""

    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        link, patience = context.link, 1.0
        if link is None:
            speed = getattr(self.clock, "speed", None) or 1.0
            link = link_for(self.name, settings.port, settings.line(self.factory_line), speed)
            patience = max(speed, 1.0)
        self.channel = Channel(self.name, link, self.clock, context.wire_log, patience)
        self._in_step = False
        self._restored = False
        self._busy = False

    @abstractmethod
    def synchronise(self) -> None:
        """On a fresh link: get answers in step with questions, verify the device and set `identity`."""

    def restore(self) -> None:
        """Send the settings that the device should have: it may have been switched off meanwhile."""

    def open(self) -> None:
        self.transact(lambda: None, attempts=2)

    def close(self) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        """Drop the link, so that the next call connects and restores afresh."""
        self._in_step = self._restored = False
        self.channel.close()

    def transact(self, work: Callable[[], ResultT], *, attempts: int = 1, restore: bool = True) -> ResultT:
        """Run `work` on a connected device. Nested calls just run.

        Any failure but a SensorError or a SettingError drops the link. With `attempts` above 1, a
        failure of the link or of a reply is tried again, so `work` must bear repeating. `make_safe`
        passes `restore=False`, so that no setting stands between it and the outputs.
        """
        if self._busy:
            return work()
        while True:
            attempts -= 1
            self._busy = True
            try:
                if not self._restored:
                    self._connect(restore)
                return work()
            except (SensorError, SettingError):
                raise
            except (LinkError, NoReplyError, BadReplyError):
                self.disconnect()
                if attempts <= 0:
                    raise
            except BaseException:
                # Ctrl-C in mid-exchange also leaves a reply on its way.
                self.disconnect()
                raise
            finally:
                self._busy = False

    def switch_off(self, work: Callable[[], None], blind_request: bytes) -> None:
        """For `make_safe`: do `work`. A device that we cannot hear may still hear us, so if it fails to
        answer, it is sent `blind_request` all the same before the failure is raised."""
        try:
            self.transact(work, attempts=2, restore=False)
        except (NoReplyError, BadReplyError):
            with contextlib.suppress(LinkError, BadReplyError):
                self.channel.open()
                self.channel.write(blind_request)
                self.channel.drain(0.1, 0.3)  # closing at once could drop it unsent
            self.disconnect()
            raise

    def recognise(self, identity: str) -> None:
        """Set `identity`. Another unit than before is refused, since calibrations belong to one unit."""
        if self.identity and identity != self.identity:
            raise WrongInstrumentError(
                self.name,
                f"'{identity}' has taken the place of '{self.identity}'",
                "Put the cables back as they were, or name the port by its USB serial number.",
            )
        self.identity = identity

    def _connect(self, restore: bool) -> None:
        if not self._in_step:
            self.channel.close()
            self.channel.open()
            self.synchronise()
            self._in_step = True
        if restore:
            self.restore()
            self._restored = True
