"""Measuring the speed of sound: the scope's work, the conversion of its readings, and the procedure."""

__all__: list[str] = []
