"""What Siglent's two command sets share.

On LAN, use port 5025. The pauses make a shot take over a second. Many quick reconnections can stop the scope
answering until it is switched off and on.

Unconfirmed:

- The sign of the delay. It stays 0, and the screen is made wide enough for the echoes.
- Each model's memory depths (they are tried from the smallest), and which firmware has an error queue (none
  is read).
"""

import re
from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from ..errors import WrongInstrumentError
from . import _scpi_replies as replies
from ._scope import STEPS, Record, Scope, TimeWindow, TriggerOnChannel, round_up
from .scpi import Setting

NEW_MODELS = r"SDS(8\d\d|[12]\d{3})X HD|SDS2\d{3}X ?(Plus|\+)|SDS5\d{3}X"
OLD_MODELS = r"SDS1\d{3}X-E"
CLIPPED = (-127, 127)

_STATES = ("ARM", "READY", "AUTO", "TRIG'D", "ROLL", "STOP")


class SiglentSettings(TriggerOnChannel):
    pause_s: float = Field(0.05, ge=0, le=2)
    """The time between any two commands. Without it, a scope can freeze until it is switched off."""


class SiglentScope(Scope[SiglentSettings]):
    """The trigger stays in the middle of the screen, since sources differ on the sign of the delay.

    No error queue is read, as not every firmware has one. Each setting is read back instead.
    """

    joins_queries = False
    pauses_after_queries = True
    error_query = ""
    if_silent = "Its socket is 5025. If it has stopped answering, switch it off and on."
    divisions: ClassVar[int]
    depths: ClassVar[dict[int, str]]
    """Those of all its models, by their names. A model ignores the ones that it lacks."""
    time_scale: ClassVar[str]
    depth: ClassVar[str]
    mode: ClassVar[str]
    rate_query: ClassVar[str]
    state_query: ClassVar[str]

    _screen_s = 0.0

    @abstractmethod
    def point_count(self) -> int: ...

    def wrong_model(self, identity: str, model: str) -> WrongInstrumentError:
        error = super().wrong_model(identity, model)
        for driver, models in (("siglent", NEW_MODELS), ("siglent_xe", OLD_MODELS)):
            if re.fullmatch(models, model, re.IGNORECASE):
                return WrongInstrumentError(self.name, error.problem, f'Set `driver = "{driver}"`.')
        return error

    def set_time_base(self, window: TimeWindow) -> list[Setting]:
        farthest_s = abs(window.middle_s) + window.screen_s / 2
        scale = Setting(self.time_scale, scale_s := round_up(2 * farthest_s / self.divisions, STEPS))
        # It takes a memory depth only while it runs freely.
        self.send(f"{self.mode} AUTO")
        self.apply([scale])

        def rate_with(depth: int) -> float:
            self.send(f"{self.depth} {self.depths[depth]}")
            return replies.quantity(self.ask(self.rate_query))

        self.choose_depth(window, self.divisions * scale_s, self.depths, rate_with)
        self._screen_s = self.divisions * scale_s
        return [scale]

    def run(self) -> None:
        self.send(f"{self.mode} NORM")

    def arm(self) -> None:
        self.send(f"{self.mode} SINGLE")

    def is_stopped(self) -> bool:
        return replies.keyword(self.ask(self.state_query), _STATES) == "STOP"

    def record(self) -> Record:
        rate_Hz = max(replies.quantity(self.ask(self.rate_query)), 1.0)
        return Record(-self._screen_s / 2, 1 / rate_Hz, self.point_count())
