"""Finding the pair from the cell's geometry, among the drive burst and the later round trips."""

import math

from ...analysis.trace import Trace
from ._carrier import DETECTION
from ._cell import DISTANCE_TOLERANCE, FASTEST_M_S, SLOWEST_M_S, Cell
from ._envelope import FEWEST_SAMPLES, Envelope, Packet, envelope_of, no_echo, repeats, sample_at
from ._result import Refusal, in_us
from ._windows import Pair, windows_around

_CHECK_CELL = "Check the distances, and that time zero is the burst."


def pair_by_geometry(trace: Trace, cell: Cell) -> Pair:
    """The first prominent echo, and its like at the ratio of the two distances."""
    focus = sample_at(trace, cell.earliest_s), sample_at(trace, 1.2 * cell.latest_near_s)
    if focus[1] - focus[0] < FEWEST_SAMPLES:
        raise Refusal(
            "missing",
            f"The record has only {focus[1] - focus[0]} samples from "
            f"{in_us(cell.earliest_s, cell.latest_near_s)}, where the near echo must be. {_CHECK_CELL}",
        )
    first, stop = sample_at(trace, 0.6 * cell.earliest_s), sample_at(trace, 1.4 * cell.latest_far_s)
    envelope = envelope_of(trace, first, stop, [focus])
    earliest = math.floor(envelope.point(focus[0]))
    packets = envelope.prominent(earliest)
    refusal = None
    for index, near in enumerate(packets):
        # Later round trips too come at the ratio of the distances.
        if any(earlier.height > 0.5 * near.height for earlier in packets[:index]):
            continue
        try:
            _check_first_trip(envelope, near, earliest)
            lag = _far_lag(envelope, near, cell)
            _check_late_record(envelope, near, lag, cell)
            return windows_around(envelope, near, lag)
        except Refusal as failure:
            failure.peak_V = envelope.peak_V(max(packets, key=lambda packet: packet.height))
            refusal = failure
    raise refusal or no_echo(trace, [focus])


def _far_lag(envelope: Envelope, near: Packet, cell: Cell) -> float:
    point_s, onset_s = envelope.point_s, envelope.time_s(near.rise)
    rise_s = min(near.rise - near.start, near.width) * point_s
    if onset_s - rise_s > cell.latest_near_s:
        raise Refusal(
            "missing",
            f"The first echo, at {in_us(onset_s)}, is too late for the near reflector at "
            f"{SLOWEST_M_S:g} m/s or more. {_CHECK_CELL}",
        )
    shortest, longest = (delay_s / point_s for delay_s in cell.delays_s(onset_s, rise_s))
    soonest, latest = (trip_s / point_s for trip_s in cell.round_trips_s(onset_s, rise_s))
    lags = repeats(envelope, near, shortest, longest)
    if lags and longest + near.width > soonest:
        return _clear_of_round_trips(envelope, near, lags, soonest, latest)
    if lags:
        return lags[0]
    expected_s = onset_s * cell.far_m / cell.near_m
    if expected_s > envelope.time_s(envelope.level.size - 2 * near.width):
        raise Refusal(
            "cut_off",
            f"The record ends too soon for the far echo, due near {in_us(expected_s)}. Lengthen it.",
        )
    raise Refusal(
        "missing",
        f"The echo at {in_us(onset_s)} has no far echo near {in_us(expected_s)}. "
        "Average more shots or raise the drive; check the distances, and look for bubbles.",
    )


def _clear_of_round_trips(
    envelope: Envelope, near: Packet, lags: list[float], soonest: float, latest: float
) -> float:
    """The strongest of the lags at which none of the near reflector's later round trips is heard."""
    if trips := repeats(envelope, near, soonest, latest):
        clear = [lag for lag in lags if abs(lag - max(1, round(lag / trips[0])) * trips[0]) > near.width]
    else:
        # One that merges with the far echo makes no crest of its own.
        merged = envelope.level[near.fall + round(0.96 * latest) - near.width // 4 :][: near.width // 4 + 1]
        heard = merged.max(initial=0.0) > max(DETECTION * envelope.noise, 0.02 * near.height)
        clear = [lag for lag in lags if not (heard and abs(lag - latest) < near.width)]
    # What is left beside a round trip may be a mere ripple of it.
    levels = [envelope.level[near.rise + round(lag) :][: near.width].mean() for lag in (lags[0], *clear[:1])]
    if not clear or levels[1] < 0.03 * levels[0]:
        raise Refusal(
            "overlap",
            "The far echo is missing, or arrives with a later round trip to the near reflector, at "
            f"{in_us(envelope.time_s(near.rise + lags[0]))}. Use fewer cycles, or give gates.",
        )
    return clear[0]


def _check_first_trip(envelope: Envelope, near: Packet, earliest: int) -> None:
    """Refuse a packet that is the second round trip of one too early for this cell."""
    if envelope.level[:earliest].max(initial=0.0) <= near.height:
        return
    for earlier in envelope.packets(0, earliest):
        earlier_s = envelope.time_s(earlier.rise)
        doubled = 1.85 * earlier_s < envelope.time_s(near.rise) < 2.05 * earlier_s
        if doubled and earlier.rise > envelope.period and earlier.height > near.height:
            raise Refusal(
                "ambiguous",
                f"The echo at {in_us(earlier_s)} is too early for the near reflector at "
                f"{FASTEST_M_S:g} m/s or less. {_CHECK_CELL}",
            )


def _check_late_record(envelope: Envelope, near: Packet, lag: float, cell: Cell) -> None:
    """The second round trips mimic a pair at half the speed; the far echo or a mixed path gives them away."""
    onset_s = envelope.time_s(near.rise)
    too_fast = 2 * cell.speed_m_s(lag * envelope.point_s) > FASTEST_M_S * (1 + DISTANCE_TOLERANCE)
    if too_fast or envelope.trace.start_s < 0.45 * onset_s:
        return
    for shift in (lag / 2, (lag - onset_s / envelope.point_s) / 2):
        between = envelope.level[max(0, round(near.rise + shift)) : max(0, round(near.fall + shift))]
        heard = between.max(initial=0.0) > max(DETECTION * envelope.noise, 0.05 * near.height)
        if heard and abs(shift) > near.stop - near.start:
            raise Refusal(
                "ambiguous",
                "The record starts late, and its echoes look like second round trips. Start it sooner.",
            )
