"""A physical model of each rig, and one wire-level emulator per device.

The base classes for a new emulator are here.
"""

from .emulator import Emulator, LineEmulator, Setup, StandIn

__all__ = ["Emulator", "LineEmulator", "Setup", "StandIn"]
