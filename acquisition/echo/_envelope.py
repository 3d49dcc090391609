"""The envelope of a stretch of trace, and the packets of sound in it.

Positions and lengths are in points of the envelope, which is sampled more coarsely than the trace.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...analysis.trace import Trace
from ._arrays import Complexes, Floats, fast_length, periodic_padding, rounding_variance
from ._carrier import DETECTION, find_carrier, noise_power
from ._clipping import code_step
from ._result import TraceRefused

FEWEST_SAMPLES = 32  # About six cycles at the coarsest sampling.

# Demodulation. A narrower filter finds weaker bursts, and merges short pulses.
_BANDWIDTH = 0.35  # The σ of its Gaussian passband, over the carrier.
_LOW_CUT = 0.3  # Of the carrier. A high-pass filter removes the baseline.
_HIGH_CUT = 2.3  # Of the carrier. The passband has fallen to 0.1 % there.
_CORRELATION_CYCLES = 1.6  # Of the filtered noise: 1/(√π · 0.35).
_POINTS_PER_CYCLE = 4  # Of the envelope. It holds the passband, and resolves a pulse of one cycle.
_PADDING_ONE_IN, _END_ONE_IN = 16, 50  # The padding, and the two ends that it joins, as parts of the record.
_STEP_SAMPLES = 4000  # Enough to find the digitiser's step.
_DYNAMIC_RANGE = 1e-4  # Of the strongest echo. It is the least noise, for a computed trace that has none.
_WEAK_SNR = 30  # Below this the envelope is averaged over a cycle, or noise would break a packet into pieces.

# Packets.
_END_SDS, _END_LEVEL = 1.5, 0.01  # A packet ends at the noise or at this share of its height,
_VALLEY_LEVEL = 0.25  # or in a valley below this share,
_RISE_RATIO, _RISE_SDS = 2, 3  # after which the envelope rises by this ratio plus so much noise.
_MOST_PACKETS = 24  # Limits the time spent on a record without structure.
_PROMINENT = 0.15  # Of the strongest echo. A weaker packet is not taken for the near one.
_DRIVE_START_SHARE = 0.25  # A packet that starts before this share of its end time is the drive.
# The least squared correlation of two echoes. Absorption changes a short pulse far more than a burst.
_BURST_LIKENESS, _PULSE_LIKENESS, _LONGEST_PULSE_CYCLES = 0.3, 0.15, 2.5
_LEAST_POWER = 1e-300  # Keeps a ratio of two levels finite.


@dataclass(frozen=True)
class WavePacket:
    """A burst of sound: `start` to `stop` down to the noise, `rise` to `fall` at half height."""

    start: int
    rise: int
    fall: int
    stop: int
    height: float

    @property
    def width(self) -> int:
        return self.fall - self.rise


@dataclass(frozen=True, eq=False)
class Envelope:
    trace: Trace
    analytic: Complexes
    level: Floats
    noise: float
    first_sample: int
    step: float
    """Samples of the trace per point."""
    period: float
    """Points per carrier cycle."""

    def sample(self, point: float) -> float:
        return self.first_sample + point * self.step

    def point(self, sample: float) -> float:
        return (sample - self.first_sample) / self.step

    @property
    def point_s(self) -> float:
        return self.step * self.trace.sample_interval_s

    def time_s(self, point: float) -> float:
        return self.trace.start_s + self.trace.sample_interval_s * self.sample(point)

    def peak_V(self, packet: WavePacket) -> float:
        samples = self.trace.values[round(self.sample(packet.start)) : round(self.sample(packet.stop)) + 1]
        return float(np.abs(samples).max(initial=0.0))

    def packet_at(self, peak: int) -> WavePacket:
        height = float(self.level[peak])
        floor = max(_END_SDS * self.noise, _END_LEVEL * height)
        start = peak - _extent(self.level[peak::-1], floor, self.noise)
        stop = peak + _extent(self.level[peak:], floor, self.noise) + 1
        upper = np.flatnonzero(self.level[start:stop] >= height / 2)
        return WavePacket(start, start + int(upper[0]), start + int(upper[-1]) + 1, stop, height)

    def packets(self, first: int = 0, stop: int | None = None) -> Iterator[WavePacket]:
        """Those that peak between two points, from the strongest down to the noise."""
        unclaimed = np.zeros_like(self.level)
        unclaimed[first:stop] = self.level[first:stop]
        for _ in range(_MOST_PACKETS):
            peak = int(unclaimed.argmax())
            if unclaimed[peak] <= DETECTION * self.noise:
                return
            packet = self.packet_at(peak)
            unclaimed[packet.start : packet.stop] = 0
            # Otherwise it is the flank of something stronger.
            if self.level[packet.start : packet.stop].max() <= packet.height:
                yield packet

    def prominent(self, first: int = 0) -> list[WavePacket]:
        """The strong packets that last beyond a point, in order of arrival and without the drive burst."""
        found: list[WavePacket] = []
        for packet in self.packets():
            if found and packet.height < _PROMINENT * found[0].height:
                break
            if packet.fall > first and not self.is_at_time_zero(packet):
                found.append(packet)
        return sorted(found, key=lambda packet: packet.start)

    def is_at_time_zero(self, packet: WavePacket) -> bool:
        early = self.time_s(packet.start) < _DRIVE_START_SHARE * self.time_s(packet.fall)
        return early or packet.rise <= self.period

    def free_points(self, point: int, direction: int, wanted: int) -> int:
        """How many of the wanted points lie between this one and the next packet."""
        if not 0 <= point < self.level.size:
            return 0
        outward = self.level[point::direction][: wanted + 1]
        rising = outward > _RISE_RATIO * np.minimum.accumulate(outward) + _RISE_SDS * self.noise
        return int(outward[: rising.argmax()].argmin()) if rising.any() else wanted


def envelope_of(
    trace: Trace, first: int, stop: int, focus: list[tuple[int, int]], longest_period_s: float = math.inf
) -> Envelope:
    """Demodulate the samples from `first` to `stop` at the carrier of the bursts in the `focus` ranges."""
    stretch = trace.values[first:stop]
    length = fast_length(stretch.size + stretch.size // _PADDING_ONE_IN)
    spectrum = np.asarray(
        fft.rfft(periodic_padding(stretch - stretch.mean(), length, 1 + stretch.size // _END_ONE_IN))
    )
    shares = [((low - first) / length, (high - first) / length) for low, high in focus]
    # A quiet trace can stay on one code of the digitiser; its rare steps to the next are not echoes.
    rounding = rounding_variance(code_step(stretch[:: 1 + stretch.size // _STEP_SAMPLES]))
    lowest = length * trace.sample_interval_s / longest_period_s
    carrier_bin = find_carrier(spectrum, stretch.size / length, shares, rounding * length, lowest)
    if carrier_bin is None:
        raise no_echo(trace, focus)
    relative = np.arange(min(spectrum.size, math.ceil(_HIGH_CUT * carrier_bin))) / carrier_bin
    passband = np.exp(-0.5 * ((relative - 1) / _BANDWIDTH) ** 2) * -np.expm1(-((relative / _LOW_CUT) ** 4))
    points = fast_length(math.ceil(_POINTS_PER_CYCLE * carrier_bin))
    scaled = spectrum[: relative.size] * passband * (2 * points / length)
    analytic = np.asarray(fft.ifft(scaled, points), np.complex128)
    analytic = analytic[: math.ceil(points * stretch.size / length)]
    level = np.abs(analytic)
    noise = math.sqrt(max(noise_power(level**2), 2**2 * rounding * (passband @ passband) / length))
    period = float(points / carrier_bin)
    strongest = max(
        level[int(low * points) : math.ceil(high * points)].max(initial=0.0) for low, high in shares
    )
    noise = max(noise, _DYNAMIC_RANGE * float(strongest))
    if strongest < _WEAK_SNR * noise:
        width = 2 * round(period / 2) + 1
        level = np.sqrt(np.convolve(level**2, np.full(width, 1 / width), "same"))
    return Envelope(trace, analytic, level, noise, first, length / points, period)


def no_echo(trace: Trace, focus: list[tuple[int, int]]) -> TraceRefused:
    return TraceRefused(
        "missing",
        "No echo is above the noise. Average more shots; check the burst, the cable "
        "and that the cell is filled.",
        max(float(np.abs(trace.values[first:stop]).max(initial=0.0)) for first, stop in focus),
    )


def sample_at(trace: Trace, time_s: float) -> int:
    """The nearest sample, or the nearest end of the record."""
    return round(min(max((time_s - trace.start_s) / trace.sample_interval_s, 0), trace.values.size))


def matching_lags(envelope: Envelope, near: WavePacket, shortest: float, longest: float) -> list[float]:
    """The peaks of a filter matched to the near echo: their lags in this range, strongest first."""
    template = envelope.analytic[near.start : near.stop]
    first = max(math.floor(shortest) - 1, near.width)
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
    received = running[template.size :] - running[: -template.size]
    signal = np.maximum(received - template.size * envelope.noise**2, 0)
    likeness = _BURST_LIKENESS if near.width > _LONGEST_PULSE_CYCLES * envelope.period else _PULSE_LIKENESS
    threshold = DETECTION**2 * envelope.noise**2 * _CORRELATION_CYCLES * envelope.period * energy
    usable = (match**2 > threshold) & (match**2 > likeness * energy * signal)
    peaks = 1 + np.flatnonzero((match[1:-1] > match[:-2]) & (match[1:-1] >= match[2:]) & usable[1:-1])
    peaks = peaks[np.argsort(-match[peaks])]
    before, at, after = match[peaks - 1], match[peaks], match[peaks + 1]
    return (first + peaks + 0.5 * (before - after) / (before - 2 * at + after)).tolist()


def echo_level(envelope: Envelope, near: WavePacket, lag: float) -> float:
    """The level, beyond the noise, where the near echo would be after this lag."""
    level = envelope.level[max(0, near.rise + round(lag)) : max(0, near.fall + round(lag))]
    return math.sqrt(max(float(level @ level) / max(level.size, 1) - envelope.noise**2, _LEAST_POWER))


def _extent(outward: Floats, floor: float, noise: float) -> int:
    """Steps from a peak to where it meets the floor, or the valley before another packet."""
    below = outward <= floor
    outward = outward[: below.argmax() + 1] if below.any() else outward
    lowest = np.minimum.accumulate(outward)
    rising = (outward > _RISE_RATIO * lowest + _RISE_SDS * noise) & (lowest < _VALLEY_LEVEL * outward[0])
    return int(outward[: rising.argmax()].argmin()) if rising.any() else outward.size - 1
