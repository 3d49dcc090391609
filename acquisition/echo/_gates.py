"""Finding the pair without the cell's geometry: in the user's gates, or by order of arrival."""

import math

import numpy as np

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._envelope import FEWEST_SAMPLES, Envelope, WavePacket, echo_level, envelope_of, matching_lags, sample_at
from ._result import Gates, TraceRefused, in_us
from ._windows import FEWEST_WINDOW_SAMPLES, WindowPair, windows_around

_BODY_LEVEL, _BODY_SDS = 0.1, 3  # An echo's body exceeds this share of its height, and the noise.
_GATE_MARGIN_CYCLES = 2  # A gate closer to the body is ignored.
_DRIVE_ONE_IN = 20  # The first twentieth of the record is left to the drive, in the search for the carrier.
_QUIET_SHARE = 0.25  # Of its height: the most that the envelope may have just before an echo.
_ROUND_TRIP_RANGE = (0.8, 1.05)  # Of the first echo's time. Such a lag may be its second round trip.
_WEAKEST_FAR_SHARE = 0.01  # Then an echo between the two is preferred, down to this share of the first.

# A drive burst that comes late. An echo at time t is followed by its own repeat at 2t; the drive is not.
_DRIVE_TIME_RATIO = 3.5  # With nothing until this multiple of its time, a packet is the drive.
_SAME_DRIVE_RATIO = 1.1  # A pulser that switches off makes several packets, within this multiple.
# It may be the drive if nothing this strong is before it, and the next two are closer by this factor.
_EARLIER_DRIVE_SHARE, _CLOSER_PAIR = 0.3, 0.8
_RECORD_START_SHARE = (
    0.25  # A record that starts after this share of the packet's time has left out the drive.
)


def pair_in_gates(trace: Trace, gates_s: Gates) -> WindowPair:
    """The strongest echo in the first gate, and the one that matches it in the second."""
    t0, t1, t2, t3 = (sample_at(trace, time_s) for time_s in gates_s)
    if min(t1 - t0, t3 - t2) < FEWEST_WINDOW_SAMPLES:
        end_s = trace.start_s + trace.values.size * trace.sample_interval_s
        raise InputError(
            f"The gates ({in_us(*gates_s[:2])} and {in_us(*gates_s[2:])}) must each hold at least "
            f"{FEWEST_WINDOW_SAMPLES} samples of the record, which runs from {in_us(trace.start_s, end_s)}."
        )
    spare = max(t3 - t0, FEWEST_SAMPLES)
    envelope = envelope_of(trace, max(0, t0 - spare), t3 + spare, [(t0, t1), (t2, t3)])
    p0, p1, p2, p3 = (round(envelope.point(sample)) for sample in (t0, t1, t2, t3))
    near = next(envelope.packets(p0, p1), None)
    if near is None:
        raise TraceRefused(
            "missing", "No echo peaks in the first gate. Move the gate, or average more shots."
        )
    middle = (near.rise + near.fall) / 2
    lags = matching_lags(envelope, near, p2 - middle, p3 - middle)
    if not lags:
        raise TraceRefused(
            "missing",
            "No echo like the first peaks in the second gate. Move the gate, or average more shots.",
            envelope.peak_V(near),
        )
    first, stop = max(p0, p2 - round(lags[0])), min(p1, p3 - round(lags[0]))
    body = near.start + np.flatnonzero(
        envelope.level[near.start : near.stop] > max(_BODY_LEVEL * near.height, _BODY_SDS * envelope.noise)
    )
    # A gate through an echo would give it a false edge, and that edge would choose the cycle.
    cut = first > body[0], stop <= body[-1]
    margin = _GATE_MARGIN_CYCLES * envelope.period
    bounds = (
        first if first < body[0] - margin else -math.inf,
        stop if stop > body[-1] + margin else math.inf,
    )
    warnings = ("A gate cuts through an echo, and was widened to hold all of it.",) if any(cut) else ()
    if envelope.is_at_time_zero(near) and envelope.time_s(near.start) < near.width * envelope.point_s:
        warnings += (
            "The first gate holds a signal at time zero. If that is the drive burst, move the gate.",
        )
    return windows_around(envelope, near, lags[0], warnings, bounds)


