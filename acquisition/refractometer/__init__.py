"""The refractometer: its declaration (`kind`), steps, procedure, imaging and conversion of readings."""

__all__: list[str] = []
