"""Which samples belong to a pair of echoes."""

import math
from dataclasses import dataclass

from ...analysis.trace import Trace
from ._envelope import Envelope, Packet
from ._result import Gates, Refusal


@dataclass(frozen=True)
class Pair:
    """Two windows of equal length, in samples, that lie alike on the two echoes."""

    near: int
    far: int
    length: int
    margins: tuple[int, int]
    """Samples at the start and the end of each window that hold next to no signal."""
    period: float
    crosstalk: float
    """Sound still heard at the ends of the windows, over the height of the echo in them."""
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
    near: Packet,
    lag: float,
    warnings: tuple[str, ...] = (),
    bounds: tuple[float, float] = (-math.inf, math.inf),
) -> Pair:
    """Give a packet and its repeat a margin, as far as their neighbours, the bounds and the record allow."""
    shift = round(lag)
    start, stop = near.start, near.stop
    if stop - start > shift:
        # The echoes touch: part them where it is quietest.
        between = envelope.level[start + shift : stop]
        stop = start + shift + int(between.argmin())
        start = stop - shift
    # The weaker the echo, the more of it lies under the noise.
    hidden = min(1.0, 0.15 + 4 * envelope.noise / near.height)
    wanted = min(math.ceil(envelope.period + hidden * near.width), shift - (stop - start))
    before = min(envelope.room(start + offset, -1, wanted) for offset in (0, shift))
    after = min(envelope.room(stop - 1 + offset, 1, wanted) for offset in (0, shift))
    offset, size = round(lag * envelope.step), envelope.trace.values.size
    first = max(0, round(envelope.sample(max(start - before, bounds[0]))))
    last = min(size - offset, round(envelope.sample(min(stop + after, bounds[1]))))
    if (first == 0 and envelope.point(first) > near.rise - near.width / 8) or (
        last + offset == size and envelope.point(last) < near.fall + near.width / 4
    ):
        reason = "An echo runs off the record. Start the record sooner, or lengthen it."
        raise Refusal("cut_off", reason, envelope.peak_V(near))
    period = envelope.period * envelope.step
    least = max(2, round(period / 2))
    if last - first < 2 * least + 4:
        raise Refusal("missing", "What stands out of the noise is too short for an echo.")
    margins = (
        max(round(envelope.sample(start + _fade(envelope, near, start - before, shift, 1))) - first, least),
        max(last - round(envelope.sample(stop - _fade(envelope, near, stop + after - 1, shift, -1))), least),
    )
    ends = [round(envelope.point(first)), round(envelope.point(last))]
    if shift - (ends[1] - ends[0]) < envelope.period:
        # Echoes that overlap can cancel just where they meet.
        inward = round(0.04 * shift)
        ends += [ends[0] + inward, ends[1] - inward]
    crosstalk = max(_crosstalk(envelope, near, ends, by) for by in (0, shift))
    return Pair(first, first + offset, last - first, margins, period, crosstalk, warnings)


def _crosstalk(envelope: Envelope, near: Packet, ends: list[int], shift: int) -> float:
    heard = envelope.level.take([end + shift for end in ends], mode="clip").max() - 2.5 * envelope.noise
    return max(
        0.0, float(heard / envelope.level[near.rise + shift : near.fall + shift].max(initial=envelope.noise))
    )


def _fade(envelope: Envelope, near: Packet, end: int, shift: int, inward: int) -> int:
    """Points over which to fade in echoes that are still heard at the end of their windows."""
    levels = envelope.level.take([end, end + shift], mode="clip")
    if levels.max() < 3 * envelope.noise + 0.003 * near.height:
        return 0
    return max(0, (near.rise - end if inward > 0 else end - near.fall) * 2 // 3)
