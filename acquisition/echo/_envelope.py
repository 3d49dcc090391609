"""The carrier of a stretch of trace, its envelope, and the packets of sound in it.

Positions and lengths are in points of the envelope, which is sampled more coarsely than the trace.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ._arrays import Complexes, Floats, bridged, fast_length
from ._clipping import code_step

DETECTION = 4.2
"""Envelope over its rms noise that noise alone reaches once in 5e7 independent points."""
_HIGHEST_CARRIER = 0.3
_FEWEST_CYCLES = 6
_RELATIVE_BANDWIDTH = 0.35
_DYNAMIC_RANGE = 1e-4
_TAIL = 0.01
_MOST_PACKETS = 24


@dataclass(frozen=True)
class Packet:
    """A burst of sound: `start` to `stop` down to the noise, `rise` to `fall` at half height."""

    start: int
    rise: int
    fall: int
    stop: int
    height: float


@dataclass(frozen=True, eq=False)
class Envelope:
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

    def room(self, point: int, direction: int, wanted: int) -> int:
        """How many of the wanted points lie between this one and the next packet."""
        if not 0 <= point < self.level.size:
            return 0
        outward = self.level[point::direction][: wanted + 1]
        rising = outward > 2 * np.minimum.accumulate(outward) + 3 * self.noise
        return int(outward[: rising.argmax()].argmin()) if rising.any() else wanted


def envelope_of(values: Floats, first: int, stop: int, focus: list[tuple[int, int]]) -> Envelope | None:
    """Demodulate values[first:stop] at the carrier of the bursts in the `focus` ranges, if there are any."""
    stretch = values[first:stop]
    length = fast_length(stretch.size + stretch.size // 16)
    spectrum = np.asarray(fft.rfft(bridged(stretch - stretch.mean(), length)))
    shares = [((low - first) / length, (high - first) / length) for low, high in focus]
    # A quiet trace can rest on one code of the digitiser; its rare steps to the next are not echoes.
    rounding = code_step(stretch[:: 1 + stretch.size // 4000]) ** 2 / 12
    carrier_bin = _carrier_bin(spectrum, stretch.size / length, shares, rounding * length)
    if carrier_bin is None:
        return None
    relative = np.arange(min(spectrum.size, math.ceil(2.3 * carrier_bin))) / carrier_bin
    passband = np.exp(-0.5 * ((relative - 1) / _RELATIVE_BANDWIDTH) ** 2) * -np.expm1(
        -((relative / 0.3) ** 4)
    )
    points = fast_length(math.ceil(4 * carrier_bin))
    analytic = np.asarray(fft.ifft(spectrum[: relative.size] * passband, points)) * (2 * points / length)
    analytic = analytic[: math.ceil(points * stretch.size / length)]
    level = np.abs(analytic)
    noise = math.sqrt(max(_noise_power(level**2), 4 * rounding * (passband @ passband) / length))
    period = points / carrier_bin
    strongest = max(
        level[int(low * points) : math.ceil(high * points)].max(initial=0.0) for low, high in shares
    )
    noise = max(noise, _DYNAMIC_RANGE * float(strongest))
    if strongest < 30 * noise:
        # Noise would break a weak packet into pieces.
        width = 2 * round(period / 2) + 1
        level = np.sqrt(np.convolve(level**2, np.full(width, 1 / width), "same"))
    return Envelope(analytic, level, noise, first, length / points, period)


def _carrier_bin(
    spectrum: Complexes, filled: float, shares: list[tuple[float, float]], floor: float
) -> float | None:
    """Look in overlapping octaves for energy that comes in bursts, which hum and noise do not."""
    best_score, carrier_bin = 0.0, None
    centre = 2 * spectrum.size * _HIGHEST_CARRIER / 1.3
    while centre >= _FEWEST_CYCLES:
        low, high = math.ceil(centre / 2), min(math.ceil(centre * 2), spectrum.size)
        shape = np.cos(np.pi / 2 * np.log2(np.arange(low, high, dtype=np.float32) / np.float32(centre)))
        points = fast_length(high - low + (high - low) // 4)
        band = np.asarray(fft.ifft(spectrum[low:high].astype(np.complex64) * shape, points, norm="forward"))
        power = np.abs(band[: math.ceil(points * filled)]) ** 2
        excess = np.zeros(points, np.float32)
        threshold = 0.8 * DETECTION**2 * max(_noise_power(power), 2 * floor * float(shape @ shape))
        for start, stop in shares:
            inside = slice(int(start * points), min(math.ceil(stop * points), power.size))
            excess[inside] = np.maximum(power[inside] - threshold, 0)
        # The factor keeps a slow recovery of the baseline from winning.
        score = float(excess.sum(dtype=np.float64)) / points * math.sqrt(centre)
        if score > best_score:
            best_score = score
            carrier_bin = _centroid(spectrum, centre, excess > 0.1 * excess.max())
        centre /= 2
    return carrier_bin


def _centroid(spectrum: Complexes, centre: float, loud: NDArray[np.bool_]) -> float:
    """Mean frequency of the loud moments, from the turn of the phase between neighbouring points."""
    low, high = math.ceil(centre / 2.5), min(math.ceil(centre * 2.5), spectrum.size)
    shape = np.cos(np.pi / 2 * np.clip(np.abs(np.log2(np.arange(low, high) / centre)) * 2 - 1.65, 0, 1))
    points = fast_length(2 * (high - low))
    band = np.asarray(fft.ifft(spectrum[low:high] * shape, points))
    moments = np.flatnonzero(loud[np.rint(np.arange(points) * (loud.size / points)).astype(int) % loud.size])
    turn = float(np.angle(np.vdot(band[moments - 1], band[moments])))
    return float(np.clip(low + turn / (2 * np.pi) * points, centre / 2, 2 * spectrum.size * _HIGHEST_CARRIER))


def _noise_power(power: Floats) -> float:
    """Mean of the exponentially distributed part, even if echoes fill most of the record."""
    ordered = np.sort(power[:: max(1, power.size // 2000)])
    mean = float(ordered[ordered.size // 8]) / -math.log(7 / 8)
    for _ in range(3):
        below = max(1, int(np.searchsorted(ordered, 3 * mean)))
        mean = float(ordered[below // 2]) / -math.log(1 - (1 - math.exp(-3)) / 2)
    return mean


def _reach(outward: Floats, floor: float, noise: float) -> int:
    """Steps from a peak to where it meets the floor, or the valley before another packet."""
    below = outward <= floor
    outward = outward[: below.argmax() + 1] if below.any() else outward
    lowest = np.minimum.accumulate(outward)
    rising = (outward > 2 * lowest + 3 * noise) & (lowest < 0.25 * outward[0])
    return int(outward[: rising.argmax()].argmin()) if rising.any() else outward.size - 1
