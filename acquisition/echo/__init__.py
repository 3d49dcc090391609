"""The delay between two ultrasonic echoes, with its uncertainty, or the reason for a refusal.

`_engine` takes a trace through these stages:

1. `_carrier` finds the frequency of the bursts, and `_envelope` demodulates them into wave packets.
2. `_pairing` chooses the two echoes from the cell's `_geometry`; `_gates` does so without it.
3. `_windows` cuts a window round each.
4. `_noise` estimates the noise spectrum beside them.
5. `_clipping` looks for saturation, with the help of `_plateau`.
6. `_cross_spectrum` gives the delay, its uncertainty and the odds of the carrier cycle. `_peak` is the
   alternative method.
7. `_quality` refuses the trace, or adds warnings. The Echo of `_result` is returned.

`_averaging` prepares a trace from many shots, `_scope` sets the oscilloscope for the next, `_display` aligns
the echoes for drawing, and `_arrays` serves all stages.

A constant is empirical unless its comment derives it: it was set by trial on simulated traces, never on a
real rig. Run `python -m benchmarks.echo` after changing one.
"""

from ._averaging import average_traces
from ._display import aligned_echoes
from ._engine import EchoTracker, find_delay
from ._result import Echo
from ._scope import follow, search_window

__all__ = [
    "Echo",
    "EchoTracker",
    "aligned_echoes",
    "average_traces",
    "find_delay",
    "follow",
    "search_window",
]
