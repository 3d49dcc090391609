"""From rows of cells to a Trace: `samples` finds the columns, `time_axis` the times, `reader` the channel."""

__all__: list[str] = []
