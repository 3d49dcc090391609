"""Finding the pair from the cell's geometry, among the drive burst and the later round trips."""

import math

from ...analysis.trace import Trace
from ._carrier import DETECTION
from ._envelope import (
    FEWEST_SAMPLES,
    Envelope,
    WavePacket,
    echo_level,
    envelope_of,
    matching_lags,
    no_echo,
    sample_at,
)
from ._geometry import DISTANCE_TOLERANCE, FASTEST_M_S, SLOWEST_M_S, CellGeometry
from ._result import TraceRefused, in_us
from ._windows import WindowPair, windows_around

_CHECK_CELL = "Check the distances, and that time zero is the burst."
_NEAR_MARGIN, _FAR_MARGIN = 1.2, 1.4  # The search goes on beyond the latest onsets, to hold whole echoes.
_END_WIDTHS = 2  # A far echo that is due this near to the record's end counts as cut off, not as missing.

# Ratios of heights. Stricter ones refuse more traces as ambiguous; looser ones time the wrong pair.
_EARLIER_SHARE = 0.5  # A packet after one with this share of its height is not the near echo.
_DOMINANT_RATIO = 3  # Nor is one before a packet this much stronger, whose far echo is merely unusable.
_OTHER_SHARE, _NEARER_OTHER_SHARE = 0.6, 0.1  # Another far echo makes the pair ambiguous from this share on.
_NEARER_RATIO, _NEARER_MARGIN = 3, 0.04  # The second applies if it is so much nearer to the expected lag.
_RIPPLE_SHARE = 0.03  # A weaker peak beside a round trip may be a ripple of it.
_MERGED_LEVEL = 0.02  # A round trip that merges with the far echo shows by this share of the near one,
_MERGED_LAG, _MERGED_ONE_IN = 0.96, 4  # in the last quarter of its length, at this share of its latest lag.
# An extra echo reveals a false pair if it exceeds the noise, and either share of the pair's two heights.
_EXTRA_ECHO_SDS, _EXTRA_ECHO_NEAR_SHARE, _EXTRA_ECHO_FAR_SHARE = 2.5, 0.05, 0.3

# Ratios of times.
_ROUND_TRIP_RANGE = (1.85, 2.2)  # A second round trip comes at twice the time, but for latency and rise.
_NEAR_TWO_TOLERANCES = 2.5  # With distances this near to 1:2, the far echo may be taken for a round trip.
_TOO_NEAR_TWO = 0.03  # This near, the two cannot be told apart.
_MISSED_NEAR_SHARE = 0.95  # A record that starts after this share of the near echo's time may have missed it.
_EARLY_START_SHARE = 0.45  # One that starts before this share would show an echo at half the time.


def pair_by_geometry(trace: Trace, cell: CellGeometry) -> WindowPair:
    """The first prominent echo, and the one that matches it at the ratio of the two distances."""
    focus = sample_at(trace, cell.earliest_s), sample_at(trace, _NEAR_MARGIN * cell.latest_near_s)
    if focus[1] - focus[0] < FEWEST_SAMPLES:
        raise TraceRefused(
            "missing",
            f"The record has only {focus[1] - focus[0]} samples from "
            f"{in_us(cell.earliest_s, cell.latest_near_s)}, where the near echo must be. {_CHECK_CELL}",
        )
    first, stop = sample_at(trace, cell.record_start_s), sample_at(trace, _FAR_MARGIN * cell.latest_far_s)
    envelope = envelope_of(trace, first, stop, [focus], cell.longest_period_s)
    earliest = math.floor(envelope.point(focus[0]))
    packets = envelope.prominent(earliest)
    pairs, refusal = [], None
    for index, near in enumerate(packets):
        # Later round trips too come at the ratio of the distances.
        if any(earlier.height > _EARLIER_SHARE * near.height for earlier in packets[:index]):
            continue
        try:
            _check_first_trip(envelope, near, earliest, cell)
            lag = _far_lag(envelope, near, cell)
            _check_false_pair(envelope, near, lag, cell, index > 0)
            pairs.append((envelope.time_s(near.rise), windows_around(envelope, near, lag)))
        except TraceRefused as failure:
            failure.peak_V = envelope.peak_V(max(packets, key=lambda packet: packet.height))
            dominant = near.height > _DOMINANT_RATIO * packets[0].height
            if pairs and dominant and failure.code in ("overlap", "ambiguous"):
                raise
            refusal = failure
    if len(pairs) > 1:
        raise TraceRefused(
            "ambiguous",
            f"The echoes at {in_us(pairs[0][0])} and {in_us(pairs[1][0])} could each be the near one. "
            "Give gates.",
        )
    if not pairs:
        raise refusal or no_echo(trace, [focus])
    return pairs[0][1]


