"""The Refractometer view."""

__all__: list[str] = []
