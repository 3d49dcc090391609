"""Which two packets of a trace are the pair, and which samples belong to them."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from scipy import fft

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._arrays import fast_length
from ._cell import DISTANCE_TOLERANCE, FASTEST_M_S, SLOWEST_M_S, Cell
from ._envelope import DETECTION, Envelope, Packet, envelope_of
from ._result import Gates, Refusal

_FEWEST_SAMPLES = 32
_PROMINENT = 0.15
"""Share of the strongest echo below which a packet is not taken for the near one."""
_NO_ECHO = (
    "No echo stands out of the noise. Check the burst, the cable and that the cell is filled, "
    "or average more shots."
)


@dataclass(frozen=True)
class Pair:
    """Two windows of equal length, in samples, that lie alike on the two echoes."""

    near: int
    far: int
    length: int
    margins: tuple[int, int]
    """Samples at the start and the end of each window that hold next to no signal."""
    period: float
    warnings: tuple[str, ...] = ()

    def gates_s(self, trace: Trace) -> Gates:
        t0, t1, t2, t3 = (
            trace.start_s + trace.sample_interval_s * sample
            for sample in (self.near, self.near + self.length, self.far, self.far + self.length)
        )
        return t0, t1, t2, t3


def pair_by_geometry(trace: Trace, cell: Cell) -> Pair:
    """The first prominent echo, and its like at the ratio of the two distances."""
    first = _sample(trace, 0.6 * cell.earliest_s)
    stop = _sample(trace, 1.4 * cell.latest_far_s)
    focus = _sample(trace, cell.earliest_s), _sample(trace, 1.2 * cell.latest_near_s)
    if focus[1] - focus[0] < _FEWEST_SAMPLES:
        raise Refusal(
            "missing",
            f"The record ({_extent(trace)}) does not resolve {_us(cell.earliest_s)} to "
            f"{_us(cell.latest_near_s)}, where the near echo must be. Time zero must be the burst.",
        )
    envelope = _envelope(trace, first, stop, [focus])
    packets = _prominent(envelope, trace, math.floor(envelope.point(focus[0])))
    too_early = list(envelope.packets(0, max(0, math.floor(envelope.point(focus[0])))))
    refusal = None
    for index, near in enumerate(packets):
        # Later round trips too come at the ratio of the distances.
        if any(earlier.height > 0.5 * near.height for earlier in packets[:index]):
            continue
        onset_s = _time_s(trace, envelope, near.rise)
        for earlier in too_early:
            earlier_s = _time_s(trace, envelope, earlier.rise)
            if (
                earlier.rise > envelope.period
                and earlier.height > near.height
                and 1.85 < onset_s / earlier_s < 2.05
            ):
                raise Refusal(
                    "ambiguous",
                    f"The echo at {_us(earlier_s)} is too early for the near reflector at {FASTEST_M_S:g} m/s "
                    "or less. Check the distances, and that time zero is the burst.",
                )
        try:
            return _far_by_geometry(trace, envelope, near, cell)
        except Refusal as failure:
            refusal = failure
    raise refusal or Refusal("missing", _NO_ECHO, _largest(trace, *focus))


def pair_in_gates(trace: Trace, gates_s: Gates) -> Pair:
    """The strongest echo in the first gate, and its like in the second."""
    t0, t1, t2, t3 = (_sample(trace, time_s) for time_s in gates_s)
    if min(t1 - t0, t3 - t2) < 4:
        raise InputError(
            f"The gates ({', '.join(map(_us, gates_s))}) must each hold at least 4 samples "
            f"of the record, which runs from {_extent(trace)}."
        )
    spare = max(t3 - t0, _FEWEST_SAMPLES)
    envelope = _envelope(trace, max(0, t0 - spare), t3 + spare, [(t0, t1), (t2, t3)])
    p0, p1, p2, p3 = (round(envelope.point(sample)) for sample in (t0, t1, t2, t3))
    near = next(envelope.packets(p0, p1), None)
    if near is None:
        raise Refusal("missing", "No echo peaks in the first gate. Move the gate, or average more shots.")
    middle = (near.rise + near.fall) / 2
    lag = _matching_lag(envelope, near, p2 - middle, p3 - middle)
    if lag is None:
        raise Refusal(
            "missing",
            "No echo like the first peaks in the second gate. Move the gate, or average more shots.",
            _peak_V(trace, envelope, near),
        )
    first, stop = max(p0, p2 - round(lag)), min(p1, p3 - round(lag))
    body = near.start + np.flatnonzero(
        envelope.level[near.start : near.stop] > max(0.1 * near.height, 3 * envelope.noise)
    )
    # A gate through an echo would give it a false edge, and that edge would choose the cycle.
    cut = first > body[0], stop <= body[-1]
    bounds = (-math.inf if cut[0] else first, math.inf if cut[1] else stop)
    warnings = ("A gate cuts through an echo, and was widened to hold all of it.",) if any(cut) else ()
    return _windows(trace, envelope, near, lag, warnings, bounds)


def pair_first_two(trace: Trace) -> Pair:
    """With nothing to go by: the first two prominent packets after the burst."""
    first = _sample(trace, 0.0)
    if trace.values.size - first < _FEWEST_SAMPLES:
        raise Refusal("missing", f"The record ({_extent(trace)}) has too few samples after the burst.")
    size = trace.values.size
    envelope = _envelope(trace, first, size, [(first + (size - first) // 20, size)])
    packets = _prominent(envelope, trace, 0)
    lag = None
    if len(packets) >= 2:
        near, far = packets[:2]
        lag = _matching_lag(envelope, near, far.start - near.rise, far.stop - near.fall)
    if lag is None:
        raise Refusal("missing", "No two echoes alike follow the burst. Give the distances, or gates.")
    warning = "Without distances or gates the first two echoes are timed; check that they are the pair."
    return _windows(trace, envelope, packets[0], lag, (warning,))


def _envelope(trace: Trace, first: int, stop: int, focus: list[tuple[int, int]]) -> Envelope:
    envelope = envelope_of(trace.values, first, stop, focus)
    if envelope is None:
        raise Refusal("missing", _NO_ECHO, max(_largest(trace, *span) for span in focus))
    return envelope


def _prominent(envelope: Envelope, trace: Trace, first: int) -> list[Packet]:
    """In order of arrival, without the drive burst: it is under way at the start, or as long as it is late."""
    found: list[Packet] = []
    for packet in takewhile(
        lambda packet: not found or packet.height > _PROMINENT * found[0].height, envelope.packets(first)
    ):
        begins_s, ends_s = (_time_s(trace, envelope, point) for point in (packet.start, packet.fall))
        if packet.rise > envelope.period and begins_s > 0.25 * ends_s:
            found.append(packet)
    return sorted(found, key=lambda packet: packet.start)


def _far_by_geometry(trace: Trace, envelope: Envelope, near: Packet, cell: Cell) -> Pair:
    point_s = envelope.step * trace.sample_interval_s
    onset_s = _time_s(trace, envelope, near.rise)
    width_s = (near.fall - near.rise) * point_s
    rise_s = min((near.rise - near.start) * point_s, width_s)
    peak_V = _peak_V(trace, envelope, near)
    if onset_s - rise_s > cell.latest_near_s:
        raise Refusal(
            "missing",
            f"The first echo, at {_us(onset_s)}, is too late for the near reflector at "
            f"{SLOWEST_M_S:g} m/s or more. Check the distances, and that time zero is the burst.",
            peak_V,
        )
    shortest_s, longest_s = cell.delays_s(onset_s, rise_s)
    lags = _matching_lags(envelope, near, shortest_s / point_s, longest_s / point_s)
    trips_s = cell.round_trips_s(onset_s, rise_s)
    if lags and longest_s + width_s > trips_s[0]:
        lags = _clear_of_round_trips(trace, envelope, near, lags, trips_s)
    lag = lags[0] if lags else None
    expected_s = onset_s * cell.far_m / cell.near_m
    if lag is None and expected_s + 2 * width_s > _time_s(trace, envelope, envelope.level.size):
        raise Refusal(
            "cut_off",
            f"The record ends too soon for the far echo near {_us(expected_s)}. Lengthen it.",
            peak_V,
        )
    if lag is None:
        raise Refusal(
            "missing",
            f"The echo at {_us(onset_s)} has no far echo near {_us(expected_s)}. "
            "Average more shots or raise the drive; check the distances, and look for bubbles.",
            peak_V,
        )
    _refuse_second_trips(trace, envelope, near, lag, cell)
    return _windows(trace, envelope, near, lag, ())


def _clear_of_round_trips(
    trace: Trace, envelope: Envelope, near: Packet, lags: list[float], trips_s: tuple[float, float]
) -> list[float]:
    """Drop the lags at which the near reflector's later round trips are heard."""
    point_s = envelope.step * trace.sample_interval_s
    width = near.fall - near.rise
    trip = _matching_lag(envelope, near, trips_s[0] / point_s, trips_s[1] / point_s)
    if trip is None:
        # One that merges with the far echo makes no crest of its own.
        latest = trips_s[1] / point_s
        merged = envelope.level[near.fall + round(0.96 * latest) - width // 4 :][: width // 4 + 1]
        heard = merged.max(initial=0.0) > max(DETECTION * envelope.noise, 0.02 * near.height)
        clear = [lag for lag in lags if not (heard and abs(lag - latest) < width)]
    else:
        clear = [lag for lag in lags if abs(lag - max(1, round(lag / trip)) * trip) > width]
    # What is left beside a round trip may be a mere ripple of it.
    strengths = [envelope.level[near.rise + round(lag) :][:width].mean() for lag in (lags[0], *clear[:1])]
    if not clear or strengths[1] < 0.03 * strengths[0]:
        raise Refusal(
            "overlap",
            "The far echo is missing, or arrives with a later round trip to the near reflector, at "
            f"{_us(_time_s(trace, envelope, near.rise + lags[0]))}. Use fewer cycles, or give gates.",
            _peak_V(trace, envelope, near),
        )
    return clear


def _refuse_second_trips(trace: Trace, envelope: Envelope, near: Packet, lag: float, cell: Cell) -> None:
    point_s = envelope.step * trace.sample_interval_s
    onset_s, delay_s = _time_s(trace, envelope, near.rise), lag * point_s
    # Both second round trips mimic a pair at half the speed, but echoes of mixed paths give them away.
    if trace.start_s > 0.45 * onset_s and 2 * cell.speed_m_s(delay_s) < FASTEST_M_S * (
        1 + DISTANCE_TOLERANCE
    ):
        for shift in (lag / 2, (lag - onset_s / point_s) / 2):
            between = envelope.level[max(0, round(near.rise + shift)) : max(0, round(near.fall + shift))]
            clear = abs(shift) > near.stop - near.start
            if clear and between.max(initial=0.0) > max(DETECTION * envelope.noise, 0.05 * near.height):
                raise Refusal(
                    "ambiguous",
                    "The record starts late, and its echoes look like second round trips. Start it sooner.",
                    _peak_V(trace, envelope, near),
                )


def _matching_lag(envelope: Envelope, near: Packet, shortest: float, longest: float) -> float | None:
    return next(iter(_matching_lags(envelope, near, shortest, longest)), None)


def _matching_lags(envelope: Envelope, near: Packet, shortest: float, longest: float) -> list[float]:
    """The lags in this range at which the near echo's shape comes again, strongest first."""
    template = envelope.analytic[near.start : near.stop]
    first = max(math.floor(shortest) - 1, near.fall - near.rise)
    last = min(math.ceil(longest) + 1, envelope.level.size - near.fall)
    if last - first < 2:
        return []
    later = np.zeros(last - first + template.size, complex)
    own = max(0, template.size - first)
    available = envelope.analytic[near.start + first + own : near.stop + last]
    later[own : own + available.size] = available
    size = fast_length(later.size)
    product = np.asarray(fft.fft(later, size)) * np.conj(np.asarray(fft.fft(template, size)))
    match = np.abs(np.asarray(fft.ifft(product))[: last - first + 1])
    energy = float(np.vdot(template, template).real)
    running = np.concatenate([[0.0], np.cumsum(np.abs(later) ** 2)])
    heard = running[template.size :] - running[: -template.size]
    signal = np.maximum(heard - template.size * envelope.noise**2, 0)
    # Noise stays correlated for 1.6 cycles after the envelope's filter.
    usable = (match**2 > DETECTION**2 * envelope.noise**2 * 1.6 * envelope.period * energy) & (
        match**2 > 0.3 * energy * signal
    )
    crests = 1 + np.flatnonzero((match[1:-1] > match[:-2]) & (match[1:-1] >= match[2:]) & usable[1:-1])
    crests = crests[np.argsort(-match[crests])]
    before, at, after = match[crests - 1], match[crests], match[crests + 1]
    return (first + crests + 0.5 * (before - after) / (before - 2 * at + after)).tolist()


def _windows(
    trace: Trace,
    envelope: Envelope,
    near: Packet,
    lag: float,
    warnings: tuple[str, ...],
    bounds: tuple[float, float] = (-math.inf, math.inf),
) -> Pair:
    """Give the echoes a margin, as far as their neighbours, the gates and the record allow."""
    shift = round(lag)
    start, stop = near.start, min(near.stop, near.start + shift)
    # The weaker the echo, the more of it lies under the noise.
    hidden = min(1.0, 0.15 + 4 * envelope.noise / near.height)
    wanted = math.ceil(envelope.period + hidden * (near.fall - near.rise))
    before = min(envelope.room(start + offset, -1, wanted) for offset in (0, shift))
    after = min(envelope.room(stop - 1 + offset, 1, wanted) for offset in (0, shift))
    gap = shift - (stop - start)
    before, after = min(before, gap), min(after, gap)
    offset = round(lag * envelope.step)
    first = max(0, round(envelope.sample(max(start - before, bounds[0]))))
    last = min(trace.values.size - offset, round(envelope.sample(min(stop + after, bounds[1]))))
    spare = (near.fall - near.rise) / 4
    if envelope.point(first) > near.rise - spare / 2 or envelope.point(last) < near.fall + spare:
        if first == 0 or last + offset == trace.values.size:
            reason = "An echo runs off the record. Start the record sooner, or lengthen it."
            raise Refusal("cut_off", reason, _peak_V(trace, envelope, near))
    period = envelope.period * envelope.step
    margins = (round(envelope.sample(start)) - first, last - round(envelope.sample(stop)))
    shortest = max(2, round(period / 2))
    if last - first < 2 * shortest + 4:
        raise Refusal("missing", "What stands out of the noise is too short for an echo.")
    return Pair(
        first,
        first + offset,
        last - first,
        (max(margins[0], shortest), max(margins[1], shortest)),
        period,
        warnings,
    )


def _sample(trace: Trace, time_s: float) -> int:
    return round(min(max((time_s - trace.start_s) / trace.sample_interval_s, 0), trace.values.size))


def _time_s(trace: Trace, envelope: Envelope, point: float) -> float:
    return trace.start_s + trace.sample_interval_s * envelope.sample(point)


def _largest(trace: Trace, first: int, stop: int) -> float:
    return float(np.abs(trace.values[first:stop]).max(initial=0.0))


def _peak_V(trace: Trace, envelope: Envelope, packet: Packet) -> float:
    return _largest(trace, round(envelope.sample(packet.start)), round(envelope.sample(packet.stop)))


def _us(time_s: float) -> str:
    return f"{time_s * 1e6:.4g} µs"


def _extent(trace: Trace) -> str:
    return f"{_us(trace.start_s)} to {_us(trace.start_s + trace.values.size * trace.sample_interval_s)}"