def pair_first_two(trace: Trace) -> WindowPair:
    """Without gates or distances: the first two prominent packets after the burst."""
    first, size = sample_at(trace, 0.0), trace.values.size
    if size - first < FEWEST_SAMPLES:
        raise TraceRefused(
            "missing", "The record has too few samples after time zero, which must be the burst."
        )
    envelope = envelope_of(trace, first, size, [(first + (size - first) // _DRIVE_ONE_IN, size)])
    packets = _echoes_after_drive(envelope)
    if packets and (lags := _lags_of_next_echo(envelope, packets)):
        warning = "Without distances or gates the first two echoes are timed; check that they are the pair."
        return windows_around(envelope, packets[0], lags[0], (warning,))
    raise TraceRefused(
        "missing", "No two echoes of the same shape follow the burst. Give the distances, or gates."
    )


def _echoes_after_drive(envelope: Envelope) -> list[WavePacket]:
    """A pulser may fire some time after its trigger, and a file may count time from its first sample."""
    packets = _separate_packets(envelope, 0)
    while packets:
        first, later = packets[0], _separate_packets(envelope, packets[0].stop)
        times_s = [envelope.time_s(packet.rise) for packet in (first, *later)]
        apart_s = next((time_s for time_s in times_s if time_s > _SAME_DRIVE_RATIO * times_s[0]), 0.0)
        if later and apart_s > _DRIVE_TIME_RATIO * times_s[0]:
            packets = later
        elif later[1:] and _may_be_drive(envelope, first, times_s):
            raise TraceRefused(
                "ambiguous",
                f"The signal at {in_us(times_s[0])} may be the drive burst, which must be at time zero. "
                "Give the record's start, or gates.",
            )
        else:
            break
    return packets


def _separate_packets(envelope: Envelope, first: int) -> list[WavePacket]:
    return [packet for packet in envelope.prominent(first) if _follows_quiet(envelope, packet)]


def _repeats(envelope: Envelope, packet: WavePacket) -> bool:
    """Whether a second round trip follows it."""
    trip = envelope.time_s(packet.rise) / envelope.point_s
    soonest, latest = (share * trip for share in _ROUND_TRIP_RANGE)
    return bool(matching_lags(envelope, packet, soonest, latest))


def _may_be_drive(envelope: Envelope, first: WavePacket, times_s: list[float]) -> bool:
    return (
        0 <= envelope.trace.start_s < _RECORD_START_SHARE * times_s[0]
        and envelope.level[: first.start].max(initial=0.0) < _EARLIER_DRIVE_SHARE * first.height
        and times_s[2] - times_s[1] < _CLOSER_PAIR * (times_s[1] - times_s[0])
        and not _repeats(envelope, first)
    )


def _follows_quiet(envelope: Envelope, packet: WavePacket) -> bool:
    """True of an echo, but not of the beats of a drive that rings down."""
    before = envelope.level[max(0, packet.start - packet.width) : packet.start + 1]
    return before.mean() < _QUIET_SHARE * packet.height + envelope.noise


def _lags_of_next_echo(envelope: Envelope, packets: list[WavePacket]) -> list[float]:
    near, length = packets[0], packets[0].stop - packets[0].start
    span = (packets[1].start - near.rise, packets[1].stop - near.rise) if packets[1:] else None
    lags = matching_lags(envelope, near, *(span or (length, envelope.level.size)))
    # The far echo can be much weaker than the near reflector's second round trip.
    if (
        lags
        and _ROUND_TRIP_RANGE[0]
        < lags[0] * envelope.point_s / envelope.time_s(near.rise)
        < _ROUND_TRIP_RANGE[1]
    ):
        between = matching_lags(envelope, near, length, lags[0] - length)
        if between and echo_level(envelope, near, between[0]) > _WEAKEST_FAR_SHARE * near.height:
            return between
    return lags
