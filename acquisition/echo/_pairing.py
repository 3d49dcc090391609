"""Finding the pair from the cell's geometry, among the drive burst and the later round trips."""

import math

from ...analysis.trace import Trace
from ._carrier import DETECTION
from ._cell import DISTANCE_TOLERANCE, FASTEST_M_S, SLOWEST_M_S, Cell
from ._envelope import FEWEST_SAMPLES, Envelope, Packet, envelope_of, loudness, no_echo, repeats, sample_at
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
    envelope = envelope_of(trace, first, stop, [focus], cell.longest_period_s)
    earliest = math.floor(envelope.point(focus[0]))
    packets = envelope.prominent(earliest)
    pairs, refusal = [], None
    for index, near in enumerate(packets):
        # Later round trips too come at the ratio of the distances.
        if any(earlier.height > 0.5 * near.height for earlier in packets[:index]):
            continue
        try:
            _check_first_trip(envelope, near, earliest, cell)
            lag = _far_lag(envelope, near, cell)
            _check_mimics(envelope, near, lag, cell, index > 0)
            pairs.append((envelope.time_s(near.rise), windows_around(envelope, near, lag)))
        except Refusal as failure:
            failure.peak_V = envelope.peak_V(max(packets, key=lambda packet: packet.height))
            # A weak packet is no near echo if the strong one behind it only lacks a usable partner.
            if pairs and failure.code in ("overlap", "ambiguous") and near.height > 3 * packets[0].height:
                raise
            refusal = failure
    if len(pairs) > 1:
        raise Refusal(
            "ambiguous",
            f"The echoes at {in_us(pairs[0][0])} and {in_us(pairs[1][0])} could each be the near one. "
            "Give gates.",
        )
    if not pairs:
        raise refusal or no_echo(trace, [focus])
    return pairs[0][1]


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
    trip = [trip_s / point_s for trip_s in cell.round_trips_s(onset_s, rise_s)]
    expected = onset_s * (cell.ratio - 1) / point_s
    lags = repeats(envelope, near, shortest, longest)
    if lags and longest + near.width > trip[0]:
        lags = _clear_of_round_trips(envelope, near, lags, trip[0], trip[1], cell)
    if lags:
        return _without_rival(envelope, near, lags, expected)
    due = in_us(onset_s * cell.ratio)
    if near.stop - near.rise > expected and near.width > expected / 2:
        raise Refusal("overlap", f"The near echo lasts into the far one, due near {due}. Use fewer cycles.")
    if near.rise + expected > envelope.level.size - 2 * near.width:
        raise Refusal("cut_off", f"The record ends too soon for the far echo, due near {due}. Lengthen it.")
    raise Refusal(
        "missing",
        f"The echo at {in_us(onset_s)} has no far echo near {due}. "
        "Average more shots or raise the drive; check the distances, and look for bubbles.",
    )


def _without_rival(envelope: Envelope, near: Packet, lags: list[float], expected: float) -> float:
    """The strongest lag, unless another echo is about as strong, or far nearer to where it is due."""
    best = lags[0]
    loudest = loudness(envelope, near, best)
    for lag in _apart(near, lags)[1:]:
        share = loudness(envelope, near, lag) / loudest
        nearer = abs(best - expected) > 3 * abs(lag - expected) + 0.04 * expected
        if share > (0.1 if nearer else 0.6):
            times = (in_us(envelope.time_s(near.rise + each)) for each in sorted((best, lag)))
            raise Refusal(
                "ambiguous", f"The echoes at {' and '.join(times)} could each be the far one. Give gates."
            )
    return best


