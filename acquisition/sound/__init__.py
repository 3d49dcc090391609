"""The sound cell: its declaration (`kind`), steps, procedure, timing and conversion of readings."""

__all__: list[str] = []
