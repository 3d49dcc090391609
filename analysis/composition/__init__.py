"""Composition from index and density: inversion, ideal binaries and mixing rules."""

__all__: list[str] = []
