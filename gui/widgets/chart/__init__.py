"""Draws a chart with pyqtgraph."""

__all__: list[str] = []
