"""The status registers of IEEE 488.2 and SCPI."""

from dataclasses import dataclass

OPERATION_COMPLETE, POWER_ON = 1, 128
"""Bits of the standard event register."""
ERROR_QUEUED, MESSAGE_AVAILABLE, REQUESTS_SERVICE = 4, 16, 64
"""Bits of the status byte."""

_QUERY_ERROR, _DEVICE_ERROR, _EXECUTION_ERROR, _COMMAND_ERROR = 4, 8, 16, 32


@dataclass
class EventRegister:
    summary_bit: int
    """Set in the status byte while an enabled event is set."""
    events: int = 0
    enabled: int = 0

    def take(self) -> int:
        """Reading clears it."""
        events, self.events = self.events, 0
        return events

    def summary(self) -> int:
        return self.summary_bit if self.events & self.enabled else 0


def event_of_error(code: int) -> int:
    """The bit of the standard event register for this class of error."""
    return {1: _COMMAND_ERROR, 2: _EXECUTION_ERROR, 4: _QUERY_ERROR}.get(-code // 100, _DEVICE_ERROR)
