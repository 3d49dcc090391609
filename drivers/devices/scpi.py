"""What the SCPI drivers share: identity, queries, verified settings, the error queue and blocks."""

import contextlib
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, NamedTuple, TypeVar

from pydantic import Field

from ..errors import BadReplyError, InstrumentError, NoReplyError, SettingError, WrongInstrumentError
from ..link_driver import LinkDriver, LinkSettings
from . import _scpi_replies as replies
from ._scpi_replies import OVERLOAD, UnreadableReply

__all__: list[str] = []

ResultT = TypeVar("ResultT")

_LONGEST_BLOCK = 32_000_000
_SLOWEST_BYTES_PER_S = 100_000
_QUIET_S = 0.02


class ScpiSettings(LinkSettings):
    timeout_s: float = Field(2.0, ge=0.2, le=60)
    """How long an answer may take, beyond the time that the measurement itself needs."""


class Setting(NamedTuple):
    """A value that a header sets and that its query reads back.

    A keyword is in its short form, or as the manual writes it (`RISing`) if replies can have either form.
    """

    header: str
    value: str | float | bool
    tolerance: float = 0.0
    """How far the instrument may round a number, in its unit."""
    form: str = "{header} {value}"

    def command(self) -> str:
        value = self.value if isinstance(self.value, str) else f"{self.value:.12g}"
        return self.form.format(header=self.header, value=value)

    def matches(self, reply: str) -> bool:
        if self.value == "INF":
            return replies.number(reply) >= OVERLOAD
        if not isinstance(self.value, str):
            return abs(replies.quantity(reply) - self.value) <= self.tolerance + 1e-6 * abs(self.value)
        wanted, found = self.value.strip("'\"").upper(), reply.strip('"').upper()
        if "," in wanted:
            # The reply may list more, such as the other channels.
            return f",{wanted}," in f",{found},"
        return found == wanted or (not self.value.isupper() and len(found) >= 3 and wanted.startswith(found))


SettingsT = TypeVar("SettingsT", bound=ScpiSettings)


