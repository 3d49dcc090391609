"""The delay between two ultrasonic echoes, with its uncertainty, or a reason why there is none."""

from ._averaging import average_traces
from ._display import aligned_echoes
from ._engine import EchoTracker, find_delay
from ._result import Echo
from ._scope import follow, search_window

__all__ = [
    "Echo",
    "EchoTracker",
    "aligned_echoes",
    "average_traces",
    "find_delay",
    "follow",
    "search_window",
]