def _clear_of_round_trips(
    envelope: Envelope, near: Packet, lags: list[float], soonest: float, latest: float, cell: Cell
) -> list[float]:
    """The lags at which none of the near reflector's later round trips is heard."""
    if trips := _apart(near, repeats(envelope, near, soonest, latest)):
        trip = _second_trip(envelope, near, trips, cell)
        clear = [lag for lag in lags if abs(lag - max(1, round(lag / trip)) * trip) > _length(near)]
        # With the far echo lost in it, or taken for it, what is left is some other signal.
        if cell.ratio < 2:
            clear = [lag for lag in clear if lag < trip]
    else:
        # One that merges with the far echo makes no crest of its own.
        merged = envelope.level[near.fall + round(0.96 * latest) - near.width // 4 :][: near.width // 4 + 1]
        heard = merged.max(initial=0.0) > max(DETECTION * envelope.noise, 0.02 * near.height)
        clear = [lag for lag in lags if not (heard and abs(lag - latest) < near.width)]
    # What is left beside a round trip may be a mere ripple of it.
    if not clear or loudness(envelope, near, clear[0]) < 0.03 * loudness(envelope, near, lags[0]):
        raise Refusal(
            "overlap",
            "The far echo is missing, or arrives with a later round trip to the near reflector, at "
            f"{in_us(envelope.time_s(near.rise + lags[0]))}. Use fewer cycles, or give gates.",
        )
    return clear


def _second_trip(envelope: Envelope, near: Packet, trips: list[float], cell: Cell) -> float:
    """With one reflector about twice as far as the other, only the distances tell the two apart."""
    if len(trips) == 1 or abs(cell.ratio - 2) > 2.5 * DISTANCE_TOLERANCE:
        return trips[0]
    far, trip = sorted(trips[:2], reverse=cell.ratio > 2)
    if abs(1 + far / trip - cell.ratio) > 0.5 * abs(cell.ratio - 2) or abs(cell.ratio - 2) < 0.03:
        raise Refusal(
            "ambiguous",
            "The far echo cannot be told from the second round trip to the near reflector, near "
            f"{in_us(envelope.time_s(near.rise + trip))}. Give gates.",
        )
    return trip


def _apart(near: Packet, lags: list[float]) -> list[float]:
    """One lag for each echo: the weaker crests within an echo's length are its ripples."""
    kept: list[float] = []
    for lag in lags:
        if all(abs(lag - other) > _length(near) for other in kept):
            kept.append(lag)
    return kept


def _length(packet: Packet) -> float:
    return (packet.width + packet.stop - packet.start) / 2


def _check_first_trip(envelope: Envelope, near: Packet, earliest: int, cell: Cell) -> None:
    """Refuse a packet that is the far echo, or the second round trip, of one too early for this cell."""
    if envelope.level[:earliest].max(initial=0.0) <= 0.5 * near.height:
        return
    for earlier in envelope.packets(0, earliest):
        earlier_s = envelope.time_s(earlier.rise)
        ratio = envelope.time_s(near.rise) / earlier_s
        follows = 1.85 < ratio < 2.2 or abs(ratio / cell.ratio - 1) < DISTANCE_TOLERANCE
        if follows and earlier.rise > envelope.period and earlier.height > 0.5 * near.height:
            raise Refusal(
                "ambiguous",
                f"The echo at {in_us(earlier_s)} is too early for the near reflector at "
                f"{FASTEST_M_S:g} m/s or less. {_CHECK_CELL}",
            )


def _check_mimics(envelope: Envelope, near: Packet, lag: float, cell: Cell, preceded: bool) -> None:
    """Refuse later echoes that pass for the pair, where the near echo is weak or ahead of the record."""
    onset_s = envelope.time_s(near.rise)
    onset, start_s = onset_s / envelope.point_s, envelope.trace.start_s
    late = Refusal(
        "ambiguous", "The echoes look like later round trips. Start the record sooner, or give gates."
    )
    # The far echo and the near reflector's second round trip.
    ratio = 1 + lag / (onset - min(near.rise - near.start, near.width))
    if start_s > 0.95 * onset_s / cell.ratio and abs(ratio - 2 / cell.ratio) < abs(ratio - cell.ratio):
        possible = onset_s / cell.ratio > cell.earliest_s
        if possible and abs(2 / cell.ratio**2 - 1) > DISTANCE_TOLERANCE / 2:
            raise late
    # Both second round trips, at half the speed. The far echo or a mixed path gives them away.
    too_fast = 2 * cell.speed_m_s(lag * envelope.point_s) > FASTEST_M_S * (1 + DISTANCE_TOLERANCE)
    if too_fast or (start_s < 0.45 * onset_s and not preceded):
        return
    audible = max(2.5 * envelope.noise, min(0.05 * near.height, 0.3 * loudness(envelope, near, lag)))
    for shift in (lag / 2, (lag - onset) / 2):
        if loudness(envelope, near, shift) > audible and abs(shift) > near.stop - near.start:
            raise late
