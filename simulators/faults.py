"""The faults scheduled on one simulated instrument."""

import math
from dataclasses import dataclass

from ..config.rig import Fault, FaultKind
from ..drivers.clock import Clock

__all__ = ["Faults"]

_DEFAULT_POWER_CUT_S = 1.0


@dataclass
class _ScheduledFault:
    fault: Fault
    start_s: float
    end_s: float
    begun: bool = False


class Faults:
    """An emulator's `faults`. It is false when nothing is scheduled, which is a quick first test."""

    def __init__(self, clock: Clock, origin_s: float | None = None) -> None:
        self._clock = clock
        self.origin_s = clock.now() if origin_s is None else origin_s
        """The clock time from which `at_s` counts."""
        self.hits = 0
        """How often a fault has taken effect, so that a test can tell that it did."""
        self.scheduled: list[_ScheduledFault] = []

    def __bool__(self) -> bool:
        return bool(self.scheduled)

    def schedule(self, fault: Fault) -> None:
        start_s = self.origin_s + fault.at_s
        default_s = _DEFAULT_POWER_CUT_S if fault.kind == "power_cycle" else math.inf
        self.scheduled.append(_ScheduledFault(fault, start_s, start_s + (fault.duration_s or default_s)))

    def clear(self) -> None:
        """Remove all faults."""
        self.scheduled.clear()

    def active(self, kind: FaultKind, probe: str | None = None) -> bool:
        """Whether this fault is active now; with `probe`, for that probe."""
        return self._current(kind, probe) is not None

    def take(self, kind: FaultKind) -> bool:
        """Whether this fault affects the current reply. One without a duration is used up by that."""
        entry = self._current(kind, None)
        if entry is not None and entry.fault.duration_s is None:
            self.scheduled.remove(entry)
        return entry is not None

    def began(self, kind: FaultKind) -> bool:
        """True once for each such fault that has started, even if it is over by now."""
        now = self._clock.now()
        found = False
        for entry in self.scheduled:
            if entry.fault.kind == kind and not entry.begun and entry.start_s <= now:
                entry.begun = found = True
                self.hits += 1
        return found

    def next_start_s(self, kind: FaultKind) -> float:
        """The clock time of the next such fault that `began` has not reported; infinite without one."""
        starts = (each.start_s for each in self.scheduled if each.fault.kind == kind and not each.begun)
        return min(starts, default=math.inf)

    def any_due(self) -> bool:
        """Whether any fault has started. It also removes faults that are over."""
        now = self._clock.now()
        due = [entry for entry in self.scheduled if entry.start_s <= now]
        for entry in due:
            if entry.end_s <= now and (entry.begun or entry.fault.kind not in ("power_cycle", "unplug")):
                self.scheduled.remove(entry)
        return bool(due)

    def _current(self, kind: FaultKind, probe: str | None) -> _ScheduledFault | None:
        now = self._clock.now()
        for entry in self.scheduled:
            fault = entry.fault
            if (
                fault.kind == kind
                and entry.start_s <= now < entry.end_s
                and (probe is None or fault.probe in (None, probe))
            ):
                self.hits += 1
                return entry
        return None
