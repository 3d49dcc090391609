"""Density, heat capacities, compressibility and expansivity from w(T, p) and one isobar."""

__all__: list[str] = []
