"""One driver per device. Rig files reach them by name, through the registry."""

__all__: list[str] = []