class ScpiDriver(LinkDriver[SettingsT]):
    """Public methods wrap their exchanges in `attempt`.

    A power cycle can lose the settings without breaking the link, so whatever returns a value also
    reads back what that value depends on. A mismatch drops the link, which restores the settings.
    """

    models: ClassVar[str]
    """A regular expression for the model field of the identity."""
    joins_queries: ClassVar[bool] = True
    error_query: ClassVar[str] = ":SYST:ERR?"
    """Empty if it has none."""
    text_before_block: ClassVar[int] = 0
    """How many characters may come before the `#` of a block."""
    wake_up_s: ClassVar[float] = 0.0
    """How much longer the first answer on a new connection may take."""
    terminator = "\n"
    model = ""
    """The model field of the identity."""

    def attempt(self, work: Callable[[], ResultT], *, restore: bool = True) -> ResultT:
        """Run `work`, and once more on a fresh link if a reply fails."""
        return self.transact(partial(self._parsing, work), attempts=2, restore=restore)

    def restore(self) -> None:
        self._parsing(lambda: self.send("*CLS"))
        self._parsing(self.configure)

    def configure(self) -> None:
        """Send the settings that the device should have, switching nothing on."""

    def synchronise(self) -> None:
        self._skip_to_identity()
        identity = self._confirmed_identity()
        model = identity.split(",")[1].strip()
        if not re.fullmatch(self.models, model, re.IGNORECASE):
            raise self.wrong_model(identity, model)
        self.recognise(identity)
        self.model = model

    def wrong_model(self, identity: str, model: str) -> WrongInstrumentError:
        return WrongInstrumentError(
            self.name, f"this is {identity}, not a {self.title}", "Check `driver` and `port`."
        )

    def error_in(self, answer: str) -> str:
        """What an answer to `error_query` reports; empty if there is no error."""
        return answer if replies.error_entry(answer)[0] else ""

    def send(self, message: str) -> None:
        self.channel.write((message + self.terminator).encode("ascii"))

    def send_unconfirmed(self, *messages: str) -> None:
        """To switch off a device that may still receive, although its replies are lost."""
        with contextlib.suppress(InstrumentError):
            try:
                self.channel.open()
                for message in messages:
                    self.send(message)
                # A socket that is closed with input unread may drop what it has yet to send.
                self.channel.drain(0.05, 0.2)
            finally:
                self.disconnect()

    def ask(self, message: str, busy_s: float = 0.0) -> str:
        self.send(message)
        return replies.text_of(self.read_line(self.settings.timeout_s + busy_s))

    def ask_all(self, *queries: str) -> list[str]:
        if self.joins_queries:
            return replies.fields(self.ask(";".join(queries)), len(queries))
        return [self.ask(query) for query in queries]

    def ask_block(self, query: str) -> bytes:
        """A definite-length block of IEEE 488.2, whose data may hold any byte."""
        channel, timeout_s = self.channel, self.settings.timeout_s
        self.send(query)
        head = channel.read_exactly(1, timeout_s)
        # Line ends of the previous reply may come first.
        while head[-1:] != b"#" and head.isascii() and len(head) <= 2 + self.text_before_block:
            head += channel.read_exactly(1, timeout_s)
        if head[-1:] == b"#" and len(head.lstrip(b"\r\n")) <= 1 + self.text_before_block:
            head = b"#" + channel.read_exactly(1, timeout_s)
        if not re.fullmatch(rb"#[1-9]", head):
            raise channel.bad_reply(head, "something other than a block of data")
        length = channel.read_exactly(int(head[1:]), timeout_s)
        if not length.isdigit() or int(length) > _LONGEST_BLOCK:
            raise channel.bad_reply(head + length, "a block of impossible length")
        data = channel.read_exactly(int(length), timeout_s + int(length) / _SLOWEST_BYTES_PER_S)
        if rest := channel.read_until(b"\n", timeout_s).strip(b"\r"):
            raise channel.bad_reply(rest, "more data than its block announced")
        return data

    def apply(self, settings: Sequence[Setting], before: Sequence[str] = ()) -> None:
        """Send `before` and the settings, and read each setting back.

        The same rejection twice is a SettingError. Any other mismatch is taken for a fault of the link.
        """
        rejection = self._first_rejection(settings, before)
        if rejection:
            self.send("*CLS")
            again = self._first_rejection(settings, before)
            if again == rejection:
                raise SettingError(self.name, rejection, "Check the value against this model's limits.")
            if again:
                raise BadReplyError(self.name, again, "Check the cable and the port's settings.")

    def confirm(self, settings: Sequence[Setting], *queries: str) -> list[str]:
        """Check that the settings still hold and that no error is queued. Return the queries' answers."""
        asked = [*(f"{each.header}?" for each in settings), *queries]
        answers = self.ask_all(*asked, *filter(None, [self.error_query]))
        for setting, answer in zip(settings, answers, strict=False):
            if not setting.matches(answer):
                raise self.settings_lost(f"{setting.header} is {answer} instead of {setting.value}")
        if self.error_query and (error := self.error_in(answers.pop())):
            raise self.settings_lost(f"it reports {error}")
        return answers[len(settings) :]

    def settings_lost(self, symptom: str) -> BadReplyError:
        return BadReplyError(
            self.name,
            f"it has lost its settings ({symptom})",
            "Check its power, and do not use its front panel.",
        )

    def _first_rejection(self, settings: Sequence[Setting], before: Sequence[str]) -> str:
        for command in before:
            self.send(command)
        for setting in settings:
            self.send(setting.command())
            # The error comes first: the query of a header that this model lacks would get no answer.
            if self.error_query and (error := self.error_in(self.ask(self.error_query))):
                return f"it refuses '{setting.command()}' with {error}"
            answer = self.ask(f"{setting.header}?")
            if not setting.matches(answer):
                return f"it has {answer} after '{setting.command()}'"
        return ""

    def _parsing(self, work: Callable[[], ResultT]) -> ResultT:
        try:
            return work()
        except UnreadableReply as error:
            raise self.channel.bad_reply(str(error).encode("latin-1", "replace")) from None

    def read_line(self, timeout_s: float, limit: int = 4096) -> bytes:
        """Lines end in CR, LF or both, as the panel is set."""
        channel = self.channel
        deadline = channel.deadline(timeout_s)
        line = channel.read_until(b"\r\n", timeout_s, limit)
        while not line:
            line = channel.read_until(b"\r\n", channel.remaining(deadline), limit)
        return line

    def _skip_to_identity(self) -> None:
        """Junk and late replies come first, since replies keep their order."""
        timeout_s = self.settings.timeout_s + self.wake_up_s
        self.send("*IDN?")
        deadline = self.channel.deadline(timeout_s)
        line = self.read_line(timeout_s, _LONGEST_BLOCK)
        while replies.identity_in(line) is None:
            try:
                line = self.read_line(self.channel.remaining(deadline), _LONGEST_BLOCK)
            except NoReplyError:
                raise self.channel.bad_reply(line, "something other than its identity") from None
        self.channel.drain(_QUIET_S)

    def _confirmed_identity(self) -> str:
        """A new identity could be a corrupted one, so it must arrive three times."""
        answers = set()
        for _ in range(3):
            self.send("*IDN?")
            line = self.read_line(self.settings.timeout_s)
            identity = replies.identity_in(line)
            answers.add(line)
            if identity is None or identity.encode() != line.strip() or len(answers) > 1:
                raise self.channel.bad_reply(line, "a damaged identity")
            if identity == self.identity:
                break
        return answers.pop().decode("ascii").strip()
