"""Measuring refractive index: the camera's work, the conversion of its readings, and the procedure."""

__all__: list[str] = []
