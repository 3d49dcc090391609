"""The envelope of a stretch of trace, and the packets of sound in it.

Positions and lengths are in points of the envelope, which is sampled more coarsely than the trace.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...analysis.trace import Trace
from ._arrays import Complexes, Floats, bridged, fast_length
from ._carrier import DETECTION, find_carrier, noise_power
from ._clipping import code_step
from ._result import Refusal

FEWEST_SAMPLES = 32
_RELATIVE_BANDWIDTH = 0.35
_DYNAMIC_RANGE = 1e-4
_TAIL = 0.01
_MOST_PACKETS = 24
_PROMINENT = 0.15
"""Share of the strongest echo below which a packet is not taken for the near one."""


@dataclass(frozen=True)
class Packet:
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

    def peak_V(self, packet: Packet) -> float:
        samples = self.trace.values[round(self.sample(packet.start)) : round(self.sample(packet.stop)) + 1]
        return float(np.abs(samples).max(initial=0.0))

    def packet_at(self, peak: int) -> Packet:
        height = float(self.level[peak])
        floor = max(1.5 * self.noise, _TAIL * height)
        start = peak - _reach(self.level[peak::-1], floor, self.noise)
        stop = peak + _reach(self.level[peak:], floor, self.noise) + 1
        upper = np.flatnonzero(self.level[start:stop] >= height / 2)
        return Packet(start, start + int(upper[0]), start + int(upper[-1]) + 1, stop, height)

    def packets(self, first: int = 0, stop: int | None = None) -> Iterator[Packet]:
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

    def prominent(self, first: int = 0) -> list[Packet]:
        """The strong packets that last beyond a point, in order of arrival and without the drive burst."""
        found: list[Packet] = []
        for packet in self.packets():
            if found and packet.height < _PROMINENT * found[0].height:
                break
            # The drive is under way when the stretch starts, or lasts far longer than it is late.
            driven = packet.rise <= self.period or self.time_s(packet.start) < 0.25 * self.time_s(packet.fall)
            if packet.fall > first and not driven:
                found.append(packet)
        return sorted(found, key=lambda packet: packet.start)

    def room(self, point: int, direction: int, wanted: int) -> int:
        """How many of the wanted points lie between this one and the next packet."""
        if not 0 <= point < self.level.size:
            return 0
        outward = self.level[point::direction][: wanted + 1]
        rising = outward > 2 * np.minimum.accumulate(outward) + 3 * self.noise
        return int(outward[: rising.argmax()].argmin()) if rising.any() else wanted


def envelope_of(
    trace: Trace, first: int, stop: int, focus: list[tuple[int, int]], longest_period_s: float = math.inf
) -> Envelope:
    """Demodulate the samples from `first` to `stop` at the carrier of the bursts in the `focus` ranges."""
    stretch = trace.values[first:stop]
    length = fast_length(stretch.size + stretch.size // 16)
    spectrum = np.asarray(fft.rfft(bridged(stretch - stretch.mean(), length, 1 + stretch.size // 50)))
    shares = [((low - first) / length, (high - first) / length) for low, high in focus]
    # A quiet trace can rest on one code of the digitiser; its rare steps to the next are not echoes.
    rounding = code_step(stretch[:: 1 + stretch.size // 4000]) ** 2 / 12
    lowest = length * trace.sample_interval_s / longest_period_s
    carrier_bin = find_carrier(spectrum, stretch.size / length, shares, rounding * length, lowest)
    if carrier_bin is None:
        raise no_echo(trace, focus)
    relative = np.arange(min(spectrum.size, math.ceil(2.3 * carrier_bin))) / carrier_bin
    passband = np.exp(-0.5 * ((relative - 1) / _RELATIVE_BANDWIDTH) ** 2) * -np.expm1(
        -((relative / 0.3) ** 4)
    )
    points = fast_length(math.ceil(4 * carrier_bin))
    scaled = spectrum[: relative.size] * passband * (2 * points / length)
    analytic = np.asarray(fft.ifft(scaled, points), np.complex128)
    analytic = analytic[: math.ceil(points * stretch.size / length)]
    level = np.abs(analytic)
    noise = math.sqrt(max(noise_power(level**2), 4 * rounding * (passband @ passband) / length))
    period = float(points / carrier_bin)
    strongest = max(
        level[int(low * points) : math.ceil(high * points)].max(initial=0.0) for low, high in shares
    )
    noise = max(noise, _DYNAMIC_RANGE * float(strongest))
    if strongest < 30 * noise:
        # Noise would break a weak packet into pieces.
        width = 2 * round(period / 2) + 1
        level = np.sqrt(np.convolve(level**2, np.full(width, 1 / width), "same"))
    return Envelope(trace, analytic, level, noise, first, length / points, period)


def no_echo(trace: Trace, focus: list[tuple[int, int]]) -> Refusal:
    return Refusal(
        "missing",
        "No echo stands out of the noise. Average more shots; check the burst, the cable "
        "and that the cell is filled.",
        max(float(np.abs(trace.values[first:stop]).max(initial=0.0)) for first, stop in focus),
    )


def sample_at(trace: Trace, time_s: float) -> int:
    """The nearest sample, or the nearest end of the record."""
    return round(min(max((time_s - trace.start_s) / trace.sample_interval_s, 0), trace.values.size))


def repeats(envelope: Envelope, near: Packet, shortest: float, longest: float) -> list[float]:
    """The lags in this range at which the near echo's shape comes again, strongest first."""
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
    heard = running[template.size :] - running[: -template.size]
    signal = np.maximum(heard - template.size * envelope.noise**2, 0)
    # Noise stays correlated for 1.6 cycles after the envelope's filter.
    # Absorption changes the shape of a short pulse far more than that of a burst.
    likeness = 0.3 if near.width > 2.5 * envelope.period else 0.15
    usable = (match**2 > DETECTION**2 * envelope.noise**2 * 1.6 * envelope.period * energy) & (
        match**2 > likeness * energy * signal
    )
    crests = 1 + np.flatnonzero((match[1:-1] > match[:-2]) & (match[1:-1] >= match[2:]) & usable[1:-1])
    crests = crests[np.argsort(-match[crests])]
    before, at, after = match[crests - 1], match[crests], match[crests + 1]
    return (first + crests + 0.5 * (before - after) / (before - 2 * at + after)).tolist()


def loudness(envelope: Envelope, near: Packet, lag: float) -> float:
    """The level, beyond the noise, where the near echo would be after this lag."""
    level = envelope.level[max(0, near.rise + round(lag)) : max(0, near.fall + round(lag))]
    return math.sqrt(max(float(level @ level) / max(level.size, 1) - envelope.noise**2, 1e-300))


def _reach(outward: Floats, floor: float, noise: float) -> int:
    """Steps from a peak to where it meets the floor, or the valley before another packet."""
    below = outward <= floor
    outward = outward[: below.argmax() + 1] if below.any() else outward
    lowest = np.minimum.accumulate(outward)
    rising = (outward > 2 * lowest + 3 * noise) & (lowest < 0.25 * outward[0])
    return int(outward[: rising.argmax()].argmin()) if rising.any() else outward.size - 1
