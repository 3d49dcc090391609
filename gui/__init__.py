"""The Qt application."""

__all__: list[str] = []
