"""Pause, skip, stop and answers to prompts, for a rig in use."""

import math

from ...analysis.errors import InputError
from ...drivers.operator import Request

__all__ = ["Control"]


class Control:
    """Any thread, and a signal handler too, may call these. They set a flag, and return at once."""

    def __init__(self) -> None:
        self.live = False
        """Whether to take frames or traces for a viewer while the procedure waits."""
        self.use_stand_in = True
        """Whether a simulated rig's operator answers the prompts. It can be changed while one is open."""
        self.watch_hazards: bool | None = None
        """Whether a hot or pressurised rig is read on after its outputs are off. None: only after a trip,
        and until `stop`. Setting it to False ends the watch."""
        self.paused = False
        self.stop_reason: str | None = None
        self._skip = False
        self._prompt: tuple[int, Request] | None = None
        self._answer: tuple[int, float | None] | None = None

    def pause(self) -> None:
        """Hold the procedure. Temperatures stay controlled and limits stay watched."""
        self.paused = True

    def proceed(self) -> None:
        """Go on after a pause."""
        self.paused = False

    def skip(self) -> None:
        """Give up the present step."""
        self._skip = True

    def stop(self, reason: str = "stopped by the operator") -> None:
        """Make the rig safe and end."""
        self.stop_reason = self.stop_reason or reason

    def answer(self, prompt_id: int, value: float | None = None) -> None:
        """Confirm a prompt. A number outside its range raises, and the prompt stays open."""
        prompt = self._prompt
        if prompt is None or prompt[0] != prompt_id:
            return
        span = prompt[1].answer_range
        if span and (value is None or math.isnan(value) or not span[0] <= value <= span[1]):
            raise InputError(f"A number from {span[0]:g} to {span[1]:g} is needed. Type it again.")
        self._answer = (prompt_id, value)
