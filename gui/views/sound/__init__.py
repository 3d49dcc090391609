"""The Sound view."""

__all__: list[str] = []
