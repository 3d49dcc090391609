"""Which samples belong to a pair of echoes."""

import math
from dataclasses import dataclass

from ...analysis.trace import Trace
from ._envelope import Envelope, WavePacket
from ._result import Gates, TraceRefused

# The margins. Longer ones hold more of a weak echo's tail, and more noise.
_MARGIN_WIDTHS, _MARGIN_NOISE_FACTOR = 0.15, 4  # The weaker the echo, the more of it lies under the noise.
_LEAD_WIDTHS, _TRAIL_WIDTHS = 0.125, 0.25  # The record must go on this far beyond the half-height points.
FEWEST_WINDOW_SAMPLES = 4  # Between the margins.
_PROBE_SHARE = 0.04  # Of the delay. Echoes that overlap can cancel where they meet, so look further in too.
_CROSSTALK_SDS = 2.5  # The envelope of noise alone exceeds this in 0.2 % of the points.
_FADE_SDS, _FADE_LEVEL = 3, 0.003  # An echo with more than their sum at its window's end is tapered,
_FADE_SHARE = 2 / 3  # over this share of the way to its half-height point.


@dataclass(frozen=True)
class WindowPair:
    """Two windows of equal length, in samples, at the same place on each echo."""

    near: int
    far: int
    length: int
    margins: tuple[int, int]
    """Samples at the start and the end of each window that hold next to no signal."""
    period: float
    crosstalk: float
    """The signal at the ends of the windows, over the height of the echo in them."""
    warnings: tuple[str, ...] = ()

    @property
    def touching(self) -> bool:
        return self.far - self.near - self.length < self.period

    def gates_s(self, trace: Trace) -> Gates:
        t0, t1, t2, t3 = (
            trace.start_s + trace.sample_interval_s * sample
            for sample in (self.near, self.near + self.length, self.far, self.far + self.length)
        )
        return t0, t1, t2, t3


def windows_around(
    envelope: Envelope,
    near: WavePacket,
    lag: float,
    warnings: tuple[str, ...] = (),
    bounds: tuple[float, float] = (-math.inf, math.inf),
) -> WindowPair:
    """Give a packet and its repeat a margin, as far as their neighbours, the bounds and the record allow."""
    shift = round(lag)
    start, stop = near.start, near.stop
    if stop - start > shift:
        # The echoes touch: divide them where the envelope is lowest.
        between = envelope.level[start + shift : stop]
        stop = start + shift + int(between.argmin())
        start = stop - shift
    hidden = min(1.0, _MARGIN_WIDTHS + _MARGIN_NOISE_FACTOR * envelope.noise / near.height)
    wanted = min(math.ceil(envelope.period + hidden * near.width), shift - (stop - start))
    before = min(envelope.free_points(start + offset, -1, wanted) for offset in (0, shift))
    after = min(envelope.free_points(stop - 1 + offset, 1, wanted) for offset in (0, shift))
    offset, size = round(lag * envelope.step), envelope.trace.values.size
    first = max(0, round(envelope.sample(max(start - before, bounds[0]))))
    last = min(size - offset, round(envelope.sample(min(stop + after, bounds[1]))))
    if (first == 0 and envelope.point(first) > near.rise - _LEAD_WIDTHS * near.width) or (
        last + offset == size and envelope.point(last) < near.fall + _TRAIL_WIDTHS * near.width
    ):
        reason = "An echo is cut off by the record's start or end. Start the record sooner, or lengthen it."
        raise TraceRefused("cut_off", reason, envelope.peak_V(near))
    period = envelope.period * envelope.step
    least = max(2, round(period / 2))
    if last - first < 2 * least + FEWEST_WINDOW_SAMPLES:
        raise TraceRefused("missing", "The signal above the noise is too short for an echo.")
    margins = (
        max(round(envelope.sample(start + _fade(envelope, near, start - before, shift, 1))) - first, least),
        max(last - round(envelope.sample(stop - _fade(envelope, near, stop + after - 1, shift, -1))), least),
    )
    ends = [round(envelope.point(first)), round(envelope.point(last))]
    if shift - (ends[1] - ends[0]) < envelope.period:
        inward = round(_PROBE_SHARE * shift)
        ends += [ends[0] + inward, ends[1] - inward]
    crosstalk = max(_crosstalk(envelope, near, ends, by) for by in (0, shift))
    return WindowPair(first, first + offset, last - first, margins, period, crosstalk, warnings)


def _crosstalk(envelope: Envelope, near: WavePacket, ends: list[int], shift: int) -> float:
    level = (
        envelope.level.take([end + shift for end in ends], mode="clip").max()
        - _CROSSTALK_SDS * envelope.noise
    )
    return max(
        0.0, float(level / envelope.level[near.rise + shift : near.fall + shift].max(initial=envelope.noise))
    )


def _fade(envelope: Envelope, near: WavePacket, end: int, shift: int, inward: int) -> int:
    """Points over which to fade in echoes that have not ended at the end of their windows."""
    levels = envelope.level.take([end, end + shift], mode="clip")
    if levels.max() < _FADE_SDS * envelope.noise + _FADE_LEVEL * near.height:
        return 0
    return max(0, int(_FADE_SHARE * (near.rise - end if inward > 0 else end - near.fall)))
