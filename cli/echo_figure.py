"""The figure of `liquidbench echo --plot`."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..acquisition.echo import Echo, aligned_echoes
from ..analysis.trace import Trace

__all__: list[str] = []

_NEAR, _FAR, _GREY = "#0072B2", "#D55E00", "#444444"
_COLUMNS = 3000


def echo_figure(trace: Trace, echo: Echo, caption: str) -> Figure:
    """The record with the pair marked; below it the two echoes laid over each other, if they were found."""
    figure = Figure(figsize=(11, 7 if echo.gates_s else 4), layout="constrained")
    lines = (textwrap.fill(line.strip(), 130) for line in caption.splitlines())
    figure.suptitle("\n".join(lines), fontsize=10, parse_math=False)
    if echo.gates_s is None:
        _draw_record(figure.add_subplot(), trace)
        return figure
    record, overlay = figure.subplots(2)
    _draw_record(record, trace)
    t0, t1, t2, t3 = (1e6 * time_s for time_s in echo.gates_s)
    record.axvspan(t0, t1, color=_NEAR, alpha=0.25, linewidth=0, label="near echo")
    record.axvspan(t2, t3, color=_FAR, alpha=0.25, linewidth=0, label="far echo")
    record.legend(loc="upper right", fontsize=8)
    times_s, near, far = aligned_echoes(trace, echo)
    # The drive burst is far larger than the echoes, and would set the scale.
    middle, half_range = float(np.median(trace.values)), 1.6 * float(np.abs(near).max())
    if half_range > 0:
        record.set_ylim(middle - half_range, middle + half_range)
    moved = "moved back by the delay" if echo.ok else "roughly aligned"
    label = f"far echo, {moved}, {'inverted and scaled' if echo.inverted else 'scaled'}"
    overlay.plot(1e6 * times_s, far, color=_FAR, linewidth=1.6, label=label)
    overlay.plot(1e6 * times_s, near, color=_NEAR, linewidth=0.9, label="near echo")
    overlay.set(xlabel="Time (µs)", ylabel="Signal")
    overlay.margins(x=0, y=0.2)
    overlay.legend(loc="upper right", fontsize=8, ncols=2)
    return figure


def _draw_record(axes: Axes, trace: Trace) -> None:
    times_us, values = 1e6 * trace.times_s, trace.values
    if values.size > 4 * _COLUMNS:
        # The extremes of each column, as an oscilloscope shows them; thinning would alias the carrier.
        starts = np.linspace(0, values.size, _COLUMNS, endpoint=False).astype(int)
        extremes = [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
        times_us, values = np.repeat(times_us[starts], 2), np.column_stack(extremes).ravel()
    axes.plot(times_us, values, color=_GREY, linewidth=0.5)
    axes.set(xlabel="Time (µs)", ylabel="Signal")
    axes.margins(x=0)
