"""What the Refractometer and Sound views have in common."""

__all__: list[str] = []
