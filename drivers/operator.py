"""Requests from hand-operated instruments to the person at the rig."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

__all__ = ["Action", "Hands", "Operator", "Request"]

Action = Literal[
    "confirm",
    "load",  # `subject` is the liquid; `fractions` are its mass fractions
    "set_drum",  # to `value`
    "block_light",
    "unblock_light",
    "set_scale",  # put the scale exactly on the graduation `value`
    "centre_edge",  # put the edge on the crosshair; answers with the scale reading
    "read_scale",  # answers with the scale reading
    "set_pressure",  # close the cell and pump to `value` ± `tolerance`, MPa
    "vent",
    "close_cell",
    "open_valve",  # of the low-range transducer
    "close_valve",
    "read_gauge",  # `subject` is the probe; answers with its value
]

FROM_BELOW = "from below"
"""The subject of a request to turn the knob. Backlash cancels if it is always turned from one side."""


@dataclass(frozen=True)
class Request:
    """Something to do by hand. `text` is for a person; the rest is for displays and simulators."""

    action: Action
    text: str
    subject: str = ""
    value: float | None = None
    tolerance: float | None = None
    unit: str = ""
    answer_range: tuple[float, float] | None = None
    """If the answer is a number, its lowest and highest valid value."""
    fractions: Mapping[str, float] = field(default_factory=dict)


class Operator(Protocol):
    def ask(self, request: Request) -> float | None:
        """Return once it is done, with a number if `request.answer_range` is set."""
        ...


class Hands(Protocol):
    """The hand controls of a simulated rig. They show only what a person at the rig could see."""

    def do(self, request: Request) -> float | None:
        """Carry out a request at once."""
        ...

    def turn_knob(self, change_in_reading: float) -> None: ...

    def scale_reading(self) -> float: ...

    def liquids(self) -> tuple[str, ...]:
        """The liquids that can be loaded."""
        ...
