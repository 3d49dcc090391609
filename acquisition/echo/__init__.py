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

These constants shape or enlarge u. They are empirical: set on computed signals, never on a real rig. Each has
its reason beside it in the source.

- `_noise._RESOLUTION` = 1e-5: the least noise, over the echo's height.
- `_noise._WHITE_SDS` = 2.5: noise that is white within so many standard deviations is replaced by its mean.
- `_noise._UNDITHERED` = 0.28: below this variance, in steps squared, the noise is modelled from the
  digitiser's rounding.
- `_noise._DITHERING_VARIANCE` = 0.1: below this, rounding errors may repeat from cycle to cycle.
- `_cross_spectrum._NYQUIST_RATIO` = 1.3: power at Nyquist's frequency counts as aliasing beyond this multiple
  of the noise.
- `_cross_spectrum._COHERENT_ALIASING` = 0.5: how aliased power adds up from bin to bin.
- `_cross_spectrum._CHI2_SDS` = 2.6: the variance is multiplied by the phases' reduced χ², if that is beyond
  its 99.5 % point.
- `_cross_spectrum._CLEAR_POWER` = 9: a bin counts singly above this multiple of the noise.
- `_quality._U_PER_CROSSTALK` = 0.2: added for a neighbour's tail in the window, in cycles.
- `_quality._CYCLE_LOG_ODDS` = 7.5: the logarithm of the odds that a carrier cycle must reach.
- `_peak._DEPARTURE_SDS` = 2.3: a larger distance from the cross-spectrum's delay is added to the u of
  the method "peak".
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
