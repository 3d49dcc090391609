"""For text protocols without a checksum, where a flipped bit turns one digit into another: ask again."""

import re
from collections.abc import Callable
from operator import eq
from typing import TypeVar

from ..errors import BadReplyError, NoReplyError, WrongInstrumentError
from ..transport.channel import Channel

AnswerT = TypeVar("AnswerT")

_MAX_QUERIES = 7
_QUIET_S = 0.3
_IDLE_REPLY_S = 2.0


def ask_until_agreed(
    channel: Channel, ask: Callable[[], AnswerT], same: Callable[[AnswerT, AnswerT], bool] = eq
) -> AnswerT:
    """The last of three answers in a row that agree. On a noisy line two can have the same damage."""
    answers = [ask(), ask()]
    while len(answers) < _MAX_QUERIES:
        answers.append(ask())
        if same(answers[-3], answers[-2]) and same(answers[-2], answers[-1]):
            return answers[-1]
    raise BadReplyError(
        channel.name, f"its answers disagree: {answers!r:.150}", "Check the cable for interference."
    )


def printable(line: bytes) -> str:
    return "".join(chr(byte) for byte in line if 0x20 <= byte < 0x7F).strip()


def identify(
    channel: Channel, request: bytes, keyword: str, timeout_s: float, form: re.Pattern[str] | None = None
) -> str:
    """Ask for a line that holds `keyword`, or `form` if given. Skip junk and late replies; leave no input."""
    form = form or re.compile(re.escape(keyword), re.IGNORECASE)

    def ask() -> str:
        nonlocal timeout_s
        channel.write(request)
        deadline = channel.deadline(timeout_s)
        answer = ""
        while not form.search(answer):
            try:
                line = printable(channel.read_until(b"\n", channel.remaining(deadline)))
            except NoReplyError:
                if not answer:
                    raise channel.no_reply(timeout_s) from None
                break
            if line and line != printable(request):
                answer = line
        channel.drain(_QUIET_S)
        timeout_s = min(timeout_s, _IDLE_REPLY_S)  # it has answered, so it is busy no more
        return answer

    channel.drain(_QUIET_S)
    identity = ask_until_agreed(channel, ask)
    if not form.search(identity):
        raise WrongInstrumentError(
            channel.name, f"it calls itself '{identity}', not {keyword}", "Check its port in the rig file."
        )
    return identity
