"""The I/O watchdog of an N6700. It acts on the whole mainframe, which other experiments may share."""

from collections.abc import Collection
from typing import Any

from . import _scpi_replies as replies
from .scpi import ScpiDriver, Setting

STATE, DELAY = ":OUTP:PROT:WDOG", ":OUTP:PROT:WDOG:DEL"


class Watchdog:
    """Left armed after a run, it would latch every output off. So it is handed back as it was found."""

    def __init__(self, supply: ScpiDriver[Any], delay_s: int) -> None:
        self.delay_s = delay_s
        self.is_wanted = False
        """Whether it must be armed again on a new connection."""
        self._supply = supply
        self._as_found: list[Setting] = []

    def armed(self) -> list[Setting]:
        return [Setting(DELAY, self.delay_s), Setting(STATE, True)]

    def note_owner(self, installed: Collection[int], ours: Collection[int]) -> None:
        """Call it before any change. It is another experiment's if it guards their outputs alone."""
        if self._as_found:
            return
        as_found = [Setting(STATE, False)]
        if set(installed) - set(ours):
            states = replies.integers(self._supply.ask(f":OUTP? {channel_list(installed)}"), len(installed))
            on = {channel for channel, state in zip(installed, states, strict=True) if state}
            if on and on.isdisjoint(ours):
                armed, delay = self._supply.ask_all(f"{STATE}?", f"{DELAY}?")
                as_found = [
                    Setting(DELAY, replies.number(delay)),
                    Setting(STATE, bool(replies.integer(armed))),
                ]
        self._as_found = as_found

    def arm(self) -> None:
        self._supply.apply(self.armed())
        self.is_wanted = True

    def release(self) -> None:
        """Only once our outputs are confirmed off."""
        self._supply.apply(self._as_found, before=("*CLS",))
        self._as_found = []

    def release_unconfirmed(self) -> None:
        self._supply.send_unconfirmed(*(setting.command() for setting in self._as_found))


def channel_list(channels: Collection[int]) -> str:
    return f"(@{','.join(map(str, channels))})"
