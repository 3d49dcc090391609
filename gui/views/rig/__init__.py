"""The Rig view."""

__all__: list[str] = []
