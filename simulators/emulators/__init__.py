"""One emulator, or one stand-in for a vendor library, per device."""