def _far_lag(envelope: Envelope, near: WavePacket, cell: CellGeometry) -> float:
    point_s, onset_s = envelope.point_s, envelope.time_s(near.rise)
    rise_s = min(near.rise - near.start, near.width) * point_s
    if onset_s - rise_s > cell.latest_near_s:
        raise TraceRefused(
            "missing",
            f"The first echo, at {in_us(onset_s)}, is too late for the near reflector at "
            f"{SLOWEST_M_S:g} m/s or more. {_CHECK_CELL}",
        )
    shortest, longest = (delay_s / point_s for delay_s in cell.delays_s(onset_s, rise_s))
    trip = [trip_s / point_s for trip_s in cell.round_trips_s(onset_s, rise_s)]
    expected = onset_s * (cell.ratio - 1) / point_s
    lags = matching_lags(envelope, near, shortest, longest)
    if lags and longest + near.width > trip[0]:
        lags = _clear_of_round_trips(envelope, near, lags, trip[0], trip[1], cell)
    if lags:
        return _unambiguous_lag(envelope, near, lags, expected)
    due = in_us(onset_s * cell.ratio)
    if near.stop - near.rise > expected and near.width > expected / 2:
        raise TraceRefused(
            "overlap", f"The near echo overlaps the far one, due near {due}. Use fewer cycles."
        )
    if near.rise + expected > envelope.level.size - _END_WIDTHS * near.width:
        raise TraceRefused(
            "cut_off", f"The record ends too soon for the far echo, due near {due}. Lengthen it."
        )
    raise TraceRefused(
        "missing",
        f"The echo at {in_us(onset_s)} has no far echo near {due}. "
        "Average more shots or raise the drive; check the distances, and look for bubbles.",
    )


def _unambiguous_lag(envelope: Envelope, near: WavePacket, lags: list[float], expected: float) -> float:
    """The strongest lag, unless another echo is about as strong, or far nearer to where it is due."""
    best = lags[0]
    strongest = echo_level(envelope, near, best)
    for lag in _one_per_echo(near, lags)[1:]:
        share = echo_level(envelope, near, lag) / strongest
        nearer = abs(best - expected) > _NEARER_RATIO * abs(lag - expected) + _NEARER_MARGIN * expected
        if share > (_NEARER_OTHER_SHARE if nearer else _OTHER_SHARE):
            times = (in_us(envelope.time_s(near.rise + each)) for each in sorted((best, lag)))
            raise TraceRefused(
                "ambiguous", f"The echoes at {' and '.join(times)} could each be the far one. Give gates."
            )
    return best


def _clear_of_round_trips(
    envelope: Envelope, near: WavePacket, lags: list[float], soonest: float, latest: float, cell: CellGeometry
) -> list[float]:
    """The lags that do not coincide with a later round trip to the near reflector."""
    if trips := _one_per_echo(near, matching_lags(envelope, near, soonest, latest)):
        trip = _second_trip(envelope, near, trips, cell)
        clear = [lag for lag in lags if abs(lag - max(1, round(lag / trip)) * trip) > _length(near)]
        # In such a cell the far echo comes before the round trip, so a later lag is another signal.
        if cell.ratio < 2:
            clear = [lag for lag in clear if lag < trip]
    else:
        # One that merges with the far echo makes no peak of its own.
        length = near.width // _MERGED_ONE_IN
        merged = envelope.level[near.fall + round(_MERGED_LAG * latest) - length :][: length + 1]
        present = merged.max(initial=0.0) > max(DETECTION * envelope.noise, _MERGED_LEVEL * near.height)
        clear = [lag for lag in lags if not (present and abs(lag - latest) < near.width)]
    ripple = _RIPPLE_SHARE * echo_level(envelope, near, lags[0])
    if not clear or echo_level(envelope, near, clear[0]) < ripple:
        raise TraceRefused(
            "overlap",
            "The far echo is missing, or arrives with a later round trip to the near reflector, at "
            f"{in_us(envelope.time_s(near.rise + lags[0]))}. Use fewer cycles, or give gates.",
        )
    return clear


