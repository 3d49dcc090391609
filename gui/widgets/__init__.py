"""Widgets that several views use."""

__all__: list[str] = []
