"""Finding the pair without the cell's geometry: in the user's gates, or by order of arrival."""

import math

import numpy as np

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._envelope import FEWEST_SAMPLES, Envelope, Packet, envelope_of, loudness, repeats, sample_at
from ._result import Gates, Refusal, in_us
from ._windows import Pair, windows_around


def pair_in_gates(trace: Trace, gates_s: Gates) -> Pair:
    """The strongest echo in the first gate, and its like in the second."""
    t0, t1, t2, t3 = (sample_at(trace, time_s) for time_s in gates_s)
    if min(t1 - t0, t3 - t2) < 4:
        end_s = trace.start_s + trace.values.size * trace.sample_interval_s
        raise InputError(
            f"The gates ({in_us(*gates_s[:2])} and {in_us(*gates_s[2:])}) must each hold at least "
            f"4 samples of the record, which runs from {in_us(trace.start_s, end_s)}."
        )
    spare = max(t3 - t0, FEWEST_SAMPLES)
    envelope = envelope_of(trace, max(0, t0 - spare), t3 + spare, [(t0, t1), (t2, t3)])
    p0, p1, p2, p3 = (round(envelope.point(sample)) for sample in (t0, t1, t2, t3))
    near = next(envelope.packets(p0, p1), None)
    if near is None:
        raise Refusal("missing", "No echo peaks in the first gate. Move the gate, or average more shots.")
    middle = (near.rise + near.fall) / 2
    lags = repeats(envelope, near, p2 - middle, p3 - middle)
    if not lags:
        raise Refusal(
            "missing",
            "No echo like the first peaks in the second gate. Move the gate, or average more shots.",
            envelope.peak_V(near),
        )
    first, stop = max(p0, p2 - round(lags[0])), min(p1, p3 - round(lags[0]))
    body = near.start + np.flatnonzero(
        envelope.level[near.start : near.stop] > max(0.1 * near.height, 3 * envelope.noise)
    )
    # A gate through an echo would give it a false edge, and that edge would choose the cycle.
    cut = first > body[0], stop <= body[-1]
    # Nor must it leave the echo without a margin.
    margin = 2 * envelope.period
    bounds = (
        first if first < body[0] - margin else -math.inf,
        stop if stop > body[-1] + margin else math.inf,
    )
    warnings = ("A gate cuts through an echo, and was widened to hold all of it.",) if any(cut) else ()
    return windows_around(envelope, near, lags[0], warnings, bounds)


def pair_first_two(trace: Trace) -> Pair:
    """With nothing to go by: the first two prominent packets after the burst."""
    first, size = sample_at(trace, 0.0), trace.values.size
    if size - first < FEWEST_SAMPLES:
        raise Refusal("missing", "The record has too few samples after time zero, which must be the burst.")
    envelope = envelope_of(trace, first, size, [(first + (size - first) // 20, size)])
    packets = [packet for packet in envelope.prominent() if _follows_quiet(envelope, packet)]
    if packets and (lags := _next_repeats(envelope, packets)):
        warning = "Without distances or gates the first two echoes are timed; check that they are the pair."
        return windows_around(envelope, packets[0], lags[0], (warning,))
    raise Refusal("missing", "No two echoes alike follow the burst. Give the distances, or gates.")


def _follows_quiet(envelope: Envelope, packet: Packet) -> bool:
    """The beats of a drive that rings down do not."""
    before = envelope.level[max(0, packet.start - packet.width) : packet.start + 1]
    return before.mean() < 0.25 * packet.height + envelope.noise


def _next_repeats(envelope: Envelope, packets: list[Packet]) -> list[float]:
    near, length = packets[0], packets[0].stop - packets[0].start
    span = (packets[1].start - near.rise, packets[1].stop - near.rise) if packets[1:] else None
    lags = repeats(envelope, near, *(span or (length, envelope.level.size)))
    # The far echo can be much weaker than the near reflector's second round trip.
    if lags and 0.8 < lags[0] * envelope.point_s / envelope.time_s(near.rise) < 1.05:
        between = repeats(envelope, near, length, lags[0] - length)
        if between and loudness(envelope, near, between[0]) > 0.01 * near.height:
            return between
    return lags
