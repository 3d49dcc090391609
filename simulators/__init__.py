"""A physical model of each rig, and one wire-level emulator per device."""
