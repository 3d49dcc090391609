"""The Plans view."""

__all__: list[str] = []
