"""The faults scheduled on one simulated instrument."""

import math
from dataclasses import dataclass

from ..config.rig import Fault, FaultKind
from ..drivers.clock import Clock

__all__ = ["Faults"]

_DEFAULT_POWER_CUT_S = 1.0


@dataclass
class _Window:
    fault: Fault
    start_s: float
    end_s: float
    begun: bool = False


class Faults:
    """False when nothing is scheduled, so that a healthy exchange pays for one test only."""

    def __init__(self, clock: Clock, origin_s: float | None = None) -> None:
        self._clock = clock
        self.origin_s = clock.now() if origin_s is None else origin_s
        """The clock time from which `at_s` counts."""
        self.hits = 0
        """How often a fault has taken effect, so that a test can tell that it did."""
        self._windows: list[_Window] = []

    def __bool__(self) -> bool:
        return bool(self._windows)

    def schedule(self, fault: Fault) -> None:
        start_s = self.origin_s + fault.at_s
        default_s = _DEFAULT_POWER_CUT_S if fault.kind == "power_cycle" else math.inf
        self._windows.append(_Window(fault, start_s, start_s + (fault.duration_s or default_s)))

    def clear(self) -> None:
        """Repair everything."""
        self._windows.clear()

    def active(self, kind: FaultKind, probe: str | None = None) -> bool:
        """Whether this fault holds now. With `probe`, whether it holds for that one."""
        return self._current(kind, probe) is not None

    def take(self, kind: FaultKind) -> bool:
        """Whether this fault hits the reply at hand. One without a duration is used up by that."""
        window = self._current(kind, None)
        if window is not None and window.fault.duration_s is None:
            self._windows.remove(window)
        return window is not None

    def began(self, kind: FaultKind) -> bool:
        """True once for each such fault that has started, even if it is over by now."""
        now = self._clock.now()
        found = False
        for window in self._windows:
            if window.fault.kind == kind and not window.begun and window.start_s <= now:
                window.begun = found = True
                self.hits += 1
        return found

    def next_start_s(self, kind: FaultKind) -> float:
        """The clock time of the next such fault that `began` has not reported; infinite without one."""
        starts = (each.start_s for each in self._windows if each.fault.kind == kind and not each.begun)
        return min(starts, default=math.inf)

    def any_due(self) -> bool:
        """A quick test that lets the wire skip the others. It also forgets faults that are over."""
        if not self._windows:
            return False
        now = self._clock.now()
        due = [window for window in self._windows if window.start_s <= now]
        for window in due:
            if window.end_s <= now and (window.begun or window.fault.kind not in ("power_cycle", "unplug")):
                self._windows.remove(window)
        return bool(due)

    def _current(self, kind: FaultKind, probe: str | None) -> _Window | None:
        now = self._clock.now()
        for window in self._windows:
            fault = window.fault
            if (
                fault.kind == kind
                and window.start_s <= now < window.end_s
                and (probe is None or fault.probe in (None, probe))
            ):
                self.hits += 1
                return window
        return None
