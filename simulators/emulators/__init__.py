"""One emulator, or one stand-in for a vendor library, per device."""

__all__: list[str] = []