def _second_trip(envelope: Envelope, near: WavePacket, trips: list[float], cell: CellGeometry) -> float:
    """With one reflector about twice as far as the other, only the distances tell the two apart."""
    if len(trips) == 1 or abs(cell.ratio - 2) > _NEAR_TWO_TOLERANCES * DISTANCE_TOLERANCE:
        return trips[0]
    far, trip = sorted(trips[:2], reverse=cell.ratio > 2)
    if abs(1 + far / trip - cell.ratio) > abs(cell.ratio - 2) / 2 or abs(cell.ratio - 2) < _TOO_NEAR_TWO:
        raise TraceRefused(
            "ambiguous",
            "The far echo cannot be told from the second round trip to the near reflector, near "
            f"{in_us(envelope.time_s(near.rise + trip))}. Give gates.",
        )
    return trip


def _one_per_echo(near: WavePacket, lags: list[float]) -> list[float]:
    """One lag for each echo: the weaker peaks within an echo's length are its ripples."""
    kept: list[float] = []
    for lag in lags:
        if all(abs(lag - other) > _length(near) for other in kept):
            kept.append(lag)
    return kept


def _length(packet: WavePacket) -> float:
    return (packet.width + packet.stop - packet.start) / 2


def _check_first_trip(envelope: Envelope, near: WavePacket, earliest: int, cell: CellGeometry) -> None:
    """Refuse a packet that is the far echo, or the second round trip, of one too early for this cell."""
    if envelope.level[:earliest].max(initial=0.0) <= _EARLIER_SHARE * near.height:
        return
    for earlier in envelope.packets(0, earliest):
        earlier_s = envelope.time_s(earlier.rise)
        ratio = envelope.time_s(near.rise) / earlier_s
        round_trip = _ROUND_TRIP_RANGE[0] < ratio < _ROUND_TRIP_RANGE[1]
        follows = round_trip or abs(ratio / cell.ratio - 1) < DISTANCE_TOLERANCE
        if follows and earlier.rise > envelope.period and earlier.height > _EARLIER_SHARE * near.height:
            raise TraceRefused(
                "ambiguous",
                f"The echo at {in_us(earlier_s)} is too early for the near reflector at "
                f"{FASTEST_M_S:g} m/s or less. {_CHECK_CELL}",
            )


def _check_false_pair(
    envelope: Envelope, near: WavePacket, lag: float, cell: CellGeometry, preceded: bool
) -> None:
    """Refuse later echoes that look like the pair, where the near echo is weak or ahead of the record."""
    onset_s = envelope.time_s(near.rise)
    onset, start_s = onset_s / envelope.point_s, envelope.trace.start_s
    late = TraceRefused(
        "ambiguous", "The echoes look like later round trips. Start the record sooner, or give gates."
    )
    # The far echo and the near reflector's second round trip.
    ratio = 1 + lag / (onset - min(near.rise - near.start, near.width))
    missed_near = start_s > _MISSED_NEAR_SHARE * onset_s / cell.ratio
    if missed_near and abs(ratio - 2 / cell.ratio) < abs(ratio - cell.ratio):
        possible = onset_s / cell.ratio > cell.earliest_s
        if possible and abs(2 / cell.ratio**2 - 1) > DISTANCE_TOLERANCE / 2:
            raise late
    # Both second round trips, at half the speed. The far echo or a mixed path reveals them.
    too_fast = 2 * cell.speed_m_s(lag * envelope.point_s) > FASTEST_M_S * (1 + DISTANCE_TOLERANCE)
    if too_fast or (start_s < _EARLY_START_SHARE * onset_s and not preceded):
        return
    far_level = echo_level(envelope, near, lag)
    weakest = min(_EXTRA_ECHO_NEAR_SHARE * near.height, _EXTRA_ECHO_FAR_SHARE * far_level)
    threshold = max(_EXTRA_ECHO_SDS * envelope.noise, weakest)
    for shift in (lag / 2, (lag - onset) / 2):
        if echo_level(envelope, near, shift) > threshold and abs(shift) > near.stop - near.start:
            raise late
