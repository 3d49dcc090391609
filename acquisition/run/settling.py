"""Waits until the sample's own temperature is right, and gives its mean during a measurement."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...config.plan import Settling
from ..errors import StepFailed
from ..supervisor.probes import slope_per_min
from .session import Session

__all__: list[str] = []

_POLL_S = 15.0
_TRIM_WINDOW_S = 120.0
_TRIM_SLOPE_FACTOR = 3.0
_AVERAGING_S = 20.0


@dataclass(frozen=True)
class MeanReading:
    value: float
    u_scatter: float


def covered(readings: Sequence[tuple[float, float]], window_s: float, period_s: float) -> bool:
    """Whether the readings span the whole window."""
    return len(readings) >= max(2, 0.5 * window_s / period_s) and (
        readings[-1][0] - readings[0][0] >= window_s - 3 * period_s
    )


def reading_across(session: Session, probe: str, start_s: float) -> MeanReading:
    """The mean of readings that bracket a measurement begun at `start_s`. It waits for one after its end."""
    end_s, period_s = session.clock.now(), session.rig.supervision.period_s
    sensor = session.supervisor.probes[probe]
    while not sensor.since(end_s):
        if session.clock.now() - end_s > 3 * period_s:
            raise StepFailed(f"'{probe}' gave no reading ({sensor.problem or 'its instrument is slow'})")
        session.wait(period_s / 5, pausable=False)
    values = [value for _, value in sensor.since(start_s - _AVERAGING_S)]
    # Successive readings are not independent, so their scatter is not divided by the root of their number.
    return MeanReading(statistics.fmean(values), statistics.pstdev(values) / 2)


class TemperatureSettler:
    """The controlled part is not the sample, so the set point is trimmed until the sample is on target."""

    def __init__(self, session: Session, criteria: Settling) -> None:
        self._session = session
        self._criteria = criteria
        self.trim_K = 0.0
        self.while_waiting: Callable[[], None] = lambda: None
        """Called again and again during `settle`."""
        period_s = session.rig.supervision.period_s
        session.supervisor.probes["sample"].keep(round(2 * criteria.hold_s / period_s))
        self._target_K: float | None = None
        self._changed_s = 0.0
        self._settled_in: int | None = None

    def set_target(self, target_K: float) -> None:
        if target_K != self._target_K:
            self._target_K = target_K
            self._retarget()

    def release(self) -> None:
        """Switch the heating or cooling off."""
        self._target_K = self._settled_in = None
        self._session.supervisor.regulate(None)

    def has_target(self, target_K: float) -> bool:
        return target_K == self._target_K

    def disturb(self) -> None:
        """Something has been done to the sample, so it has to settle again."""
        self._settled_in, self._changed_s = None, self._session.clock.now()

    def is_settled(self) -> bool:
        supervisor = self._session.supervisor
        sample_K = supervisor.value("sample")
        if self._settled_in != supervisor.interruptions or sample_K is None or self._target_K is None:
            return False
        return abs(sample_K - self._target_K) <= 2 * self._criteria.band_K

    def settle(self, target_K: float) -> bool:
        """True if there was anything to wait for."""
        session, criteria = self._session, self._criteria
        self.set_target(target_K)
        if self.is_settled():
            return False
        deadline = session.active_s() + criteria.timeout_s
        interruptions = session.supervisor.interruptions
        if self._settled_in not in (None, interruptions):
            self._changed_s = session.clock.now()
        while why := self._why_unsettled(target_K):
            if session.active_s() > deadline:
                raise StepFailed(
                    f"the temperature did not settle at {target_K:g} K in {criteria.timeout_s:g} s: {why}",
                    "series",
                    retry=False,
                )
            session.waiting(f"the sample to settle at {target_K:g} K", why)
            session.wait(min(_POLL_S, max(criteria.hold_s / 4, session.rig.supervision.period_s)))
            self.while_waiting()
            if interruptions != session.supervisor.interruptions:
                interruptions, self._changed_s = session.supervisor.interruptions, session.clock.now()
        self._settled_in = interruptions
        session.waiting()
        return True

    def confirm(self, sample_K: float) -> None:
        """After a measurement: raise unless the temperature held throughout."""
        assert self._target_K is not None
        if not self.is_settled() or abs(sample_K - self._target_K) > 2 * self._criteria.band_K:
            raise StepFailed("the temperature did not hold during the measurement")
        self._require_agreement()

    def _require_agreement(self) -> None:
        found = self._session.supervisor.safeguards.disagreement()
        if found and found.is_gross:
            raise StepFailed(found.text, "series", retry=False)

    def _retarget(self) -> None:
        assert self._target_K is not None
        self.disturb()
        self._session.supervisor.regulate(self._target_K, self.trim_K)

    def _why_unsettled(self, target_K: float) -> str:
        session, criteria = self._session, self._criteria
        now_s, period_s = session.clock.now(), session.rig.supervision.period_s
        sample_K = session.supervisor.value("sample")
        if sample_K is None:
            return "its thermometer gives no reading"
        self._trim(target_K)
        if abs(sample_K - target_K) > criteria.band_K:
            return f"it is {abs(sample_K - target_K):.2f} K too {'warm' if sample_K > target_K else 'cold'}"
        window_s = max(criteria.hold_s, 2 * period_s)
        readings = session.supervisor.probes["sample"].since(max(now_s - window_s, self._changed_s))
        outside = [when for when, kelvin in readings if abs(kelvin - target_K) > criteria.band_K]
        if outside or not covered(readings, window_s, period_s):
            held_s = min(now_s - max([self._changed_s, *outside]), window_s)
            return f"it has been within {criteria.band_K:g} K for {held_s:.0f} of {criteria.hold_s:g} s"
        slope = slope_per_min(readings)
        return f"it still drifts by {slope:+.3f} K/min" if abs(slope) > criteria.slope_K_per_min else ""

    def _trim(self, target_K: float) -> None:
        """Correct the set point by the sample's offset, once the loop and the sample are both steady."""
        session, criteria = self._session, self._criteria
        output = session.supervisor.safeguards.main_output
        start_s = session.clock.now() - _TRIM_WINDOW_S
        if (
            start_s < self._changed_s
            or output is None
            or output.controlled_K is None
            or output.target_K is None
        ):
            return
        if abs(output.controlled_K - output.target_K) > criteria.band_K / 3:
            return
        readings = session.supervisor.probes["sample"].since(start_s)
        if not covered(readings, _TRIM_WINDOW_S, session.rig.supervision.period_s):
            return
        slope, offset_K = (
            slope_per_min(readings),
            target_K - statistics.fmean(kelvin for _, kelvin in readings[-8:]),
        )
        approaching = slope * offset_K > 0 and abs(slope) * 6 > abs(offset_K)
        if (
            abs(offset_K) < 0.6 * criteria.band_K
            or approaching
            or abs(slope) > _TRIM_SLOPE_FACTOR * criteria.slope_K_per_min
        ):
            return
        self._require_agreement()
        trim_K, most_K = self.trim_K + offset_K, session.rig.supervision.max_trim_K
        if abs(trim_K) > most_K:
            raise StepFailed(
                f"the set point would need a correction of {trim_K:+.1f} K, and supervision.max_trim_K "
                f"allows {most_K:g} K. Check that the probes sit in their wells",
                "series",
                retry=False,
            )
        self.trim_K = trim_K
        level = "warning" if session.supervisor.safeguards.disagreement() else "info"
        session.notice(level, f"The set point is corrected by {trim_K:+.2f} K for the sample's offset.")
        self._retarget()
