"""The two echoes laid over each other, for a person to judge."""

import numpy as np
from scipy import fft

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._arrays import Floats, periodic_padding
from ._result import Echo


def aligned_echoes(trace: Trace, echo: Echo) -> tuple[Floats, Floats, Floats]:
    """Put the two echoes on one time axis, for drawing.

    Parameters
    ----------
    trace : Trace
    echo : Echo
        What `find_delay` gave for `trace`. It must have `gates_s`, or InputError is raised.

    Returns
    -------
    times_s, near, far : ndarray
        The times in the near gate, the near echo, and the far echo moved back by the delay and scaled.

    Notes
    -----
    The shift is made in the Fourier domain, and offsets are removed. After a refusal the far echo is moved
    by the distance between the gates. See `find_delay` for references.
    """
    if echo.gates_s is None:
        raise InputError("No pair of echoes was found, so there is nothing to align.")
    first, stop, far_first, _ = (round((t - trace.start_s) / trace.sample_interval_s) for t in echo.gates_s)
    near = np.asarray(trace.values[first:stop], dtype=float)
    far = np.asarray(trace.values[far_first : far_first + stop - first], dtype=float)
    if first < 0 or far.size != stop - first:
        raise InputError("The echo's gates lie outside this trace.")
    lag = 0.0 if echo.delay_s is None else echo.delay_s / trace.sample_interval_s - (far_first - first)
    length = 2 * far.size
    advance = np.exp(2j * np.pi * lag * fft.rfftfreq(length))
    far = np.asarray(fft.irfft(np.asarray(fft.rfft(periodic_padding(far, length))) * advance, length))[
        : near.size
    ]
    scale = (-1 if echo.inverted else 1) * near.std() / (far.std() or 1.0)
    times_s = trace.start_s + trace.sample_interval_s * np.arange(first, stop)
    return times_s, near - near.mean(), (far - far.mean()) * scale
