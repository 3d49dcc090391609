"""The results of the echo engine."""

from dataclasses import dataclass
from typing import Literal

Code = Literal["ok", "missing", "clipped", "cut_off", "overlap", "ambiguous", "polarity", "cycle_in_doubt"]
Inverted = bool | Literal["auto"]
Gates = tuple[float, float, float, float]


@dataclass(frozen=True)
class Echo:
    """A delay, or a refusal. A refusal has no delay or speed, but keeps what was measured before it."""

    ok: bool
    code: Code
    """Why it was refused: "missing" (no pair of like echoes), "clipped", "cut_off" (the record starts or ends
    within the pair), "overlap", "ambiguous" (more than one pair fits, the liquid is faster than 2,500 m/s, or
    the first signal may be the drive burst), "polarity" or "cycle_in_doubt".
    """
    reason: str = ""
    """For the operator: what is wrong and what to do."""
    warnings: tuple[str, ...] = ()
    delay_s: float | None = None
    u_delay_s: float | None = None
    """The standard uncertainty, without that of the oscilloscope's time base."""
    speed_m_s: float | None = None
    """From the stated distances, so no better than they are."""
    snr_dB: float | None = None
    """The far echo's peak over the rms noise."""
    cycle_confidence: float | None = None
    """Probability that the best-fitting carrier cycle is the right one."""
    carrier_Hz: float | None = None
    gates_s: Gates | None = None
    """Start and end of the samples used for the near echo, then for the far one."""
    peak_V: float | None = None
    """Largest magnitude of a sample in the echoes, offset included."""
    noise_V: float | None = None
    inverted: bool = False
    """As it was set, or as "auto" found it."""
    search_s: tuple[float, float] | None = None
    """Start and span of a record that holds the pair at any speed, where the distances are known."""


class TraceRefused(Exception):
    """Ends the work on a trace. It reaches the caller as an `Echo` that is not ok."""

    def __init__(self, code: Code, reason: str, peak_V: float | None = None) -> None:
        super().__init__(reason)
        self.code: Code = code
        self.reason = reason
        self.peak_V = peak_V


def in_us(*times_s: float) -> str:
    """For messages: "12 µs", or "12 to 15 µs"."""
    return " to ".join(f"{time_s * 1e6:.4g}" for time_s in times_s) + " µs"  # Formula: the unit.
