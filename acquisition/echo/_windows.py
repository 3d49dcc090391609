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
    warnings: tuple[str, ...] = ()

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
    start, stop = near.start, min(near.stop, near.start + shift)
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
        max(round(envelope.sample(start)) - first, least),
        max(last - round(envelope.sample(stop)), least),
    )
    return Pair(first, first + offset, last - first, margins, period, warnings)
