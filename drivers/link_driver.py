"""The base of every driver that exchanges bytes: it connects on demand, and again after a failure."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Literal, TypeVar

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
    """The baud rate."""
    data_bits: Literal[7, 8] | None = None
    """The number of data bits."""
    parity: Literal["none", "even", "odd"] | None = None
    """The parity."""
    stop_bits: Literal[1, 2] | None = None
    """The number of stop bits."""
    handshake: Literal["none", "rts_cts", "xon_xoff", "dsr_dtr"] | None = None
    """The flow control."""

    def line(self, factory: SerialLine) -> SerialLine:
        """Return the `factory` line, with the values that are given here."""
        return replace(factory, **self.model_dump(include=set(vars(factory)), exclude_none=True))


SettingsT = TypeVar("SettingsT", bound=LinkSettings)


class LinkDriver(Driver[SettingsT]):
    """A subclass implements `synchronise` and `restore`, and wraps each public method's I/O in `transact`.

    A reply that timed out can still arrive, even after the port is reopened. Replies keep their
    order, so `synchronise` asks for the identity and skips whatever comes before it.

    `transact` connects on demand, and drops the link after a failure. `doctor` calls `identify`, which runs
    `synchronise` alone, with each of `usual_lines`; to test that, set the emulator's `line` to another
    `SerialLine`. A wire log records each error's `problem` text and a replay compares it, so keep that text
    as it is.
    """

    factory_line: ClassVar[SerialLine] = SerialLine()
    usual_lines: ClassVar[tuple[dict[str, Any], ...]] = ()
    """Rig-file keys for `doctor` to try when the port is silent, such as {"baud": 4800}; likeliest first.
    A wrong baud rate makes random bytes, so name none for a device that acts on single letters."""
    if_silent: ClassVar[str] = ""
    """What else to check on this model when it does not answer; `doctor` shows it."""

    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        link, line, patience = context.link, settings.line(self.factory_line), 1.0
        if link is None:
            speed = getattr(self.clock, "speed", None) or 1.0
            link = link_for(self.name, settings.port, line, speed)
            patience = max(speed, 1.0)
        self.channel = Channel(self.name, link, self.clock, context.wire_log, patience, line)
        self._synchronised = False
        self._restored = False
        self._in_transaction = False

    @abstractmethod
    def synchronise(self) -> None:
        """On a new connection: discard old replies, verify the device and set `identity`."""

    def restore(self) -> None:
        """Send the settings that the device should have: it may have been switched off meanwhile."""

    def identify(self) -> None:
        """Connect and set `identity`, without sending the settings."""
        self.transact(lambda: None, attempts=2, restore=False)

    def open(self) -> None:
        self.transact(lambda: None, attempts=2)

    def close(self) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        """Drop the link, so that the next call reconnects and restores the settings."""
        self._synchronised = self._restored = False
        self.channel.close()

    def transact(self, work: Callable[[], ResultT], *, attempts: int = 1, restore: bool = True) -> ResultT:
        """Call `work` on a connected device, and return its result. A nested call only calls `work`.

        Any failure but a SensorError or a SettingError drops the link.

        Parameters
        ----------
        work : callable
            Does the I/O through `self.channel`.
        attempts : int
            How often to try if the link or a reply fails. Above 1, `work` must be safe to repeat.
        restore : bool
            Whether to call `restore` after connecting. `make_safe` does not, so that no setting can block it.
        """
        if self._in_transaction:
            return work()
        while True:
            attempts -= 1
            self._in_transaction = True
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
                # After Ctrl-C during an exchange, too, a reply may still arrive.
                self.disconnect()
                raise
            finally:
                self._in_transaction = False

    def switch_off(
        self, work: Callable[[], None], blind_request: bytes, *, even_if_unrecognised: bool = False
    ) -> None:
        """For `make_safe`: call `work`, which switches the outputs off and confirms it.

        A device whose replies are lost may still receive. So if `work` gets no valid reply, the bytes of
        `blind_request` are sent without confirmation, and then the error is raised.

        With `even_if_unrecognised` they are also sent if the identity is refused. That suits a device without
        a serial number, which may then still be ours. A serial number proves that it is someone else's.
        """
        try:
            self.transact(work, attempts=2, restore=False)
        except (NoReplyError, BadReplyError):
            self._send_blind(blind_request)
            raise
        except WrongInstrumentError as error:
            if not even_if_unrecognised:
                raise
            self._send_blind(blind_request)
            remedy = "The command to switch off was sent, but is not confirmed. Look at the instrument."
            raise WrongInstrumentError(self.name, error.problem, f"{remedy} {error.remedy}") from None

    def _send_blind(self, request: bytes) -> None:
        with contextlib.suppress(LinkError, BadReplyError):
            self.channel.open()
            self.channel.write(request)
            self.channel.drain(0.1, 0.3)  # closing at once could drop it unsent
        self.disconnect()

    def _connect(self, restore: bool) -> None:
        if not self._synchronised:
            self.channel.close()
            self.channel.open()
            self.synchronise()
            self._synchronised = True
        if restore:
            self.restore()
            self._restored = True
