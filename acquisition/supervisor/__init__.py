"""Telemetry, control loops and limits, which go on whatever the procedure is doing."""

__all__: list[str] = []
